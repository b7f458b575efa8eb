const STALL_SECONDS = 3;
const MIN_PROGRESS = 0.001;

/** Returns a stall detector, which gives true once the remaining distance has not shrunk for 3 s. */
export function watchProgress(): (time: number, remaining: number) => boolean {
  let best = { time: 0, remaining: Infinity };
  return (time, remaining) => {
    if (remaining < best.remaining - MIN_PROGRESS) best = { time, remaining };
    return time - best.time > STALL_SECONDS;
  };
}
