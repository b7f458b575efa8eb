/**
 * What the runtime would find only while starting one manifest: state files, paths and partners that are left to a
 * policy. An error means that a service would not start. Files are read, and nothing is written.
 */
import { existsSync } from "node:fs";
import { stateNamespace } from "../dss/contract/contract.js";
import { messageOf } from "../dss/contract/fault.js";
import type { Partner } from "../dss/contract/partner.js";
import { localPath } from "../dss/contract/path.js";
import { definitionOf } from "../dss/service/definition.js";
import type { Service } from "../dss/service/service-types.js";
import { locate } from "../store/locate.js";
import { inspectStateFile } from "../store/state-file.js";
import type { Problem } from "../xml/tree.js";
import { offers, slotsOf, stateFileOf, type PartnerBinding, type PlannedRecord } from "./plan.js";
import { error, isError, placeOf, warning } from "./problems.js";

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
}

interface PathOwner {
  readonly service: Service | undefined;
  readonly label: string;
}

/** Undefined where each instance gets a path of its own. */
function ownPath(service: Service | undefined): string | undefined {
  const definition = service && definitionOf(service);
  return definition?.options.multiple ? undefined : definition?.path;
}

const pathsOf = (service: Service | undefined, path: string): string[] =>
  service === undefined ? [path] : definitionOf(service).facets.map(({ subpath }) => path + subpath);

class DryRun {
  readonly problems: Problem[] = [];
  private readonly occupants = new Map<string, PathOwner>();
  /** Each service that would run, with how many instances. */
  private readonly running = new Map<Service, number>();
  private readonly stateFiles = new Map<string, number>();

  constructor(private readonly around: CheckContext) {
    for (const service of around.system) this.occupy({ service, label: "a system service" }, ownPath(service), 0);
  }

  async run(records: readonly PlannedRecord[]): Promise<void> {
    for (const { service, path, entry } of records) {
      const label = `the record on line ${entry.line}`;
      this.occupy({ service, label }, path ?? ownPath(service), entry.service?.line ?? entry.line);
    }
    for (const record of records) {
      if (record.service) await this.createPartners([record.service], record.entry.line, record.bindings);
    }
    for (const record of records) {
      await this.checkState(record);
      if (record.service === undefined) continue;
      for (const [name, slot] of Object.entries(slotsOf(record.service))) {
        const binding = record.bindings.get(name);
        if (binding === undefined) this.checkPolicy(record, name, slot);
        else this.checkFilling(record, name, slot, binding);
      }
    }
  }

  private occupy(occupant: PathOwner, path: string | undefined, line: number): void {
    const { service } = occupant;
    if (service !== undefined) this.running.set(service, (this.running.get(service) ?? 0) + 1);
    const paths = path === undefined ? [] : pathsOf(service, path);
    const taken = paths.find((each) => this.occupants.has(each));
    if (taken === undefined) return paths.forEach((each) => this.occupants.set(each, occupant));
    const cause = `${taken} is wanted by ${occupant.label} and by ${this.occupants.get(taken)!.label}.`;
    this.problems.push(error(line, `${cause} Give a record another path with <dssp:Service>.`));
  }

  private isOffered(contractId: string, except?: Service): boolean {
    return [...this.running].some(
      ([service, count]) => offers(service, contractId) && (service !== except || count > 1),
    );
  }

  /** Follows the policies that create, from the last service of `lineage` downwards. */
  private async createPartners(
    lineage: Service[],
    line: number,
    filled?: ReadonlyMap<string, PartnerBinding>,
  ): Promise<void> {
    const owner = lineage.at(-1)!;
    for (const [name, { contract, policy, optional }] of Object.entries(slotsOf(owner))) {
      const creates =
        policy === "CreateAlways" || (policy === "UseExistingOrCreate" && !this.isOffered(contract.id, owner));
      if (!creates || filled?.has(name)) continue;
      const report = (message: string) =>
        this.problems.push((optional ? warning : error)(line, `Partner ${name}: ${message}`));
      const service = await this.around.find(contract.id).catch((failure: unknown) => void report(messageOf(failure)));
      if (service === undefined) {
        if (policy === "CreateAlways") report(`${contract.id} cannot be created. Install it, or name a record for it.`);
      } else if (lineage.includes(service)) {
        report(`Creating ${contract.id} would create it again, without end. Name a record for it.`);
      } else {
        this.occupy({ service, label: `the partner ${name} that line ${line} creates` }, ownPath(service), line);
        await this.createPartners([...lineage, service], line);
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
    } else if (!this.isOffered(contract.id, record.service)) {
      const other = this.around.others.find(({ service }) => offers(service, contract.id));
      const cause = `Partner ${name}: Nothing here offers ${contract.id}.`;
      if (other) this.problems.push(warning(line, `${cause} Load ${other.source.name} along with this manifest.`));
      else if (this.around.inFleet) this.problems.push(warning(line, `${cause} Another node of the fleet must.`));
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
      if (source !== record.source) report(warning, `Its record is in ${source.name}. Load the two together.`);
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

    const sharer = this.stateFiles.get(file.path);
    if (sharer === undefined) this.stateFiles.set(file.path, entry.line);
    else
      this.problems.push(
        warning(line, `The record on line ${sharer} uses ${file.path} too, so a save by one changes both.`),
      );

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

export async function dryRun(records: readonly PlannedRecord[], around: CheckContext): Promise<Problem[]> {
  const outcome = new DryRun(around);
  await outcome.run(records.filter(({ runningAt }) => runningAt === undefined));
  return outcome.problems;
}
