/**
 * Replaces the code of running services. Each service is drained and stopped, then restarted at its path with its state
 * and partners. Its dependents are restarted too, since they may be written for its old contract. If any service fails
 * to start, all are rolled back to their old code.
 */
import { conform } from "../../data/conform.js";
import { defaultValue } from "../../data/defaults.js";
import { show } from "../../data/error.js";
import { problemWith } from "../../data/problem.js";
import { declarationOf } from "../../data/type.js";
import { Deadline } from "../../dss/call/deadline.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { stopInOrder } from "../../dss/instance/lifecycle/shutdown.js";
import type { Log } from "../../dss/service/log.js";
import type { PartnerEntry } from "../../dss/service/plan.js";
import type { Service } from "../../dss/service/service-types.js";
import { partnersByPath } from "../../host/start-retry.js";
import { slotsOf } from "../../manifest/plan.js";
import { keepLastState } from "../worker/proxy.js";
import type { HotSwap } from "./hot-swap.js";

/** What an old instance passes on to its successor. */
interface Replacement {
  readonly old: Instance;
  /** The service that owns this instance, as a private partner or as a child made with `self.create`. */
  readonly owner: Instance | undefined;
  readonly isPrivatePartner: boolean;
  state?: object;
}

/** Finds the instances to restart: those of `services`, their dependents, and the private partners of both. */
function affectedBy(runtime: Runtime, services: ReadonlyMap<Service, Service>): Replacement[] {
  const all = [...runtime.registry.instances].filter((instance) => !instance.isStopping);
  const affected = new Set(all.filter(({ plan }) => services.has(plan.service)));
  for (const { ports, privatePartners } of affected) {
    for (const partner of privatePartners ?? []) affected.add(partner);
    // A permanent service, such as the directory, is not restarted for the sake of another.
    const users = all.filter(
      ({ uses, definition }) => !definition.options.permanent && ports.some(({ path }) => uses?.has(path)),
    );
    for (const user of users) affected.add(user);
  }
  const replacements = all
    .filter((instance) => affected.has(instance))
    .map((old) => {
      const owner = all.find(
        ({ privatePartners, incarnation }) => privatePartners?.has(old) || incarnation.children?.has(old),
      );
      return { old, owner, isPrivatePartner: owner?.privatePartners?.has(old) ?? false };
    });
  // Skip children of restarted services, which will create them again. Owners are older, so they come first.
  const gone = new Set<Instance | undefined>();
  for (const { old, owner, isPrivatePartner } of replacements) {
    if (gone.has(owner) || (owner !== undefined && affected.has(owner) && !isPrivatePartner)) gone.add(old);
  }
  return replacements.filter(({ old }) => !gone.has(old));
}

function lastStateOf({ incarnation }: Instance): object | undefined {
  try {
    return incarnation.currentState() as object | undefined;
  } catch {
    // The service's `snapshot` threw now that it has stopped, so the successor falls back on the state file.
    return undefined;
  }
}

/** Converts the old state to the new code's state type. A field that no longer fits takes its default. */
function fitted({ old, state }: Replacement, service: Service): object | undefined {
  if (state === undefined) return undefined;
  const fields = Object.entries(service.contract.state.fields).map(([name, type]): [string, unknown] => {
    const value = (state as Record<string, unknown>)[name];
    if (value === undefined) return [name, defaultValue(type)];
    try {
      const kept = conform(type, value);
      const problem = service === old.plan.service ? undefined : problemWith(declarationOf(type), kept);
      if (problem !== undefined) throw new Error(problem);
      return [name, kept];
    } catch (error) {
      old.log.warning(`${name} was ${show(value)} and is back at its default: ${messageOf(error)}`);
      return [name, defaultValue(type)];
    }
  });
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}

function partnersFor({ partners, plan, runtime }: Instance, service: Service): Map<string, PartnerEntry> {
  // An instance that was still waiting for its partners has bound none.
  if (partners === undefined) return partnersByPath(runtime, plan);
  const [before, after] = [slotsOf(plan.service), slotsOf(service)];
  const bound = [...(partners ?? [])].filter(([name]) => after[name]?.contract.id === before[name]!.contract.id);
  return new Map(bound.map(([name, { uri }]) => [name, { uri }]));
}

async function stopAll(runtime: Runtime, instances: Instance[]): Promise<void> {
  const deadline = new Deadline(runtime.clock, runtime.stopTimeout);
  await stopInOrder(runtime, instances, deadline);
  deadline.cancel();
}

/**
 * Launches all successors synchronously, and resolves to whether all started. With `allOrNone`, one failure stops the
 * others.
 */
async function startAll(
  runtime: Runtime,
  replacements: readonly Replacement[],
  successors: ReadonlyMap<Service, Service>,
  { allOrNone }: { allOrNone: boolean },
): Promise<boolean> {
  const launched = new Map<Instance | undefined, Instance>();
  let failed = false;
  for (const replacement of replacements) {
    const { old, owner, isPrivatePartner } = replacement;
    const service = successors.get(old.plan.service) ?? old.plan.service;
    const partners = partnersFor(old, service);
    try {
      const resumed = fitted(replacement, service);
      // If neither version starts, as during an outage, the service must not be gone for good.
      const retries = { retriesStart: owner === undefined && !old.plan.unlisted, isRetry: false };
      const instance = runtime.launch({ ...old.plan, service, path: old.path, partners, resumed, ...retries });
      launched.set(old, instance);
      const parent = launched.get(owner) ?? owner;
      if (parent === undefined) continue;
      instance.belongTo(
        isPrivatePartner ? (parent.privatePartners ??= new Set()) : (parent.incarnation.children ??= new Set()),
      );
    } catch (error) {
      old.log.error(messageOf(error));
      failed = true;
    }
  }
  const instances = [...launched.values()];
  const outcomes = await Promise.allSettled(instances.map(({ started }) => started));
  failed ||= outcomes.some(({ status }) => status === "rejected");
  if (failed && allOrNone) await stopAll(runtime, instances);
  return !failed;
}

/**
 * `alongside` launches more services in the same tick, so that they and the successors can bind each other as partners.
 */
export async function swapServices(
  runtime: Runtime,
  successors: ReadonlyMap<Service, Service>,
  log: Log,
  alongside?: () => void,
): Promise<void> {
  const hotSwap = runtime.registry.reloadHooks as HotSwap;
  const replacements = affectedBy(runtime, successors);
  const instances = replacements.map(({ old }) => old);
  if (instances.length === 0) return alongside?.();
  let finish!: () => void;
  hotSwap.begin(instances, new Promise<void>((resolve) => (finish = resolve)));
  try {
    instances.forEach(keepLastState);
    await stopAll(runtime, instances);
    for (const replacement of replacements) replacement.state = lastStateOf(replacement.old);

    const paths = instances.map(({ path }) => path).join(", ");
    const starting = hotSwap.handOver(() => {
      alongside?.();
      return startAll(runtime, replacements, successors, { allOrNone: true });
    });
    if (await starting) return log.info(`Reloaded ${paths}`);
    await startAll(runtime, replacements, new Map(), { allOrNone: false });
    log.error(`The new code did not start, so the old code is back at ${paths}`);
  } finally {
    finish();
  }
}
