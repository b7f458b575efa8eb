/**
 * Builds fresh values from trees of objects and arrays that nobody has checked: parsed JSON, or the values of another
 * version of a type. It follows the type, so the input's depth cannot exhaust the stack. It checks kinds, not ranges.
 */

import { isObject, mayBeLeftOut, oncePerType, type Members } from "./compile.js";
import { defaultValue } from "./defaults.js";
import { DataError, within } from "./error.js";
import { expectation, mismatch, missingField, unknownField, unknownMember, unknownTag } from "./messages.js";
import { plainCopy } from "./plain-copy.js";
import type { ChoiceDeclaration, Declaration, StructDeclaration, Type, UnionDeclaration } from "./type.js";

/** `lenient` ignores unknown fields and defaults missing ones. `onto` is a valid value that supplies missing ones. */
type Reader = (input: unknown, lenient: boolean, onto?: unknown) => unknown;

/** How one form spells the kinds that the forms disagree on. Each gives a fresh value or throws a DataError. */
export type FormatReaders = Record<"int" | "long" | "double" | "dateTime" | "bytes", (input: unknown) => unknown>;

export function refuse(expected: string, input: unknown): never {
  throw new DataError(mismatch(expected, input));
}

export function readersOf(formatReaders: FormatReaders): (type: Type) => Reader {
  const readerFor = oncePerType(compile);
  return readerFor;

  function compile(declaration: Declaration): Reader {
    const wrongKind = (input: unknown) => refuse(expectation(declaration), input);
    switch (declaration.kind) {
      case "float":
        return formatReaders.double;
      case "bool":
        return (input) => (typeof input === "boolean" ? input : wrongKind(input));
      case "string":
        return (input) => (typeof input === "string" ? input : wrongKind(input));
      case "enum":
        return (input) => readMember(declaration, input);
      case "flags":
        return (input) =>
          Array.isArray(input) ? [...new Set(input)].map((name) => readMember(declaration, name)) : wrongKind(input);
      case "optional": {
        const read = readerFor(declaration.inner);
        return (input, lenient, onto) =>
          input === null || input === undefined ? undefined : read(input, lenient, onto);
      }
      case "list": {
        const read = readerFor(declaration.item);
        return (input, lenient) => (Array.isArray(input) ? readItems(read, input, lenient) : wrongKind(input));
      }
      case "struct":
      case "union": {
        const read = declaration.kind === "struct" ? structReader(declaration, false) : unionReader(declaration);
        return (input, lenient, onto) =>
          isObject(input) ? read(input, lenient, onto as Members | undefined) : wrongKind(input);
      }
      default:
        return formatReaders[declaration.kind];
    }
  }

  function structReader(struct: StructDeclaration, tagged: boolean) {
    const fields = Object.entries(struct.fields).map(([name, field]) => ({ name, field, read: readerFor(field) }));
    const known = new Set([...Object.keys(struct.fields), ...(tagged ? ["$type"] : [])]);
    return (input: Members, lenient: boolean, onto?: Members): Members => {
      if (!lenient) for (const name in input) if (!known.has(name)) throw new DataError(unknownField(struct, name));
      const value: Members = tagged ? { $type: struct.name } : {};
      for (const { name, field, read } of fields) {
        const given = input[name];
        const missing = given === undefined || (given === null && lenient && field.kind !== "optional");
        try {
          const result = missing ? supply(field, lenient, onto?.[name]) : read(given, lenient, onto?.[name]);
          if (result !== undefined) value[name] = result;
        } catch (error) {
          throw within(name, error);
        }
      }
      return value;
    };
  }

  function unionReader(union: UnionDeclaration) {
    const members = new Map(union.members.map((member) => [member.name as unknown, structReader(member, true)]));
    return (input: Members, lenient: boolean, onto?: Members): Members => {
      const tag = input.$type ?? onto?.$type;
      const read = members.get(tag);
      if (read === undefined) throw new DataError(unknownTag(union, tag));
      return read(input, lenient, tag === onto?.$type ? onto : undefined);
    };
  }
}

function supply(field: Declaration, lenient: boolean, kept: unknown): unknown {
  if (kept !== undefined) return plainCopy(field, kept);
  if (lenient || mayBeLeftOut(field)) return defaultValue(field);
  throw new DataError(missingField(field));
}

function readMember(choice: ChoiceDeclaration, input: unknown): unknown {
  if (choice.members.includes(input as string)) return input;
  throw new DataError(unknownMember(choice, input));
}

function readItems(read: Reader, input: unknown[], lenient: boolean): unknown[] {
  const items: unknown[] = [];
  try {
    for (const item of input) items.push(read(item, lenient));
  } catch (error) {
    throw within(items.length, error);
  }
  return items;
}
