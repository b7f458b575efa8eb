/** In XML a map is a list of `<Entry>` elements, each with a `<Key>` and a `<Value>`, since a key may be any text. */
import type { Members } from "../compile.js";
import type { MapDeclaration, StructDeclaration } from "../type.js";

const entryTypes = new WeakMap<MapDeclaration, StructDeclaration>();

/** The struct that one `<Entry>` holds. */
export function entryType(map: MapDeclaration): StructDeclaration {
  let entry = entryTypes.get(map);
  if (entry === undefined) {
    entry = { kind: "struct", name: "Entry", fields: { Key: { kind: "string" }, Value: map.item } };
    entryTypes.set(map, entry);
  }
  return entry;
}

/** A map's value as values of `entryType`. */
export const entriesOf = (map: unknown): Members[] =>
  Object.entries(map as Members).map(([Key, Value]) => ({ Key, Value }));
