import { ArticulatedArm } from "dsshost/contracts";
import { entity, pose, quat, robot, shape, SimulatedArm, vec, type EntitySpec } from "dsshost/simulation";
import { expect, test } from "vitest";
import { faultOf } from "../support.js";
import { onGround } from "./robots.js";
import { at } from "./support.js";

const X = { X: 1 };
const stock = () => robot.arm({ name: "Arm", pose: { ...at(2, 1, 3), Orientation: quat.about({ Y: 1 }, 1) } });

async function working(family: readonly EntitySpec[] = stock()) {
  const rig = await onGround([family]);
  await rig.node.create(SimulatedArm, { entity: "Arm" });
  const arm = await rig.node.find(ArticulatedArm);
  return {
    ...rig,
    arm,
    end: async () => pose.from((await arm.getEndEffectorPose()).EndEffectorPose),
    angle: (index: number) => rig.find(`Arm/Segment${index}`).joints[0]!.position,
    turn: (JointName: string, Angle: number) =>
      arm.setJointTargetPose({ JointName, TargetOrientation: { Axis: X, Angle } }),
  };
}

test("turns a joint to 45, 90 and 135 degrees and to both limits, and the end follows", async () => {
  const { arm, run, clock, turn, angle, end } = await working();
  expect((await arm.get()).Joints.map(({ State }) => State.Name)).toEqual(
    [0, 1, 2, 3, 4, 5, 6].map((i) => `Joint${i}`),
  );
  await turn("Joint1", Math.PI / 2);
  for (const goal of [Math.PI / 4, Math.PI / 2, 0.75 * Math.PI, 2.96, -2.96]) {
    await turn("Joint0", goal);
    run(goal < 0 ? 4.6 : 1.6);
    expect(angle(0)).toBeCloseTo(goal, 2);
    const stretched = vec.of(0.97 * Math.sin(goal), 0.31, 0.97 * Math.cos(goal));
    expect(vec.length(vec.sub((await end()).Position, stretched))).toBeLessThan(0.003);
  }
  await clock.advance(100);
  expect(pose.near((await arm.get()).EndEffectorPose, await end(), 0.001)).toBe(true);
});

test("turns a joint at a speed until it is stopped or reaches its limit", async () => {
  const { arm, run, angle } = await working();
  const spin = (X: number) => arm.setJointTargetVelocity({ JointName: "Joint3", TargetVelocity: { X } });
  await spin(0.5);
  run(1);
  await spin(0);
  run(0.5);
  expect(angle(3)).toBeCloseTo(0.5, 2);
  await spin(-2);
  run(2);
  expect(angle(3)).toBeCloseTo(-2.09, 2);
});

test("brings its end to a pose, or to a point, within 2 mm", async () => {
  const { arm, run, end } = await working();
  const pointingDown = { ...at(-0.5, 0.3, -0.2), Orientation: X };
  await arm.setEndEffectorPose({ EndEffectorPose: pointingDown });
  run(3);
  expect(pose.near(await end(), pose.from(pointingDown), 0.002)).toBe(true);
  for (const { Position } of [at(0.8, 0.5, 0), at(0, 0.8, 0), at(0.1, 0.2, -0.6)]) {
    await arm.setEndEffectorPose({ EndEffectorPose: { Position } });
    run(4);
    expect(vec.length(vec.sub((await end()).Position, Position))).toBeLessThan(0.002);
  }
});

test("refuses by name what it cannot do, and stays as it is", async () => {
  const { arm, run, turn, end } = await working();
  const reason = async (request: Promise<unknown>) => (await faultOf(request)).reason;
  expect(await reason(turn("Elbow", 1))).toMatch(/no joint "Elbow". It has Joint0, /);
  expect(await reason(turn("Joint1", 3))).toMatch(/"Joint1" goes from -2.09 to 2.09 rad/);
  expect(await reason(turn("Joint1", NaN))).toContain("TargetOrientation.Angle");
  expect(await reason(arm.setJointTargetVelocity({ JointName: "Joint1", TargetVelocity: { Y: 1 } }))).toContain(
    "one axis",
  );
  expect(await reason(arm.setEndEffectorPose({ EndEffectorPose: at(2, 0.31, 0) }))).toMatch(
    /out of reach.* 1\.0\d\d m/,
  );
  run(1);
  expect(pose.near(await end(), pose.from(at(0, 1.28, 0)), 0.001)).toBe(true);
});

test("holds its pose when it is saved and loaded", async () => {
  const { arm, run, engine, end } = await working();
  await arm.setEndEffectorPose({ EndEffectorPose: at(0.6, 0.5, 0.2) });
  run(3);
  const again = await working((await engine.get()).SerializedEntities.slice(1));
  again.run(1);
  expect(pose.near(await again.end(), await end(), 0.002)).toBe(true);
});

test("works an arm of revolute and prismatic joints", async () => {
  const slide = entity({
    name: "Slide",
    pose: at(0.3, 0, 0),
    mass: 1,
    shapes: [shape.box(0.3, 0.04, 0.04)],
    joints: [{ Name: "Reach", Kind: "Prismatic", Other: "Boom", Axis: X, Lower: 0, Upper: 0.5, Motor: { Target: 0 } }],
  });
  const boom = entity({
    name: "Boom",
    pose: at(0, 0.2, 0),
    mass: 2,
    shapes: [shape.box(0.3, 0.06, 0.06)],
    joints: [{ Name: "Swing", Kind: "Revolute", Other: "Arm", Axis: { Y: 1 }, Motor: { Target: 0 } }],
    children: [slide],
  });
  const { arm, run, end } = await working(
    entity({ name: "Arm", shapes: [shape.box(0.2, 0.2, 0.2)], children: [boom] }),
  );
  const goal = at(-0.3, 0.2, 0.4);
  await arm.setEndEffectorPose({ EndEffectorPose: goal });
  run(4);
  expect(vec.length(vec.sub((await end()).Position, goal.Position))).toBeLessThan(0.002);
  await arm.setJointTargetPose({ JointName: "Reach", TargetPosition: { X: 0.45 } });
  run(2);
  const { X: x, Z: z } = (await end()).Position;
  expect(Math.hypot(x, z)).toBeCloseTo(0.75, 2);
});
