import { readFileSync } from "node:fs";
import path from "node:path";
import { loadUrdf, SimulatedArm, SimulatedDrive } from "dsshost/simulation";
import { describe, expect, test } from "vitest";
import { onGround } from "../simulation/robots.js";
import { at } from "../simulation/support.js";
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

  test("the TurtleBot3 drives a 1 m square and ends within 5 cm", async () => {
    const file = path.join(models!, "turtlebot3_description/urdf/turtlebot3_burger.urdf");
    const wheels = { left: "wheel_left_joint", right: "wheel_right_joint" };
    const { node, clock, find } = await onGround([await loadUrdf(file, { name: "T", wheels })]);
    const drive = await node.create(SimulatedDrive, { entity: "T" });
    for (const corner of [
      [1, 0, 0],
      [1, 1, 0],
      [0, 1, 0],
      [0, 0, 0],
    ]) {
      await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 0.5 }));
      await clock.runUntil(drive.rotateDegrees({ Degrees: 90, Power: 0.5 }));
      expect(missOf(find("T"), corner)).toBeLessThan(0.05);
    }
  });
});
