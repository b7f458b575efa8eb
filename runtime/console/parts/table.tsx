import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { collator, count } from "./format.js";

const ROWS_AT_A_TIME = 100;

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** Makes the column sortable. Text sorts upwards first, and numbers downwards. */
  readonly order?: (row: Row) => string | number;
  /** "number" aligns right, "wide" is left out on a phone, and "fill" takes the spare width. */
  readonly class?: string;
}

interface TableProps<Row> {
  readonly label: string;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  readonly keyOf?: (row: Row) => string;
  readonly empty: string;
}

function sorted<Row>(rows: readonly Row[], order: (row: Row) => string | number, isReversed: boolean): Row[] {
  const compare = (a: string | number, b: string | number) =>
    typeof a === "string" ? collator.compare(a, b as string) : (b as number) - a;
  return rows.toSorted((a, b) => compare(order(a), order(b)) * (isReversed ? -1 : 1));
}

/** How many of a long list's items to draw, and the button that draws more. */
export function useMore(total: number, step = ROWS_AT_A_TIME): [shown: number, more: VNode | false] {
  const [shown, setShown] = useState(step);
  const more = total > shown && (
    <div class="more">
      {count(shown)} of {count(total)}
      <button type="button" onClick={() => setShown(shown + step)}>
        Show more
      </button>
    </div>
  );
  return [shown, more];
}

/** Sorts all rows, and draws a hundred at a time. */
export function Table<Row>({ label, columns, rows, keyOf, empty }: TableProps<Row>): VNode {
  const [sort, setSort] = useState<{ title?: string; isReversed: boolean }>({ isReversed: false });
  const [shown, more] = useMore(rows.length);
  if (rows.length === 0) return <p class="empty">{empty}</p>;

  const order = columns.find(({ title }) => title === sort.title)?.order;
  const isAscending = (typeof order?.(rows[0]!) === "string") !== sort.isReversed;
  const heading = ({ title, order, class: kind }: Column<Row>) => {
    const isSorted = title === sort.title;
    const resort = () => setSort({ title, isReversed: isSorted && !sort.isReversed });
    return (
      <th scope="col" class={kind} aria-sort={isSorted ? (isAscending ? "ascending" : "descending") : undefined}>
        {order ? <button onClick={resort}>{title}</button> : title}
      </th>
    );
  };
  return (
    <div class="table">
      <table aria-label={label}>
        <thead>
          <tr>{columns.map(heading)}</tr>
        </thead>
        <tbody>
          {(order ? sorted(rows, order, sort.isReversed) : rows).slice(0, shown).map((row) => (
            <tr key={keyOf?.(row)}>
              {columns.map((column) => (
                <td class={column.class}>{column.cell(row)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {more}
    </div>
  );
}
