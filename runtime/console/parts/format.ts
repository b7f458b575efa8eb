/** Values and figures as short text. */
import { formatJsonDateTime } from "../../data/date-time.js";

const MAX_PREVIEW = 160;
const wholeNumbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

/** Puts /arm/9 before /arm/10. */
export const collator = new Intl.Collator("en", { numeric: true });

export const count = (value: number | bigint): string => wholeNumbers.format(value);

export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export const rate = (perSecond: number): string =>
  perSecond === 0 || perSecond >= 10 ? count(perSecond) : perSecond.toFixed(1);

export function duration(ms: number): string {
  if (ms < 1) return `${Math.round(ms * 1000)} µs`;
  if (ms < 1000) return `${Number(ms.toPrecision(3))} ms`;
  return ms < 120_000 ? `${(ms / 1000).toFixed(1)} s` : `${count(ms / 60_000)} min`;
}

/** How long something has lasted, to the second at best. */
export function age(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}

/** The local time of day, to the millisecond. */
export const timeOfDay = (time: Date): string =>
  `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, "0")}`;

/** "drive" for http://schemas.microsoft.com/robotics/2006/05/drive.html. */
export const contractName = (id: string): string => /([^/:]+?)(\.html)?\/?$/.exec(id)?.[1] ?? id;

/** One line for any value. It stops early, so its cost does not grow with the value. */
export function preview(value: unknown, room = MAX_PREVIEW): string {
  if (typeof value === "string") return JSON.stringify(value.length > room ? `${value.slice(0, room)}…` : value);
  if (typeof value === "number") return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  if (value instanceof Date) return formatJsonDateTime(value);
  if (value instanceof Uint8Array) return plural(value.length, "byte");
  if (typeof value !== "object" || value === null) return String(value);

  const isList = Array.isArray(value);
  let text = "";
  for (const [key, item] of isList ? (value as unknown[]).entries() : Object.entries(value)) {
    if (item === undefined || key === "$type") continue;
    if (text !== "") text += ", ";
    if (text.length >= room) {
      text += "…";
      break;
    }
    text += (isList ? "" : `${key}: `) + preview(item, room - text.length);
  }
  return isList ? `[${text}]` : `{${text && ` ${text} `}}`;
}

/** Whether the text holds every word of the search, in any case. */
export function matcher(search: string): (text: string) => boolean {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.toLowerCase().includes(word));
}
