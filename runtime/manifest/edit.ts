/**
 * Changes a manifest's text as its author would: in its layout and with its prefixes. No comment is ever lost, not even
 * one inside an element that is removed. Records and partners are numbered as `parseManifest` gives them.
 */
import { DSSP_NAMESPACE } from "../dss/contract/standard.js";
import { applyEdits, type Edit } from "../xml/edit.js";
import { escapeAttribute, escapeText } from "../xml/escape.js";
import { Formatting } from "../xml/formatting.js";
import { parseXml } from "../xml/parse.js";
import type { QName, XmlDocument, XmlElement } from "../xml/tree.js";
import { MANIFEST_NAMESPACE } from "./parse.js";

export const EMPTY_MANIFEST = `<?xml version="1.0" encoding="utf-8"?>
<Manifest xmlns="${MANIFEST_NAMESPACE}"
          xmlns:dssp="${DSSP_NAMESPACE}">
  <CreateServiceList>
  </CreateServiceList>
</Manifest>
`;

/** A name in an element's text. `prefix` is proposed if its namespace has none yet. */
export interface PrefixedName extends QName {
  readonly prefix: string;
}

/** Finds an element in the text as it is now, since each edit makes a new tree. */
type ElementLocator = () => XmlElement;

const inManifest = (local: string): QName => ({ namespace: MANIFEST_NAMESPACE, local });
const inDssp = (local: string): QName => ({ namespace: DSSP_NAMESPACE, local });
const childrenNamed = ({ children }: XmlElement, { namespace, local }: QName): XmlElement[] =>
  children.filter((child) => child.local === local && child.namespace === namespace);

const LIST = inManifest("CreateServiceList");
const RECORD = inManifest("ServiceRecordType");
const PARTNERS = inDssp("PartnerList");
const PARTNER = inDssp("Partner");
/** The original reads them only in this order. */
const ORDER = ["Contract", "Service", "PartnerList", "AliasList", "Name", "ServiceName"];
const COMMENT_OR_CDATA = /<!--.*?-->|<!\[CDATA\[.*?]]>/gs;

export class ManifestText {
  private document: XmlDocument;

  constructor(text: string) {
    this.document = parseXml(text);
  }

  get text(): string {
    return this.document.source;
  }

  /** Gives the number of the new record, which is the last. */
  addRecord(contract: string): number {
    const root = () => this.document.root;
    if (childrenNamed(root(), LIST).length === 0) this.add(root, LIST);
    const record = this.add(() => childrenNamed(root(), LIST).at(-1)!, RECORD);
    this.set(record, inDssp("Contract"), contract);
    return this.records().length - 1;
  }

  removeRecord(record: number): void {
    this.remove(this.record(record));
  }

  setName(record: number, name: PrefixedName): void {
    this.set(this.record(record), inManifest("Name"), name);
  }

  setAddress(record: number, address: string | undefined): void {
    this.set(this.record(record), inDssp("Service"), address);
  }

  /** Gives the number of the new entry, which is the last. */
  addPartner(record: number, name: PrefixedName): number {
    const list = this.child(this.record(record), PARTNERS);
    this.set(this.add(list, PARTNER), inDssp("Name"), name);
    return childrenNamed(list(), PARTNER).length - 1;
  }

  /** Points an entry at an address or a file, or at the record of a name. */
  setPartner(record: number, partner: number, target: { service: string } | { name: PrefixedName | string }): void {
    const entry = this.partner(record, partner);
    this.set(entry, inDssp("Service"), "service" in target ? target.service : undefined);
    this.set(entry, inDssp("ServiceName"), "name" in target ? target.name : undefined);
  }

  removePartner(record: number, partner: number): void {
    this.remove(this.partner(record, partner));
    const list = this.child(this.record(record), PARTNERS);
    if (list().children.length === 0) this.remove(list);
  }

  private records(): XmlElement[] {
    return childrenNamed(this.document.root, LIST).flatMap((list) => childrenNamed(list, RECORD));
  }

  private record(index: number): ElementLocator {
    return () => this.records()[index]!;
  }

  private partner(record: number, index: number): ElementLocator {
    const list = this.child(this.record(record), PARTNERS);
    return () => childrenNamed(list(), PARTNER)[index]!;
  }

  private apply(edit: (formatting: Formatting) => Edit): void {
    this.document = parseXml(applyEdits(this.text, [edit(new Formatting(this.document))]));
  }

  /** Adds it if it is not there. */
  private child(parent: ElementLocator, name: QName): ElementLocator {
    if (childrenNamed(parent(), name).length === 0) this.add(parent, name);
    return () => childrenNamed(parent(), name)[0]!;
  }

  private add(parent: ElementLocator, name: QName): ElementLocator {
    const prefix = name.namespace === DSSP_NAMESPACE ? "dssp" : "manifest";
    const tag = parent().scope.get("") === name.namespace ? name.local : this.written(parent, { ...name, prefix });
    const rank = ORDER.includes(name.local) ? ORDER.indexOf(name.local) : Infinity;
    const previous = parent().children.findLast(({ local }) => ORDER.indexOf(local) <= rank);
    this.apply((formatting) => formatting.insert(parent(), previous, [`<${tag}/>`]));
    return () => childrenNamed(parent(), name).at(-1)!;
  }

  private set(parent: ElementLocator, name: QName, value: string | PrefixedName | undefined): void {
    if (value === undefined && childrenNamed(parent(), name).length === 0) return;
    const element = this.child(parent, name);
    if (value === undefined) return this.remove(element);
    const text = escapeText(typeof value === "string" ? value : this.written(element, value));
    if (element().children.length === 0) return this.apply((formatting) => formatting.setText(element(), text, true));
    this.remove(element);
    this.set(parent, name, value);
  }

  private remove(place: ElementLocator): void {
    const element = place();
    const parts = this.text.slice(element.start, element.end).match(COMMENT_OR_CDATA) ?? [];
    const comments = parts.filter((part) => part.startsWith("<!--"));
    this.apply((formatting) => {
      if (comments.length === 0) return formatting.remove(element);
      const indent = formatting.indentOf(element);
      const text = comments.join(indent === undefined ? "" : formatting.newline + indent);
      return { start: element.start, end: element.end, text };
    });
  }

  /** The name with a prefix that holds at that place. One that is missing is declared on the root. */
  private written(place: ElementLocator, { namespace, local, prefix: proposed }: PrefixedName): string {
    let prefix = [...place().scope].find(([prefix, uri]) => prefix !== "" && uri === namespace)?.[0];
    if (prefix !== undefined) return `${prefix}:${local}`;
    const stem = /^(?!xml)[a-z]\w*$/i.test(proposed) ? proposed : "ns";
    prefix = stem;
    for (let n = 2; new RegExp(`xmlns:${prefix}\\s*=`).test(this.text); n++) prefix = stem + n;
    const { start, contentStart } = this.document.root;
    const tag = this.text.slice(start, contentStart).replace(/\s*\/?>$/, "");
    const space = /\s+(?=[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*')$)/.exec(tag)?.[0] ?? " ";
    const at = start + tag.length;
    this.apply(() => ({ start: at, end: at, text: `${space}xmlns:${prefix}="${escapeAttribute(namespace)}"` }));
    return `${prefix}:${local}`;
  }
}
