/** Works out which frame a child's pose is in. The first releases of MRDS did not save that. */
import type { Pose } from "dsshost/contracts";
import { pose, vec } from "../math.js";
import type { Entity } from "./entity.js";

/** In metres. MRDS could save a child's pose a few frames after its parent's, so a moving robot's copy trails it. */
const MAX_LAG = 0.5;
/** In metres. No robot carries a sensor this far to the side of itself. */
const MAX_MOUNTING = 1.5;

/** Whether the pose is a late copy of the parent's. */
function trailsParent(given: Pose, parent: Pose): boolean {
  const lag = vec.sub(given.Position, parent.Position);
  const reach = Math.hypot(given.Position.X, given.Position.Z);
  return Math.abs(lag.Y) < 0.02 && vec.length(lag) < Math.min(MAX_LAG, reach / 3);
}

/** Whether the pose is on the parent if it is read in the world's frame, and far off the parent otherwise. */
function isOnParent({ Position: given }: Pose, { Position: parent }: Pose): boolean {
  const reach = Math.hypot(given.X, given.Z);
  return reach > MAX_MOUNTING && Math.hypot(given.X - parent.X, given.Z - parent.Z) < MAX_LAG;
}

/** Gives the entity's pose, and whether that is relative to its parent. */
export function resolveReferenceFrame(entity: Entity): { given: Pose; isRelative: boolean } {
  const { parent, spec, layout } = entity;
  const { ReferenceFrame = "NotSet", Fields, State } = spec;
  const given = pose.from(State.Pose);
  if (!parent || ReferenceFrame === "Global") return { given, isRelative: false };
  if (ReferenceFrame === "Local") return { given, isRelative: true };
  if (layout!.parentJoint) return { given, isRelative: false };
  // A bumper or a laser was saved with no weld, and with a copy of its parent's pose.
  if (Fields && layout!.shapes.length > 0) {
    if (pose.near(given, parent.pose, 0.01)) return { given, isRelative: false };
    if (parent.body?.motion === "dynamic" && trailsParent(given, parent.pose))
      return { given: parent.pose, isRelative: false };
  }
  if (!(Fields || layout!.definition) || parent.body?.motion !== "dynamic" || !isOnParent(given, parent.pose)) {
    return { given, isRelative: true };
  }
  // A save says so, because the same guess would fail once the robot has driven near the origin.
  entity.spec = { ...spec, ReferenceFrame: "Global" };
  return { given, isRelative: false };
}
