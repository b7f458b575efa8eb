/** The services that know only generic contracts. */
import { contract, service } from "dsshost";
import { Encoder, Motor } from "dsshost/contracts";
import { driveConformance } from "dsshost/robotics";
import { describe, expect, test } from "vitest";
import driveInSquare from "../../services/robotics/drive-in-square.js";
import tutorial1 from "../../services/robotics/tutorial-1.js";
import tutorial3 from "../../services/robotics/tutorial-3.js";
import tutorial4 from "../../services/robotics/tutorial-4.js";
import twoMotorDrive from "../../services/robotics/two-motor-drive.js";
import wander from "../../services/robotics/wander.js";
import { faultOf, testNode } from "../support.js";
import { BODIES, Body, driveOn } from "./body.js";
import { bumperService, laserService, scanOf } from "./stand-ins.js";

const both = (left: number, right = left) => ({ left, right });

async function rover(state = {}) {
  const rig = await testNode();
  const body = new Body(rig.clock, BODIES.massless);
  const drive = await rig.node.create(driveOn(body), { state: { DistanceBetweenWheels: body.build.track, ...state } });
  const bumper = await rig.node.create(bumperService);
  async function tap(Name: string) {
    for (const Pressed of [true, false]) await bumper.update({ Name, Pressed });
    await rig.clock.advance(0);
  }
  return { ...rig, body, drive, bumper, tap };
}

describe("the two-motor drive, with encoders that count only upwards", () => {
  async function assemble() {
    const { node, clock } = await testNode();
    const body = new Body(clock, BODIES.hobby);
    const [Radius, TicksPerRevolution] = [0.03, 360];
    const partners: Record<string, { uri: string }> = {};
    for (const [side, name] of [
      ["left", "Left"],
      ["right", "Right"],
    ] as const) {
      const motor = service(contract({ id: `http://example.org/${side}motor.html`, extends: Motor }), {
        handlers: {
          setMotorPower(_, { TargetPower }) {
            const power = { ...body.power, [side]: TargetPower };
            body.setPower(power.left, power.right);
          },
        },
      });
      let [last, rolled] = [0, 0];
      const encoder = service(contract({ id: `http://example.org/${side}encoder.html`, extends: Encoder }), {
        snapshot(self) {
          rolled += Math.abs(-last + (last = body.travel()[side]));
          const TicksSinceReset = Math.floor((rolled / (2 * Math.PI * Radius)) * TicksPerRevolution);
          return { ...self.state, TicksPerRevolution, TicksSinceReset };
        },
        handlers: { reset: () => void (rolled = 0), updateTickCount() {} },
      });
      partners[`${name}Motor`] = await node.create(motor);
      partners[`${name}Encoder`] = await node.create(encoder);
    }
    const state = { DistanceBetweenWheels: body.build.track, LeftWheel: { Radius }, RightWheel: { Radius } };
    const drive = await node.create(twoMotorDrive, { partners, state });
    return { clock, drive, motors: () => body.power, odometer: body.odometer };
  }

  for (const { name, run } of driveConformance) test(name, async () => run(await assemble()));
});

test("tutorial 1 reports each press once, however the bumper tells of it", async () => {
  const { node, clock, bumper, tap, logged } = await rover();
  const tutorial = await node.create(tutorial1);
  await tap("Nose");
  await bumper.update({ Name: "Tail", Pressed: true });
  await bumper.replace(await bumper.get());
  await clock.advance(0);
  expect(await tutorial.get()).toEqual({ Presses: 2, LastPressed: "Tail" });
  expect(logged().filter((line) => line.endsWith("pressed"))).toEqual(["Nose was pressed", "Tail was pressed"]);
});

describe("tutorial 3", () => {
  test("backs off from a bump, turns away and drives on; a bump behind ends the backing", async () => {
    const { node, clock, body, tap } = await rover({ IsEnabled: false });
    const tutorial = await node.create(tutorial3);
    await clock.advance(0);
    expect(body.power).toEqual(both(0.4));
    await tap("Right whisker");
    expect(body.power).toEqual(both(-0.4));
    await clock.advance(800);
    expect(body.power).toEqual(both(-0.4, 0.4));
    await clock.advance(1100);
    expect(body.power).toEqual(both(0.4));
    await tap("Left whisker");
    await tap("Rear");
    expect(body.power).toEqual(both(0.4, -0.4));
    expect((await tutorial.get()).Bumps).toBe(3);
  });

  test("takes another's zero power for a stop, and not its own", async () => {
    const { node, clock, body, drive } = await rover();
    const tutorial = await node.create(tutorial3);
    await Promise.all([tutorial.setRunning({ Running: false }), tutorial.setRunning({ Running: true })]);
    await clock.advance(250);
    expect(body.power).toEqual(both(0.4));
    await drive.setDrivePower({ LeftWheelPower: 0, RightWheelPower: 0 });
    await clock.advance(250);
    expect([body.power, (await tutorial.get()).Running]).toEqual([both(0), false]);
  });

  test("gives way to anybody's allStop, and stops the robot when it is dropped", async () => {
    const { node, clock, body, drive } = await rover();
    const tutorial = await node.create(tutorial3);
    await drive.allStop();
    await clock.advance(1000);
    expect([body.power, (await tutorial.get()).Running]).toEqual([both(0), false]);
    await tutorial.setRunning({ Running: true });
    await clock.advance(0);
    expect(body.power).toEqual(both(0.4));
    await tutorial.drop();
    expect(body.power).toEqual(both(0));
  });
});

test("wander turns toward the open side before it bumps, and frees itself when nothing has happened for long", async () => {
  const { node, clock, body } = await rover();
  const laser = await node.create(laserService, { state: scanOf(() => 4) });
  const wanderer = await node.create(wander);
  const powerAt = async (metres: (toLeft: number) => number) => {
    await laser.replace(scanOf(metres));
    await clock.advance(200);
    return body.power;
  };
  expect(await powerAt((toLeft) => (toLeft > 60 ? 0.5 : 4))).toEqual(both(0.4));
  expect(await powerAt((toLeft) => (toLeft > -10 ? 0.5 : 4))).toEqual(both(0.4, -0.4));
  expect(await powerAt((toLeft) => (toLeft < 10 ? 0.5 : 4))).toEqual(both(0.4, -0.4));
  expect(await powerAt(() => 0)).toEqual(both(0.4));
  await clock.advance(20_000);
  expect(await wanderer.get()).toMatchObject({ Activity: "BackingOff", Bumps: 0 });
});

test("wander without bumpers waits while its laser has no scan or is gone, and with bumpers goes by them", async () => {
  const { node, clock, body, tap, logged } = await rover();
  const laser = await node.create(laserService);
  const wanderer = await node.create(wander);
  const powerAfter = async (change: unknown, ms = 200) => (await change, await clock.advance(ms), body.power);
  expect(await powerAfter(undefined, 0)).toEqual(both(0));
  for (let round = 0; round < 2; round++) {
    expect(await powerAfter(laser.replace(scanOf(() => 4)))).toEqual(both(0.4));
    expect(await powerAfter(laser.replace({ DistanceMeasurements: [] }))).toEqual(both(0));
    expect(await wanderer.get()).toMatchObject({ Running: true, Activity: "Stopped" });
  }
  expect(await powerAfter(laser.replace(scanOf(() => 4)), 3000)).toEqual(both(0.4));
  expect(await powerAfter(laser.drop(), 1200)).toEqual(both(0));
  expect(logged("warning").filter((line) => line.includes("The laser gives no scan"))).toHaveLength(1);
  expect(await powerAfter(tap("Rear"))).toEqual(both(0.4));
});

describe("tutorial 4", () => {
  test("enables the drive, and goes on until told to stop", async () => {
    const { node, clock, body } = await rover({ IsEnabled: false });
    const tutorial = await node.create(tutorial4);
    await tutorial.turnLeft({});
    await clock.advance(5000);
    expect([body.power, await tutorial.get()]).toEqual([both(-0.5, 0.5), { MotorEnabled: true }]);
    await Promise.allSettled([tutorial.forward({}), tutorial.backward({}), tutorial.stop()]);
    await clock.advance(0);
    expect(body.power).toEqual(both(0));
  });

  test("keeps a held command only for its own holder", async () => {
    const { node, clock, body } = await rover();
    const tutorial = await node.create(tutorial4);
    await tutorial.forward({ Holder: "a" });
    await clock.advance(300);
    expect(await tutorial.renew({ Holder: "a" })).toEqual({ Held: true });
    await clock.advance(300);
    expect([await tutorial.renew({ Holder: "b" }), body.power]).toEqual([{ Held: false }, both(0.75)]);
    await clock.advance(100);
    expect([await tutorial.renew({ Holder: "a" }), body.power]).toEqual([{ Held: false }, both(0)]);
  });
});

describe("drive-in-square", () => {
  test("makes two laps of half a metre, turning left", async () => {
    const { node, clock, body } = await rover();
    const square = await node.create(driveInSquare);
    await clock.advance(90_000);
    expect(await square.get()).toMatchObject({ SidesDone: 8, Status: "Finished" });
    expect(Math.abs(body.odometer().metres - 4)).toBeLessThan(0.05);
    expect(Math.abs(body.odometer().degrees - 720)).toBeLessThan(8);
  });

  test.each([
    ["in a move", 500],
    ["in a rest", undefined],
  ])("gives up when somebody stops the robot %s", async (_, ms) => {
    const { node, clock, body, drive } = await rover();
    const square = await node.create(driveInSquare);
    await clock.advance(ms ?? 0);
    while (ms === undefined && (await drive.get()).DriveState !== "Stopped") await clock.advance(100);
    await drive.allStop();
    const stoppedAt = body.odometer();
    await clock.advance(5000);
    expect([body.odometer(), (await square.get()).Status]).toEqual([stoppedAt, "Failed"]);
  });
});

test("a two-motor drive without its motors says which is missing", async () => {
  const { node } = await testNode();
  expect((await faultOf(node.create(twoMotorDrive))).reason).toContain("LeftMotor");
});
