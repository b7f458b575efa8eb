import path from "node:path";
import { entity, robot, shape, SimulatedArm, SimulatedDrive, vec, type EntitySpec } from "dsshost/simulation";
import { expect, test } from "vitest";
import { fromManifests, onGround, shipped } from "../simulation/robots.js";
import { at, openScene, testWorld } from "../simulation/support.js";
import { filesWith, inertial, joint, jointTarget, link, load, missOf, robotOf } from "./support.js";

const limit = (lower: number, upper: number) => `<limit lower="${lower}" upper="${upper}" effort="200" velocity="3"/>`;
const axis = (xyz: string) => `<axis xyz="${xyz}"/>`;
const bolted = { fixed: true };

async function withArm(entities: readonly EntitySpec[], others: EntitySpec[][] = []) {
  const rig = await onGround([entities, ...others]);
  return { ...rig, arm: await rig.node.create(SimulatedArm, { entity: entities[0]!.State.Name }) };
}

test("an arm of links with no shape or no mass reaches its pose, and a mimic follows", async () => {
  const text = robotOf(
    ...[link("base"), link("yaw"), link("pitch"), link("slide", inertial(3, "0.2 0 0")), link("twin", inertial(0.1))],
    joint("revolute", "base", "yaw", `<origin xyz="0 0 1"/>${axis("0 0 2")}${limit(-7, 7)}`),
    joint("continuous", "yaw", "pitch", axis("0 1 0")),
    joint("prismatic", "pitch", "slide", `<origin xyz="0.3 0 0"/>${limit(0.1, 0.4)}`),
    joint(
      "prismatic",
      "base",
      "twin",
      `<origin rpy="${Math.PI / 2} 0 ${Math.PI / 2}"/>${axis("0 0 1")}${limit(0, 1)}<mimic joint="slide" multiplier="2" offset="0.1"/>`,
    ),
  );
  const { arm, run, find, engine } = await withArm(await load(text, bolted));
  expect(missOf(find("r/slide"), [0.4, 0, 1])).toBeLessThan(1e-5);
  for (const [name, value] of Object.entries({ yaw: 4, pitch: 0.5, slide: 0.2 }))
    await arm.setJointTargetPose(jointTarget(name, value));
  run(4);
  const out = 0.5 * Math.cos(0.5);
  expect(missOf(find("r/slide"), [out * Math.cos(4), out * Math.sin(4), 1 - 0.5 * Math.sin(0.5)])).toBeLessThan(0.001);
  expect(missOf(find("r/twin"), [0.5, 0, 0])).toBeLessThan(0.001);
  await expect(arm.setJointTargetPose(jointTarget("twin", 0))).rejects.toThrow('mimics "slide"');
  await arm.drop();
  await engine.driveJoint({ Name: "r/yaw", Joint: "yaw", Motor: { Speed: 3, MaximumForce: 20 } });
  run(2);
  expect(find("r/yaw").joints[0]!.position).toBeCloseTo(7, 1);
});

test("a floating link falls, and a planar one slides only in its plane", async () => {
  const text = robotOf(
    ...[link("world"), link("free", inertial(1)), link("puck", inertial(1))],
    joint("floating", "world", "free"),
    joint("planar", "world", "puck", axis("0 0 1")),
  );
  const { run, find } = await testWorld([await load(text)]);
  find("r/puck").setVelocity({ X: -1, Z: -2 }, { Y: 1 });
  run(1);
  expect(find("r/free").pose.Position.Y).toBeCloseTo(-4.95, 1);
  expect(missOf(find("r/puck"), [2, 1, 0])).toBeLessThan(0.01);
});

test("products of inertia and the masses of fixed links count", async () => {
  const own = inertial(2, "0 0 0", `ixx="2" iyy="2" izz="3" ixy="1"`);
  const text = robotOf(
    link("a", own),
    link("b", inertial(2, "0 0 0", "")),
    joint("fixed", "a", "b", `<origin xyz="0 0 2"/>`),
  );
  const body = (await testWorld([await load(text)])).find("r").body!;
  expect([body.mass, body.centerOfMass.Y]).toEqual([expect.closeTo(4, 4), expect.closeTo(1, 4)]);
  expect(body.inertiaAbout(vec.of(-1, 0, -1))).toBeCloseTo(3 + 4, 3);
  expect(body.inertiaAbout(vec.of(1, 0, -1))).toBeCloseTo(1 + 4, 3);
});

test.each([
  [false, -0.5],
  [true, -0.1],
])("with selfCollisions %s, a falling link comes to rest at %d", async (selfCollisions, height) => {
  const box = (z: number) =>
    `${inertial(1)}<collision><origin xyz="0 0 ${z}"/><geometry><box size="0.1 0.1 0.1"/></geometry></collision>`;
  const text = robotOf(
    ...[link("world", box(-0.2)), link("mid", inertial(1)), link("drop", box(0))],
    joint("continuous", "world", "mid"),
    joint("prismatic", "mid", "drop", axis("0 0 1") + limit(-0.5, 0)),
  );
  const { run, find } = await testWorld([await load(text, { selfCollisions, passive: ["drop"] })]);
  run(1);
  expect(find("r/drop").pose.Position.Y).toBeCloseTo(height, 2);
});

test("a manifest alone gives a robot its drive, arm and gripper, and the saved scene loads again", async () => {
  const { node, clock, world, engine } = await fromManifests([shipped("urdf/urdf-rover")]);
  const [drive, arm] = [await node.find(SimulatedDrive), await node.find(SimulatedArm)];
  await clock.runUntil(drive.driveDistance({ Distance: 0.5, Power: 0.4 }));
  await arm.setEndEffectorPose({ EndEffectorPose: { ...at(0, 0.4, -0.3), Orientation: { W: 0 } } });
  await arm.setGripper({ Opening: 1 });
  await clock.advance(2000);
  expect(missOf(world.find("Rover/tcp")!, [0.8, 0, 0.4])).toBeLessThan(0.015);
  expect(world.find("Rover/right_finger")!.joints[0]!.position).toBeCloseTo(0.03, 3);
  expect(world.find("Laser")!.parent!.name).toBe("Rover/chassis");
  const again = await testWorld([(await engine.get()).SerializedEntities]);
  again.run(0.5);
  expect(missOf(again.find("Rover/tcp"), [0.8, 0, 0.4])).toBeLessThan(0.015);
});

test("only a scene file may name a description outside its folder, and a bad one keeps its error", async () => {
  const file = path.join(filesWith({ "r.urdf": robotOf(link("a")) }), "r.urdf");
  const element = (name: string, of: string) =>
    `<UrdfEntity><State><Name>${name}</Name></State><File>${of}</File></UrdfEntity>`;
  const scene = `<SimulationState xmlns="http://schemas.microsoft.com/robotics/2006/04/simulation.html"><SerializedEntities>${element("A", file)}${element("B", "gone.urdf")}</SerializedEntities></SimulationState>`;
  const { find, engine } = await openScene(path.join(filesWith({ "s.xml": scene }), "s.xml"));
  expect(find("A/a").isSimulated).toBe(true);
  expect(find("B").error).toContain('"gone.urdf" was not found in');
  const Entity = { Type: "UrdfEntity", State: { Name: "C" }, Fields: `<File>${file}</File>` };
  await expect(engine.insertEntity({ Entity })).rejects.toThrow("was not found in");
});

const pointingDown = (X: number, Y: number, Z: number) => ({
  EndEffectorPose: { ...at(X, Y, Z), Orientation: { X: 1, W: 0 } },
});

test("fingers that a user adds are not the end effector, and stay put as the arm moves", async () => {
  const finger = (name: string, side: number): EntitySpec => {
    const slide = {
      Name: name,
      Kind: "Prismatic",
      Other: "Arm/Segment6",
      Axis: { X: -side },
      Lower: 0,
      Upper: 0.04,
      Motor: { Target: 0 },
    } as const;
    const [spec] = entity({
      name,
      mass: 0.1,
      pose: at(0.05 * side, 0.07),
      shapes: [shape.box(0.01, 0.07, 0.04)],
      joints: [slide],
    });
    return { ...spec, ReferenceFrame: "Local" };
  };
  const { arm, run, find, engine } = await withArm(robot.arm({ name: "Arm" }));
  await expect(arm.setGripper({ Opening: 0 })).rejects.toThrow("has no gripper");
  await engine.insertEntities({ Parent: "Arm/Segment6", Entities: [finger("Left", 1), finger("Right", -1)] });
  await arm.setEndEffectorPose(pointingDown(0, 0.25, 0.5));
  run(3);
  expect(missOf(find("Arm/Tool"), [-0.5, 0, 0.25])).toBeLessThan(0.002);
  expect(find("Right").joints[0]!.position).toBeCloseTo(0, 3);
  await arm.setGripper({ Opening: 0.25 });
  run(0.5);
  expect(find("Right").joints[0]!.position).toBeCloseTo(0.03, 3);
});

test("the shipped arm picks up a box and puts it down", async () => {
  const box = entity({ name: "Box", mass: 0.3, pose: at(0, 0.025, 0.5), shapes: [shape.box(0.05, 0.05, 0.05)] });
  const { arm, run, find } = await withArm(robot.arm({ name: "Arm" }, { Gripper: true }), [box]);
  const move = async (X: number, Y: number, seconds = 1) => (
    await arm.setEndEffectorPose(pointingDown(X, Y, 0.5)),
    run(seconds)
  );
  const grip = async (Opening: number) => (await arm.setGripper({ Opening }), run(0.6));
  await grip(1);
  await move(0, 0.15, 3);
  await move(0, 0.02);
  await grip(0);
  await move(0, 0.2);
  expect(missOf(find("Box"), [-0.5, 0, 0.205])).toBeLessThan(0.005);
  await move(0.3, 0.2);
  await move(0.3, 0.02);
  await grip(1);
  await move(0.3, 0.2);
  expect(missOf(find("Box"), [-0.5, -0.3, 0.025])).toBeLessThan(0.005);
});
