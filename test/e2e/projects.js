// Runs the packed package in real projects, with each Node that is named. It installs packages and needs pnpm on the
// PATH, so it is no part of `npm test`. Run it with: node test/e2e/projects.js [OTHER_NODE…]
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

const repository = path.resolve(import.meta.dirname, "../..");
const scratch = mkdtempSync(path.join(tmpdir(), "dsshost-projects-"));
const nodes = [process.execPath, ...process.argv.slice(2)];

const run = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe", timeout: 600_000 });

function write(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
}

const SERVICE = `import { contract, service, t } from "dsshost";
import { Port } from "dsshost/ccr";
import { base } from "BASE";
const twice = (method: () => number, _: ClassMethodDecoratorContext) => () => 2 * method();
class Gauge { @twice read() { return base; } }
export default service(contract({ id: "urn:gauge", state: t.struct("GaugeState", {}) }), {
  start: () => console.log("reads", new Gauge().read(), typeof Port),
});`;
const MANIFEST = `<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
  xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html"><CreateServiceList>
  <ServiceRecordType><dssp:Contract>urn:gauge</dssp:Contract></ServiceRecordType></CreateServiceList></Manifest>`;
const BASE = "export const base: number = 7;";
const compilerOptions = { module: "nodenext", target: "es2022", skipLibCheck: true, rootDir: ".", outDir: "out" };

function plain(type, dsshost) {
  return {
    "package.json": { name: "app", type, dependencies: { dsshost }, imports: { "#base": "./base.js" } },
    "tsconfig.json": { compilerOptions },
    "base.ts": BASE,
    "gauge.ts": SERVICE.replace("BASE", "#base"),
    "gauge.manifest.xml": MANIFEST,
  };
}

function workspace(manager, dsshost) {
  const dependencies = { dsshost, units: manager === "pnpm" ? "workspace:*" : "*" };
  return {
    "package.json": { private: true, workspaces: ["app", "units"] },
    "pnpm-workspace.yaml": "packages: [app, units]\n",
    "tsconfig.base.json": { compilerOptions },
    "units/package.json": { name: "units", version: "1.0.0", type: "module", exports: "./index.ts" },
    "units/tsconfig.json": { extends: "../tsconfig.base.json" },
    "units/index.ts": `class Units { static base = 7; }\nexport const { base } = Units;`,
    "app/package.json": { name: "app", type: "module", dependencies },
    "app/tsconfig.json": { extends: "../tsconfig.base.json", compilerOptions: { paths: { "@/*": ["./lib/*"] } } },
    "app/lib/base.ts": 'export { base } from "units";',
    "app/gauge.ts": SERVICE.replace("BASE", "@/base.js"),
    "app/gauge.manifest.xml": MANIFEST,
  };
}

const install = (folder, manager, ...more) => run(folder, manager, "install", "--ignore-scripts", ...more);
const inModules = (folder, file) => run(folder, "node", "-p", `require.resolve("${file}")`).trim();
const commandIn = (folder) => path.join(path.dirname(inModules(folder, "dsshost/package.json")), "bin/dsshost.js");

function reads14(folder, ...words) {
  for (const node of nodes) assert.match(run(folder, node, ...words, "-p", "0", "--for", "1ms"), /reads 14 function/);
}

function tryProject(name, manager, files, home = ".") {
  write(path.join(scratch, name), files);
  install(path.join(scratch, name), manager);
  const folder = path.join(scratch, name, home);
  const dsshost = commandIn(folder);
  reads14(folder, dsshost, "gauge.manifest.xml", "-d", "gauge.ts");
  reads14(folder, dsshost, "gauge.manifest.xml", "-d", "gauge.ts", "--watch");

  const target = path.join(scratch, `${name}-target`);
  write(target, { "package.json": "{}" });
  run(folder, "node", dsshost, "pack", "gauge.manifest.xml", "-d", "gauge.ts", path.join(target, "app.tgz"));
  install(target, "npm", "--offline", "./app.tgz");
  reads14(target, "node_modules/app/start.mjs");
  if (home !== ".") return;

  run(folder, "node", path.join(repository, "node_modules/typescript/bin/tsc"), "--noCheck");
  write(folder, { "out/package.json": readFileSync(path.join(folder, "package.json"), "utf8") });
  reads14(folder, dsshost, "gauge.manifest.xml", "-d", "out/gauge.js");
}

function tryNew(tarball) {
  const [maker, clone] = ["maker", "clone"].map((name) => path.join(scratch, name));
  write(maker, { "package.json": "{}" });
  install(maker, "npm", tarball);
  run(maker, "node", commandIn(maker), "new", "Lock");
  const git = (...words) =>
    run(path.join(maker, "Lock"), "git", "-c", "user.name=a", "-c", "user.email=a@example.org", ...words);
  git("init");
  git("add", ".");
  git("commit", "-m", "Start");
  git("clone", ".", clone);
  rmSync(maker, { recursive: true });
  renameSync(tarball, `${tarball}.gone`);
  install(clone, "npm");
  assert.match(run(clone, "npm", "test"), /pass 1/);
}

let failed = 0;
function check(title, attempt) {
  try {
    attempt();
    console.log(`ok      ${title}`);
  } catch (error) {
    failed++;
    console.log(`FAILED  ${title}\n${error.message}\n${error.stdout ?? ""}`);
  }
}

try {
  console.log(`Node ${nodes.map((node) => run(scratch, node, "--version").trim()).join(" and ")}`);
  const packed = run(repository, "npm", "pack", "--pack-destination", scratch).trim().split("\n").at(-1);
  const tarball = path.join(scratch, packed);
  for (const manager of ["npm", "pnpm"]) {
    for (const type of ["module", "commonjs"]) {
      check(`${manager}, ${type}`, () => tryProject(`${manager}-${type}`, manager, plain(type, `file:${tarball}`)));
    }
    check(`${manager}, workspace`, () => tryProject(manager, manager, workspace(manager, `file:${tarball}`), "app"));
  }
  check("a project from `new` is cloned, installed and tested", () => tryNew(tarball));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
process.exitCode = failed === 0 ? 0 : 1;
