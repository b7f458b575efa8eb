interface ProfilePoint {
  /** In any unit, such as metres or radians. */
  readonly position: number;
  /** In the position's unit per second. */
  readonly velocity: number;
}

/** Where the quickest motion to rest at `goal` has got to after `seconds`. It may start at any velocity. */
export function trapezoidStep(
  from: ProfilePoint,
  goal: number,
  {
    velocity: fastest,
    acceleration,
  }: {
    /** The top speed, in the position's unit per second. */
    readonly velocity: number;
    /** The most acceleration and braking, in the position's unit per second squared. */
    readonly acceleration: number;
  },
  seconds: number,
): ProfilePoint {
  const stopsAt = from.position + (from.velocity * Math.abs(from.velocity)) / (2 * acceleration);
  const direction = goal >= stopsAt ? 1 : -1;
  const way = (goal - from.position) * direction;
  const start = from.velocity * direction;
  const peak = Math.min(fastest, Math.sqrt(Math.max(0, acceleration * way + (start * start) / 2)));
  const rampTime = Math.abs(peak - start) / acceleration;
  const brakeTime = peak / acceleration;
  const cruiseWay = way - ((start + peak) / 2) * rampTime - (peak / 2) * brakeTime;
  const phases = [
    [rampTime, Math.sign(peak - start) * acceleration],
    [peak > 0 ? Math.max(0, cruiseWay / peak) : 0, 0],
    [brakeTime, -acceleration],
  ] as const;

  let [covered, velocity, left] = [0, start, seconds];
  for (const [duration, rate] of phases) {
    const time = Math.min(left, duration);
    covered += velocity * time + (rate * time * time) / 2;
    velocity += rate * time;
    left -= time;
  }
  if (left > 0) return { position: goal, velocity: 0 };
  return { position: from.position + covered * direction, velocity: velocity * direction };
}
