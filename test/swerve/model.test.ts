/** The controller and the drivetrain on a free slab, with no engine, which is quick enough for wide sweeps. */
import type { Type, ValueOf } from "dsshost";
import { SwerveDrive } from "dsshost/contracts";
import { SwerveController } from "dsshost/swerve";
import fc from "fast-check";
import { expect, it } from "vitest";
import { defaultValue } from "../../runtime/data/defaults.js";
import { Chassis } from "../../services/swerve/model/chassis.js";
import { MOTORS, Robot } from "../../services/swerve/model/robot.js";

const defaultOf = <T extends Type>(type: T) => defaultValue(type) as ValueOf<T>;
const STILL = { Vx: 0, Vy: 0, Omega: 0, Frame: "Field", OpenLoop: false, Limited: true } as const;

function slab(robot: Robot, settings = defaultOf(SwerveDrive.state), seconds = 1 / 60) {
  const chassis = new Chassis(robot, settings, () => 0);
  const swerve = new SwerveController(settings, chassis.nominal, chassis.read(0));
  const pose = { X: 0, Y: 0, Heading: 0 };
  const speeds = { Vx: 0, Vy: 0, Omega: 0 };
  let time = 0;
  function run(steps: number) {
    for (let step = 0; step < steps; step++, time += seconds) {
      const commands = swerve.update(chassis.read(time), seconds);
      const change = chassis.step(commands, { heading: pose.Heading, speeds: { ...speeds }, support: 9.81 }, seconds);
      for (const axis of ["Vx", "Vy", "Omega"] as const) speeds[axis] += change[axis];
      pose.X += speeds.Vx * seconds;
      pose.Y += speeds.Vy * seconds;
      pose.Heading += speeds.Omega * seconds;
      chassis.sense(speeds.Omega * seconds, seconds);
    }
  }
  return { swerve, pose, speeds, run };
}

/** Any value of a struct whose numbers are each at a bound or at the default. */
function extremesOf(type: any): fc.Arbitrary<any> {
  if (type.kind === "optional") return fc.option(extremesOf(type.inner), { nil: undefined, freq: 2 });
  if (type.kind === "enum") return fc.constantFrom(...type.members);
  if (type.kind === "double") return fc.constantFrom(type.minimum, type.maximum, type.default ?? type.minimum);
  return fc.record(Object.fromEntries(Object.entries(type.fields).map(([name, field]) => [name, extremesOf(field)])));
}

it("no setting and no command gives a pose that is not finite", () => {
  const { Limits, Facing, Tuning, Length } = SwerveDrive.state.fields;
  const settings = extremesOf({ fields: { Limits, Facing, Tuning, Length, Width: Length } });
  const { Vx, Vy, Omega, Facing: heading } = SwerveDrive.operations.drive.request.fields;
  const commands = extremesOf({ fields: { Vx, Vy, Omega, Facing: heading } });
  const staysFinite = fc.property(
    fc.tuple(extremesOf(Robot), settings, commands, fc.boolean(), fc.constantFrom(0.001, 1 / 60, 0.1)),
    ([robot, chosen, command, Limited, seconds]) => {
      const Modules = [0.05, -0.05].flatMap((X) => [0.05, 0.03].map((Y) => ({ X, Y })));
      const { swerve, pose, run } = slab(robot, { ...chosen, Modules }, seconds);
      swerve.drive({ ...STILL, ...command, Limited });
      run(12);
      expect(JSON.stringify([pose, swerve.status])).not.toContain("null");
    },
  );
  fc.assert(staysFinite, { seed: 9, numRuns: 200 });
});

it("every robot of a sweep comes to rest after driving, and stays there", () => {
  const usual = defaultOf(Robot);
  for (const Motor of Object.keys(MOTORS) as (keyof typeof MOTORS)[]) {
    for (const Mass of [5, 45, 150]) {
      for (const GearRatio of [3, 6.75, 20]) {
        const { swerve, pose, speeds, run } = slab({ ...usual, Mass, Drive: { ...usual.Drive, Motor, GearRatio } });
        swerve.drive({ ...STILL, Vx: 1, Vy: 0.5, Omega: 1 });
        run(20);
        swerve.drive(STILL);
        for (let tries = 0; tries < 20 && Math.hypot(...Object.values(speeds)) > 1e-4; tries++) run(20);
        const rested = { ...pose };
        run(30);
        const name = `${Mass} kg, ${GearRatio}:1, ${Motor}`;
        expect(rested.X, name).toBeGreaterThan(0.03);
        expect(Math.hypot(pose.X - rested.X, pose.Y - rested.Y, pose.Heading - rested.Heading), name).toBeLessThan(
          1e-5,
        );
      }
    }
  }
});

it.each([0.005, 1 / 60, 0.04])(
  "odometry keeps up with a robot that spins along a line, in steps of %f s",
  (seconds) => {
    const { swerve, pose, run } = slab({ ...defaultOf(Robot), GyroDrift: 0 }, undefined, seconds);
    swerve.drive({ ...STILL, Vx: 2, Omega: 3 });
    run(3 / seconds);
    expect(pose.X).toBeGreaterThan(5.5);
    expect(Math.abs(pose.Y)).toBeLessThan(0.1);
    expect(Math.hypot(swerve.status.Pose.X - pose.X, swerve.status.Pose.Y - pose.Y)).toBeLessThan(0.1);
  },
);
