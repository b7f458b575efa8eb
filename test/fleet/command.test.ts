import path from "node:path";
import { describe, expect, it } from "vitest";
import { checkManifests } from "../../runtime/node/check.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { bin, dsshost, launch, STACK_FRAME } from "../e2e/support.js";
import { listeningNode } from "../link/support.js";
import { folderWith } from "../manifest/support.js";
import { eventually } from "../support.js";
import { Clicker, clicker, Counter, counter } from "./services.js";
import { describeWithNats, fleetProcess, manifestFor, sharedServer } from "./support.js";

const open = useBrowser();

describe("a node without --nats", () => {
  it("loads nothing of NATS, and takes no option that only a fleet has", async () => {
    const spy = `process.on("exit", () => console.log(Object.keys(require.cache).join("\\n")));`;
    const cwd = folderWith({ "spy.cjs": spy });
    const loading = launch(process.execPath, ["-r", "./spy.cjs", bin, "-p", "0", "--for", "1ms"], { cwd });
    const [{ stdout }, stray] = await Promise.all([loading.ended, dsshost(["--name", "a"]).ended]);
    expect(stdout).toMatch(/node_modules.fastify/);
    expect(stdout).not.toMatch(/@nats-io/);
    expect([stray.code, stray.stderr]).toEqual([2, expect.stringMatching(/--name is for a node in a fleet/)]);
  });
});

describeWithNats("a fleet from outside", () => {
  const newFleet = sharedServer();

  async function threeNodes() {
    const fleet = newFleet();
    const [a, b] = await Promise.all([fleet.join("a"), fleet.join("b"), fleet.join("idle")]);
    for (const node of [a, b]) await node.create(counter, { fleet: "singleton" });
    await a.create(clicker);
    const [, { url }] = await Promise.all([a.listen({ port: 0 }), b.listen({ port: 0 })]);
    return { a, url };
  }

  it("is listed whole by dsshost ls", async () => {
    const { stdout } = await dsshost(["ls", (await threeNodes()).url]).ended;
    for (const row of [
      /^NODE +PATH +SINGLETON/,
      /^b +\/counter +standby +ok/m,
      /^a +\/counter +owner/m,
      /^a +\/clicker /m,
      /^idle +\/directory /m,
    ]) {
      expect(stdout).toMatch(row);
    }
  });

  it.skipIf(noChromium)("is shown by the console, which follows a takeover", async () => {
    const { a, url } = await threeNodes();
    const page = await open(`${url}/directory`);
    await page.getByRole("link", { name: "Fleet", exact: true }).click();
    const rows = async () => (await page.locator("table[aria-label=Nodes] tbody tr").allInnerTexts()).join("|");
    await eventually(async () =>
      expect(await rows()).toMatch(
        /^a\s.*\/clicker.*\/counter \(owner\).*\|b.*this node.*\/counter \(standby\).*\|idle/s,
      ),
    );
    expect(await page.getByRole("link", { name: "/clicker" }).getAttribute("href")).toBe(`${a.url}/clicker`);
    await a.close();
    await eventually(async () => expect(await rows()).toMatch(/^b.*\/counter \(owner\).*\|idle/s));

    await page.goto(`${(await listeningNode()).url}/directory`);
    await page.getByRole("heading", { name: "Application" }).waitFor();
    expect(await page.getByRole("link", { name: "Fleet", exact: true }).count()).toBe(0);
  });

  it("stops a namesake with one message, but lets a node that crashed come back at once", async () => {
    const fleet = newFleet({ lease: 60_000 });
    const client = await fleet.join("client");
    const start = () => fleetProcess(fleet, "robot", manifestFor([Counter, "state"], [Clicker]));
    const first = await start();
    const { code, stderr } = await dsshost([
      "-p:0",
      "--nats",
      `${fleet.servers}`,
      "--fleet",
      fleet.name,
      "--name",
      "robot",
    ]).ended;
    expect([code, stderr]).toEqual([1, expect.stringMatching(/Another node named robot is running/)]);
    expect(stderr).not.toMatch(STACK_FRAME);
    const remote = await client.find(Clicker);
    await first.stop("SIGKILL");
    const second = await start();
    expect(second.output.stderr).not.toMatch(/Waiting/);
    expect(await remote.click({})).toEqual({ Count: 1 });
    expect((await second.stop()).code).toBe(0);
    expect((await (await fleet.bucket("state")).get("node.robot./counter"))!.json()).toMatchObject({
      State: { Count: 1 },
    });
  });
});

it("has check pass a partner that another node of a fleet may offer", async () => {
  const files = [path.join(folderWith({ "m.xml": manifestFor([Clicker]) }), "m.xml")];
  const options = { root: path.dirname(files[0]), modules: [], services: [clicker] };
  const severities = async (inFleet) =>
    (await checkManifests(files, { ...options, inFleet }))[0].problems.map(({ severity }) => severity);
  expect([await severities(false), await severities(true)]).toEqual([["error"], ["warning"]]);
});
