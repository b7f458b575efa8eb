const FIRST_MS = 50;
const MAX_MS = 2000;

/** Exponential back-off, in milliseconds. Jitter keeps the clients of a restarted node from reconnecting at once. */
export const backOff = (failures: number, random: () => number = Math.random): number =>
  Math.min(FIRST_MS * 2 ** failures, MAX_MS) * (0.75 + random() / 4);
