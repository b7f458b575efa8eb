const MAX_SHOWN = 60;

/** Field names and list positions, outermost first. */
export type Path = readonly (string | number)[];

/** A value does not fit its type. The message reads `Wheels[1].Radius: expected a number, but got "big"`. */
export class DataError extends Error {
  override readonly name = "DataError";

  constructor(
    /** What is wrong, without the path. */
    readonly problem: string,
    readonly path: Path = [],
  ) {
    super(atPath(path, problem));
  }
}

/** The error as seen from one level further out. Other errors pass unchanged. */
export function within(step: string | number, error: unknown): unknown {
  return error instanceof DataError ? new DataError(error.problem, [step, ...error.path]) : error;
}

export function atPath(path: Path, problem: string): string {
  const steps = path.map((step, at) => (typeof step === "number" ? `[${step}]` : at === 0 ? step : `.${step}`));
  return steps.length === 0 ? problem : `${steps.join("")}: ${problem}`;
}

/** Any value, in a few words on one line. */
export function show(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(shorten(value));
    case "bigint":
      return shorten(`${value}n`);
    case "number":
    case "boolean":
      return String(value);
    case "undefined":
      return "nothing";
    case "object":
      if (value === null) return "null";
      if (Array.isArray(value)) return `a list of ${value.length}`;
      if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : value.toISOString();
      if (value instanceof Promise) return "a promise";
      return ArrayBuffer.isView(value) ? `a ${value.constructor.name}` : "an object";
    default:
      return `a ${typeof value}`;
  }
}

const shorten = (text: string) => (text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text);
