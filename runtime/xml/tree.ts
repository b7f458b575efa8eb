/** A parsed XML document. Names are resolved; what is needed to write the text back unchanged is kept. */

export interface QName {
  /** Empty for no namespace. */
  readonly namespace: string;
  readonly local: string;
}

export interface XmlAttribute extends QName {
  readonly value: string;
}

export interface XmlElement extends QName {
  /** Namespace declarations are not among them. */
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlElement[];
  /** Its own text and CDATA, joined, with references decoded and nothing trimmed. */
  readonly text: string;
  /** Prefix to namespace, for all that is in scope here. The default namespace has the prefix "". */
  readonly scope: ReadonlyMap<string, string>;
  /** Of the start tag, from 1. */
  readonly line: number;
  /** Offsets in the document's `source`: the whole element is `start` to `end`, its content the inner pair. */
  readonly start: number;
  readonly contentStart: number;
  readonly contentEnd: number;
  readonly end: number;
}

export interface XmlDocument {
  readonly root: XmlElement;
  /** The decoded text, without a byte-order mark. */
  readonly source: string;
}

/** Something wrong or doubtful in a user's file. */
export interface Problem {
  readonly severity: "error" | "warning";
  /** From 1. Absent when it concerns the file as a whole. */
  readonly line?: number;
  /** The cause and a hint at the fix. */
  readonly message: string;
}
