/** Fields that a manifest sets. They hold in memory, and the state's store keeps its own values for them. */
import { defaultValue } from "../../data/defaults.js";
import { declarationOf, type StructDeclaration, type Type } from "../../data/type.js";

/** The value of one field. */
export interface Override {
  /** Field names, outermost first. All but the last name structs, which may be optional. */
  readonly path: readonly string[];
  /** Undefined leaves an optional field out. */
  readonly value: unknown;
}

type Struct = Readonly<Record<string, unknown>>;

function structOf(type: Type): StructDeclaration {
  const declaration = declarationOf(type);
  return (declaration.kind === "optional" ? declaration.inner : declaration) as StructDeclaration;
}

/** A struct that is left out counts as one with its defaults. */
const present = (type: Type, state: unknown): Struct => (state ?? defaultValue(structOf(type))) as Struct;

function valueAt(type: Type, state: unknown, [name, ...rest]: readonly string[]): unknown {
  return name === undefined ? state : valueAt(structOf(type).fields[name]!, present(type, state)[name], rest);
}

function withValue(type: Type, state: unknown, [name, ...rest]: readonly string[], value: unknown): unknown {
  if (name === undefined) return value;
  const copy = { ...present(type, state) };
  copy[name] = withValue(structOf(type).fields[name]!, copy[name], rest, value);
  if (copy[name] === undefined) delete copy[name];
  return copy;
}

/** A state with the values in it. `state` is not changed. */
export const applyOverrides = (type: Type, state: unknown, overrides: readonly Override[]): unknown =>
  overrides.reduce((result, { path, value }) => withValue(type, result, path, value), state);

/** The overrides that put back what `state` has in those fields. */
export const undoOf = (type: Type, state: unknown, overrides: readonly Override[]): Override[] =>
  overrides.map(({ path }) => ({ path, value: valueAt(type, state, path) }));
