import type { ComponentChildren, TargetedKeyboardEvent, VNode } from "preact";
import { useState } from "preact/hooks";
import type { Members } from "../../data/compile.js";
import { formatScalar } from "../../data/scalar-text.js";
import type { Declaration } from "../../data/type.js";
import { count, plural, preview } from "./format.js";
import { Icon } from "./icon.js";
import { idOf, isNumeric, ITEMS_AT_A_TIME, sizeOf, treeRows, type ExpansionState, type TreeRow } from "./tree-rows.js";

const MAX_STRING = 2000;

interface TreeProps {
  readonly label: string;
  readonly type: Declaration;
  readonly value: unknown;
  /** Makes numbers choosable. */
  readonly onChoose?: (row: TreeRow) => void;
  /** The colour number of each chosen row, by id. */
  readonly chosen?: ReadonlyMap<string, number>;
}

function valueOf({ type, value, unit, isOpen }: TreeRow): ComponentChildren {
  if (value === undefined) return <span class="muted">not set</span>;
  switch (type.kind) {
    case "list":
    case "map":
    case "struct":
    case "union": {
      const tag = "item" in type ? plural(sizeOf(value), "item") : (value as Members).$type;
      return (
        <span class="muted clipped">
          {tag as string | undefined} {isOpen === false && preview(value)}
        </span>
      );
    }
    case "string":
      return <span class="string">{preview(value, MAX_STRING)}</span>;
    case "bytes":
      return <span class="muted">{preview(value)}</span>;
    default:
      return (
        <>
          <span class={isNumeric(type) ? "numeric" : "word"}>{formatScalar(type, value) || "none"}</span>
          {unit && <span class="muted"> {unit}</span>}
        </>
      );
  }
}

/** A typed value. Arrow keys move and fold; Enter folds a branch or chooses a number. */
export function Tree({ label, type, value, onChoose, chosen }: TreeProps): VNode {
  const [folding, setFolding] = useState<ExpansionState>(() => ({ open: new Map(), shown: new Map() }));
  const [focusedId, setFocusedId] = useState("");
  const rows = treeRows(type, value, folding);
  if (rows.length === 0) return <p class="empty">No fields.</p>;

  const focused = Math.max(
    0,
    rows.findIndex(({ id }) => id === focusedId),
  );
  const isChoosable = (row: TreeRow) => onChoose !== undefined && isNumeric(row.type);

  function activate(row: TreeRow): void {
    if (isChoosable(row)) return onChoose?.(row);
    if (row.hidden) folding.shown.set(idOf(row.path.slice(0, -1)), (row.path.at(-1) as number) + ITEMS_AT_A_TIME);
    else if (row.isOpen !== undefined) folding.open.set(row.id, !row.isOpen);
    setFolding({ ...folding });
  }

  function onKeyDown(event: TargetedKeyboardEvent<HTMLElement>): void {
    const items = [...event.currentTarget.children] as HTMLElement[];
    const at = items.indexOf(event.target as HTMLElement);
    const row = rows[at];
    if (row === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    const parent = () => rows.findIndex(({ id }) => id === idOf(row.path.slice(0, -1)));
    const keys: Record<string, () => void> = {
      ArrowDown: () => items[at + 1]?.focus(),
      ArrowUp: () => items[at - 1]?.focus(),
      Home: () => items[0]?.focus(),
      End: () => items.at(-1)?.focus(),
      ArrowRight: () => (row.isOpen === false ? activate(row) : row.isOpen && items[at + 1]?.focus()),
      ArrowLeft: () => (row.isOpen ? activate(row) : items[parent()]?.focus()),
      Enter: () => activate(row),
      " ": () => activate(row),
    };
    if (!Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]!();
  }

  return (
    <div class="tree" role="tree" aria-label={label} aria-multiselectable={!!onChoose} onKeyDown={onKeyDown}>
      {rows.map((row, at) => (
        <div
          key={row.id}
          role="treeitem"
          data-field={row.id}
          data-series={chosen?.get(row.id)}
          aria-level={row.path.length}
          aria-expanded={row.isOpen}
          aria-selected={isChoosable(row) ? (chosen?.has(row.id) ?? false) : undefined}
          tabIndex={at === focused ? 0 : -1}
          title={row.description}
          style={{ "--depth": row.path.length - 1 }}
          onFocus={() => setFocusedId(row.id)}
          onClick={() => activate(row)}
        >
          <span class="tree-name">
            {row.isOpen !== undefined && <Icon name="chevron" />}
            {row.hidden ? <span class="link">{count(row.hidden)} more…</span> : row.path.at(-1)}
          </span>
          <span class="tree-value">{!row.hidden && valueOf(row)}</span>
          {isChoosable(row) && <Icon name="plot" />}
        </div>
      ))}
    </div>
  );
}
