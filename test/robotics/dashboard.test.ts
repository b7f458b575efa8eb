import { readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import dashboardService from "../../services/robotics/dashboard/service.js";
import { eventually, faultOf, testNode } from "../support.js";
import { BODIES, Body, driveOn } from "./body.js";
import { network } from "./network.js";

const STOPPED = { left: 0, right: 0 };

async function addRover({ node, clock }: Awaited<ReturnType<typeof testNode>>, path: string) {
  const body = new Body(clock, BODIES.massless);
  return { body, drive: await node.create(driveOn(body), { path }) };
}

test("it takes the first drive, stops it when another is chosen, and never passes to another by itself", async () => {
  const rig = await testNode();
  const dashboard = await rig.node.create(dashboardService);
  expect((await faultOf(dashboard.drive({ Forward: 1 }))).reason).toBe("No drive is selected");
  const [first, second] = [await addRover(rig, "/first"), await addRover(rig, "/second")];
  await rig.clock.advance(0);
  await dashboard.drive({ Forward: 0.5, Left: -1 });
  expect([first.body.power, second.body.power]).toEqual([{ left: 0.75, right: 0.25 }, STOPPED]);
  expect((await faultOf(dashboard.drive({ Forward: NaN }))).reason).toContain("Forward");
  expect((await faultOf(dashboard.select({ Service: "/third" }))).reason).toContain("/third");
  expect(first.body.power).toEqual({ left: 0.75, right: 0.25 });

  await dashboard.select({ Service: "/second/drive" });
  await dashboard.drive({ Forward: -1 });
  expect([first.body.power, second.body.power]).toEqual([STOPPED, { left: -1, right: -1 }]);
  await second.drive.drop();
  await rig.clock.advance(0);
  expect((await dashboard.get()).Services).toEqual([{ Kind: "Drive", Service: "/first/drive", Selected: false }]);
});

test("it saves its settings, and nothing that it has found", async () => {
  const rig = await testNode();
  await addRover(rig, "/rover");
  const dashboard = await rig.node.create(dashboardService);
  await rig.clock.advance(0);
  await dashboard.replace({ ...(await dashboard.get()), RotateScaleFactor: 0.5 });
  const saved = readFileSync(path.join(rig.root, "store/SimpleDashboard.config.xml"), "utf8");
  expect(saved).toContain("<RotateScaleFactor>0.5<");
  expect(saved).not.toContain("/rover");
  expect((await dashboard.get()).Services).toHaveLength(1);
});

describe("with the robot on another node", () => {
  async function apart() {
    const [robot, desk] = [await testNode(), await testNode()];
    const { body } = await addRover(robot, "/rover");
    const { url } = await robot.node.listen({ port: 0 });
    const link = await network(url);
    const dashboard = await desk.node.create(dashboardService, { state: { Node: link.url } });
    await eventually(async () => expect(await dashboard.get()).toMatchObject({ DriveEnabled: true }));
    return { robot, desk, body, link, dashboard, port: Number(new URL(url).port) };
  }

  test.each(["drive", "move"] as const)("the robot ends a %s by itself when the link goes silent", async (kind) => {
    const { robot, body, link, dashboard } = await apart();
    const request = kind === "drive" ? dashboard.drive({ Forward: 1 }) : dashboard.move({ Distance: 9 });
    request.catch(() => {});
    await eventually(() => expect(body.power.left).toBeGreaterThan(0));
    for (let i = 0; i < 3; i++) {
      await robot.clock.advance(300);
      expect(await dashboard.renew({})).toEqual({ Held: true });
    }
    link.goSilent();
    const renewal = dashboard.renew({});
    await robot.clock.advance(499);
    expect(body.power).toEqual(STOPPED);
    link.comeBack();
    expect([await renewal, body.power]).toEqual([{ Held: false }, STOPPED]);
  });

  test("it says when that node has gone, and finds the robot again when it is back", async () => {
    const { robot, desk, dashboard, port } = await apart();
    await robot.clock.runUntil(robot.node.close());
    const later = async () => (await desk.clock.advance(250), dashboard.get());
    await eventually(async () =>
      expect(await later()).toMatchObject({
        Services: [],
        DriveEnabled: false,
        Problem: expect.stringContaining("127.0.0.1"),
      }),
    );
    const restarted = await testNode();
    const { body } = await addRover(restarted, "/rover");
    await restarted.node.listen({ port });
    await eventually(async () => expect(await later()).toMatchObject({ Problem: "", DriveEnabled: true }));
    await dashboard.drive({ Forward: 1 });
    expect(body.power).toEqual({ left: 1, right: 1 });
    expect(desk.logged("error")).toEqual([]);
  });
});
