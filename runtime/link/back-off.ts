const FIRST_MS = 50;
const MAX_MS = 2000;

/** The wait before another attempt. It is spread, so that the clients of a restarted node do not all come at once. */
export const backOff = (failures: number): number =>
  Math.min(FIRST_MS * 2 ** failures, MAX_MS) * (0.75 + Math.random() / 4);
