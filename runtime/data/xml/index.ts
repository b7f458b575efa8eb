/** XML text for services that keep some of it undeclared, in the "rest" field of an open struct. */
import { parseXml } from "../../xml/parse.js";
import type { XmlElement } from "../../xml/tree.js";
import { copierFor } from "../copy.js";
import { DataError } from "../error.js";
import { declarationOf, type InputOf, type Type, type ValueOf } from "../type.js";
import type { Reading } from "./element-reader.js";
import { fieldWithRole, typeName } from "./layout.js";
import { readRoot, type RootReading } from "./read.js";
import { updateXml } from "./update.js";
import { toXml } from "./write.js";

/** An element from `xml.parse`. */
export interface XmlNode {
  /** The element's name, without a prefix. */
  readonly local: string;
  /** The URI of the element's namespace, or "" for none. */
  readonly namespace: string;
  /** The text directly inside the element, with entities decoded. */
  readonly text: string;
  /** The child elements, in the order of the document. */
  readonly children: readonly XmlNode[];
  /** Its attributes, without the namespace declarations. */
  readonly attributes: readonly { readonly local: string; readonly namespace: string; readonly value: string }[];
  /** The line of its start tag, from 1. */
  readonly line: number;
}

function readAs(type: Type, element: XmlElement, namespace: string): RootReading & { reading: Reading } {
  const declaration = declarationOf(type);
  const root = fieldWithRole(declaration, "name") ? element : { ...element, local: typeName(declaration) };
  const { reading, problems, aliases } = readRoot(type, root, { namespace, mode: "file" });
  const error = problems.find(({ severity }) => severity === "error");
  if (error || !reading) throw new DataError(error?.message ?? `expected <${typeName(declaration)}>`);
  return { reading, problems, aliases };
}

/** Each function throws an error that names the first thing that is wrong. */
export const xml = {
  /** Bytes are decoded as those of a state file are. */
  parse: (text: string | Uint8Array): XmlNode => parseXml(text).root,

  /** Reads an element of any name as a state file would be read, and passes over what the type does not declare. */
  read<T extends Type>(type: T, source: string | XmlNode): ValueOf<T> {
    const element = typeof source === "string" ? parseXml(source).root : (source as XmlElement);
    return readAs(type, element, element.namespace).reading.value;
  },

  /** With `onto`, edits that text, so that what the type does not declare stays. */
  write<T extends Type>(type: T, value: InputOf<T>, options: { namespace?: string; onto?: string } = {}): string {
    const { namespace = "", onto } = options;
    if (onto === undefined) return toXml(type, value, { namespace });
    const document = parseXml(onto);
    const { reading, aliases } = readAs(type, document.root, namespace);
    return updateXml(type, copierFor(type)(value), { ...document, reading, aliases }, namespace);
  },
};
