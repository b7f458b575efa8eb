export function checkCount(what: string, count: number, least: number): void {
  if (Number.isInteger(count) && count >= least) return;
  throw new RangeError(`${what} must be a whole number, ${least} or more, but is ${String(count)}`);
}

export function checkDelay(delay: number): void {
  if (typeof delay === "number" && delay >= 0) return;
  throw new RangeError(`A timeout must be a number of milliseconds, 0 or more, but is ${String(delay)}`);
}

/** Describes a wrong argument without calling any of its code. */
function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return value instanceof Promise ? "a promise" : Array.isArray(value) ? "an array" : "another object";
}

/** Throws unless `fits`, naming the argument, what it must be and what it is. */
export function checkArgument(fits: boolean, what: string, expected: string, value: unknown): void {
  if (!fits) throw new TypeError(`${what} must be ${expected}, but is ${describe(value)}`);
}

export function checkFunction(what: string, value: unknown): void {
  checkArgument(typeof value === "function", what, "a function", value);
}

export function checkOptionalFunction(what: string, value: unknown): void {
  if (value !== undefined && value !== null) checkFunction(what, value);
}

/** Checks by a method and not by class, since the object may come from another copy of the package. */
export function checkHasMethod(what: string, expected: string, value: unknown, method: string): void {
  checkArgument(typeof (value as Record<string, unknown> | null)?.[method] === "function", what, expected, value);
}

export function checkQueue(what: string, queue: unknown): void {
  checkHasMethod(what, "a DispatcherQueue", queue, "own");
}

export function checkOptions(what: string, options: unknown): void {
  checkArgument(typeof options === "object" && options !== null, what, "an object", options);
}
