/** Gives the spring of a distance joint a greatest force, which Jolt's has not. */
import { vec, ZERO } from "../math.js";
import type { JointContext } from "./joint-kinds.js";
import type { Jolt } from "./jolt.js";

/** In a step in which the spring would pull or push harder than `most`, a constant force takes its place. */
export class SpringCap {
  /** The constant force of this step in newtons, positive outwards. It is zero while the spring acts. */
  force = 0;
  private lastSpeed: number | undefined = undefined;

  constructor(
    private readonly context: JointContext,
    private readonly spring: Jolt.DistanceConstraint,
    private readonly mass: number,
    private readonly most: number,
  ) {}

  /** Chooses between the spring and the constant force. */
  beforeStep(): void {
    const { context, spring, mass, most } = this;
    const { ends, spec } = context;
    if (!ends.some(({ body }) => body?.isAwake)) return;
    const seconds = context.space.timeStep;
    const points = context.frames().map(({ Position }) => Position);
    const span = vec.sub(points[1]!, points[0]!);
    const length = vec.length(span);
    const outwards = length > 0 ? vec.scale(span, 1 / length) : ZERO;
    const [first, second] = ends.map(({ body }, at) => body?.velocityAt(points[at]!) ?? ZERO);
    const speed = vec.dot(vec.sub(second!, first!), outwards);
    // Jolt's spring is implicit: its force follows from the speed at the step's end. Other forces are taken to go on.
    const ownImpulse = this.force * seconds || spring.GetTotalLambdaPosition();
    const otherChange = this.lastSpeed === undefined ? 0 : speed - this.lastSpeed - ownImpulse / mass;
    const { mStiffness, mDamping } = spring.GetLimitsSpringSettings();
    const drag = mDamping + mStiffness * seconds;
    const pull = (mStiffness * (length - spec.Length!) + drag * (speed + otherChange)) / (1 + (drag * seconds) / mass);
    this.lastSpeed = speed;
    const isCapped = Math.abs(pull) > most;
    this.force = isCapped ? -Math.sign(pull) * most : 0;
    spring.SetEnabled(!isCapped);
    if (!isCapped) return;
    spring.ResetWarmStart();
    ends.forEach(({ body }, at) => body?.applyForce(vec.scale(outwards, at ? this.force : -this.force), points[at]));
  }
}
