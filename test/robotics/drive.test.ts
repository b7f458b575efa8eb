import { contract, Fault, op, service, t } from "dsshost";
import { Drive } from "dsshost/contracts";
import { driveConformance, DriveController, driveHandlers, type Wheels } from "dsshost/robotics";
import { describe, expect, test } from "vitest";
import { faultOf, testNode } from "../support.js";
import { BODIES, Body, driveOn, type Build } from "./body.js";

const Calibration = [{ Power: 1, Speed: 0.5 }];
const power = (left: number, right = left) => ({ LeftWheelPower: left, RightWheelPower: right });

type Rig = Awaited<ReturnType<typeof testNode>> & { body: Body };

async function rover(build: Build, wheels = ({ body }: Rig): Wheels => body, state = {}) {
  const base = await testNode();
  const rig = { ...base, body: new Body(base.clock, build) };
  const options = { state: { DistanceBetweenWheels: build.track, ...state } };
  const drive = await rig.node.create(driveOn(wheels(rig)), options);
  return { ...rig, drive, motors: () => rig.body.power, odometer: rig.body.odometer };
}

const blind = ({ body }: Rig) => ({ setPower: body.setPower });
const slow = ({ body, clock }: Rig, ms = (_left: number) => 30) => ({
  setPower: (left: number, right: number) =>
    new Promise((resolve) => clock.setTimer(ms(left), () => resolve(body.setPower(left, right)))),
});

describe.each([
  ["with encoders", () => rover(BODIES.pioneer)],
  ["timed, on slow hardware", () => rover(BODIES.massless, slow, { Calibration })],
])("a drive %s", (_, start) => {
  for (const { name, run } of driveConformance) test(name, async () => run(await start()));
});

test("the conformance tests catch a drive that is wired wrongly or never stops", async () => {
  const failures = async (wheels: (rig: Rig) => Wheels) => {
    const names: string[] = [];
    for (const { name, run } of driveConformance) {
      await run(await rover(BODIES.massless, wheels, { Calibration })).catch(() => names.push(name));
    }
    return names;
  };
  expect(await failures(({ body }) => ({ setPower: (left, right) => body.setPower(right, left) }))).toEqual([
    "gives each wheel its power, and announces it",
    "turns counter-clockwise for a positive angle",
  ]);
  expect(await failures(({ body }) => ({ setPower: (left, right) => left && body.setPower(left, right) }))).toContain(
    "stops the motors and cancels a move when it is dropped",
  );
});

describe("moves with encoders", () => {
  test.each(Object.entries(BODIES))("land within 2 cm and 2 degrees on the %s body", async (_, build) => {
    const { drive, clock, odometer } = await rover(build);
    for (const Power of [0.4, 1]) {
      for (const [metres, degrees] of [
        [1, 0],
        [-0.05, 0],
        [0, 90],
        [0, -10],
        [0, 360],
      ] as const) {
        const before = odometer();
        await clock.runUntil(
          metres ? drive.driveDistance({ Distance: metres, Power }) : drive.rotateDegrees({ Degrees: degrees, Power }),
        );
        await clock.advance(3000);
        expect(Math.abs(odometer().metres - before.metres - metres)).toBeLessThan(0.02);
        expect(Math.abs(odometer().degrees - before.degrees - degrees)).toBeLessThan(2);
      }
    }
  });

  test("land when they interrupt a run at full speed the other way", async () => {
    const { drive, clock, odometer } = await rover(BODIES.pioneer);
    await drive.setDrivePower(power(-1));
    await clock.advance(2000);
    const before = odometer().metres;
    await clock.runUntil(drive.driveDistance({ Distance: 0.3, Power: 0.5 }));
    expect(Math.abs(odometer().metres - before - 0.3)).toBeLessThan(0.02);
  });

  test("fault and stop when the robot is stuck", async () => {
    const { drive, clock, body } = await rover(BODIES.hobby);
    body.blocked = true;
    const fault = await clock.runUntil(faultOf(drive.driveDistance({ Distance: 1, Power: 1 })));
    expect(fault.reason).toBe("A wheel has made no headway for 4 s, 1.000 m short of the goal");
    expect(body.power).toEqual({ left: 0, right: 0 });
    expect((await drive.get()).DriveDistanceStage).toBe("Canceled");
  });

  test("wait while there is no reading", async () => {
    let paused = true;
    const { drive, clock, odometer } = await rover(BODIES.massless, ({ body }) => ({
      setPower: body.setPower,
      travel: () => (paused ? undefined : body.travel()),
    }));
    const move = drive.driveDistance({ Distance: 0.2, Power: 1 });
    await clock.advance(6000);
    paused = false;
    await clock.runUntil(move);
    expect(odometer().metres).toBeCloseTo(0.2, 1);
  });
});

describe("without encoders", () => {
  const table = [
    { Power: 0.8, Speed: 0.5, TurnRate: 180 },
    { Power: 0.2, Speed: 0, TurnRate: 0 },
  ];

  test("times moves and sets speeds between the points of the table", async () => {
    const { drive, clock, body } = await rover(BODIES.massless, blind, { Calibration: table });
    await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 0.5 }));
    expect(clock.elapsed()).toBeCloseTo(4000);
    await clock.runUntil(drive.rotateDegrees({ Degrees: 90, Power: 0.5 }));
    expect(clock.elapsed()).toBeCloseTo(5000);
    await drive.setDriveSpeed({ LeftWheelSpeed: -0.25, RightWheelSpeed: 0 });
    expect(body.power).toEqual({ left: expect.closeTo(-0.5), right: 0 });
  });

  test("refuses what the table does not cover, and drives on", async () => {
    const { drive, body } = await rover(BODIES.massless, blind, { Calibration: table });
    await drive.setDrivePower(power(0.3));
    expect((await faultOf(drive.driveDistance({ Distance: 1, Power: 0.1 }))).reason).toMatch(/does not move at 0.1/);
    expect((await faultOf(drive.driveDistance({ Distance: 1, Power: 1 }))).reason).toMatch(/ends at 0.8/);
    const tooFast = drive.setDriveSpeed({ LeftWheelSpeed: 0, RightWheelSpeed: 2 });
    expect((await faultOf(tooFast)).reason).toMatch(/RightWheelSpeed: expected at most 0.5/);
    expect(body.power).toEqual({ left: 0.3, right: 0.3 });
    await drive.update({});
    expect((await faultOf(drive.driveDistance({ Distance: 1, Power: 1 }))).reason).toMatch(/needs a Calibration table/);
    expect((await faultOf(drive.rotateDegrees({ Degrees: 1, Power: 1 }))).reason).toMatch(/DistanceBetweenWheels/);
  });
});

describe("stopping", () => {
  test("overtakes a slow write, and is repeated after it", async () => {
    const { drive, clock, body } = await rover(BODIES.massless, (rig) => slow(rig, (left) => (left ? 1000 : 1)));
    const running = drive.setDrivePower(power(1));
    await clock.advance(10);
    await clock.runUntil(Promise.all([running, drive.allStop()]));
    expect(clock.elapsed()).toBe(11);
    await clock.advance(1000);
    expect(body.power).toEqual({ left: 0, right: 0 });
    expect((await drive.get()).DriveState).toBe("Stopped");
  });

  test("is tried until the hardware is back", async () => {
    let unplugged = false;
    const { drive, clock, body } = await rover(BODIES.massless, ({ body }) => ({
      setPower(left, right) {
        if (unplugged) throw new Fault("DestinationUnreachable", "No cable");
        body.setPower(left, right);
      },
    }));
    await drive.setDrivePower(power(1));
    unplugged = true;
    expect((await faultOf(drive.allStop())).reason).toBe("No cable");
    await clock.advance(1000);
    expect((await drive.get()).DriveState).toBe("DrivePower");
    unplugged = false;
    await clock.advance(250);
    expect([body.power, (await drive.get()).DriveState]).toEqual([{ left: 0, right: 0 }, "Stopped"]);
  });

  test("follows when the caller of a move gives up, and when the node closes", async () => {
    const { drive, clock, body, node } = await rover(BODIES.massless);
    await clock.runUntil(faultOf(drive.driveDistance({ Distance: 9, Power: 1 }, { timeout: 500 })));
    await clock.advance(0);
    expect(body.power).toEqual({ left: 0, right: 0 });
    await drive.setDrivePower(power(1));
    await clock.runUntil(node.close());
    expect(body.power).toEqual({ left: 0, right: 0 });
  });
});

test("a drive can add state and operations of its own", async () => {
  const { node, clock } = await testNode();
  const body = new Body(clock, BODIES.massless);
  const Horned = contract({
    id: "http://example.org/2026/12/horned.html",
    extends: Drive,
    state: t.extend(Drive.state, "HornedState", { Honks: t.int() }),
    operations: { honk: op.update(t.struct("HonkRequest", {})) },
  });
  const horned = await node.create(
    service(Horned, {
      locals: () => ({ drive: new DriveController() }),
      start: (self) => self.locals.drive.start(self, body),
      handlers: { ...driveHandlers, honk: (self) => void self.state.Honks++ },
    }),
  );
  const generic = await node.find(Drive);
  const heard: string[] = [];
  generic.subscribe().subscribe(({ op }) => heard.push(op));
  await horned.honk();
  await generic.setDrivePower(power(1));
  await generic.update({ DistanceBetweenWheels: 0.2 });
  expect(await horned.get()).toMatchObject({ Honks: 1, DistanceBetweenWheels: 0.2, DriveState: "Stopped" });
  expect(heard).toEqual(["replace", "setDrivePower", "update", "update"]);
});
