/** A dead-man switch: a command that carries this header expires unless it is renewed in time. */
import { Fault } from "dsshost";

export const HOLD_HEADER = "HoldFor";
export const HOLDER_HEADER = "Holder";
const MAX_HOLD_MS = 10_000_000;

/** Looks a header up case-insensitively, since HTTP does not preserve letter case. */
export function headerOf(headers: Readonly<Record<string, string>>, name: string): string | undefined {
  return Object.entries(headers).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
}

export function holdOf(headers: Readonly<Record<string, string>>): number | undefined {
  const text = headerOf(headers, HOLD_HEADER);
  if (text === undefined) return undefined;
  const ms = Number(text);
  if (ms > 0 && ms < MAX_HOLD_MS) return ms;
  const expected = `a number of milliseconds below ${MAX_HOLD_MS}`;
  throw new Fault("MessageNotSupported", `The header ${HOLD_HEADER} is ${expected}, not "${text}"`);
}

export interface Hold {
  readonly ms: number;
  /** Only a renewal under this name counts. */
  readonly holder: string;
}

export function renewableHoldOf(headers: Readonly<Record<string, string>>): Hold | undefined {
  const ms = holdOf(headers);
  return ms === undefined ? undefined : { ms, holder: headerOf(headers, HOLDER_HEADER) ?? "" };
}
