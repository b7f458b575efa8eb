/**
 * Reads manifest text into records. Elements are matched by namespace, never by prefix, and in any order. Nothing is
 * thrown and nothing is passed over in silence: what is wrong comes back as problems with lines.
 */
import { nearest } from "../data/nearest.js";
import { DSSP_NAMESPACE } from "../dss/contract/standard.js";
import { XmlError } from "../xml/error.js";
import { decodeXmlName, resolveQName, type ResolvedName } from "../xml/names.js";
import { parseXml } from "../xml/parse.js";
import type { Problem, XmlElement } from "../xml/tree.js";
import { readAssignments, readInclude, type Assignment, type IncludeEntry } from "./directives.js";
import { Parameters, type ParameterContext, type ParameterEntry } from "./parameters.js";
import { error, fatal, warning, type ManifestProblem } from "./problems.js";

export const MANIFEST_NAMESPACE = "http://schemas.microsoft.com/xw/2004/10/manifest.html";
export const SIMULATION_NAMESPACE = "http://schemas.microsoft.com/robotics/2006/04/simulation.html";
export const MAX_RECORDS = 10_000;

/** An element's text, trimmed and not empty. */
export interface Value {
  readonly text: string;
  readonly line: number;
  /** The text as it stands in the file, if a parameter was replaced in it. */
  readonly written?: string;
}

/** Its `local` has .NET's escapes undone. */
export type Name = Value & ResolvedName;

export interface PartnerEntry {
  readonly line: number;
  readonly name?: Name;
  readonly contract?: Value;
  readonly service?: Value;
  readonly serviceName?: Name;
}

export interface RecordEntry {
  readonly line: number;
  /** Absent only along with an error. */
  readonly contract?: Value;
  readonly service?: Value;
  readonly name?: Name;
  readonly partners: readonly PartnerEntry[];
  readonly fleet?: "state" | "singleton";
  /** That of the includes around it, or empty. */
  readonly prefix: string;
  /** The `<Set>` elements of its `<State>`. */
  readonly sets: readonly Assignment[];
  /** An error here keeps this record alone from starting. */
  readonly problems: readonly Problem[];
}

export interface Manifest {
  /** False when the text is no manifest at all. */
  readonly readable: boolean;
  readonly records: readonly RecordEntry[];
  /** Of the root element. */
  readonly line?: number;
  readonly parameters: readonly ParameterEntry[];
  readonly includes: readonly IncludeEntry[];
  /** Those outside any record, and those of parameters. Following the includes adds to them. */
  readonly problems: ManifestProblem[];
}

/** What a manifest gets from whoever loads or includes it. */
export interface ManifestContext extends ParameterContext {
  /** Goes before the path of each of its services. */
  readonly prefix: string;
}

/** An element whose parameters may have been replaced. */
type ExpandedElement = XmlElement & Pick<Value, "written">;

/** The children that an element may have, each with its namespace. */
type Grammar = Readonly<Record<string, string>>;

const ROOT = { Parameters: MANIFEST_NAMESPACE, Include: MANIFEST_NAMESPACE, CreateServiceList: MANIFEST_NAMESPACE };
/** The elements that the original's format lacks. */
const DIRECTIVE = /^(Parameters?|Include|Argument|State|Set)$/;
const SERVICE_INFO = { Contract: DSSP_NAMESPACE, Service: DSSP_NAMESPACE, AliasList: DSSP_NAMESPACE };
const RECORD = { ...SERVICE_INFO, PartnerList: DSSP_NAMESPACE, Name: MANIFEST_NAMESPACE };
const PARTNER = { ...RECORD, Name: DSSP_NAMESPACE, ServiceName: DSSP_NAMESPACE };

export const unreadable = (message: string, line?: number): Manifest => ({
  readable: false,
  records: [],
  parameters: [],
  includes: [],
  problems: [error(line, message)],
});

export function parseManifest(
  input: Uint8Array | string,
  context: ManifestContext = { given: new Map(), mode: "draft", prefix: "" },
): Manifest {
  let root: XmlElement;
  try {
    root = parseXml(input).root;
  } catch (failure) {
    if (failure instanceof XmlError) return unreadable(failure.message, failure.line);
    throw failure;
  }
  if (root.local !== "Manifest" || root.namespace !== MANIFEST_NAMESPACE)
    return unreadable(notManifest(root), root.line);

  const problems: ManifestProblem[] = [];
  const children = childrenOf(root, ROOT, problems);
  const named = (name: keyof typeof ROOT) => children.filter(({ local }) => local === name);
  const parameters = new Parameters(named("Parameters"), context, problems);
  const includes = named("Include").flatMap((element) => readInclude(element, parameters, problems));
  const elements = named("CreateServiceList").flatMap((list) =>
    childrenOf(list, { ServiceRecordType: MANIFEST_NAMESPACE }, problems),
  );
  if (elements.length > MAX_RECORDS) {
    return unreadable(`It has ${elements.length} records, and the limit is ${MAX_RECORDS}. Split it.`, root.line);
  }
  if (elements.length + includes.length === 0 && problems.length === 0) {
    problems.push(warning(root.line, "It starts nothing. Add a <ServiceRecordType> inside <CreateServiceList>."));
  }
  const records = elements.map((element) => readRecord(element, parameters, context.prefix));
  return { readable: true, line: root.line, records, parameters: parameters.entries, includes, problems };
}

/** Replaces the parameters in all text of an element and below it. */
function expanded(element: XmlElement, parameters: Parameters): ExpandedElement {
  const { children, line } = element;
  if (children.length > 0) return { ...element, children: children.map((child) => expanded(child, parameters)) };
  const written = element.text.trim();
  const text = parameters.expandVisible(written, line);
  return text === written ? element : { ...element, text, written };
}

function notManifest({ local, namespace }: XmlElement): string {
  if (local.toLowerCase() === "manifest") {
    const found = `<${local}> in ${namespace === "" ? "no namespace" : namespace}`;
    return `The root is ${found}. Write <Manifest xmlns="${MANIFEST_NAMESPACE}">.`;
  }
  const hint = "Give the manifest that names it as a dssp:StateService partner.";
  if (local === "SimulationState") return `This is a simulation scene, not a manifest. ${hint}`;
  if (/State$|Config/.test(local) || namespace.endsWith(".html")) {
    return `This looks like a state file (its root is <${local}>), not a manifest. ${hint}`;
  }
  return `This is not a manifest: its root is <${local}>, where a manifest has <Manifest>.`;
}

function readRecord(element: XmlElement, parameters: Parameters, prefix: string): RecordEntry {
  const problems: Problem[] = [];
  const fields = fieldsOf(element, { ...RECORD, Fleet: MANIFEST_NAMESPACE, State: MANIFEST_NAMESPACE }, problems);
  for (const [name, field] of fields) if (name !== "State") fields.set(name, expanded(field, parameters));
  const state = fields.get("State");
  const contract = valueOf(fields.get("Contract"), problems);
  if (contract === undefined && !problems.some(({ severity }) => severity === "error")) {
    problems.push(
      error(element.line, "This record has no contract. Add <dssp:Contract> with the service's identifier."),
    );
  }
  const list = fields.get("PartnerList");
  const partners = list === undefined ? [] : childrenOf(list, { Partner: DSSP_NAMESPACE }, problems);
  return {
    line: element.line,
    contract,
    service: valueOf(fields.get("Service"), problems),
    name: nameOf(fields.get("Name"), problems),
    partners: partners.map((partner) => readPartner(partner, problems)),
    fleet: fleetUseOf(fields.get("Fleet"), problems),
    prefix,
    sets: state === undefined ? [] : readAssignments(state, "Set", parameters, problems),
    problems,
  };
}

function fleetUseOf(element: XmlElement | undefined, problems: Problem[]): RecordEntry["fleet"] {
  if (element === undefined) return undefined;
  const given = valueOf(element, problems)?.text ?? "";
  const use = (["state", "singleton"] as const).find((each) => each === given.toLowerCase());
  if (use === undefined) problems.push(error(element.line, `<Fleet> holds state or singleton, not "${given}".`));
  return use;
}

function readPartner(element: XmlElement, problems: Problem[]): PartnerEntry {
  const fields = fieldsOf(element, PARTNER, problems);
  const nested = fields.get("PartnerList");
  if (nested?.children.length) {
    const hint = "Give that service a record of its own, list them there, and refer to it with <dssp:ServiceName>.";
    problems.push(warning(nested.line, `A partner's own partners are ignored. ${hint}`));
  }
  return {
    line: element.line,
    name: nameOf(fields.get("Name"), problems),
    contract: valueOf(fields.get("Contract"), problems),
    service: valueOf(fields.get("Service"), problems),
    serviceName: nameOf(fields.get("ServiceName"), problems),
  };
}

/** The children of a record or a partner, of which each may occur once. */
function fieldsOf(element: XmlElement, grammar: Grammar, problems: Problem[]): Map<string, XmlElement> {
  const fields = new Map<string, XmlElement>();
  for (const child of childrenOf(element, grammar, problems)) {
    const first = fields.get(child.local);
    if (first === undefined) {
      fields.set(child.local, child);
    } else {
      const hint = `Keep one, or begin a new <${element.local}>.`;
      problems.push(
        mistakeIn(child.local)(child.line, `<${child.local}> was given on line ${first.line} already. ${hint}`),
      );
    }
  }
  const aliases = fields.get("AliasList");
  if (aliases?.children.length) {
    problems.push(warning(aliases.line, "Aliases are ignored. A service has one path, which <dssp:Service> chooses."));
  }
  return fields;
}

function childrenOf(parent: XmlElement, grammar: Grammar, problems: Problem[]): XmlElement[] {
  const stray = parent.text.trim();
  if (stray !== "") {
    const shown = stray.replace(/\s+/g, " ").slice(0, 60);
    problems.push(warning(parent.line, `The text "${shown}" in <${parent.local}> is ignored. Only elements go there.`));
  }
  return parent.children.filter((child) => {
    if (Object.hasOwn(grammar, child.local) && grammar[child.local] === child.namespace) return true;
    problems.push(unexpectedElement(child, parent, grammar));
    return false;
  });
}

const mistakeIn = (element: string): typeof error => (DIRECTIVE.test(element) ? fatal : error);

/** An element that was meant to count is an error, since starting without it would start something else. */
function unexpectedElement(
  { local, namespace, line, scope }: XmlElement,
  parent: XmlElement,
  grammar: Grammar,
): Problem {
  const known = Object.keys(grammar);
  const misplaced =
    !known.includes(local) &&
    (Object.hasOwn(PARTNER, local) || /^(Partner|ServiceRecordType|Fleet)$/.test(local) || DIRECTIVE.test(local));
  const holds = `<${parent.local}> holds ${known.map((name) => `<${name}>`).join(", ")}`;
  if (misplaced) return mistakeIn(local)(line, `<${local}> does not belong here: ${holds}. Move it.`);
  const meant = nearest(local, known);
  if (meant === undefined) return warning(line, `<${local}> is ignored: ${holds}.`);

  const wanted = grammar[meant]!;
  const prefix = [...scope].find(([, uri]) => uri === wanted)?.[0];
  const tag = prefix === undefined ? `<${meant} xmlns="${wanted}">` : `<${prefix && `${prefix}:`}${meant}>`;
  const cause = meant === local ? `is in the wrong namespace (${namespace || "none"})` : "is not known";
  return mistakeIn(meant)(line, `<${local}> ${cause}. Write ${tag}.`);
}

function valueOf(element: ExpandedElement | undefined, problems: Problem[]): Value | undefined {
  if (element?.children.length) {
    problems.push(error(element.line, `<${element.local}> takes text only. Move <${element.children[0]!.local}> out.`));
  }
  const text = element?.text.trim();
  if (!element || !text) return undefined;
  const { line, written } = element;
  return written === undefined ? { text, line } : { text, line, written };
}

function nameOf(element: XmlElement | undefined, problems: Problem[]): Name | undefined {
  const value = valueOf(element, problems);
  if (element === undefined || value === undefined) return undefined;
  const name = resolveQName(element, value.text);
  const prefix = name.undeclaredPrefix;
  if (prefix !== undefined) {
    const cause = `The prefix of ${value.text} is not declared, so only the part after it counts.`;
    problems.push(warning(value.line, `${cause} Add xmlns:${prefix}="…" to <Manifest>.`));
  }
  return { ...value, ...name, local: decodeXmlName(name.local) };
}
