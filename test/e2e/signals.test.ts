import { mkdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { bin, counterSource, dsshost, folderWith, launch, runningNode, STACK_FRAME } from "./support.js";

const savedCount = (folder: string) =>
  Number(/<Count>(\d+)/.exec(readFileSync(path.join(folder, "Counter.xml"), "utf8"))![1]);

it.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)("%s lets a running request finish, and saves", async (signal) => {
  const increment = `async increment(self) {
    const signalled = new Promise((resolve) => process.once("${signal}", resolve));
    self.log.info("Under way");
    await signalled;
    await self.sleep(20);
    self.state.Count++;
  }`;
  const folder = folderWith({ "counter.js": counterSource(`handlers: { ${increment} },`) });
  const node = await runningNode(["-d:counter.js"], folder);
  const answered = node.post("/counter/increment");
  await node.shows("stderr", /Under way/);
  const [{ code }] = await Promise.all([node.stop(signal), answered]);
  expect([code, savedCount(folder)]).toEqual([0, 1]);
});

it("Ctrl-C during start-up stops cleanly, with no ready line", async () => {
  const folder = folderWith({
    "counter.js": counterSource('start(self) { self.log.info("Warming up"); return self.sleep(25_000); },'),
  });
  const node = dsshost(["-p:0", "-d:counter.js", "--strict"], folder);
  await node.shows("stderr", /Warming up/);
  expect(await node.stop("SIGINT")).toMatchObject({ code: 0, stdout: "" });
});

it("Ctrl-C is heard while virtual time races", async () => {
  const node = await runningNode(["tutorial", "--clock:virtual", "-v:error"]);
  expect((await node.stop("SIGINT")).code).toBe(0);
});

it("a further Ctrl-C forces", async () => {
  const stop = 'async stop(self) { await self.sleep(200); self.log.info("Stuck"); await self.sleep(60_000); },';
  const node = await runningNode(["-d:counter.js"], folderWith({ "counter.js": counterSource(stop) }));
  node.child.kill("SIGINT");
  await node.shows("stderr", /Stuck/);
  expect(await node.stop("SIGINT")).toMatchObject({ code: 1, stderr: expect.stringContaining("by force") });
});

it("a save that fails at the stop fails the command, even with the log off", async () => {
  const folder = folderWith({ "counter.js": counterSource() });
  const node = await runningNode(["-d:counter.js", "-v:off"], folder);
  await node.post("/counter/increment");
  mkdirSync(path.join(folder, "Counter.xml"));
  const { code, stderr } = await node.stop();
  expect([code, stderr]).toEqual([1, expect.stringMatching(/not saved.*Counter\.xml/)]);
  expect(stderr).not.toMatch(STACK_FRAME);
});

describe("under npm", () => {
  async function npmRun(prefix: string) {
    const folder = folderWith({
      "package.json": JSON.stringify({ type: "module", scripts: { up: `${prefix}node "${bin}" -p:0 -d:counter.js` } }),
      "counter.js": counterSource("async stop(self) { await self.sleep(200); self.state.Count = 7; },"),
    });
    const npm = launch("npm", ["run", "up", "--no-update-notifier"], { cwd: folder });
    await npm.ready();
    return { ...npm, folder };
  }

  it("one Ctrl-C that npm passes on does not count twice", async () => {
    const npm = await npmRun("exec ");
    npm.signalGroup("SIGINT");
    expect((await npm.ended).stderr).not.toContain("by force");
    expect(savedCount(npm.folder)).toBe(7);
  });

  it.each(["SIGTERM", "SIGKILL"] as const)(
    "%s to npm alone leaves no orphan, and the state is saved",
    async (signal) => {
      const npm = await npmRun("");
      await npm.stop(signal);
      expect(savedCount(npm.folder)).toBe(7);
    },
  );
});
