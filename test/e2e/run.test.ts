import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { COUNTER, counterSource, dsshost, folderWith, manifestOf, repository, runningNode } from "./support.js";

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

it("a user's TypeScript service runs from a folder with no node_modules", async () => {
  const folder = folderWith({
    "counter.ts": `import { Start } from "./start.js";\n${counterSource("start: (self): void => void (self.state.Count = Start.High),")}`,
    "start.ts": "export enum Start { High = 40 }",
  });
  const node = await runningNode(["/d:counter.ts"], folder);
  await node.post("/counter/increment");
  expect(await node.get("/counter")).toEqual({ Count: 41 });
  expect(readdirSync(folder).sort()).toEqual(["counter.ts", "start.ts"]);
});

it("a Windows command line works from an argument file, under another root", async () => {
  const folder = folderWith({
    "node.args": '\uFEFF/M:"my apps\\COUNTER.manifest.xml" # the rig\r\n/Hostname:localhost --root rig\r\n',
    "My Apps/Counter.manifest.xml": manifestOf(COUNTER),
    "rig/services/counter.js": counterSource(),
  });
  const node = await runningNode(["@node.args"], folder);
  expect(node.url).toMatch(/^http:\/\/localhost:\d+$/);
  await node.post("/counter/increment");
  await node.stop();
  expect(readFileSync(path.join(folder, "rig/Counter.xml"), "utf8")).toContain("<Count>1</Count>");
});

it("virtual time runs minutes at once, and a seed repeats them", async () => {
  const logOf = async (seed: string) => {
    const options = ["-p:0", "--clock", "virtual", "--for", "601s", "--seed", seed, "--log-format", "json"];
    const { code, stderr } = await dsshost(["tutorial", ...options]).ended;
    expect(code).toBe(0);
    const records = stderr.split("\n").flatMap((line) => (line === "" ? [] : [JSON.parse(line)]));
    return records.filter(({ msg }) => /reads/.test(msg)).map(({ time, msg }) => `${time} ${msg}`);
  };
  const [first, again, other] = await Promise.all(["1", "1", "2"].map(logOf));
  expect(first).toHaveLength(10 + 295);
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

it("virtual time also runs through start-up and shutdown, and --for counts from ready", async () => {
  const folder = folderWith({
    "counter.js": counterSource(`start: (self) => self.sleep(25_000),
      async stop(self) { await self.sleep(4000); self.log.info("Stopped at " + self.elapsed()); },`),
  });
  const { code, stderr } = await dsshost(["-p:0", "-d:counter.js", "--clock:virtual", "--for:1h"], folder).ended;
  expect(stderr).toContain(`Stopped at ${25_000 + 3_600_000 + 4000}`);
  expect(code).toBe(0);
});

it("with nothing to start, it points to the demo", async () => {
  const { code, stdout, stderr } = await dsshost(["-p:0", "--for:10ms"]).ended;
  expect([code, stdout]).toEqual([0, expect.stringContaining("ready")]);
  expect(stderr).toContain("dsshost tutorial");
});

it("it prints its help and its version", async () => {
  const [help, version] = await Promise.all([dsshost(["/?"]).ended, dsshost(["--version"]).ended]);
  expect(help).toEqual({ code: 0, stdout: expect.stringMatching(/--port, -p N[^]*check/), stderr: "" });
  expect(version.stdout.trim()).toBe(JSON.parse(readFileSync(path.join(repository, "package.json"), "utf8")).version);
});

it("a stray rejection is reported even with the log off, and the node lives on", async () => {
  const folder = folderWith({ "counter.js": counterSource('start() { Promise.reject(new Error("forgotten")); },') });
  const node = await runningNode(["-d:counter.js", "/v:Off"], folder);
  await node.shows("stderr", /Unhandled rejection.*forgotten[^]*counter\.js:\d+/);
  expect(await node.get("/counter")).toEqual({ Count: 0 });
  expect((await node.stop()).code).toBe(0);
});

it("a stray exception is logged, and the node saves and fails", async () => {
  const increment = 'increment(self) { self.state.Count++; setTimeout(() => { throw new Error("astray"); }); }';
  const folder = folderWith({ "counter.js": counterSource(`handlers: { ${increment} },`) });
  const node = await runningNode(["-d:counter.js"], folder);
  await node.post("/counter/increment");
  expect(await node.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("Uncaught exception: astray") });
  expect(readFileSync(path.join(folder, "Counter.xml"), "utf8")).toContain("<Count>1</Count>");
});

it("closed standard streams are no crash", async () => {
  const folder = folderWith();
  const node = dsshost(["tutorial", "-p:0", "--clock:virtual", "--for:20s"], folder);
  node.child.stdout.destroy();
  node.child.stderr.destroy();
  expect((await node.ended).code).toBe(0);
  expect(readFileSync(path.join(folder, "ServiceB.Config.xml"), "utf8")).toContain("<Interval>2000</Interval>");
});
