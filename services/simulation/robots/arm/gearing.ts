import { vec } from "../../math.js";
import { fromVector } from "../../physics/jolt.js";
import type { Entity } from "../../world/entity.js";

/** The added inertia, as a fraction of the inertia of a link's load with the arm stretched out. */
const INERTIA_FRACTION = 0.1;

/** Raises the body's inertia to a minimum about every axis. A change of its shapes undoes this. */
function raiseInertia({ body, world }: Entity, least: number): void {
  const motion = body!.raw!.GetMotionProperties();
  const { X, Y, Z } = fromVector(motion.GetInverseInertiaDiagonal());
  const inverse = vec.of(...[X, Y, Z].map((each) => Math.min(each, 1 / least)));
  motion.SetInverseInertia(world.space.scratch.vector(inverse), motion.GetInertiaRotation());
}

/**
 * Gives each link of an arm the inertia that a geared motor adds. A bare link is so easy to turn, next to the load that
 * it carries, that the solver cannot hold the chain still.
 */
export function addGearInertia(base: Entity): void {
  const visit = (link: Entity): { mass: number; length: number } => {
    const hasBody = link.body?.entity === link && link.body.motion === "dynamic";
    const load = { mass: hasBody ? link.body!.mass : 0, length: 0 };
    for (const child of link.children) {
      const beyond = visit(child);
      load.mass += beyond.mass;
      load.length = Math.max(load.length, beyond.length + vec.length(vec.sub(child.pose.Position, link.pose.Position)));
    }
    if (hasBody && link.links.length > 0) raiseInertia(link, INERTIA_FRACTION * load.mass * load.length ** 2);
    return load;
  };
  visit(base);
}
