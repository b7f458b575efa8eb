/**
 * xs:dateTime as .NET writes it. A Date holds milliseconds and no zone, so the text that it was read from is kept
 * beside it, out of sight of comparisons. That text is written again for as long as the Date is not changed.
 */

const SYNTAX = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,12}))?)?)?(Z|([+-])(\d\d):([0-5]\d))?$/;
const MINUTE = 60_000;
const MAX_OFFSET = 14 * 60 * MINUTE;
const FIRST = Date.parse("0001-01-01T00:00:00.000Z");
const LAST = Date.parse("9999-12-31T23:59:59.999Z");

interface Source {
  readonly time: number;
  readonly text: string;
  /** The digits below a millisecond, without trailing zeros. */
  readonly finerDigits: string;
}
const sources = new WeakMap<Date, Source>();

function sourceOf(date: Date): Source | undefined {
  const source = sources.get(date);
  return source?.time === date.getTime() ? source : undefined;
}

/** Nothing for a date that does not exist. Without a zone it is read as UTC. The seconds or the time may be left out. */
export function parseDateTime(text: string): Date | undefined {
  const parts = SYNTAX.exec(text.trim());
  if (parts === null) return undefined;
  const [, year, month, day, hour = "00", minute = "00", second = "00", fraction = "", zone = ""] = parts;
  const [sign, zoneHours = 0, zoneMinutes = 0] = parts.slice(9);
  const calendarDay = `${year}-${month}-${day}`;
  const toTheSecond = `${calendarDay}T${hour}:${minute}:${second}`;
  const local = Date.parse(`${toTheSecond}.${fraction.padEnd(3, "0").slice(0, 3)}Z`);
  const offset = (Number(zoneHours) * 60 + Number(zoneMinutes)) * MINUTE;
  if (!(local >= FIRST && local <= LAST) || offset > MAX_OFFSET) return undefined;
  // Date.parse lets 30 February run over into March.
  if (new Date(`${calendarDay}T00:00:00Z`).getUTCDate() !== Number(day)) return undefined;

  const date = new Date(sign === "-" ? local + offset : local - offset);
  if (zone !== "Z" || fraction.length !== 3) {
    const written = `${toTheSecond}${fraction && "."}${fraction}${zone}`;
    sources.set(date, { time: date.getTime(), text: written, finerDigits: fraction.slice(3).replace(/0+$/, "") });
  }
  return date;
}

/** The text that the date was read from, where that says more than its time does. */
export const sourceTextOf = (date: Date): string | undefined => sourceOf(date)?.text;

/** The text that the date was read from, or else UTC without trailing zeros in the fraction. */
export function formatDateTime(date: Date): string {
  return sourceOf(date)?.text ?? isoText(date).replace(/\.?0+Z$/, "Z");
}

/** The text that the date was read from, or else what `toISOString` gives. */
export function formatJsonDateTime(date: Date): string {
  return sourceOf(date)?.text ?? isoText(date);
}

/** .NET's first and last dates, written in a local zone, lie in the years 0 and 10000 of UTC, which it cannot read. */
function isoText(date: Date): string {
  const time = date.getTime();
  if (time < FIRST) return new Date(time + MAX_OFFSET).toISOString().replace("Z", "+14:00");
  if (time > LAST) return new Date(time - MAX_OFFSET).toISOString().replace("Z", "-14:00");
  return date.toISOString();
}

/** Whether it is a Date that lies in the years 1 to 9999 in some zone. */
export function isDateTime(value: unknown): value is Date {
  return value instanceof Date && value.getTime() >= FIRST - MAX_OFFSET && value.getTime() <= LAST + MAX_OFFSET;
}

export function copyDateTime(date: Date): Date {
  const copy = new Date(date.getTime());
  const source = sourceOf(date);
  if (source !== undefined) sources.set(copy, source);
  return copy;
}

/** Compares to the last digit read, whatever the zones. */
export function sameInstant(a: Date, b: Date): boolean {
  return a.getTime() === b.getTime() && (sourceOf(a)?.finerDigits ?? "") === (sourceOf(b)?.finerDigits ?? "");
}
