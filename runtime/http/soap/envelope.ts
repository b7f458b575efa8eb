/** Reads and writes SOAP 1.2 envelopes. Names are matched by namespace, never by prefix. */
import { randomUUID } from "node:crypto";
import { show } from "../../data/error.js";
import { didYouMean, listed } from "../../data/messages.js";
import { Fault } from "../../dss/contract/fault.js";
import { DSSP_NAMESPACE } from "../../dss/contract/standard.js";
import { escapeText } from "../../xml/escape.js";
import type { XmlElement } from "../../xml/tree.js";
import { badRequest } from "../faults.js";

export const SOAP_TYPE = "application/soap+xml";
const SOAP = "http://www.w3.org/2003/05/soap-envelope";
const ADDRESSING = "http://schemas.xmlsoap.org/ws/2004/08/addressing";
/** What today's SOAP toolkits write. It is read as the draft is. */
const W3C_ADDRESSING = "http://www.w3.org/2005/08/addressing";
/** For what the original has no known name for. */
export const OWN_NAMESPACE = "urn:dsshost:2026/12/soap";
const OWN_ROLES = ["", `${SOAP}/role/next`, `${SOAP}/role/ultimateReceiver`];
const MAX_HEADER = 1024;

const VERBS = "create lookup get query insert update upsert delete replace submit subscribe drop".split(" ");

export const titled = (verb: string): string => verb[0]!.toUpperCase() + verb.slice(1);
export const actionOf = (verb: string, kind: "Request" | "Response"): string =>
  `${DSSP_NAMESPACE}:${titled(verb)}${kind}`;
const VERB_OF = new Map(VERBS.map((verb) => [actionOf(verb, "Request"), verb]));

/** A fault for which SOAP has a code of its own. */
export class ProtocolFault extends Fault {
  constructor(
    readonly soapCode: "VersionMismatch" | "MustUnderstand",
    reason: string,
  ) {
    super("MessageNotSupported", reason);
  }
}

export interface Envelope {
  readonly action: string | undefined;
  readonly messageId: string | undefined;
  readonly replyTo: string | undefined;
  /** Tells apart operations that have the same verb and the same body. */
  readonly operation: string | undefined;
  readonly payload: XmlElement | undefined;
}

const attribute = ({ attributes }: XmlElement, name: string): string =>
  attributes.find(({ namespace, local }) => namespace === SOAP && local === name)?.value.trim() ?? "";

const isAddressing = ({ namespace }: XmlElement): boolean => namespace === ADDRESSING || namespace === W3C_ADDRESSING;

function isUnderstood(header: XmlElement): boolean {
  if (isAddressing(header)) return ["To", "From", "Action", "MessageID", "ReplyTo"].includes(header.local);
  return [`${DSSP_NAMESPACE} Timestamp`, `${OWN_NAMESPACE} Operation`].includes(`${header.namespace} ${header.local}`);
}

function headersOf(header: XmlElement | undefined): Map<string, string> {
  const texts = new Map<string, string>();
  for (const block of header?.children ?? []) {
    if (!OWN_ROLES.includes(attribute(block, "role"))) continue;
    const { local, line, children } = block;
    if (!isUnderstood(block)) {
      if (!["true", "1"].includes(attribute(block, "mustUnderstand"))) continue;
      throw new ProtocolFault("MustUnderstand", `Line ${line}: the header ${show(local)} is not understood here.`);
    }
    const text = (children.find((child) => child.local === "Address") ?? block).text.trim();
    if (texts.has(local)) throw badRequest(`Line ${line}: the header ${local} is given twice. Keep one.`);
    if (text.length > MAX_HEADER) throw badRequest(`Line ${line}: ${local} is over ${MAX_HEADER} characters.`);
    texts.set(local, text);
  }
  return texts;
}

/** Throws a fault of the sender's. */
export function readEnvelope(root: XmlElement): Envelope {
  const is = (element: XmlElement | undefined, local: string): boolean =>
    element?.namespace === SOAP && element.local === local;
  if (!is(root, "Envelope")) {
    throw new ProtocolFault("VersionMismatch", `Only SOAP 1.2 is spoken: the root is an Envelope in ${SOAP}`);
  }
  const parts = [...root.children];
  const header = is(parts[0], "Header") ? parts.shift() : undefined;
  const [body, extra] = parts;
  if (body === undefined || !is(body, "Body") || extra !== undefined) {
    throw badRequest(
      `Line ${(extra ?? body ?? root).line}: an Envelope holds a Header, then a Body, and nothing else.`,
    );
  }
  if (body.children.length > 1 || body.text.trim() !== "") {
    throw badRequest(`Line ${body.line}: the Body holds one element, the request, and no text.`);
  }
  const headers = headersOf(header);
  return {
    action: headers.get("Action"),
    messageId: headers.get("MessageID"),
    replyTo: headers.get("ReplyTo"),
    operation: headers.get("Operation"),
    payload: body.children[0],
  };
}

export function verbOf(action: string | undefined): string {
  const example = actionOf("get", "Request");
  if (action === undefined) throw badRequest(`The envelope has no wsa:Action header. Add one, such as ${example}`);
  const verb = VERB_OF.get(action);
  if (verb !== undefined) return verb;
  const names = VERBS.map((each) => `${titled(each)}Request`);
  const name = /\w*$/.exec(action.slice(-100))![0];
  const hint = names.includes(name)
    ? `it is written like ${example}`
    : (didYouMean(name, names) ?? `there are ${listed(names)}`);
  throw new Fault("ActionNotSupported", `The action that ends in ${show(name)} is unknown; ${hint}`);
}

/** A fault's reason may hold anything, and must still get through. */
const text = (value: string): string => escapeText(value.replace(/[^\t\n\r\P{Cc}]|[\p{Cs}\uFFFE\uFFFF]/gu, "\uFFFD"));

export const element = (name: string, value: string | number | undefined): string =>
  value === undefined ? "" : `<${name}>${text(String(value))}</${name}>`;

/** `headers` and `body` are XML, and may use the prefixes s, wsa, d and x. */
export function writeEnvelope(action: string, now: number, headers: readonly string[], body: string): string {
  const blocks = [
    element("wsa:Action", action),
    element("wsa:MessageID", `uuid:${randomUUID()}`),
    ...headers.filter(Boolean),
    `<d:Timestamp>${element("d:Value", new Date(now).toISOString())}</d:Timestamp>`,
  ];
  return `<?xml version="1.0" encoding="utf-8"?>
<s:Envelope xmlns:s="${SOAP}" xmlns:wsa="${ADDRESSING}" xmlns:d="${DSSP_NAMESPACE}" xmlns:x="${OWN_NAMESPACE}">
<s:Header>
  ${blocks.join("\n  ")}
</s:Header>
<s:Body>
${body}
</s:Body>
</s:Envelope>
`;
}

export function writeFault(fault: Fault, now: number, relatesTo: string | undefined): string {
  const code = fault instanceof ProtocolFault ? fault.soapCode : fault.code;
  const body = `<s:Fault>
  <s:Code><s:Value>s:${code}</s:Value><s:Subcode><s:Value>d:${fault.subcode}</s:Value></s:Subcode></s:Code>
  <s:Reason><s:Text xml:lang="en">${text(fault.reason)}</s:Text></s:Reason>
</s:Fault>`;
  return writeEnvelope(`${ADDRESSING}/fault`, now, [element("wsa:RelatesTo", relatesTo)], body);
}
