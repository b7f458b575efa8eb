/**
 * The services that a node can start, by contract. Sources are asked in order of precedence, and one that is not
 * reached is not even listed. A module runs only when it is needed, at most once, and its failure hides no other.
 */
import { nearest } from "../../data/nearest.js";
import { canonicalId, type Contract } from "../../dss/contract/contract.js";
import { Fault } from "../../dss/contract/fault.js";
import { definitionOf } from "../../dss/service/definition.js";
import type { Service } from "../../dss/service/service-types.js";
import { givenModules, packageModules, rootModules, shippedModules, type ModuleEntry } from "./discovery.js";
import { Importer } from "./importer.js";
import { importOwn } from "./own-package.js";
import { ServiceModule } from "./service-module.js";

export const ORIGINS = ["system", "code", "module", "root", "package", "shipped"] as const;
export type Origin = (typeof ORIGINS)[number];

export interface CatalogOptions {
  readonly root: string;
  readonly services: readonly Service[];
  readonly modules: readonly string[];
  /** Those that every node runs. They are listed, and cannot be started. */
  readonly system: () => readonly Service[];
  /** Whether compiled TypeScript may be kept on disk. */
  readonly mayCache: boolean;
  readonly warn: (message: string) => void;
}

export interface Installed {
  readonly contractId: string;
  readonly origin: Origin;
  readonly file?: string;
  /** Absent while its module has not been loaded. */
  readonly service?: Service;
}

interface Candidate {
  readonly module: ServiceModule;
  readonly contractId?: string;
}

interface Source {
  readonly origin: Origin;
  readonly candidates: () => readonly Candidate[];
}

/** What one /d argument came to. */
export interface GivenModule {
  readonly services: readonly Service[];
  /** Those that it exports, with or without a service. */
  readonly contracts: readonly Contract[];
  readonly failures: readonly string[];
}

export class Catalog {
  /** Called when a module has been loaded. */
  readonly listeners = new Set<() => void>();
  /** "file:line: cause" for each module or index that could not be read. */
  readonly failures: string[] = [];
  readonly importer: Importer;
  private readonly sources: Source[];
  /** The folders whose services/ is a source. */
  private readonly homes = new Set<string>();
  private readonly given: readonly { argument: string; source: Source; failures: string[] }[];
  private readonly modules = new Map<string, ServiceModule>();
  private readonly chosen = new Map<string, Installed>();
  private loading: Promise<unknown> = Promise.resolve();

  constructor(private readonly options: CatalogOptions) {
    const { root, modules, mayCache } = options;
    this.importer = new Importer({ root, mayCache, warn: options.warn });
    const report = (failure: string): void => this.report(failure);
    this.given = modules.map((argument) => {
      const failures: string[] = [];
      const list = () =>
        givenModules(argument, root, (failure) => {
          failures.push(failure);
          this.report(failure, true);
        });
      return { argument, failures, source: this.source("module", list) };
    });
    this.sources = [
      ...this.given.map(({ source }) => source),
      this.source("package", () => packageModules(root, report)),
      this.source("shipped", () => shippedModules(report)),
    ];
    this.lookIn(root);
  }

  /** Adds the services/ folder of the root or of a manifest's folder, after those that are known and before packages. */
  lookIn(home: string): void {
    if (this.homes.has(home)) return;
    this.homes.add(home);
    const source = this.source("root", () => rootModules(home, (failure) => this.report(failure)));
    this.sources.splice(
      this.sources.findIndex(({ origin }) => origin === "package"),
      0,
      source,
    );
  }

  looksIn(home: string): boolean {
    return this.homes.has(home);
  }

  get system(): readonly Service[] {
    return this.options.system();
  }

  /** Undefined if none is installed. Rejects if the module that an index names for it is of no use. */
  async find(contractId: string): Promise<Service | undefined> {
    for (const id of new Set([contractId, canonicalId(contractId)])) {
      const service = this.options.services.findLast(({ contract }) => contract.id === id) ?? (await this.search(id));
      if (service !== undefined) return service;
    }
    return undefined;
  }

  /** Rejects with the likely fix. With `searchOffers`, an unknown contract loads all modules to see who offers it. */
  async serviceFor(contractId: string, { searchOffers = false } = {}): Promise<Service> {
    const running = this.system.find(({ contract }) => contract.id === contractId);
    if (running !== undefined) {
      const { path } = definitionOf(running);
      throw new Fault("DuplicateEntry", `${contractId} runs on every node, at ${path}. There is no need to start it.`);
    }
    const service = await this.find(contractId);
    if (service !== undefined) return service;
    if (searchOffers) await this.loadAll();
    throw this.unknown(contractId);
  }

  /** Loads the /d modules. Their failures are the caller's to tell. */
  async loadGiven(): Promise<GivenModule[]> {
    const outcomes: GivenModule[] = [];
    for (const { argument, source, failures: unlisted } of this.given) {
      const modules = [...new Set(source.candidates().map(({ module }) => module))];
      for (const module of modules) await this.load(module, { quiet: true });
      const services = modules.flatMap((module) => module.services ?? []);
      const failures = [...unlisted, ...modules.flatMap((module) => module.failure ?? [])];
      if (services.length + failures.length === 0) {
        failures.push(`${argument}: It exports no service. Add: export default service(YourContract, { … })`);
      }
      outcomes.push({ services, contracts: modules.flatMap((module) => module.contracts), failures });
    }
    return outcomes;
  }

  async loadAll(): Promise<void> {
    for (const { module } of this.sources.flatMap((source) => source.candidates())) await this.load(module);
  }

  /** What is known without loading anything more: for each contract, the service that wins. */
  installed(): Installed[] {
    const direct = (origin: Origin, services: readonly Service[]): Installed[] =>
      services.map((service) => ({ contractId: service.contract.id, origin, service }));
    const inModules = this.sources.flatMap(({ origin, candidates }) =>
      candidates().flatMap(({ module, contractId }) => {
        const ids =
          contractId === undefined ? (module.services ?? []).map(({ contract }) => contract.id) : [contractId];
        return ids.map((id) => ({ contractId: id, origin, file: module.file, service: module.serviceFor(id) }));
      }),
    );
    const { system, services } = this.options;
    const all = [
      ...direct("system", system()),
      ...direct("code", services.toReversed()),
      ...this.chosen.values(),
      ...inModules,
    ];
    const winners = new Map(all.toReversed().map((each) => [each.contractId, each]));
    return [...winners.values()].sort((a, b) => (a.contractId < b.contractId ? -1 : 1));
  }

  /** All but the shipped ones, whether or not they have been loaded. */
  userModules(): ServiceModule[] {
    const sources = this.sources.filter(({ origin }) => origin !== "shipped");
    return [...new Set(sources.flatMap(({ candidates }) => candidates().map(({ module }) => module)))];
  }

  /** Runs modules again, with new copies of the `stale` files. Gives the failures; such a module keeps what it had. */
  reload(modules: readonly ServiceModule[], stale: readonly string[]): Promise<Map<ServiceModule, string>> {
    const reloading = this.loading.then(async () => {
      (await this.importer.loader()).forget(stale);
      const failures = new Map<ServiceModule, string>();
      for (const module of modules) {
        const mended = this.failures.indexOf(module.failure ?? "");
        if (mended >= 0) this.failures.splice(mended, 1);
        await module.load();
        if (module.failure === undefined) continue;
        failures.set(module, module.failure);
        this.report(module.failure, true);
      }
      this.chosen.clear();
      for (const listener of this.listeners) listener();
      return failures;
    });
    this.loading = reloading;
    return reloading;
  }

  /** The modules whose services are not known yet. */
  unexplored(): string[] {
    const candidates = this.sources.flatMap((source) => source.candidates());
    return candidates
      .filter(({ module, contractId }) => !contractId && !module.services)
      .map(({ module }) => module.file);
  }

  /** Says why there is no service, from what has been loaded. */
  unknown(contractId: string): Fault {
    const installed = this.installed();
    const offering = installed.filter(({ service }) => service && definitionOf(service).facetOf(contractId));
    if (offering.length > 0) {
      const ids = offering.map((each) => each.contractId).join(", ");
      return new Fault("UnknownEntry", `${contractId} has no service of its own. Start one that offers it: ${ids}`);
    }
    const hint = nearest(
      contractId,
      installed.map((each) => each.contractId),
    );
    const caseOnly = hint?.toLowerCase() === contractId.toLowerCase() ? " Letter case counts." : "";
    const advice = hint ? `Did you mean ${hint}?${caseOnly}` : "Put its module in services/, or name it with /d.";
    const broken =
      this.failures.length > 0 && !caseOnly ? ` It may be in what failed to load: ${this.failures[0]}` : "";
    return new Fault("UnknownEntry", `No installed service has the contract ${contractId}. ${advice}${broken}`);
  }

  private async search(contractId: string): Promise<Service | undefined> {
    const known = this.chosen.get(contractId);
    if (known !== undefined) return known.service;
    for (const source of this.sources) {
      const module = await this.searchIn(source, contractId);
      if (module === undefined) continue;
      const service = module.serviceFor(contractId);
      this.chosen.set(contractId, { contractId, origin: source.origin, file: module.file, service });
      return service;
    }
    return undefined;
  }

  private async searchIn({ candidates }: Source, contractId: string): Promise<ServiceModule | undefined> {
    const indexed = candidates().find((candidate) => candidate.contractId === contractId)?.module;
    if (indexed !== undefined) {
      await this.load(indexed, { quiet: true });
      if (indexed.serviceFor(contractId)) return indexed;
      const cause =
        indexed.failure ?? `${indexed.file} exports no service for it. Correct the index that says it does.`;
      throw new Fault("OperationFailed", `${contractId} cannot be loaded: ${cause}`);
    }
    const unindexed = candidates().flatMap((candidate) => (candidate.contractId === undefined ? candidate.module : []));
    for (const modules of [unindexed.filter((module) => module.mentions(contractId)), unindexed]) {
      for (const module of modules) await this.load(module);
      const [first, ...rest] = modules.filter((module) => module.serviceFor(contractId));
      if (first === undefined) continue;
      const rival = rest.find((module) => module.serviceFor(contractId) !== first.serviceFor(contractId));
      if (rival) this.options.warn(`${first.file} and ${rival.file} both implement ${contractId}. The first is used.`);
      return first;
    }
    return undefined;
  }

  /** One at a time, or a file that two modules import could run twice. */
  private async load(module: ServiceModule, { quiet = false } = {}): Promise<void> {
    if (module.services !== undefined) return;
    await (this.loading = this.loading.then(async () => {
      if (module.services !== undefined) return;
      await module.load();
      if (module.failure !== undefined) this.report(module.failure, quiet);
      for (const listener of this.listeners) listener();
    }));
  }

  private report(failure: string, quiet = false): void {
    if (this.failures.includes(failure)) return;
    this.failures.push(failure);
    if (!quiet) this.options.warn(failure);
  }

  private source(origin: Origin, list: () => readonly ModuleEntry[]): Source {
    const run = origin === "shipped" ? importOwn : (file: string) => this.importer.import(file);
    const candidateFor = ({ file, contractId }: ModuleEntry): Candidate => {
      if (!this.modules.has(file)) this.modules.set(file, new ServiceModule(file, run));
      return { module: this.modules.get(file)!, contractId };
    };
    let candidates: Candidate[] | undefined;
    return { origin, candidates: () => (candidates ??= list().map(candidateFor)) };
  }
}
