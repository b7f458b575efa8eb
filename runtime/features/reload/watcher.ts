/**
 * Reloads a user's module when the module or a file that it imports changes, and swaps its running services. A module
 * that fails to load changes nothing. Reloads run one at a time.
 */
import { holding } from "../../ccr/clock.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { createLog, type Log } from "../../dss/service/log.js";
import type { Service } from "../../dss/service/service-types.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { sourcesOf } from "../../host/catalog/imports.js";
import type { ServiceModule } from "../../host/catalog/service-module.js";
import { isInstalled } from "../../host/modules/project.js";
import { realFile } from "../../host/modules/resolver.js";
import { SourceGraph } from "../../host/modules/source-graph.js";
import { FailedServiceRetry } from "./failed-service-retry.js";
import { HotSwap } from "./hot-swap.js";
import { swapServices } from "./swap.js";

/**
 * Files are polled, in real time whatever the node's clock. The system's change events end when a folder is deleted,
 * and never come for network drives and some container mounts.
 */
const POLL_MS = 100;

export class Watcher {
  private readonly log: Log;
  private readonly graph = new SourceGraph();
  /** The real path from which each module was last loaded. */
  private readonly files = new Map<ServiceModule, string>();
  /** The module of each version of a service. An old version may still run if its successor failed to start. */
  private readonly origins = new WeakMap<Service, ServiceModule>();
  /** What the last poll found. Editors and builds write in several steps, so a reload waits until two polls agree. */
  private lastSeen = "";
  private timer: NodeJS.Timeout | undefined = undefined;
  private reloading: Promise<void> = Promise.resolve();
  private closed = false;

  /** It must be made before the first of the user's modules loads. */
  constructor(
    private readonly runtime: Runtime,
    private readonly catalog: Catalog,
  ) {
    this.log = createLog(runtime.host.log, "/contractdirectory");
    runtime.registry.reloadHooks ??= new HotSwap();
    catalog.importer.graph = this.graph;
    catalog.listeners.add(this.follow);
    this.schedule();
  }

  /** Resolves when any reload in progress has ended, so that no state is lost between an instance and its successor. */
  close(): Promise<void> {
    this.closed = true;
    this.catalog.listeners.delete(this.follow);
    clearTimeout(this.timer);
    return this.reloading;
  }

  /** Linked packages are followed, and installed packages are not. */
  private readonly follow = (): void => {
    for (const module of this.catalog.userModules()) {
      const file = module.services && (this.files.get(module) ?? realFile(module.file));
      if (file === undefined || isInstalled(file)) continue;
      this.files.set(module, file);
      for (const each of module.services!) this.origins.set(each, module);
      // An `import()` that only a worker thread makes is known from the text alone.
      for (const [importer, { imports }] of sourcesOf([file])) {
        for (const each of imports) this.graph.noteImport(importer, each);
      }
    }
  };

  private schedule(): void {
    if (this.closed) return;
    this.timer = setTimeout(() => {
      this.reloading = this.poll()
        .catch((error: unknown) => this.log.error(`The reload failed: ${messageOf(error)}`, error))
        .finally(() => this.schedule());
    }, POLL_MS);
  }

  private async poll(): Promise<void> {
    const changes = this.graph.changes();
    // A symbolic link on the way to a module may now lead to another build.
    const moved = [...this.files].flatMap(([module, file]) => {
      const now = realFile(module.file);
      return now === undefined || now === file ? [] : [[module, now] as const];
    });
    const seen = changes.size + moved.length === 0 ? "" : JSON.stringify([...changes, moved.map(([, file]) => file)]);
    const isSettled = seen !== "" && seen === this.lastSeen;
    this.lastSeen = isSettled ? "" : seen;
    if (!isSettled) return;
    const stale = this.graph.take(changes);
    for (const [module, file] of moved) {
      this.files.set(module, file);
      stale.add(file);
    }
    await this.reload(stale);
  }

  private async reload(stale: ReadonlySet<string>): Promise<void> {
    const { runtime, catalog, log } = this;
    const changed = [...this.files].filter(([, file]) => stale.has(file)).map(([module]) => module);
    const neverLoaded = changed.filter(({ services, failure }) => services!.length === 0 && failure !== undefined);
    const failures = await holding(runtime.clock, catalog.reload(changed, [...stale]));
    for (const failure of new Set(failures.values()))
      log.error(`Not reloaded, so the old code keeps running. ${failure}`);
    for (const { file } of neverLoaded.filter((module) => !failures.has(module))) {
      log.warning(`${file} loads now. Start dsshost again to run the records that needed it.`);
    }
    if (failures.size === changed.length) return;
    const successors = new Map<Service, Service>();
    for (const { plan, path: at } of runtime.registry.instances) {
      const module = this.origins.get(plan.service);
      if (module === undefined || !changed.includes(module) || failures.has(module)) continue;
      const { id } = plan.service.contract;
      const successor = module.serviceFor(id);
      if (successor !== undefined) successors.set(plan.service, successor);
      else log.warning(`${module.file} no longer exports ${id}, so ${at} keeps its old code.`);
    }
    const failedServiceRetry = new FailedServiceRetry(
      runtime,
      (service) => this.origins.get(service)?.serviceFor(service.contract.id),
      log,
    );
    await swapServices(runtime, successors, log, () => failedServiceRetry.launch());
    await swapServices(runtime, await failedServiceRetry.usersToRestart(), log);
  }
}
