/** Shows an action's progress on standard error: as a bar on a terminal, and elsewhere as a line for each change. */
import { oneLine } from "../output.js";
import { membersOf } from "./remote-node.js";

const BAR_CELLS = 24;
const ERASE_LINE = "\r\x1b[2K";

/** One report as text, such as "40%  Done=0.4 Step=2". */
function textOf(report: unknown, fraction: unknown, withBar: boolean): string {
  const fields = Object.entries(membersOf(report)).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  if (typeof fraction !== "number") return oneLine(fields.join(" "));
  const bar = withBar ? `[${"#".repeat(Math.floor(fraction * BAR_CELLS)).padEnd(BAR_CELLS, "-")}] ` : "";
  return oneLine(`${bar}${Math.floor(fraction * 100 + 1e-9)}%  ${fields.join(" ")}`);
}

/** The progress of one run. */
export class ProgressDisplay {
  private shown = "";

  constructor(private readonly stream: Pick<NodeJS.WriteStream, "isTTY" | "columns" | "write"> = process.stderr) {}

  /** `fraction` is from 0 to 1, where the report tells that. */
  show(report: unknown, fraction: unknown): void {
    const { isTTY, columns } = this.stream;
    const text = textOf(report, fraction, isTTY);
    if (text === this.shown) return;
    this.shown = text;
    // A line that wraps could not be erased.
    this.stream.write(isTTY ? ERASE_LINE + text.slice(0, (columns || 80) - 1) : `${text}\n`);
  }

  /** Takes the bar away, to make room for the answer. */
  clear(): void {
    if (this.stream.isTTY && this.shown !== "") this.stream.write(ERASE_LINE);
  }
}
