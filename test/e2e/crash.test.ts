import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { expect, it } from "vitest";
import { projectWith, runningNode } from "./support.js";

/** For a longer proof: DSS_KILLS=50 npx vitest run test/e2e/crash */
const KILLS = Number(process.env.DSS_KILLS ?? 5);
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

it(
  `${KILLS} kills during saves lose no acknowledged write and leave no torn file`,
  { timeout: KILLS * 12_000 },
  async () => {
    const folder = projectWith({ "ledger.mjs": source });
    let onDisk = 0;
    for (let kill = 0; kill < KILLS; kill++) {
      const node = await runningNode(["-d:ledger.mjs"], folder);
      expect((await node.get("/ledger")).Count).toBe(onDisk);

      let acknowledged = (await node.post("/ledger/add")).Count;
      // The first save has cleared away whatever the last kill left.
      expect(readdirSync(path.join(folder, "data"))).toEqual(["Ledger.xml"]);
      const write = async () => {
        while (!node.child.killed) {
          const answer = await node.post("/ledger/add").catch((error) => {
            if (!node.child.killed) throw error;
          });
          acknowledged = Math.max(acknowledged, answer?.Count ?? 0);
        }
      };
      // The writers keep a save under way, and each kill comes at another point of it.
      await Promise.all([
        ...Array.from({ length: WRITERS }, write),
        delay(5 + ((kill * 11) % 50)).then(() => node.stop("SIGKILL")),
      ]);

      const text = readFileSync(path.join(folder, "data/Ledger.xml"), "utf8");
      onDisk = Number(/<Count>(\d+)</.exec(text)![1]);
      expect(onDisk).toBeGreaterThanOrEqual(acknowledged);
      expect(text.includes(`<Padding>${`${onDisk};`.repeat(5000)}</Padding>`)).toBe(true);
      expect(text.trimEnd().endsWith("</LedgerState>")).toBe(true);
    }
  },
);
