/** The user's files that have been loaded, with the text that was run and who imported them. It serves `--watch`. */
import { readFileSync, statSync } from "node:fs";

/** Some file systems keep times to two seconds, so a recent file can change and keep its time. */
const COARSE_TIME_MS = 2500;
/** Resolving every import again is costly, so an idle watcher does it at only one poll of this many. */
const POLLS_PER_LOOKUP = 10;

interface Source {
  /** The text that was run. */
  text: string | undefined;
  /** The file's times and size when it last had that text. */
  stamp?: string;
  readonly imports: Set<string>;
  /** By what was looked for, such as an import. Each tells whether another file would be found now. */
  readonly lookups: Map<string, () => boolean>;
}

const sourceWith = (text: string | undefined): Source => ({ text, imports: new Set(), lookups: new Map() });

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
  private idlePolls = 0;

  /** Notes the text that is about to run. Its imports are noted anew as it makes them. */
  noteRun(file: string, text: string): void {
    this.sources.set(file, sourceWith(text));
  }

  /** `file` may also be one that is only read, such as a tsconfig.json. */
  noteImport(importer: string, file: string): void {
    if (!this.sources.has(file)) this.sources.set(file, sourceWith(readText(file)));
    this.sources.get(importer)?.imports.add(file);
  }

  /** `file` must run again once `find` gives another file than `found`, as when a link or a package.json changes. */
  noteLookup(file: string, sought: string, found: string | undefined, find: () => string | undefined): void {
    this.sources.get(file)?.lookups.set(sought, () => {
      try {
        return (find() ?? found) !== found;
      } catch {
        // A package.json may be half written.
        return false;
      }
    });
  }

  /** The new text of each file that must run again. A file that is gone counts once it is back. */
  changes(): Map<string, string> {
    const changes = new Map<string, string>();
    for (const [file, source] of this.sources) {
      const stamp = stampOf(file);
      const text = stamp !== undefined && stamp === source.stamp ? source.text : readText(file);
      if (text === undefined) continue;
      if (text === source.text) source.stamp = stamp;
      else changes.set(file, text);
    }
    if (changes.size === 0 && this.idlePolls++ % POLLS_PER_LOOKUP !== 0) return changes;
    for (const [file, { text, lookups }] of this.sources) {
      if (text === undefined || changes.has(file)) continue;
      if ([...lookups.values()].some((hasMoved) => hasMoved()) && readText(file) !== undefined) changes.set(file, text);
    }
    if (changes.size > 0) this.idlePolls = 0;
    return changes;
  }

  /** Accepts the changes, and gives those files and all that import them, directly or not. */
  take(changes: ReadonlyMap<string, string>): Set<string> {
    for (const [file, text] of changes)
      Object.assign(this.sources.get(file)!, { text, stamp: undefined, lookups: new Map() });
    const stale = new Set(changes.keys());
    for (const file of stale) {
      for (const [importer, { imports }] of this.sources) if (imports.has(file)) stale.add(importer);
    }
    return stale;
  }
}
