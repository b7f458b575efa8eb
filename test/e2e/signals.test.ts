import { readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { bin, counterSource, dsshost, projectWith, launch, runningNode } from "./support.js";

const savedCount = (folder: string) =>
  Number(/<Count>(\d+)/.exec(readFileSync(path.join(folder, "Counter.xml"), "utf8"))![1]);

it("a signal lets a running request finish, and saves", async () => {
  const signal = "SIGHUP";
  const increment = `async increment(self) {
    const signalled = new Promise((resolve) => process.once("${signal}", resolve));
    self.log.info("Under way");
    await signalled;
    await self.sleep(20);
    self.state.Count++;
  }`;
  const folder = projectWith({ "counter.js": counterSource(`handlers: { ${increment} },`) });
  const node = await runningNode(["-d:counter.js"], folder);
  const answered = node.post("/counter/increment");
  await node.shows("stderr", /Under way/);
  const [{ code }] = await Promise.all([node.stop(signal), answered]);
  expect([code, savedCount(folder)]).toEqual([0, 1]);
});

it("Ctrl-C is heard during start-up, while virtual time races, and there is no ready line", async () => {
  const folder = projectWith({
    "counter.js": counterSource(`startTimeout: 2e9,
      async start(self) { self.log.info("Warming up"); for (;;) await self.sleep(1); },`),
  });
  const node = dsshost(["-p:0", "-d:counter.js", "--strict", "--clock:virtual"], folder);
  await node.shows("stderr", /Warming up/);
  expect(await node.stop("SIGINT")).toMatchObject({ code: 0, stdout: "" });
});

it("a further Ctrl-C forces", async () => {
  const stop = 'async stop(self) { await self.sleep(200); self.log.info("Stuck"); await self.sleep(60_000); },';
  const node = await runningNode(["-d:counter.js"], projectWith({ "counter.js": counterSource(stop) }));
  node.child.kill("SIGINT");
  await node.shows("stderr", /Stuck/);
  expect(await node.stop("SIGINT")).toMatchObject({ code: 1, stderr: expect.stringContaining("by force") });
});

describe("under npm", () => {
  async function npmRun(prefix: string) {
    const folder = projectWith({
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

  it("killing npm alone leaves no orphan, and the state is saved", async () => {
    const npm = await npmRun("");
    await npm.stop("SIGKILL");
    expect(savedCount(npm.folder)).toBe(7);
  });
});
