/** Parsed JSON for a terminal. No text in it can move the cursor or pass for another field. */
import { printableCode } from "../output.js";

const MAX_STRING = 200;
const MAX_ITEMS = 20;
/** Words that cannot be taken for a number, a truth value or the end of the field. */
const BARE = /^(?!(?:true|false|null)$)(?:[\p{L}_/$]|\d{4}-)[\p{L}\p{N}_/.:@+$-]*$/u;

const isNested = (value: unknown): value is object => typeof value === "object" && value !== null;

function stringify(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(stringify).join(",")}]`;
  if (!isNested(value)) return Object.is(value, -0) ? "-0" : JSON.stringify(value);
  const members = Object.entries(value).filter(([, each]) => each !== undefined);
  return `{${members.map(([name, each]) => `${JSON.stringify(name)}:${stringify(each)}`).join(",")}}`;
}

/** Exact, and on one line. */
export const jsonText = (value: unknown): string => printableCode(stringify(value));

function scalarText(value: unknown): string {
  if (typeof value !== "string") return jsonText(value);
  if (value.length <= MAX_STRING) return BARE.test(value) ? value : jsonText(value);
  return `${jsonText(value.slice(0, MAX_STRING))}… ${value.length - MAX_STRING} more`;
}

/** Undefined for what needs a line or a name for each part. */
function leafText(value: unknown, mostItems: number): string | undefined {
  if (!isNested(value)) return scalarText(value);
  if (!Array.isArray(value)) return Object.keys(value).length === 0 ? "{}" : undefined;
  if (value.some(isNested)) return undefined;
  const rest = value.length > mostItems ? [`… ${value.length - mostItems} more`] : [];
  return `[${[...value.slice(0, mostItems).map(scalarText), ...rest].join(", ")}]`;
}

function linesOf(value: object): string[] {
  return Object.entries(value).flatMap(([name, each]: [string, unknown]) => {
    const leaf = leafText(each, MAX_ITEMS);
    const label = Array.isArray(value) ? "-" : `${scalarText(name)}:`;
    if (leaf !== undefined) return `${label} ${leaf}`;
    const lines = linesOf(each as object);
    if (label === "-") return lines.map((line, at) => (at === 0 ? "- " : "  ") + line);
    return [label, ...lines.map((line) => `  ${line}`)];
  });
}

/** A field on each line, and inner ones indented. Long texts and inner lists of plain values are cut, and say so. */
export const treeText = (value: unknown): string => leafText(value, Infinity) ?? linesOf(value as object).join("\n");

/** `Pose.X=1 Wheels[0].Radius=2`, on one line. */
export function fieldsText(value: unknown, name = ""): string {
  const leaf = leafText(value, MAX_ITEMS);
  if (leaf !== undefined) return name === "" ? leaf.replace(/^\{\}$/, "") : `${name}=${leaf}`;
  const nameOf = (key: string): string =>
    Array.isArray(value) ? `${name}[${key}]` : `${name}${name && "."}${scalarText(key)}`;
  return Object.entries(value as object)
    .map(([key, each]) => fieldsText(each, nameOf(key)))
    .join(" ");
}
