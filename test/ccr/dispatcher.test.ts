import { execFile } from "node:child_process";
import { once } from "node:events";
import { connect, createServer, type AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { runInNewContext } from "node:vm";
import { DispatcherQueue, Port, QueueClosedError, receive, timeout } from "dsshost/ccr";
import { build } from "esbuild";
import { beforeAll, describe, expect, it } from "vitest";

/** A game that never yields would hang the test, so it ends by itself; the test then finds that it has. */
const MOST_HITS = 3_000_000;

const games = {
  "two receivers": (queue: DispatcherQueue, hit: () => boolean) => {
    const [ping, pong] = [new Port<void>(), new Port<void>()];
    receive(ping, () => hit() && pong.post())
      .repeat()
      .activate(queue);
    receive(pong, () => ping.post())
      .repeat()
      .activate(queue);
    ping.post();
  },
  "a loop that awaits each item": (queue: DispatcherQueue, hit: () => boolean) => {
    const port = new Port<void>();
    const loop = async () => {
      for (port.post(); hit(); port.post()) await receive(port).wait({ queue });
    };
    loop().catch((error) => expect(error).toBeInstanceOf(QueueClosedError));
  },
};

it.each(Object.entries(games))("a busy ping-pong of %s silences neither timers nor a socket", async (_, play) => {
  const server = createServer((socket) => socket.end("hello")).listen(0, "127.0.0.1");
  await once(server, "listening");
  const queue = new DispatcherQueue();
  let hits = 0;
  try {
    play(queue, () => ++hits < MOST_HITS);
    await timeout(5);
    const hitsAtTimer = hits;
    const [greeting] = await once(connect((server.address() as AddressInfo).port, "127.0.0.1"), "data");
    expect(String(greeting)).toBe("hello");
    expect(hitsAtTimer).toBeGreaterThan(0);
    expect(hits).toBeGreaterThan(hitsAtTimer);
    expect(hits).toBeLessThan(MOST_HITS);
  } finally {
    queue.close();
    server.close();
  }
});

describe("bundled by itself", () => {
  let bundle: string;
  beforeAll(async () => {
    const entryPoints = [fileURLToPath(new URL("../../runtime/ccr/index.ts", import.meta.url))];
    const built = await build({ entryPoints, bundle: true, platform: "browser", globalName: "ccr", write: false });
    bundle = built.outputFiles[0]!.text;
  });

  it("runs with only a browser's globals", async () => {
    const script = `const clock = new ccr.VirtualClock();
      const queue = new ccr.DispatcherQueue({ dispatcher: new ccr.Dispatcher({ clock }) });
      clock.runUntil(ccr.timeout(60_000, () => clock.elapsed()).wait({ queue }))`;
    const globals = { performance, MessageChannel, AbortSignal, setTimeout, clearTimeout };
    expect(await runInNewContext(bundle + script, globals)).toBe(60_000);
  });

  const run = (script: string, ...flags: string[]) =>
    promisify(execFile)(process.execPath, [...flags, "--input-type=module", "-e", bundle + script], {
      timeout: 30_000,
    });

  it("gives the hint of a virtual clock when a top-level await ends the process, and only then", async () => {
    const script = `const dispatcher = new ccr.Dispatcher({ clock: new ccr.VirtualClock({ hintAfter: 60_000 }) });
      const waiting = ccr.timeout(500).wait({ queue: new ccr.DispatcherQueue({ dispatcher }) });`;
    expect((await run(script)).stderr).toBe("");
    await expect(run(`${script} await waiting;`)).rejects.toMatchObject({
      code: 13,
      stderr: expect.stringContaining("due in 500 ms, but nobody advances it"),
    });
  });

  it("tracks promises only while a causality exists", async () => {
    // Before Node 24, tracking marks each new promise with symbols. Later versions have no such cost.
    const script = `const tracks = () => Object.getOwnPropertySymbols(Promise.resolve().then()).length > 0;
      await ccr.timeout(0);
      const seen = [tracks()];
      (() => new ccr.Causality(new ccr.Port()).run(() => seen.push(tracks())))();
      for (let i = 0; i < 50 && tracks(); i++) (gc(), await ccr.timeout(1));
      console.log(...seen, tracks());`;
    const { stdout } = await run(script, "--expose-gc");
    expect(stdout).toBe(`false ${parseInt(process.versions.node) < 24} false\n`);
  });

  it("lets the process end when a long timeout has lost", async () => {
    const script = `const port = new ccr.Port();
      ccr.choice(ccr.receive(port), ccr.timeout(1e7), ccr.receive(ccr.timeoutPort(1e7))).then(console.log);
      setTimeout(() => port.post("won"))`;
    const { stdout } = await promisify(execFile)(process.execPath, ["-e", bundle + script], { timeout: 30_000 });
    expect(stdout).toBe("won\n");
  });
});
