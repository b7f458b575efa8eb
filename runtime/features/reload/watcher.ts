/**
 * Reloads a user's module when the module or a file that it imports changes, and swaps its running services. A module
 * that fails to load changes nothing. Reloads run one at a time.
 */
import { existsSync, realpathSync, watch, type FSWatcher } from "node:fs";
import path from "node:path";
import { holding } from "../../ccr/clock.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { createLog, type Log } from "../../dss/service/log.js";
import type { Service } from "../../dss/service/service-types.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { isCode, sourcesOf, type SourceFile } from "../../host/catalog/imports.js";
import type { ServiceModule } from "../../host/catalog/service-module.js";
import { FailedServiceRetry } from "./failed-service-retry.js";
import { HotSwap } from "./hot-swap.js";
import { swapServices } from "./swap.js";

/** The debounce delay, since editors save in several steps. It is real time, whatever the node's clock. */
const SETTLE_MS = 100;

export class Watcher {
  private readonly log: Log;
  private readonly folders = new Map<string, FSWatcher | undefined>();
  /** Each file's text at the last load attempt. */
  private readonly texts = new Map<string, string>();
  /** The module of each version of a service. An old version may still run if its successor failed to start. */
  private readonly origins = new WeakMap<Service, ServiceModule>();
  private timer: NodeJS.Timeout | undefined = undefined;
  private reloading: Promise<void> = Promise.resolve();
  private closed = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly catalog: Catalog,
  ) {
    this.log = createLog(runtime.host.log, "/contractdirectory");
    runtime.registry.reloadHooks ??= new HotSwap();
    catalog.listeners.add(this.follow);
    this.follow();
  }

  /** Resolves when any reload in progress has ended, so that no state is lost between an instance and its successor. */
  close(): Promise<void> {
    this.closed = true;
    this.catalog.listeners.delete(this.follow);
    clearTimeout(this.timer);
    for (const watcher of this.folders.values()) watcher?.close();
    return this.reloading;
  }

  /** The user's loaded modules, by real path. Linked packages are included, and installed packages are not. */
  private modules(): Map<string, ServiceModule> {
    const loaded = this.catalog.userModules().filter(({ services, file }) => services && existsSync(file));
    const byRealPath = loaded.map((module) => [realpathSync(module.file), module] as const);
    return new Map(byRealPath.filter(([file]) => !file.split(path.sep).includes("node_modules")));
  }

  private readonly follow = (): void => {
    const modules = this.modules();
    for (const module of modules.values()) for (const each of module.services!) this.origins.set(each, module);
    for (const [file, { text }] of sourcesOf([...modules.keys()])) {
      if (!this.texts.has(file)) this.texts.set(file, text);
      this.watchFolder(path.dirname(file));
    }
  };

  /** Watches a folder, not its files, because a file watch is lost when an editor replaces the file. */
  private watchFolder(folder: string): void {
    if (this.closed || this.folders.has(folder)) return;
    const giveUp = (error: unknown): void => this.log.warning(`${folder} cannot be watched: ${messageOf(error)}`);
    const onChange = (_: unknown, name: string | null): void => {
      if (name !== null && !isCode(name) && !this.texts.has(path.join(folder, name))) return;
      clearTimeout(this.timer);
      this.timer = setTimeout(() => {
        this.reloading = this.reloading
          .then(() => this.reload())
          .catch((error: unknown) => this.log.error(`The reload failed: ${messageOf(error)}`, error));
      }, SETTLE_MS);
    };
    this.folders.set(folder, undefined);
    try {
      this.folders.set(folder, watch(folder, onChange).on("error", giveUp));
    } catch (error) {
      giveUp(error);
    }
  }

  private async reload(): Promise<void> {
    if (this.closed) return;
    const { runtime, catalog, log } = this;
    const modules = this.modules();
    const sources = sourcesOf([...modules.keys()]);
    const stale = this.takeChanges(sources);
    const changed = [...modules].filter(([file]) => stale.has(file)).map(([, module]) => module);
    if (changed.length === 0) return;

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

  /** Returns the files that have changed since the last call, and every file that imports them, transitively. */
  private takeChanges(sources: ReadonlyMap<string, SourceFile>): Set<string> {
    const stale = new Set(
      [...sources].filter(([file, { text }]) => this.texts.get(file) !== text).map(([file]) => file),
    );
    for (const file of stale) {
      this.texts.set(file, sources.get(file)!.text);
      for (const [importer, { imports }] of sources) if (imports.includes(file)) stale.add(importer);
    }
    return stale;
  }
}
