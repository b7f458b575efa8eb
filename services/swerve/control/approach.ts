import type { ChassisSpeeds, Pose2d } from "dsshost/contracts";
import type { FacingController } from "./facing.js";
import { distance } from "./geometry.js";

/** Proportional gain, in 1/s, for the last centimetres, where the braking curve would chatter. */
const FINAL_GAIN = 9;

/**
 * The field-relative speeds that take a robot to a pose, as fast as still lets it stop there. It plans from where the
 * robot is now, so a push or a corrected estimate needs no new plan.
 */
export function approachPose(
  pose: Pose2d,
  goal: Pose2d,
  facing: FacingController,
  {
    speed,
    braking,
  }: {
    /** The top speed of the approach, in m/s. */
    readonly speed: number;
    /** The deceleration to plan with, in m/s². */
    readonly braking: number;
  },
  seconds: number,
): ChassisSpeeds {
  const way = distance(pose, goal);
  const knee = braking / FINAL_GAIN;
  const perMeter = way === 0 ? 0 : Math.min(speed, Math.sqrt(2 * braking * way + knee * knee) - knee) / way;
  return {
    Vx: (goal.X - pose.X) * perMeter,
    Vy: (goal.Y - pose.Y) * perMeter,
    Omega: facing.turnRate(pose.Heading, goal.Heading, seconds),
  };
}
