/** Works out what each partner entry points at. It needs no service to be installed, and order plays no part. */
import { nearest } from "../data/nearest.js";
import { canonicalId } from "../dss/contract/contract.js";
import { messageOf } from "../dss/contract/fault.js";
import { isWithin } from "../dss/service/scope.js";
import type { Problem } from "../xml/tree.js";
import { findFile, hasScheme, unescaped } from "./file-reference.js";
import { MANIFEST_NAMESPACE, SIMULATION_NAMESPACE, type Name, type PartnerEntry, type RecordEntry } from "./parse.js";
import { didYouMean, warning } from "./problems.js";
import type { ManifestSource } from "./source.js";

export type PartnerTarget =
  | { readonly kind: "file"; readonly path: string; readonly exists: boolean }
  | { readonly kind: "record"; readonly record: RecordEntry }
  | { readonly kind: "entity"; readonly entity: string }
  | { readonly kind: "uri"; readonly uri: string }
  /** The entry points at nothing, which leaves the choice to the service's policy. */
  | { readonly kind: "open" }
  | { readonly kind: "broken"; readonly reason: string };

export interface ResolvedPartner {
  /** Without its prefix. Empty if the entry has none. */
  readonly name: string;
  readonly role: "state" | "entity" | "slot";
  readonly entry: PartnerEntry;
  readonly target: PartnerTarget;
  /** Of the element that decides the target. */
  readonly line: number;
}

const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/]*/i;

/** The path that a record asks for. Hosts and ports in real manifests are placeholders. */
export function requestedPath({ service }: RecordEntry): string | undefined {
  const path = unescaped(service?.text.replace(ORIGIN, "") ?? "");
  return /^\/*$/.test(path) ? undefined : path;
}

/** A name with no prefix, or an undeclared one, says nothing about its namespace. */
const isBare = ({ namespace, text }: Name): boolean =>
  ["", MANIFEST_NAMESPACE].includes(namespace) || !text.includes(":");
const sameNamespace = (a: Name, b: Name): boolean => canonicalId(a.namespace) === canonicalId(b.namespace);

function roleOf({ name }: PartnerEntry, record: RecordEntry): ResolvedPartner["role"] {
  if (name?.local === "StateService" && name.namespace !== record.contract?.text) return "state";
  if (name?.local === "Entity" && (canonicalId(name.namespace) === SIMULATION_NAMESPACE || isBare(name)))
    return "entity";
  return "slot";
}

export class Resolver {
  private readonly own: ReadonlySet<RecordEntry>;

  /** `named` is from `recordsByName`, over all the manifests that are loaded together. `earlier` have names. */
  constructor(
    private readonly source: ManifestSource,
    private readonly named: ReadonlyMap<string, readonly RecordEntry[]>,
    private readonly earlier: readonly RecordEntry[],
    private readonly root: string,
  ) {
    this.own = new Set(source.manifest.records);
  }

  /** Adds only warnings to `problems`. How much a broken target matters depends on the service. */
  partnersOf(record: RecordEntry, problems: Problem[]): ResolvedPartner[] {
    const { name } = record;
    const first =
      name && this.named.get(name.local)!.find((other) => this.own.has(other) && sameNamespace(other.name!, name));
    if (name && first && first !== record) {
      problems.push(warning(name.line, `The record on line ${first.line} is named ${name.text} too. Rename one.`));
    }
    return record.partners.map((entry) => {
      const role = roleOf(entry, record);
      const target =
        role === "slot" ? this.slotTarget(entry, record, problems) : this.fixedTarget(role, entry, problems);
      const { line } = entry.serviceName ?? entry.service ?? entry.name ?? entry;
      return { name: entry.name?.local ?? "", role, entry, target, line };
    });
  }

  private fixedTarget(role: "state" | "entity", { service }: PartnerEntry, problems: Problem[]): PartnerTarget {
    if (service === undefined) {
      const example = role === "state" ? "the name of the state file" : "http://localhost/ and the entity's name";
      return { kind: "broken", reason: `It names nothing. Add <dssp:Service> with ${example}.` };
    }
    if (role === "state") return this.file(service.text, service.line, problems);
    const entity = unescaped(service.text.replace(ORIGIN, "").replace(/^\//, ""));
    if (entity !== "") return { kind: "entity", entity };
    return {
      kind: "broken",
      reason: `${service.text} names no entity. Write http://localhost/ and the entity's name.`,
    };
  }

  private slotTarget(entry: PartnerEntry, owner: RecordEntry, problems: Problem[]): PartnerTarget {
    const { name, contract, service, serviceName } = entry;
    if (serviceName !== undefined) {
      const target = this.byName(serviceName, undefined);
      if (service === undefined) return target ?? this.unknownName(serviceName);
      const [used, ignored] = target === undefined ? [service, serviceName] : [serviceName, service];
      const message = `This partner has both a Service and a ServiceName, and ${used.text} is used. Remove the other.`;
      problems.push(warning(ignored.line, message));
      if (target !== undefined) return target;
    }
    const others = (): RecordEntry[] => this.source.manifest.records.filter((record) => record !== owner);
    if (service !== undefined) {
      const { text, line } = service;
      // The host may be a placeholder, so the same text is the only sign that a record of this manifest is meant.
      const record = others().find((other) => other.service?.text.toLowerCase() === text.toLowerCase());
      if (record !== undefined) return { kind: "record", record };
      const isAddress = text.startsWith("/") || (hasScheme(text) && !/^file:/i.test(text));
      if (!isAddress) return this.file(text, line, problems);
      if (text.startsWith("/") || URL.canParse(text)) return { kind: "uri", uri: text };
      return { kind: "broken", reason: `${text} is not a URL. Write one such as http://localhost:50000/lamp.` };
    }
    const named = name && this.byName(name, owner);
    if (named !== undefined) return named;
    const wanted = contract && canonicalId(contract.text);
    const matches = others().filter((other) => other.contract && canonicalId(other.contract.text) === wanted);
    return matches.length === 1 ? { kind: "record", record: matches[0]! } : { kind: "open" };
  }

  /**
   * This manifest's records come first, then the one of that exact name in a manifest that is loaded with it, or before.
   * A name below a prefix is known only there, and the nearest prefix wins.
   */
  private byName(name: Name, except: RecordEntry | undefined): PartnerTarget | undefined {
    const namesakes = this.named.get(name.local)?.filter((record) => record !== except) ?? [];
    const exact = namesakes.filter((record) => sameNamespace(record.name!, name));
    const loose = namesakes.filter((record) => isBare(name) || isBare(record.name!));
    for (const candidates of [exact, loose]) {
      const [record, ...rivals] = candidates.filter((candidate) => this.own.has(candidate));
      if (record === undefined) continue;
      if (rivals.length === 0) return { kind: "record", record };
      const lines = `${record.line} and ${rivals[0]!.line}`;
      return { kind: "broken", reason: `The records on lines ${lines} are both named ${name.text}. Rename one.` };
    }
    const isExact = (other: RecordEntry): boolean =>
      other.name!.local === name.local && sameNamespace(other.name!, name);
    const { prefix } = this.source.manifest.records[0]!;
    const nearestOf = (records: readonly RecordEntry[]): RecordEntry[] => {
      const visible = records.filter((other) => isWithin(prefix, other.prefix));
      const longest = Math.max(...visible.map((other) => other.prefix.length));
      return visible.filter((other) => other.prefix.length === longest);
    };
    const alongside = nearestOf(exact);
    const [record, rival] = alongside.length > 0 ? alongside : nearestOf(this.earlier.filter(isExact));
    return record !== undefined && rival === undefined ? { kind: "record", record } : undefined;
  }

  private unknownName(name: Name): PartnerTarget {
    const scoped = this.named.get(name.local)?.find((other) => !this.own.has(other) && other.prefix !== "");
    if (scoped !== undefined) {
      const cure = `Write its path, which begins with ${scoped.prefix}/, in <dssp:Service>.`;
      return { kind: "broken", reason: `The name ${name.text} is known only below a prefix. ${cure}` };
    }
    const names = this.source.manifest.records.flatMap((record) => record.name ?? []);
    const local = nearest(
      name.local,
      names.map((each) => each.local),
    );
    const hint = names.find((each) => each.local === local)?.text;
    const advice = didYouMean(hint) || ` Add <Name>${name.text}</Name> to the record that is meant.`;
    return { kind: "broken", reason: `No record is named ${name.text}.${advice}` };
  }

  private file(text: string, line: number, problems: Problem[]): PartnerTarget {
    try {
      const { path, exists, note } = findFile(text, this.source.folder, this.root);
      if (note !== undefined) problems.push(warning(line, note));
      return { kind: "file", path, exists };
    } catch (failure) {
      return { kind: "broken", reason: messageOf(failure) };
    }
  }
}

/** By the local part of their names. */
export function recordsByName(sources: readonly ManifestSource[]): Map<string, RecordEntry[]> {
  const named = new Map<string, RecordEntry[]>();
  for (const record of sources.flatMap(({ manifest }) => manifest.records)) {
    if (record.name === undefined) continue;
    const namesakes = named.get(record.name.local);
    if (namesakes === undefined) named.set(record.name.local, [record]);
    else namesakes.push(record);
  }
  return named;
}
