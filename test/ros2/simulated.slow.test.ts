import { ArticulatedArm, Drive, SwerveDrive, WebCam } from "dsshost/contracts";
import { expect, it } from "vitest";
import { recorder } from "./support.js";

/** Checks that world, odom and base_link lead to where the simulator has the robot, whose axle is so far ahead. */
function expectOneTree(topics: Record<string, any[]>, robot: string, axle: number, within: number) {
  const newest = new Map(
    topics["/tf"]!.flatMap(({ transforms }) => transforms).map((each) => [each.child_frame_id, each]),
  );
  const inWorld = (frame: string): number[] => {
    if (frame === "world") return [0, 0, 0];
    const { header, transform } = newest.get(frame);
    const [[x = 0, y = 0, yaw = 0], { translation: by, rotation }] = [inWorld(header.frame_id), transform];
    const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
    return [x + cos * by.x - sin * by.y, y + sin * by.x + cos * by.y, yaw + 2 * Math.atan2(rotation.z, rotation.w)];
  };
  for (const frame of newest.keys()) if (!frame.includes("camera")) inWorld(frame);
  expect(newest.get(`${robot}/base_link`).header.frame_id).toBe(`${robot}/odom`);
  const [[x = 0, y = 0, yaw = 0], base] = [inWorld(`${robot}/drive`), inWorld(`${robot}/base_link`)];
  const errors = [
    x + axle * Math.cos(yaw) - base[0]!,
    y + axle * Math.sin(yaw) - base[1]!,
    Math.sin((yaw - base[2]!) / 2),
  ];
  expect(Math.hypot(...errors)).toBeLessThan(within);
}

it("joins odometry, the robot and its laser in the world's frame", async () => {
  const { node, clock, finish, logged } = await recorder();
  await clock.runUntil(node.load(["pioneer", "odometry"]));
  await (await node.find(WebCam)).drop();
  const drive = await node.find(Drive);
  await clock.runUntil(drive.rotateDegrees({ Degrees: 70, Power: 0.3 }));
  await clock.runUntil(drive.driveDistance({ Distance: 0.4, Power: 0.5 }));
  await clock.advance(300);
  const topics = await finish();
  expectOneTree(topics, "pioneer", 0.05, 0.002);
  expect(topics["/odometry/odom"]!.at(-1).header.frame_id).toBe("pioneer/odom");
  const origins = topics["/tf"]!.flatMap(({ transforms }) => transforms)
    .filter(({ child_frame_id }) => child_frame_id === "pioneer/odom")
    .map(({ transform }) => transform.translation);
  const drift = Math.max(...origins.map(({ x, y }) => Math.hypot(x - origins[0].x, y - origins[0].y)));
  expect(drift).toBeLessThan(0.02);
  expect(logged("warning")).toEqual([]);
});

it("follows the workshop's arm and range sensors", async () => {
  const { node, clock, finish, logged } = await recorder();
  await clock.runUntil(node.load("workshop"));
  const arm = await node.find(ArticulatedArm);
  await arm.setJointTargetPose({ JointName: "Joint1", TargetOrientation: { Axis: { X: 1 }, Angle: -0.4 } });
  await clock.advance(600);
  const topics = Object.entries(await finish());
  const joints = topics.find(([topic]) => topic.endsWith("/joint_states"))![1].at(-1);
  expect(joints.position[joints.name.indexOf("Joint1")]).toBeCloseTo(-0.4, 2);
  const kinds = topics.flatMap(([topic, [first]]) => (topic.endsWith("/range") ? first.radiation_type : []));
  expect(new Set(kinds)).toEqual(new Set([0, 1]));
  expect([...logged("warning"), ...logged("error")]).toEqual([]);
});

it("gives a swerve drive's reports as odometry", async () => {
  const { node, clock, finish } = await recorder();
  await clock.runUntil(node.load("swerve"));
  await (await node.find(SwerveDrive)).drive({ Vy: 0.5 });
  await clock.advance(500);
  const topics = await finish();
  expectOneTree(topics, "swerve", 0, 0.03);
  const [, messages] = Object.entries(topics).find(([topic]) => topic.endsWith("/odom"))!;
  expect(messages.at(-1).twist.twist.linear.y).toBeCloseTo(0.5, 1);
});
