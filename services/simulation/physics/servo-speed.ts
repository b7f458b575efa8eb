/** In seconds. Near its target, a motor's error decays with this time constant. */
const SETTLING_TIME = 0.016;
/** In rad/s² or m/s². It keeps a motor with no force limit from crossing its whole range in a step or two. */
const MAX_DECELERATION = 200;
/** The share of a motor's force that braking counts on. The rest may be needed to carry the load's weight. */
const BRAKING_SHARE = 0.5;

/** The speed that closes `error` and can still be braked in time, given the `acceleration` that the motor is good for. */
export function servoSpeed(error: number, acceleration: number, timeStep: number): number {
  const braking = Math.min(BRAKING_SHARE * acceleration || 0, MAX_DECELERATION);
  const way = Math.abs(error);
  return Math.sign(error) * Math.min(way / (SETTLING_TIME + timeStep), Math.sqrt(2 * braking * way));
}

/** In radians or metres, and seconds. A blocked motor never arrives, and may sleep after that long. */
const ARRIVAL = { tolerance: 5e-5, patience: 5 };

/** In metres. A load that swings further out than this also bends its joints, which no motor's error shows. */
const LONG_REACH = 1;

/** A heavy arm creeps its last millimetres so slowly that Jolt would put it to sleep short of its target. */
export const isSettling = (
  error: number,
  load: { mass: number; inertia: number },
  secondsSinceCommand: number,
): boolean =>
  secondsSinceCommand < ARRIVAL.patience &&
  (Math.abs(error) > ARRIVAL.tolerance || load.inertia > load.mass * LONG_REACH ** 2);
