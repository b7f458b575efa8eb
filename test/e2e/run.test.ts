import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { version } from "../../runtime/host/installation.js";
import { testNode } from "../support.js";
import {
  projectWith,
  COUNTER,
  counterSource,
  dsshost,
  folderWith,
  manifestOf,
  repository,
  runningNode,
} from "./support.js";

it("an Interval that was changed over HTTP is still changed after a restart", async () => {
  const folder = folderWith();
  const first = await runningNode(["tutorial"], folder);
  expect(await first.get("/serviceb")).toMatchObject({ Interval: 1000 });
  await first.post("/serviceb", { Interval: 250 });
  expect((await first.stop("SIGKILL")).stdout).toBe(`dsshost ready at ${first.url}\n`);

  const second = await runningNode(["tutorial"], folder);
  expect(await second.get("/serviceb")).toMatchObject({ Interval: 250 });
  await second.shows("stderr", /ServiceB reads \d+/);
  expect((await second.stop()).code).toBe(0);
  expect(readdirSync(folder)).toEqual(["ServiceB.Config.xml"]);
});

it("a Windows command line in an argument file runs a user's TypeScript, with no node_modules", async () => {
  const folder = folderWith({
    "node.args": '\uFEFF/M:"my apps\\COUNTER.manifest.xml" # the rig\r\n/Hostname:localhost --root rig\r\n',
    "My Apps/Counter.manifest.xml": manifestOf(COUNTER),
    "rig/services/counter.ts": `import { Start } from "../start.js";
      ${counterSource("start: (self): void => void (self.state.Count = Start.High),")}`,
    "rig/start.ts": "export enum Start { High = 40 }",
  });
  const node = await runningNode(["@node.args"], folder);
  expect(node.url).toMatch(/^http:\/\/localhost:\d+$/);
  await node.post("/counter/increment");
  await node.stop();
  expect(readFileSync(path.join(folder, "rig/Counter.xml"), "utf8")).toContain("<Count>41</Count>");
  expect(readdirSync(path.join(folder, "rig")).sort()).toEqual(["Counter.xml", "services", "start.ts"]);
});

it("virtual time runs minutes at once, a seed repeats them, and a closed output is no crash", async () => {
  const options = ["-p:0", "--clock", "virtual", "--for", "121s", "--seed", "1", "--log-format", "json"];
  const command = dsshost(["tutorial", ...options]);
  command.child.stdout.destroy();
  const { code, stderr } = await command.ended;
  expect(code).toBe(0);
  const isReading = (message: string) => message.includes("reads");
  const readings = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).msg)
    .filter(isReading);
  expect(readings).toHaveLength(10 + 55);

  const readingsWith = async (seed: string) => {
    const { node, clock, logged } = await testNode({ seed });
    await clock.runUntil(node.load(path.join(repository, "manifests/tutorial.manifest.xml")));
    await clock.advance(121_000);
    return logged().filter(isReading);
  };
  expect(await readingsWith("1")).toEqual(readings);
  expect(await readingsWith("2")).not.toEqual(readings);
});

it("virtual time also runs through start-up and shutdown, --for counts from ready, and a closed log is no crash", async () => {
  const folder = projectWith({
    "counter.js": counterSource(`start: (self) => self.sleep(25_000),
      async stop(self) { await self.sleep(4000); self.state.Count = self.elapsed(); },`),
  });
  const node = dsshost(["-p:0", "-d:counter.js", "--clock:virtual", "--for:1h"], folder);
  node.child.stderr.destroy();
  expect((await node.ended).code).toBe(0);
  expect(readFileSync(path.join(folder, "Counter.xml"), "utf8")).toContain(`>${25_000 + 3_600_000 + 4000}<`);
});

it("it prints its help", async () => {
  const help = await dsshost(["/?"]).ended;
  expect(help).toEqual({ code: 0, stdout: expect.stringMatching(/--port, -p N[^]*check/), stderr: "" });
  expect(version()).toBe(JSON.parse(readFileSync(path.join(repository, "package.json"), "utf8")).version);
});

it("even with the log off, a stray rejection is reported, and a stray exception makes the node save and fail", async () => {
  const folder = projectWith({
    "counter.js": counterSource(`start() { Promise.reject(new Error("forgotten")); },
      handlers: { increment(self) { self.state.Count++; setTimeout(() => { throw new Error("astray"); }); } },`),
  });
  const node = await runningNode(["-d:counter.js", "/v:Off"], folder);
  await node.shows("stderr", /Unhandled rejection.*forgotten[^]*counter\.js:\d+/);
  await node.post("/counter/increment");
  expect(await node.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/Uncaught exception.*astray/) });
  expect(readFileSync(path.join(folder, "Counter.xml"), "utf8")).toContain("<Count>1</Count>");
});
