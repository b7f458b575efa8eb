import { spawn } from "node:child_process";
import { once } from "node:events";
import path from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { noChromium, useBrowser } from "../console/browser.js";
import { describeWithNats, fleetOn, ownServer } from "../fleet/support.js";
import { eventually, faultOf } from "../support.js";
import { heater, oven as plainOven } from "./oven.js";
import { kitchen } from "./support.js";
import workerOven from "./worker-oven.js";

const ROOT = path.join(import.meta.dirname, "../..");

function started(...words: string[]) {
  const child = spawn(process.execPath, words, { cwd: ROOT });
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { out: "", err: "" };
  child.stdout.on("data", (text) => (output.out += text));
  child.stderr.on("data", (text) => (output.err += text));
  const shows = (text: string) => eventually(() => expect(output.err).toContain(text));
  return { child, output, shows, code: once(child, "close").then(([code]) => code) };
}
const bake = (url: string, ...words: string[]) => started("bin/dsshost.js", "call", `${url}/oven`, "bake", ...words);

describe.each([
  ["on the node's thread", plainOven],
  ["in a worker", workerOven],
])("an oven %s", (_, oven) => {
  it("switches its heater off when the caller is killed or interrupted", async () => {
    const { url, tcpUrl, switched } = await kitchen(oven);
    const program = `import { connect } from "dsshost/client"; import { Oven } from "./test/actions/oven.js";
      (await connect("${tcpUrl}")).client(Oven, "/oven").bake({ Steps: 9 }).progress.subscribe(() => console.error("0%"));`;
    const log: boolean[] = [];
    for (const [start, signal] of [
      [() => started("--input-type=module", "-e", program), "SIGKILL"],
      [() => bake(url, "Steps=9"), "SIGKILL"],
      [() => bake(url, "Steps=9"), "SIGINT"],
    ] as const) {
      const caller = start();
      await caller.shows("0%");
      await switched(...log, true);
      caller.child.kill(signal);
      log.push(true, false);
      await switched(...log);
      if (signal === "SIGINT")
        expect([await caller.code, caller.output.err]).toEqual([1, expect.stringMatching(/was cancelled/)]);
    }
  });

  it("goes on detached, is followed and cancelled by other processes, and unwinds at a shutdown", async () => {
    const { node, url, heater, oven: client, switched } = await kitchen(oven);
    expect(await bake(url, "Steps=9", "--detach").code).toBe(0);
    const follower = bake(url, "--follow");
    await follower.shows("0%  Done=0 Step=0");
    await switched(true);
    expect((await faultOf(client.bake({ Steps: 1 }))).subcode).toBe("DuplicateEntry");
    expect(await bake(url, "--cancel").code).toBe(0);
    expect(await follower.code).toBe(1);
    await switched(true, false);

    const last = faultOf(client.bake({ Steps: 9 }));
    await switched(true, false, true);
    const heard: unknown[] = [];
    heater.subscribe().subscribe(({ body }) => heard.push(body));
    await eventually(() => expect(heard).toHaveLength(1));
    await node.close();
    expect((await last).subcode).toBe("OperationCancelled");
    expect(heard.at(-1)).toMatchObject({ On: false });
  });
});

describeWithNats("a singleton oven", () => {
  it("reports through another node, and unwinds when that node goes", async () => {
    const fleet = fleetOn((await ownServer()).url);
    const [leader, other] = [await fleet.join("a"), await fleet.join("b")];
    const device = await leader.create(heater);
    await leader.create(plainOven, { fleet: "singleton" });
    const client = await other.create(plainOven, { fleet: "singleton" });
    const steps: number[] = [];
    const run = client.bake({ Steps: 9 });
    const fault = faultOf(run);
    run.progress.subscribe(({ Step }) => steps.push(Step));
    await eventually(() => expect(steps).toEqual([0]));
    await other.close();
    expect((await fault).subcode).toBe("OperationCancelled");
    await eventually(async () => expect((await device.get()).Log).toEqual([true, false]));
  });
});

describe.skipIf(noChromium)("the console", () => {
  const open = useBrowser();
  it("shows progress, cancels, and leaves only a detached run behind", async () => {
    const { url, switched } = await kitchen();
    const page = await open(`${url}/oven`);
    const second = await page.context().newPage();
    await second.goto(`${url}/oven`);
    const start = async (at: typeof page, detached: boolean) => {
      if (!(await at.getByRole("form", { name: "bake" }).isVisible()))
        await at.locator("summary", { hasText: "bake" }).click();
      await at.getByRole("textbox", { name: "Steps", exact: true }).fill("4");
      await at.getByLabel("Go on if this page closes").setChecked(detached);
      await at.getByRole("button", { name: "Start", exact: true }).click();
    };
    await start(second, false);
    await page.getByRole("progressbar", { name: "Progress" }).waitFor();
    await page.getByRole("tree", { name: "Report" }).getByText("Step").waitFor();
    await second.reload();
    await switched(true, false);
    await start(second, true);
    await switched(true, false, true);
    await second.close();
    await page.getByText(", detached").waitFor();
    await page.getByRole("button", { name: "Cancel" }).click();
    await switched(true, false, true, false);
    await page.getByRole("group", { name: "Run of bake" }).getByText("cancelled").waitFor();
  });
});
