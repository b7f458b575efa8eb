/** Tells JSON, XML and forms apart and reads them. The declared type alone decides what a text means. */
import { isUtf8 } from "node:buffer";
import type { FastifyRequest } from "fastify";
import { show } from "../data/error.js";
import { fromJson, toJson } from "../data/json.js";
import { declarationOf, type Declaration, type Type } from "../data/type.js";
import type { Reading } from "../data/xml/element-reader.js";
import { readRoot } from "../data/xml/read.js";
import { parseXml } from "../xml/parse.js";
import type { XmlElement } from "../xml/tree.js";
import { badRequest, reading, unsupportedMedia } from "./faults.js";
import { formJson, readForm, type Form } from "./form.js";
import { objectJson, parseJson } from "./json-text.js";

export type Body =
  | { readonly kind: "empty" }
  | { readonly kind: "json"; readonly text: string; readonly parsed: unknown }
  | { readonly kind: "xml"; readonly root: XmlElement }
  | { readonly kind: "form"; readonly form: Form };

export const FORM = "application/x-www-form-urlencoded";
/** What curl, fetch and others send when nobody has told them a type. */
const UNTOLD = new Set(["", FORM, "text/plain", "application/octet-stream"]);
const MAX_PROBLEMS = 5;

function decode(bytes: Buffer, charset: string | undefined): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder("utf-16be").decode(bytes);
  if (charset === "iso-8859-1") return bytes.toString("latin1");
  if (charset !== undefined && !/^(utf-?8|us-ascii)$/.test(charset)) {
    throw unsupportedMedia(`The charset ${show(charset)} is not supported`);
  }
  if (!isUtf8(bytes)) throw badRequest("The body is not valid UTF-8. Save or send it as UTF-8.");
  return new TextDecoder().decode(bytes);
}

function kindOf(mediaType: string, bytes: Buffer): Body["kind"] {
  if (/^application\/(merge-patch\+)?json$|^text\/json$/.test(mediaType)) return "json";
  if (/^application\/(soap\+)?xml$|^text\/xml$/.test(mediaType)) return "xml";
  if (UNTOLD.has(mediaType)) {
    // The first visible ASCII character, which skips a byte-order mark and the zeros of UTF-16.
    const first = String.fromCharCode(bytes.find((byte) => byte > 0x20 && byte < 0x7f) ?? 0);
    if ("{['".includes(first)) return "json";
    if (first === "<") return "xml";
    if (mediaType === "" || mediaType === FORM) return "form";
  }
  throw unsupportedMedia(`A body of type ${show(mediaType)} cannot be read`);
}

const SYNTAX_CURES = {
  JSON: "Check its quotes, commas and brackets.",
  XML: "Check its tags, and in a value write & as &amp; and < as &lt;.",
  form: "Write Name=value, and in a value write & as %26 and % as %25.",
};

/** A parser quotes the text around a mistake, which will not do where that may be part of a secret. */
function parsed<Value>(syntax: keyof typeof SYNTAX_CURES, hasSecrets: boolean, parse: () => Value): Value {
  try {
    return reading(parse);
  } catch (error) {
    if (!hasSecrets) throw error;
    throw badRequest(
      `The ${syntax} cannot be read. It is not quoted, since it may hold a secret. ${SYNTAX_CURES[syntax]}`,
    );
  }
}

export function bodyOf({ body: bytes, headers }: FastifyRequest, hasSecrets = false): Body {
  if (!(bytes instanceof Buffer) || bytes.length === 0) return { kind: "empty" };
  const { "content-type": contentType = "", "content-encoding": encoding = "identity" } = headers;
  if (encoding !== "identity") throw unsupportedMedia(`A body compressed with ${show(encoding)} cannot be read`);
  const charset = /;\s*charset="?([^\s";]+)/i.exec(contentType)?.[1]?.toLowerCase();
  const kind = kindOf(contentType.split(";")[0]!.trim().toLowerCase(), bytes);
  if (kind === "xml") {
    const source = charset === undefined ? bytes : decode(bytes, charset);
    return { kind, root: parsed("XML", hasSecrets, () => parseXml(source)).root };
  }
  const text = decode(bytes, charset);
  if (text.trim() === "") return { kind: "empty" };
  return kind === "json"
    ? { kind, text, parsed: parsed("JSON", hasSecrets, () => parseJson(text)) }
    : { kind: "form", form: parsed("form", hasSecrets, () => readForm(text)) };
}

function readXml(type: Type, root: XmlElement, namespace: string, onto?: unknown): Reading {
  const { reading, problems } = readRoot(type, root, { namespace, mode: "request", onto });
  const errors = problems.filter(({ severity }) => severity === "error").slice(0, MAX_PROBLEMS);
  if (errors.length > 0) throw badRequest(errors.map(({ line, message }) => `Line ${line}: ${message}`).join("\n"));
  return reading!;
}

function givenJson(declaration: Declaration, reading: Reading): string {
  const { fields, value } = reading;
  if (fields === undefined) return toJson(declaration, value);
  if (declaration.kind === "optional") return givenJson(declaration.inner, reading);
  if (declaration.kind !== "struct") return toJson(declaration, value);
  return objectJson([...fields].map(([name, field]) => [name, givenJson(declaration.fields[name]!, field)]));
}

/** The fields that a body gives, and no others, as JSON text. XML that leaves fields out needs a value `onto`. */
export function fieldsOf(body: Body, type: Type, namespace: string, onto?: unknown): string {
  switch (body.kind) {
    case "empty":
      return "{}";
    case "json":
      return body.text;
    case "xml":
      return givenJson(declarationOf(type), readXml(type, body.root, namespace, onto));
    case "form":
      return reading(() => formJson(type, body.form));
  }
}

/** A whole value. An unknown field, or a missing one without a default, is refused by name. */
export function valueOf(body: Body, type: Type, namespace: string): unknown {
  if (body.kind === "xml") return readXml(type, body.root, namespace).value;
  return reading(() =>
    fromJson(type, body.kind === "json" ? body.parsed : JSON.parse(fieldsOf(body, type, namespace))),
  );
}
