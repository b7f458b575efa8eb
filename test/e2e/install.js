// Tries the committed HEAD as a newcomer would get it: cloned, packed, and from a git URL. It installs packages and
// takes minutes, so it is no part of `npm test`. Run it with: node test/e2e/install.js
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { pathToFileURL } from "node:url";

const STEP_TIMEOUT = 600_000;
const repository = path.resolve(import.meta.dirname, "../..");
const scratch = mkdtempSync(path.join(tmpdir(), "dsshost-install-"));
const clone = path.join(scratch, "clone");

const COUNTER = `import { contract, op, service, t } from "dsshost";

export const Counter = contract({
  id: "http://example.org/2026/12/counter.html",
  state: t.struct("CounterState", { Count: t.int() }),
  operations: { increment: op.update(t.struct("IncrementRequest", { By: t.int() })) },
});

export default service(Counter, {
  handlers: {
    increment(self, { By }): void {
      self.state.Count += By;
      // @ts-expect-error Fails to fail if the declarations have decayed to any.
      void self.state.Cuont;
    },
  },
});
`;

const run = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe", timeout: STEP_TIMEOUT });

/** Runs a node on a free port while `use` talks to it, then presses Ctrl-C. */
async function withNode(cwd, [program, ...args], use) {
  const child = spawn(program, [...args, "--port", "0"], { cwd, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const closed = once(child, "close");
  const deadline = setTimeout(() => process.kill(-child.pid, "SIGKILL"), STEP_TIMEOUT);
  let output = "";
  child.stderr.on("data", (text) => (output += text));
  const url = await new Promise((resolve, reject) => {
    child.stdout.on("data", (text) => {
      const ready = /ready at (\S+)\n/.exec((output += text));
      if (ready) resolve(ready[1]);
    });
    closed
      .then(() => reject(new Error(`${program} ended early:\n${output}`)), reject)
      .finally(() => clearTimeout(deadline));
  });
  const request = async (at, body) => {
    const post = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
    const response = await fetch(url + at, body && post);
    assert.ok(response.ok, `${at} answered ${response.status}`);
    return body ? response.text() : response.json();
  };
  try {
    await use(request, url);
  } finally {
    process.kill(-child.pid, "SIGINT");
    await closed;
  }
  assert.doesNotMatch(output, /by force| error /);
}

/** Without its bundle a node falls back to plain pages, and says nothing. */
async function servesTheConsole(url) {
  const page = await (await fetch(`${url}/serviceb?format=html`)).text();
  const files = page.match(/\/\.console\/[^"]+/g) ?? [];
  assert.deepEqual([...new Set(files.map((file) => path.extname(file)))].sort(), [".css", ".js"]);
  for (const file of files) {
    const response = await fetch(url + file);
    assert.ok(response.ok && (await response.text()) !== "", `${file} answered ${response.status}`);
  }
}

async function demoKeepsItsInterval(cwd, command) {
  await withNode(cwd, command, async (request, url) => {
    await servesTheConsole(url);
    assert.equal((await request("/serviceb")).Interval, 1000);
    await request("/serviceb", { Interval: 250 });
  });
  await withNode(cwd, command, async (request) => assert.equal((await request("/serviceb")).Interval, 250));
}

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).map((file) => `${file} ${statSync(path.join(folder, file)).mtimeMs}`);

async function worksWhenInstalled(name, source) {
  const folder = path.join(scratch, name);
  mkdirSync(folder);
  writeFileSync(path.join(folder, "package.json"), '{ "private": true, "type": "module" }');
  run(folder, "npm", "install", "--no-audit", "--no-fund", source);
  const installed = filesIn(path.join(folder, "node_modules/dsshost"));

  const npx = ["npx", "--no", "--", "dsshost"];
  await demoKeepsItsInterval(folder, [...npx, "tutorial"]);
  writeFileSync(path.join(folder, "counter.ts"), COUNTER);
  await withNode(folder, [...npx, "/d:counter.ts"], async (request, url) => {
    run(folder, ...npx, "call", `${url}/counter`, "increment", "By=2");
    assert.deepEqual(await request("/counter"), { Count: 2 });
  });
  run(folder, "npx", "--no", "--", "dssnewservice", "/service:Lock");
  run(path.join(folder, "Lock"), "npm", "test");
  await withNode(path.join(folder, "Lock"), ["npm", "run", "dev", "--"], async (request) =>
    assert.deepEqual(await request("/lock"), { Count: 0 }),
  );
  assert.match(run(folder, "npx", "--no", "--", "dssinfo", "counter.ts"), /increment: update/);
  assert.match(run(path.join(folder, "Lock"), "npx", "--no", "--", "dssdeploy", "Lock"), /Packed lock-/);
  assert.deepEqual(filesIn(path.join(folder, "node_modules/dsshost")), installed);

  const { devDependencies } = JSON.parse(readFileSync(path.join(clone, "package.json"), "utf8"));
  const tools = ["typescript", "@types/node"].map((tool) => `${tool}@${devDependencies[tool]}`);
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--save-dev", ...tools);
  run(
    folder,
    "npx",
    "--no",
    "--",
    "tsc",
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--types",
    "node",
    "counter.ts",
  );
}

const checks = {
  async "npm start runs the demo from a fresh clone, and leaves it clean"() {
    await demoKeepsItsInterval(clone, ["npm", "start", "--"]);
    assert.equal(run(clone, "git", "status", "--porcelain"), "");
  },
  "the packed package runs the demo and a user's service"() {
    const tarball = run(clone, "npm", "pack", "--pack-destination", scratch).trim().split("\n").at(-1);
    return worksWhenInstalled("packed", path.join(scratch, tarball));
  },
  "the package from a git URL runs the demo and a user's service": () =>
    worksWhenInstalled("from-git", `git+${pathToFileURL(clone)}`),
};

let failed = 0;
try {
  run(scratch, "git", "clone", "--quiet", repository, clone);
  for (const [title, check] of Object.entries(checks)) {
    try {
      await check();
      console.log(`ok      ${title}`);
    } catch (error) {
      failed++;
      console.log(`FAILED  ${title}\n${error.message}\n${error.stdout ?? ""}`);
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
console.log(`${Object.keys(checks).length - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
