/** The samples in a range as CSV: a row for each time at which a field changed, and a column for each field. */
import { valueAt, type Range, type Series } from "./samples.js";

/** Without it, Excel reads UTF-8 as the system's code page. */
const BOM = "\uFEFF";
/** Rows that are made between two turns of the page's event loop. */
const ROWS_PER_PART = 2000;

/**
 * A spreadsheet runs a cell that begins like a formula, so that gets an apostrophe. So does text after a character at
 * which a spreadsheet with other regional settings would begin a new cell.
 */
export function textCell(text: string): string {
  const inert = text.replace(/(^|[,;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return `"${inert.replaceAll('"', '""')}"`;
}

function numberCell(value: number): string {
  if (Number.isFinite(value)) return String(value);
  return Number.isNaN(value) ? "" : textCell(String(value));
}

/** Yields the file in parts. */
export function* csvParts(all: readonly Series[], [from, to]: Range): Generator<string> {
  const titles = all.map(({ address, unit }) => (unit === undefined ? address : `${address} (${unit})`));
  let part = `${BOM}${["Time (UTC)", "Seconds", ...titles].map(textCell).join(",")}\r\n`;
  const indexes = all.map(({ samples, offset }) => samples.indexAt(from - offset));
  const nextTime = ({ samples, offset }: Series, at: number): number =>
    indexes[at]! + 1 < samples.length ? samples.time(indexes[at]! + 1) + offset : Infinity;
  let time = all.some((series) => !Number.isNaN(valueAt(series, from))) ? from : Math.min(...all.map(nextTime));
  for (let rows = 1; time <= to; rows++) {
    const cells = all.map((series, at) => {
      if (nextTime(series, at) <= time) indexes[at]!++;
      return time > series.until ? "" : numberCell(series.samples.value(indexes[at]!));
    });
    part += `${new Date(time).toISOString()},${((time - from) / 1000).toFixed(6)},${cells.join(",")}\r\n`;
    time = Math.min(...all.map(nextTime));
    if (rows % ROWS_PER_PART > 0) continue;
    yield part;
    part = "";
  }
  yield part;
}
