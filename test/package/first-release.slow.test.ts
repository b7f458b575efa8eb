// Builds the first release from the repository's history, and runs its node beside today's.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { bin, folderWith, launch, repository } from "../e2e/support.js";
import { ownServer } from "../fleet/support.js";
import { eventually } from "../support.js";

const RELEASE = "88cd794";
const hasHistory = spawnSync("git", ["cat-file", "-e", `${RELEASE}^{commit}`], { cwd: repository }).status === 0;

/** `visit` follows the counter at an address, adds to it and sends it bytes, and `Heard` is what it then hears. */
const SERVICE = `import { contract, op, service, t } from "dsshost";
const Add = t.struct("Add", { By: t.int(), Load: t.bytes() });
const Counter = contract({
  id: "urn:counter",
  state: t.struct("CounterState", { Count: t.int(), Heard: t.list(t.string()) }),
  operations: {
    add: op.update(Add, t.struct("Added", { Count: t.int() })),
    visit: op.submit(t.struct("Visit", { Uri: t.string() }), t.struct("Visited", { Count: t.int() })),
  },
});
export default service(Counter, {
  handlers: {
    add: (self, { By }) => ({ Count: (self.state.Count += By) }),
    visit: {
      behavior: "independent",
      async run(self, { Uri }) {
        const other = self.client(Counter, Uri);
        await new Promise((subscribed) => {
          self.observe(other.subscribe({ count: 1 }), (self, { op, body }) => {
            if (op === "replace") subscribed();
            else self.state.Heard.push(op + " " + body.By + " " + body.Load.length);
          });
        });
        return other.add({ By: 1, Load: new Uint8Array(2 ** 20) });
      },
    },
  },
});`;

const manifestWith = (
  fleet: string,
  at: string,
) => `<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
  xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html"><CreateServiceList><ServiceRecordType>
  <dssp:Contract>urn:counter</dssp:Contract><dssp:Service>${at}</dssp:Service>${fleet}
  </ServiceRecordType></CreateServiceList></Manifest>`;

describe.skipIf(!hasHistory)("a node of the first release and one of today", () => {
  let release: string;
  beforeAll(() => {
    release = mkdtempSync(path.join(tmpdir(), "dsshost-release-"));
    execFileSync("tar", ["-x"], {
      cwd: release,
      input: execFileSync("git", ["archive", RELEASE], { cwd: repository, maxBuffer: 2 ** 28 }),
    });
    symlinkSync(path.join(repository, "node_modules"), path.join(release, "node_modules"), "junction");
    execFileSync(process.execPath, ["scripts/build.js"], { cwd: release });
  }, 120_000);
  afterAll(() => rmSync(release, { recursive: true }));

  async function start(name: "old" | "new", nats: string) {
    const cwd = folderWith({
      "services/counter.mjs": SERVICE,
      "own.xml": manifestWith("", "/counter"),
      "shared.xml": manifestWith("<Fleet>singleton</Fleet>", "/shared"),
    });
    const command = name === "old" ? path.join(release, "bin/dsshost.js") : bin;
    const words = ["own.xml", "shared.xml", "-p", "0", "--tcpport", "0", "--nats", nats, "--name", name];
    const node = launch(process.execPath, [command, ...words], { cwd });
    const [url, [tcp]] = [await node.shows("stdout", /http:\S+\d/), await node.shows("stdout", /dssp\.tcp:\S+\d/)];
    const ask = async (at: string, body?: object) => {
      const init = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
      return (await fetch(url[0] + at, body && init)).json() as any;
    };
    return { ...node, ask, origins: [url[0], tcp, `dssp.nats://${name}`] };
  }

  it.each([
    ["old", "new"],
    ["new", "old"],
  ] as const)(
    "call and follow each other over each link, and the %s one hands a singleton to the %s",
    async (...names) => {
      const { url } = await ownServer();
      const [first, second] = [await start(names[0], url), await start(names[1], url)];
      for (const [from, to] of [
        [first, second],
        [second, first],
      ]) {
        for (const [index, origin] of to.origins.entries()) {
          expect(await from.ask("/counter/visit", { Uri: `${origin}/counter` })).toEqual({ Count: index + 1 });
          await eventually(async () =>
            expect((await from.ask("/counter")).Heard).toEqual(Array(index + 1).fill("add 1 1048576")),
          );
        }
        expect(JSON.stringify(await from.ask("/directory"))).toContain(`${to.origins[2]}/counter`);
      }

      expect(await second.ask("/shared/add", { By: 7, Load: "" })).toEqual({ Count: 7 });
      expect((await first.stop()).code).toBe(0);
      await eventually(async () => expect(await second.ask("/shared")).toMatchObject({ Count: 7 }));
    },
  );
});
