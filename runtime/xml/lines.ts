const LF = 0x0a;
const CR = 0x0d;

/** How many lines end between two offsets. LF, CRLF and CR each end one. */
export function countLineEnds(source: string, from: number, to: number): number {
  let count = 0;
  for (let index = from; index < to; index++) {
    const code = source.charCodeAt(index);
    if (code === LF || (code === CR && source.charCodeAt(index + 1) !== LF)) count++;
  }
  return count;
}

/** The line of an offset, from 1. */
export function lineAt(source: string, offset: number): number {
  return 1 + countLineEnds(source, 0, offset);
}

/** Gives the lines of ascending offsets, and reads the source only once. */
export class LineCounter {
  private line = 1;
  private countedTo = 0;

  constructor(private readonly source: string) {}

  lineAt(offset: number): number {
    this.line += countLineEnds(this.source, this.countedTo, offset);
    this.countedTo = offset;
    return this.line;
  }
}
