/** Between a state file's bytes and its state. It touches no file, and all that goes in or out can pass to a thread. */
import { equal } from "../data/equal.js";
import { holdsSecrets } from "../data/fields/options.js";
import type { Type } from "../data/type.js";
import { readRoot } from "../data/xml/read.js";
import { updateXml, type ReadDocument } from "../data/xml/update.js";
import { toXml } from "../data/xml/write.js";
import { decodeXml, encodeXml, UTF8, type Encoding } from "../xml/encoding.js";
import { XmlError } from "../xml/error.js";
import { checkSize } from "../xml/limits.js";
import { parseXml } from "../xml/parse.js";
import type { Problem, XmlDocument } from "../xml/tree.js";
import { withSecretMark } from "./secret-mark.js";

export interface Loaded {
  readonly problems: readonly Problem[];
  /** Absent when a problem is an error. */
  readonly state?: { readonly value: unknown };
}

/** The new bytes, which are absent when no value differs. Or the problems of old ones that do not load. */
export type Revised = { readonly bytes?: Uint8Array } | { readonly problems: readonly Problem[] };

interface Content {
  readonly problems: readonly Problem[];
  readonly document?: ReadDocument & { readonly encoding: Encoding };
}

export class StateContent {
  /** The last revision. The next, if it starts from the same bytes, need not parse them again. */
  private last: { readonly bytes: Uint8Array; readonly content: Content } | undefined;

  constructor(
    private readonly type: Type,
    private readonly namespace: string,
  ) {}

  load(bytes: Uint8Array): Loaded {
    const { problems, document } = this.interpret(bytes);
    return { problems, state: document && { value: document.reading.value } };
  }

  /** Edits `old` so that it loads as `value`. Throws if no XML would. */
  revise(old: Uint8Array | undefined, value: unknown): Revised {
    const { type, namespace, last } = this;
    const before = old && (last && Buffer.compare(old, last.bytes) === 0 ? last.content : this.interpret(old));
    const document = before?.document;
    if (before && !document) return { problems: before.problems };
    if (document && equal(type, document.reading.value, value)) return {};
    const bytes = document
      ? encodeXml(updateXml(type, value, document, namespace), document.encoding)
      : encodeXml(this.newText(value), UTF8);

    const content = this.interpret(bytes);
    if (!content.document || !equal(type, content.document.reading.value, value)) {
      const error = content.problems.find(({ severity }) => severity === "error");
      throw new Error(`The state would not load again: ${error?.message ?? "XML cannot hold it exactly."}`);
    }
    this.last = { bytes, content };
    return { bytes };
  }

  private newText(value: unknown): string {
    const text = toXml(this.type, value, { namespace: this.namespace, declaration: true });
    return holdsSecrets(this.type) ? withSecretMark(text) : text;
  }

  /** The parser quotes the text around a mistake, which may be part of a secret. */
  private parse(text: string): XmlDocument {
    try {
      return parseXml(text);
    } catch (error) {
      if (!(error instanceof XmlError) || !holdsSecrets(this.type)) throw error;
      const cure = "Check its tags, and in a value write & as &amp; and < as &lt;.";
      throw new XmlError(
        `The XML is not well-formed here. It is not quoted, since it may hold a secret. ${cure}`,
        error.line,
      );
    }
  }

  private interpret(bytes: Uint8Array): Content {
    try {
      checkSize(bytes.length);
      const { text, encoding } = decodeXml(bytes);
      const { root, source } = this.parse(text);
      const { reading, problems, aliases } = readRoot(this.type, root, { namespace: this.namespace, mode: "file" });
      if (!reading || problems.some(({ severity }) => severity === "error")) return { problems };
      return { problems, document: { root, source, reading, aliases, encoding } };
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
      return { problems: [{ severity: "error", line: error.line, message: error.message }] };
    }
  }
}
