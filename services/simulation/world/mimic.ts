/** A joint whose motor follows another joint, as the second finger of a gripper does. */
import { checkFinite, refusal } from "../checks.js";
import type { Joint } from "../physics/joint.js";
import type { JointSpec } from "../scene/schema.js";
import type { Entity } from "./entity.js";

/** A smaller change of the target is not sent, so that the bodies can fall asleep. In radians or metres. */
const MIN_CHANGE = 1e-5;

export function checkMimic({ world }: Entity, { Kind, Mimic }: JointSpec): void {
  if (!Mimic) return;
  if (Kind !== "Revolute" && Kind !== "Prismatic") throw refusal(`A ${Kind} joint cannot mimic another`);
  checkFinite("Mimic", Mimic);
  const leader = world.find(Mimic.Entity);
  // The leader's joints may not have been built yet.
  const declared = [...(leader?.spec.Joints ?? []), leader?.layout?.parentJoint].map((joint) => joint?.Name);
  if (!declared.includes(Mimic.Joint) && !leader?.joints.some(({ name }) => name === Mimic.Joint)) {
    throw refusal(`Mimic: there is no entity "${Mimic.Entity}" with a joint "${Mimic.Joint}"`);
  }
}

/** While the leader is missing, the follower holds still. */
export function followMimic({ world, scope }: Entity, follower: Joint, { Mimic, Motor }: JointSpec): void {
  if (!Mimic) return;
  const { Multiplier = 1, Offset = 0 } = Mimic;
  const following = scope!.beforeStep((seconds) => {
    if (!follower.isAttached) return following.cancel();
    const leader = world.find(Mimic.Entity)?.links.find(({ joint }) => joint.name === Mimic.Joint)?.joint;
    if (!leader) return;
    const Target = Multiplier * (leader.position + leader.speed * seconds) + Offset;
    if (Math.abs(Target - (follower.motor?.Target ?? Infinity)) < MIN_CHANGE) return;
    follower.setMotor({ Target, MaximumForce: Motor?.MaximumForce });
  });
}
