/**
 * Turns manifests into plans for the runtime. It starts and writes nothing. A record with an error gets no plan, and
 * costs only the records that require it.
 */
import { nearest } from "../data/nearest.js";
import { canonicalId } from "../dss/contract/contract.js";
import { asFault, messageOf, type Fault } from "../dss/contract/fault.js";
import type { Partner, Partners } from "../dss/contract/partner.js";
import { servicePath } from "../dss/contract/path.js";
import { definitionOf } from "../dss/service/definition.js";
import type { PartnerEntry, ServicePlan } from "../dss/service/plan.js";
import { nearestInScope, type Scope } from "../dss/service/scope.js";
import type { Service } from "../dss/service/service-types.js";
import type { Problem } from "../xml/tree.js";
import { overridesFor, resolveSets } from "./overrides.js";
import { SIMULATION_NAMESPACE, type RecordEntry } from "./parse.js";
import { didYouMean, error, fatal, isError, placeOf, warning } from "./problems.js";
import { recordsByName, requestedPath, Resolver, type ResolvedPartner } from "./resolve.js";
import { assignScopes, refuseSharedStateFiles, savesInPlace, scopedAddress } from "./scopes.js";
import { withIncludes, type ManifestSource } from "./source.js";

export interface PlanOptions {
  readonly root: string;
  /** The services that every node runs. A record for one of them stands for the one that runs. */
  readonly system: readonly Service[];
  /** Rejects with the reason if there is none. */
  serviceFor(contractId: string): Promise<Service>;
  /** Named records of manifests that were loaded before, whose services run. Each has `runningAt`. */
  readonly earlier?: readonly PlannedRecord[];
  /** Passed on to each plan. */
  readonly retriesStart?: boolean;
}

/** Who is to fill a slot. A reason is given only for an optional one: for a required one it is the record's error. */
export type PartnerBinding = { readonly line: number } & (
  { readonly record: PlannedRecord } | { readonly uri: string } | { readonly missing: string }
);

export interface PlannedRecord {
  readonly source: ManifestSource;
  readonly entry: RecordEntry;
  readonly partners: readonly ResolvedPartner[];
  readonly problems: Problem[];
  /** By slot. The slots that are not here are left to their policies. */
  readonly bindings: Map<string, PartnerBinding>;
  service?: Service;
  /** Why there is no service. */
  fault?: Fault;
  /** The path that it asks for or that a prefix gives it, in normal form. */
  path?: string;
  /** The prefix that it looks for partners from. */
  scope?: Scope;
  /** The texts of its `<Set>` elements that the log must not show. */
  concealed?: readonly string[];
  /** The path of the running service that it stands for. Such a record has no plan. */
  runningAt?: string;
  plan?: ServicePlan;
}

export const slotsOf = (service: Service): Partners => definitionOf(service).options.partners ?? {};
export const offers = (service: Service | undefined, contractId: string): boolean =>
  service !== undefined && definitionOf(service).facetOf(contractId) !== undefined;
export const originOf = ({ source, entry }: PlannedRecord): string => placeOf(source.name, entry.line);

export function stateFileOf({ partners }: PlannedRecord): { path: string; exists: boolean; line: number } | undefined {
  const partner = partners.find(({ role }) => role === "state");
  return partner?.target.kind === "file" ? { ...partner.target, line: partner.line } : undefined;
}

/** Every record of the manifests and their includes, in order. Their plans must be launched in one synchronous go. */
export async function planManifests(
  manifests: readonly ManifestSource[],
  options: PlanOptions,
): Promise<PlannedRecord[]> {
  const sources = withIncludes(manifests);
  const named = recordsByName(sources);
  const planned = new Map<RecordEntry, PlannedRecord>();
  const earlier = new Map(options.earlier?.map((record) => [record.entry, record]));
  for (const source of sources) {
    const resolver = new Resolver(source, named, [...earlier.keys()], options.root);
    for (const entry of source.manifest.records) {
      const problems = [...entry.problems];
      const partners = resolver.partnersOf(entry, problems);
      const record: PlannedRecord = { source, entry, partners, problems, bindings: new Map() };
      planned.set(entry, record);
      await findService(record, options);
      readPath(record);
      readSets(record);
    }
  }
  const records = [...planned.values()];
  assignScopes(records);
  refuseSharedStateFiles(records);
  for (const record of records) fillSlots(record, planned, earlier);
  makePlans(records, options);
  return records;
}

function readPath(record: PlannedRecord): void {
  if (record.runningAt !== undefined) return;
  const { prefix } = record.entry;
  const definition = prefix === "" ? undefined : record.service && definitionOf(record.service);
  const path = requestedPath(record.entry) ?? (definition?.options.multiple ? undefined : definition?.path);
  try {
    if (path !== undefined) record.path = servicePath(prefix + servicePath(path));
  } catch (failure) {
    record.problems.push(error(record.entry.service?.line, messageOf(failure)));
  }
}

function readSets(record: PlannedRecord): void {
  const { entry, service, runningAt, problems } = record;
  if (service === undefined || entry.sets.length === 0) return;
  if (runningAt !== undefined) {
    return void problems.push(
      fatal(entry.sets[0]!.line, `${runningAt} runs already, so it takes no <State>. Remove it.`),
    );
  }
  const resolved = resolveSets(entry.sets, service.contract.state);
  problems.push(...resolved.problems);
  record.concealed = resolved.concealed;
}

async function findService(record: PlannedRecord, options: PlanOptions): Promise<void> {
  const { contract } = record.entry;
  if (contract === undefined) return;
  record.service = options.system.find((service) => service.contract.id === contract.text);
  if (record.service !== undefined) {
    record.runningAt = definitionOf(record.service).path;
    const message = `${contract.text} runs on every node, so this record stands for ${record.runningAt}.`;
    return void record.problems.push(warning(contract.line, message));
  }
  try {
    record.service = await options.serviceFor(contract.text);
  } catch (failure) {
    record.fault = asFault(failure);
    record.problems.push(error(contract.line, record.fault.reason));
  }
}

type ByEntry = ReadonlyMap<RecordEntry, PlannedRecord>;

function fillSlots(record: PlannedRecord, planned: ByEntry, earlier: ByEntry): void {
  const { service, problems } = record;
  const slots = service === undefined ? {} : slotsOf(service);
  const seen = new Map<string, number>();
  for (const partner of record.partners) {
    const { role, target, line } = partner;
    const name = partner.name || slotByContract(partner, slots);
    const key = `${role} ${name}`;
    if (name !== "" && seen.has(key)) {
      problems.push(warning(line, `The partner ${name} was given on line ${seen.get(key)}, so this entry is ignored.`));
      continue;
    }
    seen.set(key, line);

    if (role === "slot" && Object.hasOwn(slots, name)) {
      const slot = slots[name]!;
      const binding = fillingFor(partner, slot, record, planned, earlier);
      if (binding && "missing" in binding && !slot.optional) {
        problems.push(error(line, `Partner ${name}: ${binding.missing}`));
      } else if (binding) {
        record.bindings.set(name, binding);
      }
    } else if (role === "slot" && service !== undefined) {
      problems.push(warning(partner.entry.name?.line ?? line, unknownSlot(name, service)));
    } else if (target.kind === "broken") {
      problems.push(error(line, `Partner ${name}: ${target.reason}`));
    } else if (target.kind === "open") {
      const hint = "Add <dssp:ServiceName>, or load the manifest that has a record of that name along with this one.";
      problems.push(warning(line, `The partner ${name || "without a name"} matches no record. ${hint}`));
    }
  }
}

/** An entry without a name fills the one slot that wants its contract. */
function slotByContract({ entry }: ResolvedPartner, slots: Partners): string {
  const wanted = entry.contract && canonicalId(entry.contract.text);
  const names = Object.keys(slots).filter((name) => canonicalId(slots[name]!.contract.id) === wanted);
  return names.length === 1 ? names[0]! : "";
}

function unknownSlot(name: string, service: Service): string {
  const names = Object.keys(slotsOf(service));
  const known = names.length === 0 ? "It has no partners." : `Its partners are ${names.join(", ")}.`;
  if (name === "") return `This partner has no <dssp:Name>, so it is ignored. ${known}`;
  const cause = `${service.contract.id} has no partner named ${name}, so this entry is ignored.`;
  if (name === "Entity") return `${cause} For an entity, bind the name's prefix to ${SIMULATION_NAMESPACE}.`;
  return cause + (didYouMean(nearest(name, [...names, "StateService"])) || ` ${known}`);
}

function fillingFor(
  { target, entry, line }: ResolvedPartner,
  slot: Partner,
  owner: PlannedRecord,
  planned: ByEntry,
  earlier: ByEntry,
): PartnerBinding | undefined {
  const wanted = slot.contract.id;
  if (target.kind === "uri") return { line, uri: scopedAddress(target.uri, owner, planned.values()) };
  if (target.kind === "broken") return { line, missing: target.reason };
  if (target.kind === "record") {
    const record = planned.get(target.record) ?? earlier.get(target.record)!;
    if (record.service === undefined || offers(record.service, wanted)) return { line, record };
    const cause = `The record at ${originOf(record)} is ${record.service.contract.id}, which does not offer ${wanted}.`;
    return { line, missing: `${cause} Name one that does.` };
  }
  if (target.kind !== "open") {
    const hint = "Write a path such as /lamp or a URL, or name a record with <dssp:ServiceName>.";
    return { line, missing: `"${entry.service?.text}" is not the address of a service. ${hint}` };
  }
  if (slot.policy !== "UsePartnerListEntry") return undefined;
  const offering = nearestInScope(
    { scope: owner.scope, wanted: canonicalId(wanted), offersIt: offers(owner.service, wanted) },
    [...planned.values()].filter((other) => other !== owner && offers(other.service, wanted)),
    (other) => other.scope?.prefix ?? "",
  );
  if (entry.contract !== undefined && offering.length === 1) return { line, record: offering[0]! };
  const cause = entry.name === undefined ? "It names no record." : `No record is named ${entry.name.text}.`;
  return {
    line,
    missing: `${cause} Give one that offers ${wanted} a <Name>, and repeat it in <dssp:ServiceName> here.`,
  };
}

function makePlans(records: readonly PlannedRecord[], { retriesStart }: PlanOptions): void {
  const entries = new Map<PlannedRecord, Map<string, PartnerEntry>>();
  for (const record of records) {
    const { service, path, problems } = record;
    if (service === undefined || record.runningAt !== undefined || problems.some(isError)) continue;
    const partners = new Map<string, PartnerEntry>();
    entries.set(record, partners);
    const label = record.partners.find(({ role }) => role === "entity")?.target;
    const entity = label?.kind === "entity" ? label.entity : undefined;
    const stateFile = stateFileOf(record)?.path;
    record.plan = {
      service,
      path,
      partners,
      entity,
      stateFile,
      scope: record.scope,
      savesInPlace: savesInPlace(record),
      overrides: record.entry.sets.length === 0 ? undefined : overridesFor(record.entry.sets, record.source.name),
      fleet: record.entry.fleet,
      origin: originOf(record),
      retriesStart,
    };
  }
  // Only now does every plan exist, and references go forwards as often as backwards.
  for (const [record, partners] of entries) {
    for (const [name, binding] of record.bindings) partners.set(name, entryFor(binding));
  }
}

function entryFor(binding: PartnerBinding): PartnerEntry {
  if (!("record" in binding)) return binding;
  const { plan, runningAt } = binding.record;
  if (runningAt !== undefined) return { uri: runningAt };
  return plan ? { plan } : { missing: `its record at ${originOf(binding.record)} cannot start. Mend that first.` };
}
