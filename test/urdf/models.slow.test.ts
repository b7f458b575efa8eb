import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { DriveOdometry } from "dsshost/robotics";
import { loadUrdf, SimulatedArm, SimulatedDrive } from "dsshost/simulation";
import { wrapAngle } from "dsshost/swerve";
import { describe, expect, test } from "vitest";
import { headingOf, onGround } from "../simulation/robots.js";
import { figure } from "../swerve/rig.js";
import { scratchFolder } from "../support.js";
import { at, openScene } from "../simulation/support.js";
import { jointTarget, missOf } from "./support.js";

const models = process.env.DSS_URDF;

describe.skipIf(!models)("other people's robots, from the folder that DSS_URDF names", { timeout: 60_000 }, () => {
  test.each(["ur_description/urdf/ur5_robot.urdf", "panda_description/urdf/panda.urdf"])(
    "%s is within 1 mm of MuJoCo",
    async (file) => {
      const { joints, links } = JSON.parse(readFileSync(path.join(models!, "poses.json"), "utf8"))[file];
      // The reference was computed without the Panda's mimic.
      delete joints.panda_finger_joint2;
      delete links.panda_rightfinger;
      const entities = await loadUrdf(path.join(models!, "example-robot-data/robots", file), {
        name: "R",
        fixed: true,
        pose: at(0, 2),
      });
      const { node, run, find } = await onGround([entities]);
      const arm = await node.create(SimulatedArm, { entity: "R" });
      for (const [name, value] of Object.entries<number>(joints))
        await arm.setJointTargetPose(jointTarget(name, value));
      run(5);
      for (const [name, [x, y, z]] of Object.entries<number[]>(links)) {
        expect(missOf(find(`R/${name}`), [x!, y!, z! + 2]), name).toBeLessThan(0.001);
      }
    },
  );

  test("the Panda opens its own gripper, and a saved UR5 keeps its meshes and its turns", async () => {
    const scene = path.join(scratchFolder(), "scene.xml");
    const element = (name: string, file: string, X: number) =>
      `<UrdfEntity><State><Name>${name}</Name><Pose><Position><X>${X}</X></Position></Pose></State><Fixed>true</Fixed>
      <File>${path.join(models!, "example-robot-data/robots", file)}</File></UrdfEntity>`;
    const robots =
      element("U", "ur_description/urdf/ur5_robot.urdf", 0) + element("P", "panda_description/urdf/panda.urdf", 3);
    writeFileSync(
      scene,
      `<SimulationState xmlns="http://schemas.microsoft.com/robotics/2006/04/simulation.html"><SerializedEntities>${robots}</SerializedEntities></SimulationState>`,
    );
    const { node, engine, run, find } = await openScene(scene);
    await (await node.create(SimulatedArm, { entity: "P" })).setGripper({ Opening: 1 });
    await (await node.create(SimulatedArm, { entity: "U" })).setJointTargetPose(jointTarget("wrist_3_joint", 5));
    run(4);
    expect(find("P/panda_rightfinger").joints[0]!.position).toBeCloseTo(0.04, 3);
    await engine.saveScene();
    const again = await openScene(scene);
    again.run(0.5);
    expect(again.find("U/wrist_3_link").joints[0]!.position).toBeCloseTo(5, 3);
    const meshes = (of: typeof find) => of("U/base_link").parts[0]!.shapes.map(({ mesh }) => mesh?.indices.length);
    expect(meshes(again.find)).toEqual(meshes(find));
  });

  test("the TurtleBot3 drives a 1 m square and ends within 5 cm, with odometry that agrees", async () => {
    const file = path.join(models!, "turtlebot3_description/urdf/turtlebot3_burger.urdf");
    const wheels = { left: "wheel_left_joint", right: "wheel_right_joint" };
    const { node, clock, find } = await onGround([await loadUrdf(file, { name: "T", wheels })]);
    const drive = await node.create(SimulatedDrive, { entity: "T" });
    const odometry = await node.create(DriveOdometry);
    for (const corner of [
      [1, 0, 0],
      [1, 1, 0],
      [0, 1, 0],
      [0, 0, 0],
    ]) {
      await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 0.5 }));
      await clock.runUntil(drive.rotateDegrees({ Degrees: 90, Power: 0.5 }));
      expect(missOf(find("T"), corner)).toBeLessThan(0.05);
      const { X, Y, Heading } = (await odometry.get()).Pose;
      const turnMiss = Math.abs(wrapAngle(Heading - (headingOf(find("T")) * Math.PI) / 180));
      figure(
        "TurtleBot3: corner, odometry, heading",
        missOf(find("T"), corner),
        missOf(find("T"), [X, Y, 0]),
        turnMiss,
      );
      expect(missOf(find("T"), [X, Y, 0])).toBeLessThan(0.05);
      expect(turnMiss).toBeLessThan(0.05);
    }
  });
});
