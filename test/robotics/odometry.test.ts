import { contract, service } from "dsshost";
import { Encoder, Motor } from "dsshost/contracts";
import { robot, SimulatedDrive } from "dsshost/simulation";
import { wrapAngle } from "dsshost/swerve";
import { describe, expect, test } from "vitest";
import odometryService from "../../services/robotics/odometry/service.js";
import twoMotorDrive from "../../services/robotics/two-motor-drive.js";
import { headingOf, onGround, power } from "../simulation/robots.js";
import { faultOf, testNode } from "../support.js";
import { apart, figure } from "../swerve/rig.js";
import { BODIES, Body, driveOn } from "./body.js";

const idOf = (name: string) => `http://example.org/2026/12/${name}.html`;

/** The two-motor drive on a modelled body. `count` makes an encoder's count from a step of signed ticks. */
async function rover(count = (_side: string, step: number) => step, state = {}, first = 0) {
  const rig = await testNode();
  const body = new Body(rig.clock, BODIES.hobby);
  const part = async (side: "left" | "right") => {
    const motor = service(contract({ id: idOf(`${side}motor`), extends: Motor }), {
      handlers: {
        setMotorPower(_, { TargetPower }) {
          const { left, right } = { ...body.power, [side]: TargetPower };
          body.setPower(left, right);
        },
      },
    });
    const encoder = service(contract({ id: idOf(`${side}encoder`), extends: Encoder }), {
      start(self) {
        let last = 0;
        self.every(20, ({ state }) => {
          const ticks = Math.round((body.travel()[side] * 1000) / (2 * Math.PI * 0.03));
          if (ticks === last) return;
          state.TicksSinceReset = (state.TicksSinceReset + count(side, ticks - last)) | 0;
          last = ticks;
          self.notify("updateTickCount", { Count: state.TicksSinceReset });
        });
      },
      handlers: { reset: ({ state }) => void (state.TicksSinceReset = 0), updateTickCount() {} },
    });
    const counts = { TicksPerRevolution: 1000, TicksSinceReset: first };
    return [await rig.node.create(motor), await rig.node.create(encoder, { state: counts })] as const;
  };
  const [[LeftMotor, LeftEncoder], [RightMotor, RightEncoder]] = [await part("left"), await part("right")];
  const drive = await rig.node.create(twoMotorDrive, {
    partners: { LeftMotor, RightMotor, LeftEncoder, RightEncoder },
    state: { DistanceBetweenWheels: 0.14, LeftWheel: { Radius: 0.03 }, RightWheel: { Radius: 0.03 } },
  });
  const odometry = await rig.node.create(odometryService, { state });
  await rig.clock.advance(100);
  return { ...rig, body, drive, odometry, LeftEncoder, RightEncoder };
}

describe("odometry on the two-motor drive", () => {
  test.each([
    ["signed, through the wrap of 32 bits", undefined, {}, 2 ** 31 - 500],
    ["mirrored", (side: string, step: number) => (side === "left" ? -step : step), { LeftCounts: "Backward" }, 0],
    ["unsigned", (_: string, step: number) => Math.abs(step), { LeftCounts: "Unsigned", RightCounts: "Unsigned" }, 0],
  ])("follows counts that are %s", async (_, count, state, first) => {
    const { drive, odometry, clock, body } = await rover(count, state, first);
    await clock.runUntil(drive.driveDistance({ Distance: 0.5, Power: 0.6 }));
    await clock.runUntil(drive.rotateDegrees({ Degrees: 90, Power: 0.6 }));
    await clock.runUntil(drive.driveDistance({ Distance: -0.3, Power: 0.6 }));
    await clock.advance(300);
    const { Pose, Speeds } = await odometry.get();
    expect(apart(Pose, { X: 0.5, Y: -0.3 })).toBeLessThan(0.03);
    expect(Pose.Heading).toBeCloseTo((body.odometer().degrees * Math.PI) / 180, 1);
    expect(Speeds).toEqual({ Vx: 0, Vy: 0, Omega: 0 });
  });

  test("warns of a mirrored encoder that it was not told of", async () => {
    const { drive, clock, logged } = await rover((side, step) => (side === "left" ? -step : step));
    await drive.setDrivePower(power(0.6));
    await clock.advance(3000);
    expect(JSON.stringify(logged("warning"))).toMatch(/LeftWheel counts against its motor.*Check LeftCounts/);
    expect(JSON.stringify(logged("warning"))).not.toContain("RightWheel");
  });

  test("keeps its pose through a reset, whether the drive announces it or not", async () => {
    const { drive, odometry, clock, LeftEncoder, RightEncoder } = await rover();
    for (const [Degrees, reset] of [
      [10, () => drive.resetEncoders({})],
      [170, () => Promise.all([LeftEncoder.reset({}), RightEncoder.reset({})])],
    ] as const) {
      await clock.runUntil(drive.rotateDegrees({ Degrees, Power: 0.6 }));
      await clock.advance(1000);
      const { Pose } = await odometry.get();
      await reset();
      await clock.advance(1000);
      expect((await drive.get()).LeftWheel.EncoderState!.TicksSinceReset).toBe(0);
      expect((await odometry.get()).Pose).toEqual(Pose);
    }
  });

  test("goes to a pose from where setPose has put it, and reports its progress", async () => {
    const { odometry, clock, body } = await rover();
    await odometry.setPose({ X: 5, Y: 5, Heading: Math.PI });
    const run = odometry.moveToPose({ X: 4.5, Y: 5.5, Heading: 0, DrivePower: 0.8, RotatePower: 0.6 });
    const fractions: number[] = [];
    run.progress.subscribe(({ Fraction }) => fractions.push(Fraction));
    const { Pose } = await clock.runUntil(run);
    expect(Math.max(apart(Pose, { X: 4.5, Y: 5.5 }), Math.abs(Pose.Heading))).toBeLessThan(0.03);
    expect(body.odometer().metres).toBeCloseTo(Math.SQRT1_2, 1);
    expect(body.odometer().degrees).toBeCloseTo(-180, -1);
    expect(fractions.some((one) => one > 0.3 && one < 0.7) && fractions.at(-1)! > 0.9).toBe(true);
  });

  test.each(["cancel", "allStop", "drop", "setPose", "blocked"])("stops the robot for good at: %s", async (end) => {
    const { odometry, drive, clock, body } = await rover();
    const run = odometry.moveToPose({ X: 1, Y: 0, Heading: 2 });
    const fault = faultOf(run);
    await clock.advance(1000);
    expect(body.power.left).toBeGreaterThan(0);
    if (end === "cancel") run.cancel();
    if (end === "allStop") await drive.allStop({});
    if (end === "drop") await clock.runUntil(odometry.drop());
    if (end === "setPose") await odometry.setPose({});
    body.blocked = end === "blocked";
    await clock.advance(body.blocked ? 4500 : 10);
    expect(body.power).toEqual({ left: 0, right: 0 });
    expect((await fault).reason).toMatch(body.blocked ? /no headway/ : /./);
    await clock.advance(3000);
    expect([body.power, Math.abs(body.odometer().degrees) < 10]).toEqual([{ left: 0, right: 0 }, true]);
  });

  test("gives way to a new goal, and to somebody who drives", async () => {
    const { odometry, drive, clock, body } = await rover();
    const first = faultOf(odometry.moveToPose({ X: 1, Y: 0 }));
    await clock.advance(1000);
    const { Pose } = await clock.runUntil(odometry.moveToPose({ X: 0.4, Y: 0.2 }));
    expect([(await first).subcode, apart(Pose, { X: 0.4, Y: 0.2 }) < 0.03]).toEqual(["OperationCancelled", true]);
    const second = faultOf(odometry.moveToPose({ X: 2, Y: 0 }));
    await clock.advance(500);
    await drive.setDrivePower(power(-0.7));
    await clock.advance(1000);
    expect([(await second).subcode, body.power]).toEqual(["OperationCancelled", { left: -0.7, right: -0.7 }]);
  });
});

test("a drive without encoders gets a warning and a refusal that name what it lacks", async () => {
  const { node, clock, logged } = await testNode();
  const body = new Body(clock, BODIES.massless);
  await node.create(driveOn({ setPower: body.setPower }), { state: { DistanceBetweenWheels: 0.15 } });
  const odometry = await node.create(odometryService);
  await clock.advance(3000);
  expect(logged("warning")).toHaveLength(1);
  expect((await odometry.get()).Problem).toContain("LeftWheel.EncoderState");
  expect((await clock.runUntil(faultOf(odometry.moveToPose({ X: 1 })))).reason).toContain("LeftWheel.EncoderState");
  expect(body.odometer().metres).toBe(0);
});

test("the simulated Pioneer's odometry has its twist on an arc, and takes it to a pose", async () => {
  const { node, clock, find } = await onGround([robot.pioneer3dx({ name: "P" })]);
  const drive = await node.create(SimulatedDrive, { entity: "P" });
  const odometry = await node.create(odometryService);
  await drive.setDriveSpeed({ LeftWheelSpeed: 0.3, RightWheelSpeed: 0.5 });
  await clock.advance(1500);
  await drive.resetEncoders({});
  await clock.advance(500);
  const { Speeds } = await odometry.get();
  expect(Speeds.Vx).toBeCloseTo(0.4, 2);
  expect(Speeds.Omega).toBeCloseTo(find("P").body!.angularVelocity.Y, 1);
  await clock.runUntil(odometry.moveToPose({ X: 1.5, Y: -1, Heading: 0 }));
  const { X, Z } = find("P").pose.Position;
  const misses = [
    apart({ X: -Z, Y: -X }, { X: 1.5, Y: -1 }),
    Math.abs(wrapAngle((headingOf(find("P")) * Math.PI) / 180)),
  ];
  figure("Pioneer at its goal", ...misses);
  expect(Math.max(...misses)).toBeLessThan(0.06);
});

test("a simulated skid-steer's heading by its encoders is within 1% of its true turn", async () => {
  const { node, clock, find } = await onGround([robot.corobot({ name: "Robot" })]);
  const drive = await node.create(SimulatedDrive, { entity: "Robot" });
  const odometry = await node.create(odometryService);
  await clock.runUntil(drive.rotateDegrees({ Degrees: 150, Power: 0.5 }));
  await clock.advance(200);
  expect(Math.abs(((await odometry.get()).Pose.Heading * 180) / Math.PI / headingOf(find("Robot")) - 1)).toBeLessThan(
    0.01,
  );
});
