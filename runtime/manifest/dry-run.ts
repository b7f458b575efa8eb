/**
 * What the runtime would find only while starting one manifest: state files, paths and partners that are left to a
 * policy. An error means that a service would not start. Files are read, and nothing is written.
 */
import { existsSync } from "node:fs";
import { canonicalId, stateNamespace } from "../dss/contract/contract.js";
import { messageOf } from "../dss/contract/fault.js";
import type { Partner } from "../dss/contract/partner.js";
import { localPath } from "../dss/contract/path.js";
import { definitionOf } from "../dss/service/definition.js";
import { nearestInScope, type Scope } from "../dss/service/scope.js";
import type { Service } from "../dss/service/service-types.js";
import { locate } from "../store/locate.js";
import { inspectStateFile } from "../store/state-file.js";
import type { Problem } from "../xml/tree.js";
import { offers, slotsOf, stateFileOf, type PartnerBinding, type PlannedRecord } from "./plan.js";
import { error, isError, placeOf, warning } from "./problems.js";
import { savesInPlace } from "./scopes.js";
import { withIncludes, type ManifestSource } from "./source.js";

export interface CheckContext {
  readonly root: string;
  /** The services that every node runs. */
  readonly system: readonly Service[];
  /** The records of other manifests that may be loaded along with this one. */
  readonly others: readonly PlannedRecord[];
  readonly inFleet?: boolean;
  find(contractId: string): Promise<Service | undefined>;
  /** The state file of an instance at `path` whose record names none, relative to the root. */
  defaultStateFile(service: Service, path: string): string | undefined;
  /** Where saves go in place of a file that is never written. */
  usersCopyOf?(file: string, root: string): string | undefined;
  /** Where a service below a prefix saves. */
  scopedCopyOf(file: string, path: string, root: string): string;
}

interface PathOwner {
  readonly service: Service | undefined;
  readonly scope?: Scope | undefined;
  readonly label: string;
}

/** Undefined where each instance gets a path of its own. */
function ownPath(service: Service | undefined): string | undefined {
  const definition = service && definitionOf(service);
  return definition?.options.multiple ? undefined : definition?.path;
}

const pathsOf = (service: Service | undefined, path: string): string[] =>
  service === undefined ? [path] : definitionOf(service).facets.map(({ subpath }) => path + subpath);

const whereIs = ({ source: { name, includedAt }, entry }: Pick<PlannedRecord, "source" | "entry">): string =>
  includedAt === undefined ? `on line ${entry.line}` : `at ${placeOf(name, entry.line)} (included at ${includedAt})`;

class DryRun {
  /** By the manifest whose lines they name. */
  readonly found = new Map<ManifestSource, Problem[]>();
  /** Those of the manifest whose record is being checked. */
  private problems: Problem[] = [];
  private readonly occupants = new Map<string, PathOwner>();
  /** Each service that would run, with how many instances below each prefix. */
  private readonly running = new Map<Service, Map<string, number>>();
  private readonly stateFiles = new Map<string, PlannedRecord>();

  constructor(private readonly around: CheckContext) {
    for (const service of around.system) this.occupy({ service, label: "a system service" }, ownPath(service), 0);
  }

  async run(records: readonly PlannedRecord[]): Promise<void> {
    for (const { service, path, entry, source, scope } of this.inTurn(records)) {
      const label = `the record ${whereIs({ source, entry })}`;
      this.occupy({ service, label, scope }, path ?? ownPath(service), entry.service?.line ?? entry.line);
    }
    for (const record of this.inTurn(records)) {
      if (record.service) await this.createPartners([record.service], record, record.bindings);
    }
    for (const record of this.inTurn(records)) {
      await this.checkState(record);
      if (record.service === undefined) continue;
      for (const [name, slot] of Object.entries(slotsOf(record.service))) {
        const binding = record.bindings.get(name);
        if (binding === undefined) this.checkPolicy(record, name, slot);
        else this.checkFilling(record, name, slot, binding);
      }
    }
  }

  private *inTurn(records: readonly PlannedRecord[]): Iterable<PlannedRecord> {
    for (const record of records) {
      this.found.set(record.source, (this.problems = this.found.get(record.source) ?? []));
      yield record;
    }
  }

  private occupy(occupant: PathOwner, path: string | undefined, line: number): void {
    const { service, scope: { prefix } = { prefix: "" } } = occupant;
    if (service !== undefined) {
      const counts = this.running.get(service) ?? new Map<string, number>();
      this.running.set(service, counts.set(prefix, (counts.get(prefix) ?? 0) + 1));
    }
    const paths = path === undefined ? [] : pathsOf(service, path);
    const taken = paths.find((each) => this.occupants.has(each));
    if (taken === undefined) return paths.forEach((each) => this.occupants.set(each, occupant));
    const cause = `${taken} is wanted by ${occupant.label} and by ${this.occupants.get(taken)!.label}.`;
    this.problems.push(error(line, `${cause} Give a record another path with <dssp:Service>.`));
  }

  private isOffered(contractId: string, seeker: Service | undefined, scope: Scope | undefined): boolean {
    const prefixes = [...this.running].flatMap(([service, counts]) =>
      [...(offers(service, contractId) ? counts : [])]
        .filter(([prefix, count]) => service !== seeker || prefix !== (scope?.prefix ?? "") || count > 1)
        .map(([prefix]) => prefix),
    );
    const from = { scope, wanted: canonicalId(contractId), offersIt: offers(seeker, contractId) };
    return nearestInScope(from, prefixes, (prefix) => prefix).length > 0;
  }

  /** Follows the policies that create, from the last service of `lineage` downwards. */
  private async createPartners(
    lineage: Service[],
    record: PlannedRecord,
    filled?: ReadonlyMap<string, PartnerBinding>,
  ): Promise<void> {
    const owner = lineage.at(-1)!;
    const {
      scope,
      entry: { line },
    } = record;
    for (const [name, { contract, policy, optional }] of Object.entries(slotsOf(owner))) {
      const creates =
        policy === "CreateAlways" || (policy === "UseExistingOrCreate" && !this.isOffered(contract.id, owner, scope));
      if (!creates || filled?.has(name)) continue;
      const report = (message: string) =>
        this.problems.push((optional ? warning : error)(line, `Partner ${name}: ${message}`));
      const service = await this.around.find(contract.id).catch((failure: unknown) => void report(messageOf(failure)));
      if (service === undefined) {
        if (policy === "CreateAlways") report(`${contract.id} cannot be created. Install it, or name a record for it.`);
      } else if (lineage.includes(service)) {
        report(`Creating ${contract.id} would create it again, without end. Name a record for it.`);
      } else {
        const path = ownPath(service)?.replace(/^/, scope?.prefix ?? "");
        this.occupy({ service, scope, label: `the partner ${name} that line ${line} creates` }, path, line);
        await this.createPartners([...lineage, service], record);
      }
    }
  }

  private checkPolicy(record: PlannedRecord, name: string, { contract, policy, optional }: Partner): void {
    const { line } = record.entry;
    if (optional || policy === "CreateAlways") return;
    if (policy === "UsePartnerListEntry") {
      // An entry that is there and of no use has been reported already.
      if (record.partners.some((partner) => partner.name === name)) return;
      const hint = `Add a <dssp:Partner> named ${name} that points at a service with ${contract.id}.`;
      this.problems.push(error(line, `Partner ${name}: Nothing names it. ${hint}`));
    } else if (!this.isOffered(contract.id, record.service, record.scope)) {
      const other = this.around.others.find(({ service }) => offers(service, contract.id));
      const cause = `Partner ${name}: Nothing ${record.scope ? `in or around ${record.scope.prefix}` : "here"} offers ${contract.id}.`;
      if (other) this.problems.push(warning(line, `${cause} Load ${other.source.name} along with this manifest.`));
      else if (this.around.inFleet && !record.scope)
        this.problems.push(warning(line, `${cause} Another node of the fleet must.`));
      else this.problems.push(error(line, `${cause} Add a record for a service that does.`));
    }
  }

  private checkFilling(
    record: PlannedRecord,
    name: string,
    { contract, optional }: Partner,
    binding: PartnerBinding,
  ): void {
    const report = (kind: typeof error, message: string) =>
      void this.problems.push((optional ? warning : kind)(binding.line, `Partner ${name}: ${message}`));
    if ("missing" in binding) return report(warning, binding.missing);
    if ("record" in binding) {
      const { source } = binding.record;
      if (!this.found.has(source)) report(warning, `Its record is in ${source.name}. Load the two together.`);
      return;
    }
    const path = localPath(binding.uri, []);
    if (path === undefined) return;
    const occupant = this.occupants.get(path);
    if (occupant?.service !== undefined && !offers(occupant.service, contract.id)) {
      report(
        error,
        `${path} is ${occupant.service.contract.id}, which does not offer ${contract.id}. Correct the path.`,
      );
    } else if (occupant === undefined) {
      const other = this.around.others.find(({ service, path: wanted }) => {
        const at = wanted ?? ownPath(service);
        return at !== undefined && pathsOf(service, at).includes(path);
      });
      if (other) report(warning, `${path} is in ${other.source.name}. Load the two together.`);
      else report(error, `No record here has the path ${path}. Correct it, or give it to one with <dssp:Service>.`);
    }
  }

  private async checkState(record: PlannedRecord): Promise<void> {
    const { service, entry } = record;
    const named = stateFileOf(record);
    if (named === undefined && record.partners.some(({ role }) => role === "state")) return;
    const line = named?.line ?? entry.line;
    const initialState = service && definitionOf(service).options.initialState;
    const required = initialState !== undefined && !initialState.optional;
    let file;
    try {
      file = named ?? this.defaultFile(record);
    } catch (failure) {
      return void this.problems.push(error(line, messageOf(failure)));
    }
    if (file === undefined && !required && service && definitionOf(service).options.persist === "onChange") {
      const cause = "Its state file is named after a path that is new at each start, so the state will not come back.";
      return void this.problems.push(
        warning(line, `${cause} Give it a <dssp:Service> or a dssp:StateService partner.`),
      );
    }
    if (file === undefined) {
      const message = "This service needs a state file. Name one in a <dssp:Partner> called dssp:StateService.";
      return void (required && this.problems.push(error(line, message)));
    }

    const { root } = this.around;
    const own =
      record.path && !savesInPlace(record) ? this.around.scopedCopyOf(file.path, record.path, root) : undefined;
    const sharer = this.stateFiles.get(file.path);
    if (savesInPlace(record)) {
      if (sharer === undefined) this.stateFiles.set(file.path, record);
      else
        this.problems.push(
          warning(line, `The record ${whereIs(sharer)} uses ${file.path} too, so a save by one changes both.`),
        );
    }

    if (own !== undefined && existsSync(own)) file = { path: own, exists: true };
    if (!file.exists) {
      const cause = `The state file ${file.path} does not exist`;
      const outcome = service === undefined ? "" : ", so the service starts with its defaults";
      if (required)
        this.problems.push(error(line, `${cause}, and the service needs it. Create it, or correct the name.`));
      else if (named) this.problems.push(warning(line, `${cause}${outcome}. If it should, correct the name.`));
    } else if (service !== undefined) {
      const copy = this.around.usersCopyOf?.(file.path, this.around.root);
      const loaded = copy !== undefined && existsSync(copy) ? copy : file.path;
      for (const found of await inspectStateFile(loaded, service.contract.state, stateNamespace(service.contract))) {
        this.problems.push(
          (isError(found) ? error : warning)(line, `${placeOf(loaded, found.line)}: ${found.message}`),
        );
      }
    }
  }

  private defaultFile({
    service,
    path = ownPath(service),
  }: PlannedRecord): { path: string; exists: boolean } | undefined {
    if (service === undefined) return undefined;
    // A generated path is new each time, and so is a file that is named after it.
    const file =
      path === undefined
        ? definitionOf(service).options.initialState?.file
        : this.around.defaultStateFile(service, path);
    return file === undefined ? undefined : locate(file, this.around.root);
  }
}

/** A problem of a manifest, or of one that it includes. */
export interface ReportedProblem extends Problem {
  /** The included manifest that `line` is in. */
  readonly file?: string;
}

/** All that is wrong with a manifest and its includes, whose records are `records`: file by file, in the order of lines. */
export async function dryRun(
  manifest: ManifestSource,
  records: readonly PlannedRecord[],
  around: CheckContext,
): Promise<ReportedProblem[]> {
  const outcome = new DryRun(around);
  await outcome.run(records.filter(({ runningAt }) => runningAt === undefined));
  const seen = new Set<string>();
  return withIncludes([manifest]).flatMap((source) => {
    const ofRecords = records.flatMap((record) => (record.source === source ? record.problems : []));
    const problems = [...source.manifest.problems, ...ofRecords, ...(outcome.found.get(source) ?? [])]
      .sort((a, b) => (a.line ?? 0) - (b.line ?? 0))
      .map(({ severity, line, message }) => ({ severity, ...(line !== undefined && { line }), message }));
    if (source === manifest) return problems;
    // A mistake in a file is told once, however often the file is included.
    return problems
      .map((problem) => ({ ...problem, file: source.name }))
      .filter((problem) => seen.size < seen.add(JSON.stringify(problem)).size);
  });
}
