/**
 * Starts manifests and contracts. All that is asked for at once gets its paths before any of it starts, so order never
 * matters. A failure is logged once, and stops only the services that require the one that failed.
 * It stays visible in the node's health.
 */
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { holding } from "../ccr/clock.js";
import { canonicalId } from "../dss/contract/contract.js";
import { asFault, Fault } from "../dss/contract/fault.js";
import type { Runtime } from "../dss/instance/runtime.js";
import { definitionOf } from "../dss/service/definition.js";
import type { LogLevel } from "../dss/service/log.js";
import type { ServicePlan } from "../dss/service/plan.js";
import type { Service } from "../dss/service/service-types.js";
import { originOf, planManifests, slotsOf, stateFileOf, type PlannedRecord } from "../manifest/plan.js";
import { isError, isFatal, placeOf } from "../manifest/problems.js";
import { hasFatalProblem, readManifests, type ParameterValues, type ReadOptions } from "../manifest/read.js";
import { refuseChosenFiles } from "../manifest/scopes.js";
import { withIncludes, type ManifestPlace, type ManifestSource } from "../manifest/source.js";
import type { Problem } from "../xml/tree.js";
import type { Catalog, GivenModule } from "./catalog/catalog.js";
import type { MountedFiles } from "./mounted-files.js";
import { StartRetry } from "./start-retry.js";
import { scopedCopyOf } from "./state-store.js";
import { mountFilesOf } from "./record-files.js";
import { recordUnlaunched, wantedPath } from "./unlaunched.js";

export const LOADER_PATH = "/manifestloader";
export const KEPT_LOADS = 200;

export interface StartRequest {
  readonly manifests: readonly string[];
  readonly contracts: readonly string[];
  readonly parameters?: ParameterValues;
}

/** How a load reads its manifests. */
export interface LoadSettings extends Omit<ReadOptions, "root"> {
  /** Whether a parameter may choose this data file. Default: any. */
  readonly mayChoose?: (file: string) => boolean;
}

export interface StartOutcome {
  readonly failures: Fault[];
  /** Whether a manifest or a /d module could not be read at all, or a fatal problem kept all from starting. */
  readonly unreadable: boolean;
}

/** A service that a manifest's record became. */
export interface LoadedService {
  /** The identifier of the service's contract. */
  readonly contract: string;
  /** Where the service runs on the node, such as "/left/drive". */
  readonly path: string;
}

export interface Load {
  readonly source: ManifestPlace;
  readonly readable: boolean;
  readonly time: Date;
  readonly services: readonly LoadedService[];
  readonly failures: readonly Fault[];
}

type Outcome = LoadedService | Fault;
const isFault = (outcome: unknown): outcome is Fault => outcome instanceof Fault;

export class Loader {
  /** The newest, oldest first. */
  readonly loads: Load[] = [];
  /** The folders of the manifests that have been read. */
  readonly folders = new Set<string>();
  /** Called when `loads` has changed. */
  readonly listeners = new Set<() => void>();
  /** The records that have a name, by the path of their service, for later manifests to name as partners. */
  private readonly named = new Map<string, PlannedRecord>();
  /** The paths under which records that were never launched are listed as failed, by their manifest. */
  private readonly unlaunched = new Map<string, string[]>();

  constructor(
    private readonly runtime: Runtime,
    private readonly catalog: Catalog,
    private readonly files: MountedFiles,
    private readonly conceal: (secrets: readonly string[]) => void,
  ) {
    new StartRetry(runtime);
  }

  async load(manifests: readonly string[], settings: LoadSettings = {}): Promise<LoadedService[]> {
    const { loads } = await this.start(manifests, [], false, settings);
    const [first, ...more] = loads.flatMap((load) => load.failures);
    if (first === undefined) return loads.flatMap((load) => load.services);
    throw more.length === 0 ? first : new Fault(first.subcode, [first, ...more].map(({ reason }) => reason).join("\n"));
  }

  /** Unlike `load`, it has no caller who could try again, so a start that fails is retried. */
  async startAll({ manifests, contracts, parameters }: StartRequest): Promise<StartOutcome> {
    const failures: Fault[] = [];
    let unreadable = false;
    // The node listens already, and only a service that is launched says that its file holds secrets.
    const onLaunched = this.files.pause();
    try {
      const given = await holding(this.runtime.clock, this.catalog.loadGiven());
      unreadable = given.some(({ services }) => services.length === 0);
      for (const reason of new Set(given.flatMap((module) => module.failures))) {
        failures.push(this.logged(new Fault("OperationFailed", reason)));
      }
      if (failures.length > 0) this.recordNamed("modules", "", failures.map(({ reason }) => reason).join("\n"));
      const exported = given.flatMap(({ services }) => services);
      const wanted = manifests.length + contracts.length === 0 ? topLevelContracts(exported) : contracts;
      const { loads, others } = await this.start(manifests, wanted, true, { parameters }, onLaunched);
      if (manifests.length > 0 && loads.every((load) => load.failures.length === 0)) this.mentionIdle(given);
      unreadable ||= loads.some(({ readable }) => !readable);
      return {
        failures: [...failures, ...loads.flatMap((load) => load.failures), ...others.filter(isFault)],
        unreadable,
      };
    } catch (error) {
      return { failures: [...failures, this.logged(asFault(error))], unreadable };
    } finally {
      onLaunched();
    }
  }

  private async start(
    manifests: readonly string[],
    contracts: readonly string[],
    retriesStart: boolean,
    settings: LoadSettings,
    onLaunched?: () => void,
  ): Promise<{ loads: Load[]; others: Outcome[] }> {
    const { clock, registry } = this.runtime;
    const { sources, records, services } = await holding(
      clock,
      this.prepare(manifests, contracts, retriesStart, settings),
    );
    this.conceal(records.flatMap((record) => record.concealed ?? []));
    if (hasFatalProblem(sources) || records.some(({ problems }) => problems.some(isFatal))) {
      return { loads: sources.map((source) => this.refuse(source, records)), others: [] };
    }
    // A record whose service runs already, as when its manifest is loaded again, leaves nothing missing.
    const missing = records.filter((record) => record.runningAt === undefined && !this.isRunning(record));

    const loads = sources.map((source) =>
      this.launchManifest(
        source,
        records.filter((record) => record.source === source),
      ),
    );
    const others = services.flatMap((service, i) => {
      const id = contracts[i]!;
      if (isFault(service)) {
        this.recordNamed(id, id, service.reason);
        return [Promise.resolve(this.logged(service))];
      }
      const { path, options } = definitionOf(service);
      if (!options.multiple && registry.at(path)?.instance.plan.service === service) return [];
      const plan = { service, retriesStart };
      const outcome = this.launch(plan);
      const refusal = this.refusalOf(plan);
      if (refusal !== undefined) this.recordNamed(id, id, refusal);
      return [outcome];
    });
    for (const source of sources) if (source.manifest.readable) this.recordRecords(source, missing);
    onLaunched?.();
    return { loads: await Promise.all(loads), others: await Promise.all(others) };
  }

  private isRunning(record: PlannedRecord): boolean {
    const path = wantedPath(record);
    const occupant = path === undefined ? undefined : this.runtime.registry.at(path);
    return occupant !== undefined && occupant.facet.contract.id === record.service?.contract.id;
  }

  /** Why a plan could not be launched, if it could not. */
  private refusalOf(plan: ServicePlan): string | undefined {
    try {
      return void this.runtime.instanceOf(plan);
    } catch (error) {
      return asFault(error).reason;
    }
  }

  /** Lists a failure that has no path of its own below the loader's. */
  private recordNamed(name: string, contractId: string, reason: string): void {
    recordUnlaunched(this.runtime, { fallbackPath: `${LOADER_PATH}/${basename(name)}`, contractId, reason });
  }

  /** Lists a manifest's records that were not launched as failed, in place of those of its last load. */
  private recordRecords(source: ManifestSource, records: readonly PlannedRecord[]): void {
    const { runtime } = this;
    const key = `${source.file ?? source.name} ${source.includedAt ?? ""}`;
    for (const path of this.unlaunched.get(key) ?? []) {
      if (runtime.failedServices.get(path)?.kind === "launch") runtime.failedServices.delete(path);
    }
    const paths = records.flatMap((record) => {
      if (record.source !== source) return [];
      const { plan, problems, path, service, entry } = record;
      const errors = problems.filter(isError).map(({ line, message }) => `${placeOf(source.name, line)}: ${message}`);
      const reason = plan === undefined ? errors.join("\n") : this.refusalOf(plan);
      if (!reason) return [];
      const fallbackPath = `${LOADER_PATH}/${placeOf(basename(source.name), entry.line)}`;
      return recordUnlaunched(runtime, { fallbackPath, path, service, contractId: entry.contract?.text ?? "", reason });
    });
    if (paths.length > 0) this.unlaunched.set(key, paths);
    else this.unlaunched.delete(key);
  }

  private async prepare(
    manifests: readonly string[],
    contracts: readonly string[],
    retriesStart: boolean,
    settings: LoadSettings,
  ) {
    const { root } = this.runtime;
    const serviceFor = (id: string): Promise<Service> => this.catalog.serviceFor(id, { searchOffers: true });
    const read = await readManifests(manifests, { ...settings, root });
    const named = read.filter(({ file }, i) => !file || read.findIndex((other) => other.file === file) === i);
    const sources = withIncludes(named);
    // Any .xml file can be asked for, and one that is no manifest must not bring in the code beside it.
    for (const { folder, manifest } of sources) if (manifest.readable) this.catalog.lookIn(folder);
    const earlier = this.stillRunning();
    // A mistaken parameter would only bring further messages about the text that it was to go into.
    const records = await planManifests(hasFatalProblem(named) ? [] : named, {
      root,
      system: this.catalog.system,
      serviceFor,
      earlier,
      retriesStart,
    });
    if (settings.mayChoose !== undefined) refuseChosenFiles(records, settings.mayChoose);
    const services = await Promise.all(contracts.map((id) => serviceFor(id).catch(asFault)));
    return { sources, records, services };
  }

  private stillRunning(): PlannedRecord[] {
    // By origin, since a reload gives a record's service a new instance.
    for (const [path, record] of this.named) {
      const isThere = this.runtime.registry.at(path)?.instance.plan.origin === originOf(record);
      if (!isThere) this.named.delete(path);
    }
    return [...this.named.values()];
  }

  /** Tells what is wrong with a manifest of a load that starts nothing. */
  private refuse(source: ManifestSource, records: readonly PlannedRecord[]): Load {
    const own = records.flatMap((record) => (record.source === source ? record.problems : []));
    const failures = this.tell(source, [...source.manifest.problems, ...own]);
    const time = new Date(this.runtime.clock.now());
    return this.keep({ source, readable: false, time, services: [], failures });
  }

  /** Keeps only where the manifest is, since its parameters may hold secrets. */
  private keep({ source: { name, folder, file }, ...rest }: Load): Load {
    const load = { ...rest, source: { name, folder, file } };
    if (this.loads.push(load) > KEPT_LOADS) this.loads.shift();
    for (const listener of this.listeners) listener();
    return load;
  }

  /** Launches before its first await. */
  private async launchManifest(source: ManifestSource, records: readonly PlannedRecord[]): Promise<Load> {
    const { manifest } = source;
    const time = new Date(this.runtime.clock.now());
    if (manifest.readable) this.folders.add(source.folder);
    const mistakes = this.tell(source, manifest.problems);
    const starts = records.flatMap((record) => {
      mistakes.push(...this.tell(source, record.problems, record.fault));
      mountFilesOf(record, this.files);
      if (record.plan === undefined) return [];
      this.mentionAbsentState(record, record.plan);
      return [this.launch(record.plan, record)];
    });
    const outcomes = await Promise.all(starts);
    const services = outcomes.filter((outcome): outcome is LoadedService => !isFault(outcome));
    const failures = [...mistakes, ...outcomes.filter(isFault)];
    return this.keep({ source, readable: manifest.readable, time, services, failures });
  }

  private launch(plan: ServicePlan, record?: PlannedRecord): Promise<Outcome> {
    try {
      const { started, path } = this.runtime.launch(plan);
      if (record?.entry.name !== undefined) this.named.set(path, { ...record, plan: undefined, runningAt: path });
      // The instance logs a start that fails.
      return started.then(() => ({ contract: plan.service.contract.id, path }), asFault);
    } catch (error) {
      return Promise.resolve(this.logged(asFault(error)));
    }
  }

  /** Beside a manifest a module only installs its services, which its author may not expect. */
  private mentionIdle(given: readonly GivenModule[]): void {
    const running = new Set([...this.runtime.registry.instances].map(({ plan }) => plan.service.contract.id));
    for (const { services } of given) {
      const ids = services.map(({ contract }) => contract.id);
      if (ids.length === 0 || ids.some((id) => running.has(id))) continue;
      this.log("warning", `No manifest starts ${ids[0]}. To run it too, add: --contract ${ids[0]}`);
    }
  }

  /** Usual on a first run, but also the only sign of a misspelt name. */
  private mentionAbsentState(record: PlannedRecord, { service, savesInPlace }: ServicePlan): void {
    const file = stateFileOf(record);
    const { initialState } = definitionOf(service).options;
    if (file === undefined || file.exists || (initialState !== undefined && !initialState.optional)) return;
    if (!savesInPlace && record.path && existsSync(scopedCopyOf(file.path, record.path, this.runtime.root))) return;
    const place = placeOf(record.source.name, file.line);
    this.log("info", `${place}: ${file.path} does not exist yet, so the service starts with its defaults.`);
  }

  /** Logs the problems, and returns the errors among them. */
  private tell({ name, includedAt }: ManifestSource, problems: readonly Problem[], cause?: Fault): Fault[] {
    return problems.flatMap((problem) => {
      const message = `${placeOf(name, problem.line)}: ${problem.message}${includedAt ? ` (Included at ${includedAt}.)` : ""}`;
      this.log(problem.severity, message);
      const subcode = problem.message === cause?.reason ? cause.subcode : "MessageNotSupported";
      return isError(problem) ? [new Fault(subcode, message)] : [];
    });
  }

  private logged(fault: Fault): Fault {
    this.log("error", fault.reason);
    return fault;
  }

  private log(level: LogLevel, message: string): void {
    this.runtime.host.log({ level, source: LOADER_PATH, message });
  }
}

/** Leaves out a service that another always creates for itself. Other policies find the one that starts alongside. */
function topLevelContracts(services: readonly Service[]): string[] {
  const slots = services.flatMap((service) => Object.values(slotsOf(service)));
  const created = slots
    .filter(({ policy }) => policy === "CreateAlways")
    .map(({ contract }) => canonicalId(contract.id));
  const ids = [...new Set(services.map(({ contract }) => contract.id))];
  const top = ids.filter((id) => !created.includes(canonicalId(id)));
  // If they create each other in a circle, starting one says so.
  return top.length > 0 ? top : ids.slice(0, 1);
}
