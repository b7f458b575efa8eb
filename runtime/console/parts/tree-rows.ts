/** Flattens a typed value into the rows that are visible, so that what is closed costs nothing. */
import { memberNamed, type Members } from "../../data/compile.js";
import { atPath, type Path } from "../../data/error.js";
import type { Declaration } from "../../data/type.js";

export const ITEMS_AT_A_TIME = 50;
/** Branches open by themselves while the tree has fewer rows than this. */
const ROOMY_ROWS = 40;
const SHORT_LIST = 8;

export interface TreeRow {
  /** Such as `Wheels[1].Radius`. */
  readonly id: string;
  readonly path: Path;
  readonly type: Declaration;
  readonly description: string | undefined;
  readonly unit: string | undefined;
  readonly value: unknown;
  /** Undefined for a leaf. */
  readonly isOpen?: boolean;
  /** On the row that stands for the rest of a long list: how many items that is. */
  readonly hidden?: number;
}

/** What the user has opened, closed and lengthened, by row id. Defaults are noted too, so that rows stay put. */
export interface ExpansionState {
  readonly open: Map<string, boolean>;
  readonly shown: Map<string, number>;
}

export const idOf = (path: Path): string => atPath(path, "").slice(0, -": ".length);

export const isNumeric = ({ kind }: Declaration): boolean => ["int", "long", "float", "double"].includes(kind);

export const valueAt = (root: unknown, path: Path): unknown =>
  path.reduce((value, step) => (value as Members | undefined)?.[step], root);

/** How many items a list or a map has. */
export const sizeOf = (items: unknown): number => (Array.isArray(items) ? items : Object.keys(items as Members)).length;

type Child = readonly [step: string | number, type: Declaration];

function childrenOf(type: Declaration, value: unknown, most: number): Child[] {
  if (value === undefined) return [];
  if (type.kind === "list") return (value as unknown[]).slice(0, most).map((_, at) => [at, type.item]);
  if (type.kind === "map")
    return Object.keys(value as Members)
      .slice(0, most)
      .map((key) => [key, type.item]);
  const struct = type.kind === "union" ? memberNamed(type, (value as Members).$type) : type;
  return struct?.kind === "struct" ? Object.entries(struct.fields) : [];
}

export function treeRows(rootType: Declaration, root: unknown, { open, shown }: ExpansionState): TreeRow[] {
  const rows: TreeRow[] = [];

  function addChildren(parent: Pick<TreeRow, "id" | "path" | "type" | "value" | "unit">): void {
    const children = childrenOf(parent.type, parent.value, shown.get(parent.id) ?? ITEMS_AT_A_TIME);
    for (const [step, declared] of children) {
      const type = declared.kind === "optional" ? declared.inner : declared;
      const path = [...parent.path, step];
      const id = idOf(path);
      const value = valueAt(parent.value, [step]);
      const isBranch = childrenOf(type, value, 1).length > 0;
      if (isBranch && !open.has(id)) {
        const isShort = "item" in type ? sizeOf(value) <= SHORT_LIST : typeof step === "string";
        open.set(id, isShort && rows.length < ROOMY_ROWS);
      }
      const unit = declared.unit ?? type.unit ?? parent.unit;
      const description = declared.description ?? type.description;
      const row = { id, path, type, value, unit, description, isOpen: isBranch ? open.get(id) : undefined };
      rows.push(row);
      if (row.isOpen) addChildren(row);
    }
    const hidden = "item" in parent.type ? sizeOf(parent.value) - children.length : 0;
    if (hidden > 0) {
      const path = [...parent.path, children.length];
      rows.push({ ...parent, id: idOf(path), path, description: undefined, isOpen: undefined, hidden });
    }
  }

  addChildren({ id: "", path: [], type: rootType, value: root, unit: undefined });
  return rows;
}
