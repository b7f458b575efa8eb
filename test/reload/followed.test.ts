import { rmSync, symlinkSync, unlinkSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { Watcher } from "../../runtime/features/reload/watcher.js";
import { nodeWith, writeFiles, type Files } from "../manifest/support.js";
import { eventually } from "../support.js";

const body = (value: string) => `service(contract({ id: "urn:k", state: t.struct("KState", { K: t.int() }) }), {
  path: "/k",
  async start(self) { self.state.K = ${value}; },
})`;
const es = (head: string, value = "k") =>
  `import { contract, service, t } from "dsshost";\n${head}\nexport default ${body(value)};`;
const commonJs = (value: string) =>
  `const { contract, service, t } = require("dsshost");\nexports.default = ${body(value)};`;
const esK = (k: number) => `export const k = ${k};`;
const commonJsK = (k: number) => `exports.k = ${k};`;
const ES = { "package.json": '{ "type": "module" }' };

async function watching(files: Files, module: string, prepare = (_: string) => {}) {
  const { node, root } = await nodeWith(files, { services: [], modules: [module] });
  prepare(root);
  const watcher = new Watcher(node.runtime, node.catalog);
  onTestFinished(() => watcher.close());
  expect((await node.startAll({ manifests: [], contracts: ["urn:k"] })).failures).toEqual([]);
  const runs = (K: number) =>
    eventually(async () => {
      expect(await node.client(node.runtime.registry.at("/k")!.facet.contract, "/k").get()).toEqual({ K });
    });
  await runs(1);
  return { root, runs };
}

const WAYS: [string, string, Files, string, (k: number) => string][] = [
  ["an ES import", "m.js", { ...ES, "m.js": es('import { k } from "./k.js";') }, "k.js", esK],
  ["require", "m.cjs", { "m.cjs": commonJs('require("./k.cjs").k') }, "k.cjs", commonJsK],
  ["require of an ES module", "m.cjs", { "m.cjs": commonJs('require("./k.mjs").k') }, "k.mjs", esK],
  ["a computed import in start", "m.ts", { "m.ts": es("", '(await import("./k" + ".mjs")).k') }, "k.mjs", esK],
  ["a computed import in CommonJS", "m.cjs", { "m.cjs": commonJs('(await import("./k" + ".mjs")).k') }, "k.mjs", esK],
  ["JSON", "m.mjs", { "m.mjs": es('import k from "./k.json" with { type: "json" };') }, "k.json", String],
  [
    "createRequire",
    "m.mjs",
    {
      "m.mjs": es(
        'import { createRequire } from "node:module"; const { k } = createRequire(import.meta.url)("./k.cjs");',
      ),
    },
    "k.cjs",
    commonJsK,
  ],
  [
    "an alias",
    "m.ts",
    {
      "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
      "m.ts": es('import { k } from "@/k";'),
    },
    "lib/k.ts",
    esK,
  ],
  [
    "the base of a tsconfig.json",
    "m.ts",
    {
      "tsconfig.json": '{ "extends": "./base.json" }',
      "1.ts": esK(1),
      "2.ts": esK(2),
      "m.ts": es('import { k } from "k";'),
    },
    "base.json",
    (k) => `{ "compilerOptions": { "paths": { "k": ["./${k}.ts"] } } }`,
  ],
];

it.each(WAYS)("a change is followed through %s", async (_, module, files, helper, text) => {
  const { root, runs } = await watching({ ...files, [helper]: text(1) }, module);
  writeFiles(root, { [helper]: text(2) });
  await runs(2);
});

const build = (folder: string, k: number) => ({
  [`${folder}/m.mjs`]: es('import { k } from "./lib/k.mjs";'),
  [`${folder}/lib/k.mjs`]: esK(k),
});

it("a folder that is deleted and made again is still followed", async () => {
  const { root, runs } = await watching(build("dist", 1), "dist/m.mjs");
  rmSync(path.join(root, "dist"), { recursive: true });
  await runs(1);
  for (const k of [2, 3]) {
    writeFiles(root, build("dist", k));
    await runs(k);
  }
});

it("a link that is turned to another build is followed", async () => {
  const link = (root: string, to = "one") => symlinkSync(path.join(root, to), path.join(root, "current"), "junction");
  const { root, runs } = await watching({ ...build("one", 1), ...build("two", 2) }, "current/m.mjs", link);
  unlinkSync(path.join(root, "current"));
  link(root, "two");
  await runs(2);
});
