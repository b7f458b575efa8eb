import { mkdirSync, symlinkSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { describeLoadFailure, Importer } from "../../runtime/host/catalog/importer.js";
import { SourceGraph } from "../../runtime/host/modules/source-graph.js";
import { folderWith, type Files } from "../manifest/support.js";

const tsconfig = (compilerOptions: object, more = {}) => JSON.stringify({ compilerOptions, ...more });

const STANDARD = `function twice(method: any, _: ClassMethodDecoratorContext) {
  return function (this: any) { return 2 * method.call(this); };
}
class Gauge { @twice read() { return 7; } }
export const value = new Gauge().read();`;
const LEGACY = STANDARD.replace(
  /^[^]*?\n}/,
  `function twice(_: any, __: string, d: PropertyDescriptor) {
    const method = d.value;
    d.value = function () { return 2 * method.call(this); };
  }`,
);
const FIELD = `class Base { size = 1; } class Box extends Base { size!: number; } export const value = new Box().size;`;
const DUAL = {
  "node_modules/dual/package.json": JSON.stringify({
    exports: { source: "./source.js", import: "./import.mjs", require: "./require.js" },
  }),
  "node_modules/dual/source.js": 'exports.kind = "source";',
  "node_modules/dual/import.mjs": 'export const kind = "import";',
  "node_modules/dual/require.js": 'exports.kind = "require";',
  "m.ts": 'export { kind as value } from "dual";',
};
const COMPILED = {
  "old.cjs": 'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = 5;',
  "m.ts": 'import old from "./old.cjs"; export const value = JSON.stringify(old);',
};
const ES = { "package.json": '{ "type": "module" }' };
const COMMON_JS = { "package.json": "{}", "tsconfig.json": tsconfig({ module: "nodenext" }) };

/** Each is a project, and the `value` that m.ts exports when tsc compiles it and Node runs it. */
const PROJECTS: [string, Files, unknown][] = [
  ["standard decorators", { "tsconfig.json": "{}", "m.ts": STANDARD }, 14],
  ["legacy decorators", { "tsconfig.json": tsconfig({ experimentalDecorators: true }), "m.ts": LEGACY }, 14],
  [
    "options from a base, in a file with a BOM, comments and a trailing comma",
    {
      "tsconfig.json": '\uFEFF{ // ours\r\n "extends": "./base.json", }',
      "base.json": tsconfig({ experimentalDecorators: true }),
      "m.ts": LEGACY,
    },
    14,
  ],
  [
    "options from the project that a solution refers to",
    {
      "tsconfig.json": JSON.stringify({ files: [], references: [{ path: "web.json" }, { path: "node.json" }] }),
      "web.json": tsconfig({}, { include: ["web"] }),
      "node.json": tsconfig({ experimentalDecorators: true }, { include: ["*.ts"] }),
      "m.ts": LEGACY,
    },
    14,
  ],
  [
    "decorator metadata",
    {
      "tsconfig.json": tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
      "m.ts": `export let value; const mark = () => {};
        (Reflect as any).metadata = (_, type) => () => void (value = type.name);
        class Oven { @mark heat: number = 0; }
        delete (Reflect as any).metadata;`,
    },
    "Number",
  ],
  ["fields that are defined", { "tsconfig.json": tsconfig({ target: "es2022" }), "m.ts": FIELD }, undefined],
  ["fields that are assigned", { "tsconfig.json": tsconfig({ target: "es2020" }), "m.ts": FIELD }, 1],
  [
    "the default target of an older compiler",
    { "tsconfig.json": "{}", "node_modules/typescript/package.json": '{ "version": "5.9.2" }', "m.ts": FIELD },
    1,
  ],
  [
    "an unused import that verbatimModuleSyntax keeps",
    {
      "tsconfig.json": tsconfig({ verbatimModuleSyntax: true }),
      "log.ts": "export const log: number[] = [];",
      "effect.ts": 'import { log } from "./log.js"; log.push(1); export type Unit = 1;',
      "m.ts": 'import { type Unit } from "./effect.js"; export { log as value } from "./log.js";',
    },
    [1],
  ],
  [
    "using",
    {
      "m.ts": `export const value: string[] = [];
        { using _ = { [Symbol.dispose]: () => value.push("closed") }; value.push("used"); }`,
    },
    ["used", "closed"],
  ],
  [
    "JSX",
    {
      "tsconfig.json": tsconfig({ jsx: "react", jsxFactory: "h" }),
      "page.tsx": "const h = (tag: string) => tag; export const value = <p />;",
      "m.ts": 'export * from "./page.js";',
    },
    "p",
  ],
  [
    "the lines of a template",
    { "m.ts": "enum A { B }\nexport const value = `a\n\n  ${\nA.B}\n// b\nc`;" },
    "a\n\n  0\n// b\nc",
  ],
  [
    "paths",
    {
      "tsconfig.json": tsconfig({ paths: { "@/*": ["./lib/*"] } }),
      "lib/k.ts": "export const k = 3;",
      "m.ts": 'export { k as value } from "@/k.js";',
    },
    3,
  ],
  [
    "the imports of package.json",
    {
      "package.json": JSON.stringify({ type: "module", imports: { "#lib/*": "./lib/*.js" } }),
      "lib/k.ts": "export const k = 3;",
      "m.ts": 'export { k as value } from "#lib/k";',
    },
    3,
  ],
  [
    "the source, and not stale output beside it",
    { "k.ts": "export const k = 2;", "k.js": "exports.k = 1;", "m.ts": 'export { k as value } from "./k.js";' },
    2,
  ],
  [
    "an ES project's half of a package",
    { ...DUAL, ...ES, "tsconfig.json": tsconfig({ module: "nodenext" }) },
    "import",
  ],
  [
    "a CommonJS project's half",
    { ...DUAL, "package.json": "{}", "tsconfig.json": tsconfig({ module: "nodenext" }) },
    "require",
  ],
  ["a custom condition", { ...DUAL, "tsconfig.json": tsconfig({ customConditions: ["source"] }) }, "source"],
  ["a compiled default in CommonJS", { ...COMPILED, "tsconfig.json": tsconfig({ module: "commonjs" }) }, "5"],
  [
    "the same in an ES module",
    { ...COMPILED, ...ES, "tsconfig.json": tsconfig({ module: "nodenext" }) },
    '{"default":5}',
  ],
  [
    "export = and import = require",
    { "k.cts": "export = { k: 4 };", "m.ts": 'import k = require("./k.cjs"); export const value = k.k;' },
    4,
  ],
  [
    "a binding that changes",
    {
      "k.ts": "export let k = 1; export const raise = () => k++;",
      "m.ts": 'import { k, raise } from "./k.js"; export const value = [k, raise(), k];',
    },
    [1, 1, 2],
  ],
  [
    "a circle of imports",
    {
      "k.ts": 'import { one } from "./m.js"; export const k = one() + 1;',
      "m.ts": 'import { k } from "./k.js"; export function one() { return 1; } export const value = k;',
    },
    2,
  ],
  [
    "one run of a slow module that two import at once",
    {
      "k.ts": "await new Promise(setImmediate); export const k = {};",
      "a.ts": 'import { k } from "./k.js"; export const a = k;',
      "m.ts": `const [{ a }, { k }] = await Promise.all([import("./a.js"), import("./k.js")]);
        export const value = [a === k, k];`,
    },
    [true, {}],
  ],
  [
    "JSON with a key named default",
    {
      "k.json": '\uFEFF{ "default": 1 }',
      "m.ts": 'import k from "./k.json" with { type: "json" }; export const value = k;',
    },
    { default: 1 },
  ],
  [
    "a call between the imports of a CommonJS project",
    {
      ...COMMON_JS,
      "env.ts": "export const env = { port: 0 }; export default (port: number) => (env.port = port);",
      "config.ts": 'import { env } from "./env"; export const { port } = env;',
      "m.ts": `import setPort from "./env";\nsetPort(7); import {\n  port,\n} from "./config";
        import { t } from "dsshost"; export const value = [port, typeof t.int];`,
    },
    [7, "function"],
  ],
  [
    "the same in an ES project, whose imports run first",
    {
      ...COMMON_JS,
      ...ES,
      "env.ts": "export const env = { port: 0 };",
      "config.ts": 'import { env } from "./env.js"; export const { port } = env;',
      "m.ts": 'import { env } from "./env.js";\nenv.port = 7;\nexport { port as value } from "./config.js";',
    },
    0,
  ],
  [
    "import() in CommonJS, however its name is written",
    {
      ...DUAL,
      ...COMPILED,
      ...COMMON_JS,
      "k.ts": "export default 6;",
      "plain.js": "exports.load = () => import('./old.cjs');",
      "m.ts": `import { kind } from "dual"; import { load } from "./plain.js"; const name = "dual";
        const all = await Promise.all([import("dual"), import(name), import('./old.cjs'), load(), import("./k.js")]);
        export const value = [kind, ...all.map((each) => each.kind ?? each.default.default)];`,
    },
    ["require", "import", "import", 5, 5, 6],
  ],
  [
    "the source behind a name that package.json gives to output",
    {
      "package.json": JSON.stringify({
        name: "@lab/rig",
        type: "module",
        imports: { "#*": "./dist/*.js" },
        exports: { "./j": "./dist/j.js" },
      }),
      "tsconfig.json": tsconfig({ module: "nodenext", outDir: "dist", rootDir: "." }),
      "k.ts": "export const k = 2;",
      "j.ts": "export const j = 3;",
      "dist/k.js": "export const k = 1;",
      "m.ts": 'import { k } from "#k"; import { j } from "@lab/rig/j"; export const value = [k, j];',
    },
    [2, 3],
  ],
];

describe.each([false, true])("a module means what its project says (watched: %s)", (isWatched) => {
  it.each(PROJECTS)("%s", async (_, files, expected) => {
    const importer = new Importer({ root: folderWith(files), mayCache: true });
    if (isWatched) importer.graph = new SourceGraph();
    const exported: any = await importer.import("./m.ts");
    expect({ ...exported }).toHaveProperty("value", expected);
  });
});

async function failureOf(files: Files) {
  const root = folderWith(files);
  const failure = await new Importer({ root, mayCache: false }).import("./m.ts").catch((error) => error);
  return describeLoadFailure(path.join(root, "m.ts"), failure).replaceAll(root + path.sep, "");
}

it.each([
  [
    { "tsconfig.json": '{ "extends": "gone" }', "m.ts": FIELD },
    /class depends on .* tsconfig.json cannot be read.*gone/,
  ],
  [{ "tsconfig.json": '{ "extends": "gone" }', "m.ts": 'import "@/k";' }, /Cannot find "@\/k". tsconfig.json cannot/],
  [{ "p.tsx": "export default <p />;", "m.ts": 'import "./p.js";' }, /Set "jsx"/],
  [{ "m.ts": "enum A { B }\n\nconst = 1;" }, /^m.ts:3: /],
  [
    { "tsconfig.json": "{}", "m.ts": `${STANDARD}\n\n// Why.\ninterface A {\n}\nthrow new Error("no");` },
    /^m.ts:10: no/,
  ],
  [{ "tsconfig.json": "{}", "m.ts": STANDARD.replace("return 7;", '\n\nthrow new Error("no");') }, /^m.ts:6: no/],
])("what cannot run is refused with its cause and its line: %#", async (files, message) => {
  expect(await failureOf(files)).toMatch(message);
});

it.each([STANDARD, LEGACY])("decorators run with no tsconfig.json, and a warning asks for one: %#", async (source) => {
  const warnings: string[] = [];
  const importer = new Importer({
    root: folderWith({ "m.ts": source }),
    mayCache: false,
    warn: (each) => warnings.push(each),
  });
  expect(await importer.import("./m.ts")).toHaveProperty("value", 14);
  expect(warnings).toEqual([expect.stringMatching(/m\.ts has decorators.*experimentalDecorators/)]);
});

it("each package of a workspace has its own options and its own version of a library", async () => {
  const root = folderWith({
    "app/tsconfig.json": "{}",
    "app/node_modules/units/index.js": "exports.version = 2;",
    "app/m.ts": `${STANDARD} export { version } from "units"; export * as shared from "shared";`,
    "shared/package.json": '{ "exports": "./index.ts" }',
    "shared/tsconfig.json": tsconfig({ experimentalDecorators: true }),
    "shared/node_modules/units/index.js": "exports.version = 1;",
    "shared/index.ts": `${LEGACY} export { version } from "units";`,
  });
  mkdirSync(path.join(root, "node_modules"));
  symlinkSync(path.join(root, "shared"), path.join(root, "node_modules/shared"), "junction");
  const { value, version, shared }: any = await new Importer({ root, mayCache: true }).import("./app/m.ts");
  expect([value, version, shared.value, shared.version]).toEqual([14, 2, 14, 1]);
});
