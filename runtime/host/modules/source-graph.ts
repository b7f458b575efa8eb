/** The user's files that have been loaded, with the text that was run and who imported them. It serves `--watch`. */
import { readFileSync, statSync } from "node:fs";

/** Some file systems keep times to two seconds, so a recent file can change and keep its time. */
const COARSE_TIME_MS = 2500;

interface Source {
  /** The text that was run. */
  text: string | undefined;
  /** The file's times and size when it last had that text. */
  stamp?: string;
  readonly imports: Set<string>;
  /** Each tells whether an import that was missing can now be found. */
  missing: (() => boolean)[];
}

function readText(file: string): string | undefined {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return undefined;
  }
}

function stampOf(file: string): string | undefined {
  try {
    const { mtimeMs, ctimeMs, size, ino } = statSync(file);
    return Math.abs(Date.now() - mtimeMs) < COARSE_TIME_MS ? undefined : `${mtimeMs} ${ctimeMs} ${size} ${ino}`;
  } catch {
    return undefined;
  }
}

export class SourceGraph {
  private readonly sources = new Map<string, Source>();

  /** Notes the text that is about to run. Its imports are noted anew as it makes them. */
  noteRun(file: string, text: string): void {
    this.sources.set(file, { text, imports: new Set(), missing: [] });
  }

  /** `file` may also be one that is only read, such as a tsconfig.json. */
  noteImport(importer: string, file: string): void {
    if (!this.sources.has(file)) this.sources.set(file, { text: readText(file), imports: new Set(), missing: [] });
    this.sources.get(importer)?.imports.add(file);
  }

  noteMissing(importer: string, isFound: () => boolean): void {
    this.sources.get(importer)?.missing.push(isFound);
  }

  /** The new text of each file that must run again. A file that is gone counts once it is back. */
  changes(): Map<string, string> {
    const changes = new Map<string, string>();
    for (const [file, source] of this.sources) {
      const stamp = stampOf(file);
      const text = stamp !== undefined && stamp === source.stamp ? source.text : readText(file);
      if (text === undefined) continue;
      if (text === source.text) source.stamp = stamp;
      if (text !== source.text || source.missing.some((isFound) => isFound())) changes.set(file, text);
    }
    return changes;
  }

  /** Accepts the changes, and gives those files and all that import them, directly or not. */
  take(changes: ReadonlyMap<string, string>): Set<string> {
    for (const [file, text] of changes) Object.assign(this.sources.get(file)!, { text, stamp: undefined, missing: [] });
    const stale = new Set(changes.keys());
    for (const file of stale) {
      for (const [importer, { imports }] of this.sources) if (imports.has(file)) stale.add(importer);
    }
    return stale;
  }
}
