import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { expect, it } from "vitest";
import { folderWith, runningNode } from "./support.js";

const KILLS = 50;
const LANES = 2;
const WRITERS = 4;

// The padding makes a save long enough to be hit, and repeats the count so that a mix of two saves would show.
const source = `import { contract, op, service, t } from "dsshost";
export default service(
  contract({
    id: "http://example.org/2026/12/ledger.html",
    state: t.struct("LedgerState", { Count: t.int(), Padding: t.string() }),
    operations: { add: op.update(t.struct("AddRequest", {}), t.struct("AddResponse", { Count: t.int() })) },
  }),
  {
    persist: "onChange",
    initialState: { file: "data/Ledger.xml", optional: true },
    handlers: {
      add({ state }) {
        state.Padding = (++state.Count + ";").repeat(5000);
        return { Count: state.Count };
      },
    },
  },
);`;

async function killRepeatedly(kills: number) {
  const folder = folderWith({ "ledger.mjs": source });
  let onDisk = 0;
  for (let kill = 0; kill < kills; kill++) {
    const node = await runningNode(["-d:ledger.mjs"], folder);
    expect((await node.get("/ledger")).Count).toBe(onDisk);

    let acknowledged = (await node.post("/ledger/add")).Count;
    const write = async () => {
      while (!node.child.killed) {
        const answer = await node.post("/ledger/add").catch((error) => {
          if (!node.child.killed) throw error;
        });
        acknowledged = Math.max(acknowledged, answer?.Count ?? 0);
      }
    };
    // The writers keep a save under way, and each kill comes at another point of it.
    await Promise.all([...Array.from({ length: WRITERS }, write), delay(5 + kill).then(() => node.stop("SIGKILL"))]);

    const text = readFileSync(path.join(folder, "data/Ledger.xml"), "utf8");
    onDisk = Number(/<Count>(\d+)</.exec(text)![1]);
    expect(onDisk).toBeGreaterThanOrEqual(acknowledged);
    expect(text.includes(`<Padding>${`${onDisk};`.repeat(5000)}</Padding>`)).toBe(true);
    expect(text.trimEnd().endsWith("</LedgerState>")).toBe(true);
  }

  const last = await runningNode(["-d:ledger.mjs"], folder);
  expect(await last.post("/ledger/add")).toEqual({ Count: onDisk + 1 });
  expect(readdirSync(path.join(folder, "data"))).toEqual(["Ledger.xml"]);
}

it(`${KILLS} kills during saves lose no acknowledged write and leave no torn file`, { timeout: 240_000 }, async () => {
  await Promise.all(Array.from({ length: LANES }, () => killRepeatedly(KILLS / LANES)));
});
