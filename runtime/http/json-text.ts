import { DataError } from "../data/error.js";
import { messageOf } from "../dss/contract/fault.js";
import { MAX_NESTING } from "./limits.js";

function checkNesting(text: string): void {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') inString = !inString;
    else if (inString) at += character === "\\" ? 1 : 0;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_NESTING) {
      throw new DataError(`The JSON is nested deeper than the limit of ${MAX_NESTING} levels`);
    }
  }
}

function mendFor(text: string): string {
  if (/[“”]/.test(text)) return " Use straight quotes, not curly ones.";
  if (/^\s*'|[{,]\s*['\w]+\s*:/.test(text)) return " Names need double quotes, which your shell may have removed.";
  return "";
}

/** Throws a DataError. */
export function parseJson(text: string): unknown {
  checkNesting(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new DataError(`The JSON is not valid: ${messageOf(error)}.${mendFor(text.slice(0, 1000))}`);
  }
}

/** Joins members that are JSON already. Parsing them and writing them again would lose the sign of -0. */
export const objectJson = (members: readonly (readonly [name: string, json: string])[]): string =>
  `{${members.map(([name, json]) => `${JSON.stringify(name)}:${json}`).join(",")}}`;
