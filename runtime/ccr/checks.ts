export function checkCount(what: string, count: number, least: number): void {
  if (Number.isInteger(count) && count >= least) return;
  throw new RangeError(`${what} must be a whole number, ${least} or more, but is ${String(count)}`);
}

export function checkDelay(delay: number): void {
  if (typeof delay === "number" && delay >= 0) return;
  throw new RangeError(`A timeout must be a number of milliseconds, 0 or more, but is ${String(delay)}`);
}
