import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { createNode, Diagnostics, type NodeOptions } from "dsshost";
import { describe, expect, onTestFinished, test } from "vitest";
import firmataBrick from "../../services/hardware/firmata/brick.js";
import brickBumper from "../../services/robotics/brick-bumper.js";
import brickDrive from "../../services/robotics/brick-drive.js";
import dashboardService from "../../services/robotics/dashboard/service.js";
import tutorial4 from "../../services/robotics/tutorial-4.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { eventually, scratchFolder, testNode } from "../support.js";
import { BRICK_FILE, copyManifests, slowClock, STOPPED, unoOnTcp } from "./arduino.js";
import { BODIES, Body, driveOn } from "./body.js";
import { network } from "./network.js";
import { bumperService, cameraService, laserService, scanOf } from "./stand-ins.js";

const open = useBrowser();

async function listeningNode(options: NodeOptions = {}) {
  const root = scratchFolder();
  const node = await createNode({ root, log: { stream: false }, ...options });
  onTestFinished(() => node.close());
  return { node, root, url: (await node.listen({ port: 0 })).url };
}

/** On a virtual clock, so that a hold lapses only when the test moves it, however busy the machine is. */
async function dashboardRig() {
  const { node, clock } = await testNode();
  const body = new Body(clock, BODIES.massless);
  const drive = await node.create(driveOn(body), { state: { DistanceBetweenWheels: body.build.track } });
  const dashboard = await node.create(dashboardService);
  const link = await network((await node.listen({ port: 0 })).url);
  const page = await open(`${link.url}/simpledashboard`);
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  await button("Stop").waitFor();
  const expectPower = (left: number, right = left) => eventually(() => expect(body.power).toEqual({ left, right }));
  return { node, clock, body, drive, dashboard, link, page, button, expectPower };
}

describe.skipIf(noChromium)("in a browser", () => {
  test("tutorial 4 drives the Arduino robot's pins from the keyboard", async () => {
    const { port, motors } = await unoOnTcp();
    const { node, root, url } = await listeningNode({
      clock: slowClock(4),
      services: [firmataBrick, brickDrive, brickBumper, tutorial4],
    });
    copyManifests(root);
    const file = path.join(root, BRICK_FILE);
    const overTcp = `<Host>127.0.0.1</Host><TcpPort>${port}</TcpPort>`;
    writeFileSync(file, readFileSync(file, "utf8").replace(/<SerialPort>.*/, overTcp));
    for (const name of ["arduino", "robotics-tutorial-4"]) await node.load(path.join(root, `${name}.manifest.xml`));

    const page = await open(`${url}/roboticstutorial4`);
    await page.getByText("Motors enabled").waitFor();
    for (const [key, left, right] of [
      ["ArrowUp", 0.75, 0.75],
      ["a", -0.5, 0.5],
      ["ArrowRight", 0.5, -0.5],
      ["s", -0.75, -0.75],
    ] as const) {
      await page.keyboard.down(key);
      await eventually(() => expect(motors()).toEqual({ left, right }));
      await page.keyboard.up(key);
      await eventually(() => expect(motors()).toEqual(STOPPED));
    }
    await page.getByRole("button", { name: "Forward" }).click();
    await eventually(() => expect(motors()).toEqual({ left: 0.75, right: 0.75 }));
    await page.close();
    await eventually(() => expect(motors()).toEqual(STOPPED));
  });

  test("the dashboard drives by keys, stick, gamepad, sticky buttons and steps", async () => {
    const { page, button, expectPower, drive, clock, body } = await dashboardRig();
    await page.keyboard.down("w");
    await expectPower(1);
    await page.keyboard.down("ArrowLeft");
    await expectPower(0.75, 1);
    await page.evaluate("dispatchEvent(new Event('blur'))");
    await expectPower(0);

    const { x, y, width, height } = (await page.getByRole("img", { name: "Stick" }).boundingBox())!;
    await page.mouse.move(x + width / 2, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + width / 2, y + 2 * height);
    await expectPower(-1);
    await page.mouse.up();
    await expectPower(0);

    // Chromium cannot emulate a gamepad, so the page is given one.
    await page.evaluate(`pad = { id: "Pad", connected: true, axes: [0, 0], buttons: [] };
      navigator.getGamepads = () => [null, pad]`);
    await page.getByText("Gamepad: Pad").waitFor();
    await page.evaluate("pad.axes = [1, 0.1]");
    await expectPower(0.25, -0.25);
    await page.evaluate("pad.connected = false");
    await expectPower(0);

    await button("Forward").click();
    await expectPower(1);
    await page.keyboard.press("Space");
    await expectPower(0);
    expect(await button("Forward").getAttribute("aria-pressed")).toBe("false");

    await button("Backward").click();
    await expectPower(-1);
    await drive.allStop();
    await page.getByText("The robot was stopped").waitFor();
    expect(body.power).toEqual(STOPPED);

    await page.getByLabel("Turn°").fill("10");
    await button("Right").click();
    await eventually(async () => expect((await drive.get()).RotateDegreesStage).toBe("Started"));
    await eventually(async () =>
      expect((await clock.advance(20), await drive.get()).RotateDegreesStage).toBe("Completed"),
    );
    expect(body.odometer().degrees).toBeCloseTo(-10, -0.5);

    await button("Disable motors").click();
    await button("Enable motors").waitFor();
    await page.keyboard.down("ArrowUp");
    await page.getByText("The drive is not enabled").waitFor();
  });

  test("the robot stops within half a second of a silent link or a closed tab, and not before", async () => {
    const { page, button, expectPower, link, clock, body, node } = await dashboardRig();
    const diagnostics = await node.find(Diagnostics);
    // Nothing but the renewals reaches the drive meanwhile.
    const requests = async () => (await diagnostics.inspect({ Path: "/rover" })).Service.Requests;
    await button("Forward").click();
    await expectPower(1);
    for (let i = 0; i < 3; i++) {
      await clock.advance(300);
      const before = await requests();
      await eventually(async () => expect(await requests()).toBeGreaterThan(before));
    }
    expect(body.power).toEqual({ left: 1, right: 1 });

    link.goSilent();
    // Once a later message is stuck in the network, the renewals before it have arrived.
    await eventually(() => expect(link.heldBack()).toBeGreaterThan(0));
    await clock.advance(499);
    expect(body.power).toEqual(STOPPED);
    link.comeBack();
    await page.getByRole("alert").waitFor();
    expect([body.power, await button("Forward").getAttribute("aria-pressed")]).toEqual([STOPPED, "false"]);

    await page.keyboard.down("ArrowUp");
    await expectPower(1);
    await page.close();
    await clock.advance(499);
    expect(body.power).toEqual(STOPPED);
  });

  test("the dashboard shows the sensors of another node", async () => {
    const robot = await listeningNode();
    const bumper = await robot.node.create(bumperService);
    const laser = await robot.node.create(laserService, { state: scanOf((toLeft) => (toLeft === 30 ? 1.25 : 4)) });
    await robot.node.create(cameraService);
    const { node, url } = await listeningNode();
    await node.create(dashboardService);
    const page = await open(`${url}/simpledashboard`);

    const field = page.getByLabel("Robot's node");
    await field.fill("robot");
    await field.press("Enter");
    await page.getByText('expected a URL such as http://robot:50000, but got "robot"').waitFor();
    await field.fill(robot.url);
    await field.press("Enter");
    await page.getByText("Nearest: 1.25 m, 30° left").waitFor();
    await laser.replace(scanOf((toLeft) => (toLeft === -45 ? 0.5 : 4)));
    await page.getByText("Nearest: 0.50 m, 45° right").waitFor();
    await bumper.update({ Name: "<b>Nose</b>", Pressed: true });
    await page.getByText("<b>Nose</b>Pressed").waitFor();
    const pixel = "[...document.querySelector('canvas.camera').getContext('2d').getImageData(3, 3, 1, 1).data]";
    await eventually(async () => expect(await page.evaluate(pixel)).toEqual([255, 0, 0, 255]));
    await page.getByText("No drive is running on this node.").waitFor();
  });
});
