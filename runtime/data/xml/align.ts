/** Works out which item of a changed list used to be which, so that what a user wrote around an item can follow it. */
import type { Members } from "../compile.js";
import { equal } from "../equal.js";
import { formatScalar } from "../scalar-text.js";
import type { Declaration } from "../type.js";
import { memberOf, withoutOptional } from "./layout.js";

/** Comparing every changed item with every other is quadratic. Beyond this they are paired by place alone. */
const MAX_COMPARISONS = 10_000;

/** For each item of `after`, its index in `before`, or undefined if it is new. No index is given twice. */
export function alignItems(
  item: Declaration,
  before: readonly unknown[],
  after: readonly unknown[],
): (number | undefined)[] {
  const origins = new Array<number | undefined>(after.length).fill(undefined);
  const unclaimed = new Set(before.keys());
  const pair = (to: number, from: number | undefined): void => {
    if (from !== undefined && origins[to] === undefined && unclaimed.delete(from)) origins[to] = from;
  };
  const unpaired = (): number[] => [...origins.keys()].filter((to) => origins[to] === undefined);

  for (const to of unpaired()) if (to < before.length && equal(item, before[to], after[to])) pair(to, to);

  const byContent = new Map<string, number[]>();
  for (const from of [...unclaimed].reverse()) {
    const key = fingerprint(item, before[from]);
    if (!byContent.get(key)?.push(from)) byContent.set(key, [from]);
  }
  if (unclaimed.size > 0) for (const to of unpaired()) pair(to, byContent.get(fingerprint(item, after[to]))?.pop());

  const changed = unpaired();
  if (changed.length * unclaimed.size <= MAX_COMPARISONS) {
    const candidates = changed
      .flatMap((to) => [...unclaimed].map((from) => ({ to, from, score: likeness(item, before[from], after[to]) })))
      .filter(({ score }) => score >= 0.5)
      .sort((a, b) => b.score - a.score || Math.abs(a.to - a.from) - Math.abs(b.to - b.from));
    for (const { to, from } of candidates) pair(to, from);
  }

  for (const to of unpaired()) pair(to, to);
  return origins;
}

/** The weighted share of fields that are equal. An item is mostly known by a name, so strings count double. */
function likeness(declaration: Declaration, a: unknown, b: unknown): number {
  if (declaration.kind === "union") {
    return (a as Members).$type === (b as Members).$type ? likeness(memberOf(declaration, a), a, b) : 0;
  }
  if (declaration.kind !== "struct") return 0;
  let total = 0;
  let same = 0;
  for (const [name, field] of Object.entries(declaration.fields)) {
    const weight = withoutOptional(field).kind === "string" ? 2 : 1;
    total += weight;
    if (equal(field, (a as Members)[name], (b as Members)[name])) same += weight;
  }
  return same / total;
}

/** Text that is the same for equal values. */
function fingerprint(declared: Declaration, value: unknown): string {
  if (value === undefined) return "nil";
  const declaration = withoutOptional(declared);
  switch (declaration.kind) {
    case "union": {
      const member = memberOf(declaration, value);
      return member.name + fingerprint(member, value);
    }
    case "struct": {
      const fields = Object.entries(declaration.fields);
      return `{${fields.map(([name, field]) => fingerprint(field, (value as Members)[name])).join()}}`;
    }
    case "map": {
      const entries = Object.entries(value as Members).map(
        ([key, item]) => `${key}=${fingerprint(declaration.item, item)}`,
      );
      return entries.sort().join();
    }
    case "list":
      return `[${(value as unknown[]).map((one) => fingerprint(declaration.item, one)).join()}]`;
    default:
      return JSON.stringify(formatScalar(declaration, value));
  }
}
