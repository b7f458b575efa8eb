import { vec } from "../math.js";
import { fromVector, type Jolt } from "./jolt.js";
import type { Space } from "./space.js";

/** The inertia that a motor adds to a link. It remembers the link's own, and leaves the link's weight as it is. */
export class Armature {
  /** The link's own, in kg. */
  readonly mass: number;
  private readonly inverseInertia;
  private readonly gravityFactor: number;

  constructor(
    private readonly space: Space,
    private readonly motion: Jolt.MotionProperties,
  ) {
    this.mass = 1 / motion.GetInverseMass();
    this.inverseInertia = fromVector(motion.GetInverseInertiaDiagonal());
    this.gravityFactor = motion.GetGravityFactor();
  }

  raiseTo(leastMass: number, leastInertia: number): void {
    const { motion } = this;
    const { X, Y, Z } = this.inverseInertia;
    const inverse = vec.of(...[X, Y, Z].map((each) => Math.min(each, 1 / leastInertia)));
    const mass = Math.max(this.mass, leastMass);
    motion.SetInverseInertia(this.space.scratch.vector(inverse), motion.GetInertiaRotation());
    motion.SetInverseMass(1 / mass);
    motion.SetGravityFactor((this.gravityFactor * this.mass) / mass);
  }
}
