/**
 * A value while it is being edited. It has the value's shape, but numbers, dates and bytes are the text in their
 * boxes, so that what is half typed or wrong is kept.
 */
import { emptyMap, memberNamed, ownItem, type Members } from "../../data/compile.js";
import { formatJsonDateTime } from "../../data/date-time.js";
import { equal } from "../../data/equal.js";
import { DataError, show, type Path } from "../../data/error.js";
import { toJson } from "../../data/json.js";
import { problemWith } from "../../data/problem.js";
import { formatScalar, parseScalar } from "../../data/scalar-text.js";
import type { Declaration, StructDeclaration, UnionDeclaration } from "../../data/type.js";
import { idOf } from "../parts/tree-rows.js";

/** What is wrong, by the id of the field. */
export type Problems = Map<string, string>;

export const structOf = (type: StructDeclaration | UnionDeclaration, value: unknown): StructDeclaration =>
  type.kind === "struct" ? type : memberNamed(type, (value as Members).$type)!;

/** The draft of a map is a list of these, so that a key can be retyped. */
export type Entry = readonly [key: string, item: unknown];

type Convert = (type: Declaration, value: unknown, path: Path) => unknown;

/** Rebuilds a value or a draft, passing each scalar through `convert`. */
function mapScalars(type: Declaration, value: unknown, path: Path, convert: Convert): unknown {
  switch (type.kind) {
    case "optional":
      return value === undefined ? undefined : mapScalars(type.inner, value, path, convert);
    case "list": {
      const items = (value as unknown[]).map((item, at) => mapScalars(type.item, item, [...path, at], convert));
      return convert(type, items, path);
    }
    case "map": {
      const entries = Array.isArray(value) ? (value as Entry[]) : Object.entries(value as Members);
      return convert(
        type,
        entries.map(([key, item], at) => [key, mapScalars(type.item, item, [...path, at], convert)]),
        path,
      );
    }
    case "struct":
    case "union": {
      const fields = Object.entries(structOf(type, value).fields)
        .map(([name, field]) => [name, mapScalars(field, (value as Members)[name], [...path, name], convert)])
        .filter(([, item]) => item !== undefined);
      return Object.fromEntries(type.kind === "union" ? [["$type", (value as Members).$type], ...fields] : fields);
    }
    default:
      return convert(type, value, path);
  }
}

const isTyped = ({ kind }: Declaration): boolean => !["bool", "flags", "list", "map"].includes(kind);

export const draftOf = (type: Declaration, value: unknown): unknown =>
  mapScalars(type, value, [], (type, value) => {
    // Spelt as in JSON, so that a date which is left alone does not count as changed.
    if (type.kind === "dateTime") return formatJsonDateTime(value as Date);
    return isTyped(type) ? formatScalar(type, value) : value;
  });

function mapFrom(entries: readonly Entry[]): Members {
  const map = emptyMap();
  for (const [key, item] of entries) {
    if (key in map) throw new DataError(`the key ${show(key)} is given twice`);
    map[key] = item;
  }
  return map;
}

/** The value is whole only if there are no problems. */
export function readDraft(type: Declaration, draft: unknown): { value: unknown; problems: Problems } {
  const problems: Problems = new Map();
  const value = mapScalars(type, draft, [], (type, draft, path) => {
    try {
      if (type.kind === "map") return mapFrom(draft as Entry[]);
      const value = isTyped(type) ? parseScalar(type, draft as string) : draft;
      // A list's items have been checked one by one, which leaves only its length.
      const problem =
        type.kind === "list"
          ? problemWith({ ...type, item: { kind: "bool" } }, (value as unknown[]).map(Boolean))
          : problemWith(type, value);
      if (problem !== undefined) problems.set(idOf(path), problem);
      return value;
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      problems.set(idOf(path), error.problem);
      return undefined;
    }
  });
  return { value, problems };
}

export interface Changes {
  /** The body of a POST that sets what differs and keeps the rest. */
  readonly json: string;
  readonly paths: readonly Path[];
}

export function changesBetween(type: StructDeclaration, before: unknown, after: unknown): Changes {
  const paths: Path[] = [];
  function compare(struct: StructDeclaration, before: Members, after: Members, path: Path): string {
    const members = Object.entries(struct.fields).flatMap(([name, field]) => {
      const json = toJson(field, after[name]);
      if (json === toJson(field, before[name])) return [];
      if (field.kind === "struct") {
        return `"${name}":${compare(field, before[name] as Members, after[name] as Members, [...path, name])}`;
      }
      paths.push([...path, name]);
      return `"${name}":${jsonWithNulls(field, after[name], before[name])}`;
    });
    return `{${members.join(",")}}`;
  }
  return { json: compare(type, before as Members, after as Members, []), paths };
}

/** A POST keeps what it does not mention, so an absent optional and a removed key have to be spelt out. */
function jsonWithNulls(declared: Declaration, value: unknown, before: unknown): string {
  const type = declared.kind === "optional" && value !== undefined ? declared.inner : declared;
  if (type.kind === "map") {
    const entries = Object.keys({ ...(before as Members), ...(value as Members) }).flatMap((key) => {
      const [item, old] = [ownItem(value, key), ownItem(before, key)];
      if (item !== undefined && old !== undefined && equal(type.item, item, old)) return [];
      return `${JSON.stringify(key)}:${item === undefined ? "null" : jsonWithNulls(type.item, item, old)}`;
    });
    return `{${entries.join(",")}}`;
  }
  if (type.kind !== "struct" && type.kind !== "union") return toJson(type, value);
  const { name, fields } = structOf(type, value);
  const members = Object.entries(fields).map(
    ([key, field]) =>
      `"${key}":${jsonWithNulls(field, (value as Members)[key], ownItem(value, "$type") === ownItem(before, "$type") ? ownItem(before, key) : undefined)}`,
  );
  return `{${[...(type.kind === "union" ? [`"$type":"${name}"`] : []), ...members].join(",")}}`;
}
