const PATIENCE_SECONDS = 3;
const LEAST_GAIN = 0.001;

/** Returns a stall detector, which gives true once the remaining distance has not shrunk for 3 s. */
export function watchProgress(): (time: number, remaining: number) => boolean {
  let best = { time: 0, remaining: Infinity };
  return (time, remaining) => {
    if (remaining < best.remaining - LEAST_GAIN) best = { time, remaining };
    return time - best.time > PATIENCE_SECONDS;
  };
}
