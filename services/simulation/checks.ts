/** Input checks that keep bad numbers from the solver, where one NaN would spread to every body that it touches. */
import { Fault } from "dsshost";

/** The limit is far below the size at which products of 32-bit floats overflow. */
const MAX_MAGNITUDE = 1e9;

export const refusal = (reason: string): Fault => new Fault("MessageNotSupported", reason);

export const reasonOf = (error: unknown): string =>
  error instanceof Fault ? error.reason : error instanceof Error ? error.message : String(error);

export function checkRange(path: string, value: number, least: number, most = MAX_MAGNITUDE): void {
  if (!(value >= least && value <= most)) {
    const shown = (bound: number): string => (Math.abs(bound) >= 1e5 ? bound.toExponential(0) : `${bound}`);
    throw refusal(`${path}: expected a number from ${shown(least)} to ${shown(most)}, but got ${value}`);
  }
}

/** Checks every number in a vector, a pose or the like. */
export function checkFinite(path: string, value: unknown): void {
  if (typeof value === "number") return checkRange(path, value, -MAX_MAGNITUDE);
  if (typeof value !== "object" || value === null) return;
  for (const [name, part] of Object.entries(value)) {
    if (!(typeof part === "number" && Math.abs(part) <= MAX_MAGNITUDE)) checkFinite(`${path}.${name}`, part);
  }
}

/** Runs `work`, and puts `subject` in front of the reason if it fails. */
export function withErrorContext<T>(subject: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new Fault(error instanceof Fault ? error.subcode : "MessageNotSupported", `${subject}: ${reasonOf(error)}`);
  }
}
