import { ArticulatedArm, SwerveDrive } from "dsshost/contracts";
import { expect, it } from "vitest";
import { recorder } from "./support.js";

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
  const [, messages] = Object.entries(await finish()).find(([topic]) => topic.endsWith("/odom"))!;
  expect(messages.at(-1).twist.twist.linear.y).toBeCloseTo(0.5, 1);
});
