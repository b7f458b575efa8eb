/**
 * Builds fresh values from trees of objects and arrays that nobody has checked: parsed JSON, or the values of another
 * version of a type. It follows the type, so the input's depth cannot exhaust the stack. It checks kinds, not ranges.
 */

import { emptyMap, isMapValue, isObject, mayBeLeftOut, oncePerType, ownItem, type Members } from "./compile.js";
import { defaultValue } from "./defaults.js";
import { DataError, within } from "./error.js";
import { mismatch, missingField, unknownField, unknownMember, unknownTag, wrongKindOf } from "./messages.js";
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
    const wrongKind = (input: unknown): never => {
      throw new DataError(wrongKindOf(declaration, input));
    };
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
      case "map": {
        const { item } = declaration;
        const read = readerFor(item);
        return (input, lenient, onto) =>
          isMapValue(input) ? readEntries(item, read, input, lenient, onto) : wrongKind(input);
      }
      case "bytes":
        if (!declaration.secret) return formatReaders.bytes;
        return (input) => {
          try {
            return formatReaders.bytes(input);
          } catch {
            return wrongKind(input);
          }
        };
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
    const formerNames = fields.flatMap(({ field }) => field.formerly ?? []);
    const isRenamed = formerNames.length > 0;
    const known = new Set([...Object.keys(struct.fields), ...formerNames, ...(tagged ? ["$type"] : [])]);
    return (input: Members, lenient: boolean, onto?: Members): Members => {
      if (!lenient) for (const name in input) if (!known.has(name)) throw new DataError(unknownField(struct, name));
      const value: Members = tagged ? { $type: struct.name } : {};
      for (const { name, field, read } of fields) {
        const given = isRenamed ? underAnyName(input, name, field, lenient) : input[name];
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

/** The newest name wins, but a sender who is held to the type must not give two. */
function underAnyName(input: Members, name: string, { formerly = [] }: Declaration, lenient: boolean): unknown {
  const [first = name, second] = [name, ...formerly].filter((each) => input[each] !== undefined);
  if (second !== undefined && !lenient)
    throw new DataError(`is given both as ${first} and as ${second}; keep one`, [name]);
  return input[first];
}

function readEntries(item: Declaration, read: Reader, input: Members, lenient: boolean, onto: unknown): Members {
  const map = emptyMap();
  if (isObject(onto))
    for (const key of Object.keys(onto)) map[key] = Object.hasOwn(input, key) ? undefined : plainCopy(item, onto[key]);
  for (const [key, given] of Object.entries(input)) {
    try {
      if (given === null || given === undefined) delete map[key];
      else map[key] = read(given, lenient, ownItem(onto, key));
    } catch (error) {
      throw within(key, error);
    }
  }
  return map;
}

function supply(field: Declaration, lenient: boolean, kept: unknown): unknown {
  if (kept !== undefined) return plainCopy(field, kept);
  if (lenient || mayBeLeftOut(field) || field.readOnly) return defaultValue(field);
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
