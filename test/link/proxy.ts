import net from "node:net";
import { portOf, rawServer } from "./support.js";

const TICK_MS = 20;

/** A loopback proxy that can stall, or pass a number of bytes a second each way. It loses nothing. */
export async function proxyTo(url: string, rate = Infinity) {
  const lines: { held: (Buffer | null)[]; to: net.Socket; isUp: boolean }[] = [];
  let isStalled = false;
  let carried = 0;
  const pass = ({ held, to }: (typeof lines)[number], budget: number) => {
    while (budget > 0 && held.length > 0) {
      const bytes = held.shift();
      if (!bytes) return void to.end();
      if (bytes.length > budget) held.unshift(bytes.subarray(budget));
      to.write(bytes.subarray(0, budget));
      carried += Math.min(budget, bytes.length);
      budget -= bytes.length;
    }
  };
  const { port } = await rawServer((near) => {
    const far = net.connect(portOf(url), "127.0.0.1").on("error", () => {});
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      const line = { held: [], to, isUp: from === near };
      const take = (bytes: Buffer | null) => {
        line.held.push(bytes);
        if (!isStalled && rate === Infinity) pass(line, rate);
      };
      const timer = setInterval(() => isStalled || pass(line, (rate * TICK_MS) / 1000), TICK_MS);
      from.setNoDelay().on("data", take);
      from.on("close", () => take(null));
      to.on("close", () => clearInterval(timer));
      lines.push(line);
    }
  });
  const upward = () => lines.find(({ isUp }) => isUp)!;
  return {
    url: `${new URL(url).protocol}//127.0.0.1:${port}`,
    carried: () => carried,
    /** How many reads from the caller are held. */
    held: () => upward().held.length,
    stall: () => void (isStalled = true),
    /** Lets through the next read from the caller, and no more. */
    passOne: () => pass(upward(), upward().held[0]!.length),
    resume: () => void (isStalled = false),
  };
}
