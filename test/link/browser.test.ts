import { readFileSync } from "node:fs";
import path from "node:path";
import { build } from "esbuild";
import { describe, expect, it } from "vitest";
import { noChromium, useBrowser } from "../console/browser.js";
import { projectWith } from "../e2e/support.js";
import { Probe } from "./services/probe.js";
import { listeningNode } from "./support.js";

const open = useBrowser();

/** As a user would write it, with a contract that imports "dsshost" and so can be shared with its service. */
const PAGE_SCRIPT = `
  import { contract, op, t } from "dsshost";
  import { connect, Fault } from "dsshost/client";
  export { Drive } from "dsshost/contracts";

  const Tally = contract({
    id: "http://example.org/2026/12/tally.html",
    state: t.struct("TallyState", { Count: t.int() }),
    operations: { add: op.update(t.struct("Amount", { By: t.int({ minimum: 0 }) }), t.struct("Total", { Count: t.int() })) },
  });

  export async function run() {
    const connection = await connect(location.origin);
    const tally = connection.client(Tally, "/far");
    const changes = tally.subscribe()[Symbol.asyncIterator]();
    const heard = [(await changes.next()).value.op];
    const total = await tally.add({ By: 2 });
    heard.push((await changes.next()).value.op);
    const refused = await tally.add({ By: -1 }).catch((error) => error instanceof Fault && error.subcode);
    await connection.call("/far", "burst", { Count: 1 });
    const { Bytes, Longs } = await connection.call("/far", "echo", {
      Int: 1, Longs: [2n ** 62n], Doubles: [], Texts: [], Dates: [], Mode: "On", Bytes: new Uint8Array(700000).fill(3),
    });
    const tcp = await connect("dssp.tcp://" + location.host).catch((error) => error.reason);
    await connection.close();
    return { heard, total, refused, bytes: [Bytes.length, Bytes.at(-1)], long: String(Longs[0]), tcp };
  }`;

async function bundle() {
  const folder = projectWith({ "page.js": PAGE_SCRIPT });
  const settings = { bundle: true, platform: "browser", globalName: "page", minify: true, write: false } as const;
  const { outputFiles, metafile } = await build({
    ...settings,
    entryPoints: [path.join(folder, "page.js")],
    metafile: true,
    logLevel: "silent",
    tsconfigRaw: {},
  });
  // The build joins the runtime's files, and heads each with its name.
  const joinedIn = (file: string) => readFileSync(file, "utf8").match(/(?<=^\/\/ )runtime\/.*/gm) ?? [];
  return {
    code: outputFiles[0]!.text,
    inputs: Object.keys(metafile.inputs).flatMap((file) => [file, ...joinedIn(file)]),
  };
}

it("dsshost/client bundles for a browser with no package but rxjs, and nothing of the node", async () => {
  const { inputs } = await bundle();
  expect(inputs.filter((file) => /node_modules\/(?!rxjs|tslib)|runtime\/(host|http|store)\//.test(file))).toEqual([]);
  expect(inputs.join()).toContain("runtime/link/peer.ts");
});

describe.skipIf(noChromium)("in a browser", () => {
  it("typed clients request, subscribe and fault as they do in Node", async () => {
    const [{ code }, far] = await Promise.all([bundle(), listeningNode()]);
    await far.node.create(Probe, { path: "/far" });
    const page = await open(`${far.url}/directory`);
    expect(await page.evaluate(`${code}; page.run()`)).toEqual({
      heard: ["replace", "add"],
      total: { Count: 2 },
      refused: "MessageNotSupported",
      bytes: [700_000, 3],
      long: String(2n ** 62n),
      tcp: expect.stringContaining("A browser cannot reach"),
    });
  });
});
