/**
 * A service's state in an XML file that people edit too. Loads and saves of one file run one at a time in the order of
 * their calls, whichever object makes them. A save edits what is on disk at that moment and replaces it atomically. It
 * writes nothing when no value differs, when the file does not load, or when the result would not load as the value.
 */
import type { Stats } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { copierFor } from "../data/copy.js";
import { equal } from "../data/equal.js";
import type { Type } from "../data/type.js";
import { validatorFor } from "../data/validate.js";
import { readRoot } from "../data/xml-read.js";
import { updateXml, type ReadDocument } from "../data/xml-update.js";
import { toXml } from "../data/xml-write.js";
import { decodeXml, encodeXml, UTF8, type Encoding } from "../xml/encoding.js";
import { XmlError } from "../xml/error.js";
import { checkSize } from "../xml/limits.js";
import { parseXml } from "../xml/parse.js";
import type { Problem } from "../xml/tree.js";
import { codeOf, explain } from "./file-errors.js";
import { followLinks, removeLeftovers, replaceFile } from "./replace-file.js";

interface Content {
  readonly problems: readonly Problem[];
  /** Absent when a problem is an error. */
  readonly document?: ReadDocument & { readonly encoding: Encoding };
}

interface StateFileOptions {
  readonly namespace: string;
  /** Stands in for the file until the first save, which starts from its text. It is never written. */
  readonly template?: string;
  warn(message: string): void;
}

/** The end of the queue of each file that is busy, by its real path. */
const queues = new Map<string, Promise<unknown>>();

export class StateFile {
  /** The absolute path. */
  readonly location: string;
  private swept = false;
  /** What was last written. A save that finds it unchanged need not parse it again. */
  private written: { readonly bytes: Uint8Array; readonly content: Content } | undefined;

  constructor(
    path: string,
    private readonly type: Type,
    private readonly options: StateFileOptions,
  ) {
    this.location = resolve(path);
  }

  /** The state, or undefined when there is no file. Rejects with one `path:line: message` line for each error. */
  async load(): Promise<unknown> {
    const { type, options, location } = this;
    for (const file of options.template === undefined ? [location] : [location, options.template]) {
      const content = await readContent(file, type, options.namespace);
      if (!content) continue;
      for (const warning of describe(file, content.problems, "warning")) options.warn(warning);
      if (!content.document) throw new Error(describe(file, content.problems, "error").join("\n"));
      return content.document.reading.value;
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
    const { type } = this;
    const { namespace, template } = this.options;
    if (!this.swept) await removeLeftovers(target);
    this.swept = true;

    const existing = await readIfPresent(target);
    const before = existing ?? (template === undefined ? undefined : await readIfPresent(template));
    const document = before && this.editable(before.bytes);
    if (existing && equal(type, document!.reading.value, value)) return;
    const bytes = document
      ? encodeXml(updateXml(type, value, document, namespace), document.encoding)
      : encodeXml(toXml(type, value, { namespace, declaration: true }), UTF8);

    const content = interpret(bytes, type, namespace);
    if (!content.document || !equal(type, content.document.reading.value, value)) {
      const error = content.problems.find(({ severity }) => severity === "error");
      throw new Error(`The state would not load again: ${error?.message ?? "XML cannot hold it exactly."}`);
    }
    await replaceFile(target, bytes, existing?.stats);
    this.written = { bytes, content };
  }

  private editable(bytes: Buffer): NonNullable<Content["document"]> {
    const { written, type, options } = this;
    const { document, problems } =
      written && bytes.equals(written.bytes) ? written.content : interpret(bytes, type, options.namespace);
    if (document) return document;
    const errors = describe(this.location, problems, "error");
    throw new Error(["The file does not load, so it is left as it is. Mend it or delete it.", ...errors].join("\n"));
  }
}

function describe(file: string, problems: readonly Problem[], severity: Problem["severity"]): string[] {
  return problems
    .filter((problem) => problem.severity === severity)
    .map(({ line, message }) => `${file}${line === undefined ? "" : `:${line}`}: ${message}`);
}

/** All that loading the file would report. An absent file has no problems. Nothing is written. */
export async function inspectStateFile(path: string, type: Type, namespace: string): Promise<Problem[]> {
  return [...((await readContent(resolve(path), type, namespace))?.problems ?? [])];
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

async function readContent(path: string, type: Type, namespace: string): Promise<Content | undefined> {
  let file;
  try {
    file = await inTurn(path, readIfPresent);
  } catch (error) {
    return { problems: [{ severity: "error", message: explain(error) }] };
  }
  return file && interpret(file.bytes, type, namespace);
}

async function readIfPresent(path: string): Promise<{ bytes: Buffer; stats: Stats } | undefined> {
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

function interpret(bytes: Uint8Array, type: Type, namespace: string): Content {
  try {
    checkSize(bytes.length);
    const { text, encoding } = decodeXml(bytes);
    const { root, source } = parseXml(text);
    const { reading, problems, aliases } = readRoot(type, root, { namespace, mode: "file" });
    if (!reading || problems.some(({ severity }) => severity === "error")) return { problems };
    return { problems, document: { root, source, reading, aliases, encoding } };
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    return { problems: [{ severity: "error", line: error.line, message: error.message }] };
  }
}
