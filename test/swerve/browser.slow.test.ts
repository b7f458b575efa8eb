import { Diagnostics } from "dsshost";
import { describe, expect, test } from "vitest";
import { DriverStation } from "../../services/swerve/station/contract.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { network } from "../robotics/network.js";
import { eventually, testNode } from "../support.js";
import { MANIFEST, services } from "./rig.js";

const open = useBrowser();

/** Time moves only when a test says so, however slow the browser is. */
async function stationPage() {
  const { node, clock } = await testNode({ services });
  await clock.runUntil(node.load(MANIFEST));
  const [station, diagnostics] = [await node.find(DriverStation), await node.find(Diagnostics)];
  await station.act({ Action: "Reset" });
  const link = await network((await node.listen({ port: 0 })).url);
  const page = await open(`${link.url}/swerve/station`);
  await page.getByRole("img", { name: "The field from above" }).waitFor();
  const look = () => station.look({});
  const expectMode = (mode: string) => eventually(async () => expect((await look()).Drive.Mode).toBe(mode));
  const countOf = async (name: string) =>
    (await diagnostics.inspect({ Path: "/swerve/station" })).Handlers.find(({ Operation }) => Operation === name)!
      .Count;
  async function twoMore(operation: string) {
    const before = await countOf(operation);
    await eventually(async () => expect(await countOf(operation)).toBeGreaterThan(before + 1));
  }
  /** Lets time pass once what is held now has reached the station. */
  async function hold(ms: number) {
    await twoMore("steer");
    await clock.advance(ms);
    return look();
  }
  /** Waits until the page has polled its keys and gamepad once more, and the station has whatever it then sent. */
  async function inputIsRead() {
    // Only a poll reads document.hidden and then the gamepads in one go. Other code on the page reads one of them.
    await page.evaluate(`new Promise((resolve) => {
      const { getGamepads } = navigator;
      function get() {
        navigator.getGamepads = () => (delete document.hidden, resolve(), getGamepads.call(navigator));
        queueMicrotask(() => (navigator.getGamepads = getGamepads));
        return false;
      }
      Object.defineProperty(document, "hidden", { configurable: true, get });
    })`);
    // The page looks one request at a time, on the same connection. The first may have left before the poll.
    await twoMore("look");
  }
  return { clock, link, page, look, expectMode, hold, inputIsRead };
}

describe.skipIf(noChromium)("the driver station in a browser", () => {
  test("drives, shoots and draws by keyboard and by gamepad", async () => {
    const { clock, page, look, expectMode, hold, inputIsRead } = await stationPage();
    await expect(page.locator(".piece").count()).resolves.toBe(12);
    for (const key of ["d", "c"]) await page.keyboard.down(key);
    await expectMode("Speeds");
    expect(await hold(250)).toMatchObject({
      Drive: { Speeds: { Vx: expect.closeTo(2, 0) } },
      Intake: { IsRunning: true },
    });
    await eventually(async () => expect(await page.locator("path.measured").count()).toBe(4));
    await page.locator("path.estimate").waitFor();
    await page.keyboard.press("f");
    await page.locator(".projectile polyline").waitFor({ state: "attached" });

    await page.keyboard.press("Space");
    await expectMode("EmergencyStop");
    await clock.advance(400);
    await page.getByRole("button", { name: "Release" }).click();
    await expectMode("Stopped");
    // A key that was down all along must not set it off again.
    await inputIsRead();
    expect((await look()).Drive.Mode).toBe("Stopped");
    for (const key of ["d", "c"]) await page.keyboard.up(key);

    await page.evaluate(`{
      window.pad = { id: "Pad", connected: true, axes: [0, 0, 0, 0], buttons: [{ pressed: false }, { pressed: false }] };
      navigator.getGamepads = () => [null, pad];
    }`);
    // A gamepad counts only once the page has seen it at rest.
    await inputIsRead();
    await page.evaluate("pad.axes = [0, -0.56, -0.56, 0]");
    await expectMode("Speeds");
    const before = (await look()).Drive.Pose;
    const { Pose } = (await hold(400)).Drive;
    expect(Pose.Y - before.Y).toBeGreaterThan(0.4);
    expect(Pose.Heading - before.Heading).toBeGreaterThan(0.5);
    await page.evaluate("pad.connected = false");
    await expectMode("Stopping");
  });

  test("the robot stops when the link goes silent and when the tab closes, and not before", async () => {
    const { clock, link, page, look, expectMode, hold, inputIsRead } = await stationPage();
    for (const key of ["w", "c"]) await page.keyboard.down(key);
    await expectMode("Speeds");
    for (let i = 0; i < 2; i++) expect((await hold(300)).Drive.Mode).toBe("Speeds");

    link.goSilent();
    await page.getByRole("alert").waitFor();
    await clock.advance(510);
    expect(await look()).toMatchObject({ Drive: { Mode: "Stopping" }, Intake: { IsRunning: false } });
    link.comeBack();
    await page.locator(".station:not(.stale)").waitFor();
    await clock.advance(1100);
    expect((await look()).Drive.Mode).toBe("Stopped");

    for (const key of ["w", "c"]) await page.keyboard.up(key);
    await inputIsRead();
    await page.keyboard.down("s");
    await expectMode("Speeds");
    await hold(100);
    await page.close();
    await clock.advance(1100);
    expect((await look()).Drive).toMatchObject({ Mode: "Stopped", Speeds: { Vy: expect.closeTo(0, 2) } });
  });
});
