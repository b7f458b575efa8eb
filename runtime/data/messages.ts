/** The sentences that validation and the codecs share, so that one mistake reads the same everywhere. */

import { show } from "./error.js";
import { isSecret } from "./fields/options.js";
import { nearest } from "./nearest.js";
import type { ChoiceDeclaration, Declaration, StructDeclaration, UnionDeclaration } from "./type.js";

const MAX_LISTED = 12;

export const mismatch = (expected: string, value: unknown, hint?: string): string =>
  `expected ${expected}, but got ${show(value)}${hint === undefined ? "" : `; ${hint}`}`;

export function listed(names: readonly string[]): string {
  const more = names.length - MAX_LISTED;
  return names.slice(0, MAX_LISTED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

export function didYouMean(word: unknown, names: readonly string[]): string | undefined {
  const likely = typeof word === "string" ? nearest(word, names) : undefined;
  return likely === undefined ? undefined : `did you mean "${likely}"?`;
}

/** What a value of the type is, to follow "expected". */
export function expectation(declaration: Declaration): string {
  switch (declaration.kind) {
    case "int":
    case "long":
      return "a whole number";
    case "float":
    case "double":
      return "a number";
    case "bool":
      return "true or false";
    case "string":
      return "a string";
    case "dateTime":
      return "a date and time";
    case "bytes":
      return "bytes";
    case "enum":
      return `one of ${listed(declaration.members)}`;
    case "flags":
      return `a list with any of ${listed(declaration.members)}`;
    case "list":
      return "a list";
    case "map":
      return "an object with a value for each key";
    case "optional":
      return expectation(declaration.inner);
    case "struct":
    case "union":
      return `an object (${declaration.name})`;
  }
}

/** The problem without the value that it quotes, if that value is meant to be a secret. */
export const discreetly = (declaration: Declaration, problem: string): string =>
  isSecret(declaration)
    ? problem.replace(/, but got .*/s, ", but got something else, which is not shown as it is secret")
    : problem;

export const wrongKindOf = (declaration: Declaration, value: unknown): string =>
  discreetly(declaration, mismatch(expectation(declaration), value));

export const missingField = (field: Declaration): string => `is missing; expected ${expectation(field)}`;

export function unknownField(struct: StructDeclaration, name: string): string {
  if (struct.whole && Object.hasOwn(struct.whole.fields, name) && struct.whole.fields[name]!.transient) {
    return `${name} is transient, so it is not loaded; remove it`;
  }
  const names = Object.keys(struct.fields);
  const known = names.length === 0 ? "it has no fields" : `its fields are ${listed(names)}`;
  return `${struct.name} has no field ${show(name)}; ${didYouMean(name, names) ?? known}`;
}

export const unknownMember = ({ members }: ChoiceDeclaration, value: unknown): string =>
  mismatch(`one of ${listed(members)}`, value, didYouMean(value, members));

export function unknownTag(union: UnionDeclaration, tag: unknown): string {
  const names = union.members.map((member) => member.name);
  return mismatch(`"$type" to be one of ${listed(names)}`, tag, didYouMean(tag, names));
}
