/** Stacks of real processes, checked against the source lines that they name. */
import { readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { bin, counterSource, launch, projectWith, repository, runningNode } from "./support.js";

/** Each frame outside Node itself, with the text that it points at. */
const framesOf = (stack: string) =>
  [...stack.matchAll(/^ +at (?:async |.*\()?((?:file:|\/).*):(\d+):(\d+)/gm)].map(([, where, line, column]) => {
    const file = where!.startsWith("file:") ? fileURLToPath(where!) : where!;
    const text = readFileSync(file, "utf8").split("\n")[Number(line) - 1]!;
    return { file: path.relative(repository, file), text, atColumn: text.slice(Number(column) - 1) };
  });

/** The types take up lines that the compiled code does not need. The runtime throws from within `service`. */
const brokenCounter = (more: string) => `interface Unused {
  first: string;
  second: number;
}
${counterSource(`${more}
  handlers: {
    increment(): void {
      const fields: Partial<Unused> = {};
      service(fields as never, {});
    },
  },`).replace(/^ {2}handlers: \{ increment: .*\n/m, "")}`;

const THROWN = {
  file: expect.stringMatching(/^runtime.*service\.ts$/),
  atColumn: expect.stringMatching(/^new TypeError\("service\(\) takes a contract/),
};

it.each([
  ["the main thread", ""],
  ["a worker thread", 'isolation: "worker",'],
])("a stack logged from %s names the source lines of the runtime and of the service", async (_, isolation) => {
  const node = await runningNode(["-d:counter.ts"], projectWith({ "counter.ts": brokenCounter(isolation) }));
  await expect(node.post("/counter/increment")).rejects.toThrow("takes a contract");
  await node.shows("stderr", /counter\.ts:\d+/);
  const [thrown, handler, ...callers] = framesOf((await node.stop()).stderr);
  expect(thrown).toMatchObject(THROWN);
  expect(handler!.text).toContain("service(fields as never, {});");
  expect(callers.length).toBeGreaterThan(0);
  for (const { file } of callers) expect(file).toMatch(/^runtime.*\.ts$/);
});

it("with --enable-source-maps, a library user's stack names the source line", async () => {
  const cwd = projectWith({ "main.js": 'import { service } from "dsshost";\nservice({}, {});\n' });
  const firstFrame = async (...flags: string[]) =>
    framesOf((await launch(process.execPath, [...flags, "main.js"], { cwd }).ended).stderr)[0];
  expect((await firstFrame())!.file).toMatch(/^dist/);
  expect(await firstFrame("--enable-source-maps")).toMatchObject(THROWN);
});

it("with --enable-source-maps, a module that fails to load is still blamed on the user's line", async () => {
  const cwd = projectWith({ "bad.js": 'import { service } from "dsshost";\nservice({}, {});\n' });
  const { stderr } = await launch(process.execPath, ["--enable-source-maps", bin, "-p:0", "-d:bad.js"], { cwd }).ended;
  expect(stderr).toMatch(/bad\.js:2: service\(\) takes a contract/);
});
