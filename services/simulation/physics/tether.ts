import type { Vector3 } from "dsshost/contracts";
import { IDENTITY } from "../math.js";
import type { Body } from "./body.js";
import { constrain } from "./constraints.js";
import type { Jolt } from "./jolt.js";
import type { Space } from "./space.js";

/** A point in the world, fixed to a body or to the world itself. */
export interface TetherEnd {
  readonly body: Body | undefined;
  readonly point: Vector3;
}

/** A rope of the solver's own, which no scene saves. */
export interface Tether {
  readonly from: TetherEnd;
  readonly to: TetherEnd;
  /** In metres. */
  readonly length: number;
}

/** Removing the constraint from the system frees it. */
export function addTether(space: Space, { from, to, length }: Tether): Jolt.Constraint {
  const { jolt, scratch } = space;
  const settings = new jolt.DistanceConstraintSettings();
  settings.mPoint1 = scratch.point(from.point);
  settings.mPoint2 = scratch.point(to.point);
  [settings.mMinDistance, settings.mMaxDistance] = [0, length];
  const end = ({ body }: TetherEnd) => ({ body, offset: IDENTITY });
  const constraint = constrain(space, jolt.DistanceConstraint, settings, [end(from), end(to)]);
  space.system.AddConstraint(constraint);
  return constraint;
}
