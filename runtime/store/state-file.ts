/**
 * A service's state in an XML file that people edit too. Loads and saves of one file run one at a time in the order of
 * their calls, whichever object makes them. A save edits what is on disk at that moment and replaces it atomically. It
 * writes nothing when no value differs, when the file does not load, or when the result would not load as the value.
 */
import type { Stats } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { copierFor } from "../data/copy.js";
import { holdsSecrets } from "../data/fields/options.js";
import { savedType } from "../data/fields/projection.js";
import type { Type } from "../data/type.js";
import { validatorFor } from "../data/validate.js";
import { checkSize } from "../xml/limits.js";
import type { Problem } from "../xml/tree.js";
import { ContentWorker } from "./content-thread.js";
import { codeOf, explain } from "./file-errors.js";
import { keepCopy, overwrittenFields } from "./foreign-change.js";
import { followLinks, removeLeftovers, replaceFile } from "./replace-file.js";
import { markedBytes } from "./secret-mark.js";
import type { Loaded } from "./state-content.js";

interface StateFileOptions {
  readonly namespace: string;
  /** Stands in for the file until the first save, which starts from its text. It is never written. */
  readonly template?: string;
  warn(message: string): void;
}

interface Found {
  readonly bytes: Buffer;
  readonly stats: Stats;
}

/** The end of the queue of each file that is busy, by its real path. */
const queues = new Map<string, Promise<unknown>>();

export class StateFile {
  /** The absolute path. */
  readonly location: string;
  private readonly type: Type;
  private swept = false;
  /** The bytes that this object last loaded or saved. Null if there was no file, and undefined before either. */
  private known: Uint8Array | null | undefined = undefined;
  private readonly content: ContentWorker;

  constructor(
    path: string,
    type: Type,
    private readonly options: StateFileOptions,
  ) {
    this.location = resolve(path);
    this.type = savedType(type);
    this.content = new ContentWorker(this.type, options.namespace);
  }

  /** The state, or undefined when there is no file. Rejects with one `path:line: message` line for each error. */
  async load(): Promise<unknown> {
    const { options, location } = this;
    for (const file of options.template === undefined ? [location] : [location, options.template]) {
      const content = await readContent(file, this.content);
      if (file === location) this.known = content?.bytes ?? null;
      if (!content) continue;
      for (const warning of describe(file, content.problems, "warning")) options.warn(warning);
      if (!content.state) throw new Error(describe(file, content.problems, "error").join("\n"));
      return content.state.value;
    }
    return undefined;
  }

  /** Saves the value as it is at the call, and resolves once that is durable. A rejection names the file. */
  async save(value: unknown): Promise<void> {
    try {
      const invalid = validatorFor(this.type)(value);
      if (invalid !== undefined) throw new Error(`The state would not load again: ${invalid}`);
      const snapshot = copierFor(this.type)(value);
      await inTurn(this.location, (target) => this.write(target, snapshot));
    } catch (error) {
      throw new Error(`${this.location}: Not saved. ${explain(error)}`, { cause: error });
    }
  }

  private async write(target: string, value: unknown): Promise<void> {
    const { template } = this.options;
    if (!this.swept) await removeLeftovers(target);
    this.swept = true;

    const existing = await readIfPresent(target);
    const before = existing ?? (template === undefined ? undefined : await readIfPresent(template));
    const revised = await this.content.revise(before?.bytes, value);
    if ("problems" in revised) {
      const errors = describe(existing ? this.location : template!, revised.problems, "error");
      throw new Error(["The file does not load, so it is left as it is. Mend it or delete it.", ...errors].join("\n"));
    }
    const isPrivate = holdsSecrets(this.type);
    const unmarked = revised.bytes ?? (existing ? undefined : before?.bytes);
    const bytes = unmarked && isPrivate ? markedBytes(unmarked) : unmarked;
    if (bytes && existing) await this.keepForeignChange(target, existing, value);
    if (bytes) await replaceFile(target, bytes, existing?.stats, { isPrivate });
    this.known = bytes ?? existing?.bytes;
  }

  private async keepForeignChange(target: string, { bytes, stats }: Found, value: unknown): Promise<void> {
    const { known, content, type } = this;
    if (known === undefined || (known !== null && Buffer.compare(known, bytes) === 0)) return;
    const [before, found] = [known && (await content.load(known)), await content.load(bytes)];
    const fields = overwrittenFields(type, before?.state?.value, found.state!.value, value);
    if (fields.length === 0) return;
    const copy = await keepCopy(target, bytes, stats);
    // A save that fails from here on and is tried again need not copy it again.
    this.known = bytes;
    this.options.warn(
      `${this.location}: Somebody else has changed ${fields.join(", ")}, and this save overwrites that. Their version ` +
        `is kept as ${copy}. Stop a service before you edit its file, and give each node a --root of its own.`,
    );
  }
}

function describe(file: string, problems: readonly Problem[], severity: Problem["severity"]): string[] {
  return problems
    .filter((problem) => problem.severity === severity)
    .map(({ line, message }) => `${file}${line === undefined ? "" : `:${line}`}: ${message}`);
}

/** All that loading the file would report. An absent file has no problems. Nothing is written. */
export async function inspectStateFile(path: string, type: Type, namespace: string): Promise<Problem[]> {
  return [...((await readContent(resolve(path), new ContentWorker(savedType(type), namespace)))?.problems ?? [])];
}

function inTurn<Result>(path: string, task: (target: string) => Promise<Result>): Promise<Result> {
  // Resolved synchronously, so that the order of the calls is the order in the queue.
  const target = followLinks(path);
  const result = (queues.get(target) ?? Promise.resolve()).then(() => task(target));
  const leave = (): void => {
    if (queues.get(target) === end) queues.delete(target);
  };
  const end = result.then(leave, leave);
  queues.set(target, end);
  return result;
}

async function readContent(path: string, content: ContentWorker): Promise<(Loaded & { bytes?: Buffer }) | undefined> {
  let file;
  try {
    file = await inTurn(path, readIfPresent);
  } catch (error) {
    return { problems: [{ severity: "error", message: explain(error) }] };
  }
  return file && { ...(await content.load(file.bytes)), bytes: file.bytes };
}

async function readIfPresent(path: string): Promise<Found | undefined> {
  try {
    // Look first: reading a pipe or a device might never end.
    const stats = await stat(path);
    if (!stats.isFile()) throw new Error("This is a folder or a device, where a file is needed. Correct the path.");
    checkSize(stats.size);
    return { bytes: await readFile(path), stats };
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}
