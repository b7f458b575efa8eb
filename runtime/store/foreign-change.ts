/** Keeps what a person or another node wrote to a state file, before a save replaces it. */
import type { Stats } from "node:fs";
import { stat } from "node:fs/promises";
import path from "node:path";
import { equal } from "../data/equal.js";
import { declarationOf, type Type } from "../data/type.js";
import { replaceFile } from "./replace-file.js";

/** Two nodes on one file would otherwise fill the disk. */
const MAX_COPIES = 10;
const MAX_NAME = 60;

type Values = Readonly<Record<string, unknown>>;

/** The fields that somebody else has changed since `known`, and that saving `own` would change again. */
export function overwrittenFields(type: Type, known: unknown, found: unknown, own: unknown): string[] {
  const differs = (field: Type, name: string, other: unknown): boolean => {
    const [a, b] = [(found as Values)[name], (other as Values | undefined)?.[name]];
    return a === undefined || b === undefined ? a !== b : !equal(field, a, b);
  };
  const declaration = declarationOf(type);
  if (declaration.kind !== "struct") return [];
  return Object.entries<Type>(declaration.fields)
    .filter(([name, field]) => differs(field, name, known) && differs(field, name, own))
    .map(([name]) => name);
}

/** Gives the copy's path. It is a dotfile, which is neither served nor packed, since it may hold secrets. */
export async function keepCopy(target: string, bytes: Uint8Array, like: Stats): Promise<string> {
  const stem = path.join(path.dirname(target), `.${path.basename(target).slice(0, MAX_NAME)}.overwritten-`);
  let number = 1;
  while (number < MAX_COPIES && (await stat(stem + number).catch(() => false))) number++;
  await replaceFile(stem + number, bytes, undefined, { like });
  return stem + number;
}
