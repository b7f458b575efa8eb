/** Guesses what a misspelt name stands for. The work is bounded however long the name is. */

const MAX_COMPARED = 300;
const MAX_EDITS = 4;

/**
 * The candidate that was most likely meant, or nothing when all are far off. One that differs only in case wins.
 * Identifiers with slashes are judged by their last segment, since unrelated ones share nearly all the rest.
 */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > MAX_COMPARED) return undefined;
  const whole = word.toLowerCase();
  const stem = stemOf(whole);
  let best: string | undefined;
  let bestScore = Infinity;
  for (const candidate of candidates) {
    if (candidate === word) return candidate;
    const other = candidate.toLowerCase();
    const gap = gapBetween(stem, stemOf(other));
    if (gap === undefined) continue;
    const score = gap * MAX_COMPARED + edits(whole, other);
    if (score < bestScore) [best, bestScore] = [candidate, score];
  }
  return best;
}

function stemOf(name: string): string {
  const segment = name.split("/").findLast((part) => part !== "") ?? name;
  return segment.replace(/(\.user)?\.html?$/, "");
}

/** Typing mistakes rank before abbreviations, such as `min` for `minimum`. */
function gapBetween(a: string, b: string): number | undefined {
  const allowed = Math.min(MAX_EDITS, Math.floor(Math.max(a.length, b.length) / 3));
  if (Math.abs(a.length - b.length) <= allowed) {
    const count = edits(a, b);
    if (count <= allowed) return count;
  }
  const abbreviates = Math.min(a.length, b.length) >= 3 && (a.startsWith(b) || b.startsWith(a));
  return abbreviates ? MAX_EDITS + 1 : undefined;
}

/** Insertions, deletions, replacements and swaps of neighbours that turn one text into the other. */
function edits(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = last[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(Math.min(last[j]! + 1, row[j - 1]! + 1, replaced, swapped ? beforeLast[j - 2]! + 1 : Infinity));
    }
    [beforeLast, last] = [last, row];
  }
  return last[b.length]!;
}
