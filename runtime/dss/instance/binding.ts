/** Finds or creates the partners of a starting service. */
import { nearest } from "../../data/nearest.js";
import type { Target } from "../call/target.js";
import { explain, Fault, messageOf } from "../contract/fault.js";
import type { Partner } from "../contract/partner.js";
import { definitionOf } from "../service/definition.js";
import type { PartnerEntry, ServicePlan } from "../service/plan.js";
import type { Instance } from "./instance.js";
import { LocalRoute } from "./local-route.js";
import type { ServicePort } from "./service-port.js";
import { waitForCreation, waitForOffer, waitForStart, type Waiter } from "./waiting.js";

/**
 * The delay before warning of a missing partner: long enough for a partner that another service is about to create,
 * short enough to seem immediate.
 */
const WARN_AFTER_MS = 200;

/** One partner slot of one instance. Its methods give undefined where an optional partner is simply not there. */
class Slot {
  constructor(
    private readonly owner: Instance,
    private readonly name: string,
    private readonly partner: Partner,
    private readonly waiter: Waiter,
  ) {}

  async bind(): Promise<Target | undefined> {
    const { owner, name, partner } = this;
    const entry = owner.plan.partners?.get(name);
    try {
      return await (entry === undefined ? this.byPolicy() : this.byEntry(entry));
    } catch (error) {
      if (this.waiter.signal?.aborted) throw error;
      if (!partner.optional) throw explain(`Partner ${name}`, error);
      owner.log.warning(`Going on without the optional partner ${name}: ${messageOf(error)}`);
      return undefined;
    }
  }

  private async byEntry(entry: PartnerEntry): Promise<Target | undefined> {
    const { runtime } = this.owner;
    if ("missing" in entry) throw new Fault("UnknownEntry", entry.missing);
    let instance: Instance;
    if ("plan" in entry) {
      instance = runtime.instanceOf(entry.plan);
    } else {
      const path = runtime.localPath(entry.uri);
      // A remote partner is bound without waiting, because its node may start later.
      if (path === undefined) return this.owner.use(entry.uri, this.partner.contract);
      const look = () => runtime.registry.at(path);
      const wait = () => waitForCreation(runtime, this.waiter, runtime.partnerTimeout, path, look);
      instance = (await this.awaitPartner(`a service at ${path}`, wait)).instance;
    }
    const { id } = this.partner.contract;
    const port = instance.portFor(id);
    if (port === undefined) {
      const actual = instance.definition.contract.id;
      throw new Fault("ActionNotSupported", `${instance.path} is ${actual}, which does not offer ${id}`);
    }
    // The address is explicit, so services that name each other can be bound before they have started. A cycle just
    // ends the wait.
    await waitForStart(instance, this.waiter, () => {});
    return this.routeTo(port);
  }

  private async byPolicy(): Promise<Target | undefined> {
    const { contract, policy, optional } = this.partner;
    const { runtime } = this.owner;
    if (policy === "UsePartnerListEntry") {
      if (optional) return undefined;
      const hint = `Add a dssp:Partner named ${this.name} to this service's record, or pass it in \`partners\`.`;
      throw new Fault("UnknownEntry", `nothing names it (${contract.id}). ${hint}`);
    }
    const existing = () =>
      policy === "CreateAlways" ? undefined : runtime.registry.candidate(contract.id, this.owner);
    let port: ServicePort | string | undefined = existing();
    // The fleet's directory knows no prefixes, so what it lists may be another robot's.
    const isScoped = this.owner.plan.scope !== undefined;
    const remoteDirectory = isScoped ? undefined : runtime.registry.remoteDirectory;
    if (port === undefined && remoteDirectory !== undefined && policy !== "CreateAlways") {
      await remoteDirectory.follow(contract.id);
      port = existing() ?? remoteDirectory.listed(contract.id)[0]?.Service;
    }
    port ??= policy === "UseExisting" ? undefined : await this.create(existing);
    if (port === undefined && optional) return undefined;
    const waitFor = isScoped ? waitForCreation : waitForOffer;
    const wait = () => waitFor(runtime, this.waiter, runtime.partnerTimeout, contract.id, existing);
    port ??= await this.awaitPartner<ServicePort | string>(
      `a service${isScoped ? ` for ${this.owner.plan.scope.prefix}` : ""} that offers ${contract.id}`,
      wait,
    );
    if (typeof port === "string") {
      this.owner.log.info(`The partner ${this.name} is ${port}, as no service of this node offers its contract`);
      const elsewhere = remoteDirectory?.listed(contract.id).map(({ Service }) => Service) ?? [];
      this.warnIfAmbiguous(port, elsewhere);
      return this.owner.use(port, contract);
    }
    if (policy !== "CreateAlways") this.watchForAmbiguity(port);
    let inCycle = false;
    await waitForStart(port.instance, this.waiter, optional ? () => (inCycle = true) : undefined);
    if (inCycle) throw new Fault("Deadlock", `${port.instance.path} cannot start until this service has`);
    return this.routeTo(port);
  }

  /** The services of this node that the policy chooses from. */
  private candidates(): ServicePort[] {
    return this.owner.runtime.registry.candidates(this.partner.contract.id, this.owner);
  }

  /** Warns once, now or when a second service fits, since the right one may simply have been created too late. */
  private watchForAmbiguity(chosen: ServicePort): void {
    const { runtime, incarnation } = this.owner;
    const check = (): boolean => {
      // What another service has created for itself is no rival.
      const rivals = this.candidates().filter(({ instance }) => instance.plan.creator === undefined);
      return this.warnIfAmbiguous(
        chosen.path,
        rivals.map(({ path }) => path),
      );
    };
    const paths = this.candidates().map(({ path }) => path);
    if (this.warnIfAmbiguous(chosen.path, paths)) return;
    const unwatch = runtime.registry.watch(this.partner.contract.id, () => check() && watch.cancel());
    const watch = incarnation.own({ cancel: unwatch });
  }

  private warnIfAmbiguous(chosen: string, fitting: readonly string[]): boolean {
    const others = fitting.filter((address) => address !== chosen);
    if (others.length === 0) return false;
    this.owner.log.warning(
      `The partner ${this.name} is ${chosen}, but nothing names it and ${others.join(", ")} would fit too. ` +
        `Add a dssp:Partner named ${this.name} to this service's record, or pass it in \`partners\`.`,
    );
    return true;
  }

  /**
   * Creates the partner. Returns undefined if no installed service has the contract, since a service that offers it may
   * still start.
   */
  private async create(existing: () => ServicePort | undefined): Promise<ServicePort | undefined> {
    const { owner } = this;
    const { contract, policy } = this.partner;
    const service = await owner.runtime.serviceFor(contract.id).catch((error: unknown) => {
      if (policy === "CreateAlways" || (error as Fault).subcode !== "UnknownEntry") throw error;
    });
    this.waiter.signal?.throwIfAborted();
    // Another service may have created one while the module loaded.
    const port = existing();
    if (port !== undefined || service === undefined) return port;
    const lineage = [contract.id];
    for (let plan: ServicePlan | undefined = owner.plan; plan !== undefined; plan = plan.creator) {
      lineage.unshift(plan.service.contract.id);
      if (plan.service !== service) continue;
      throw new Fault("Deadlock", `Deadlock: the start of ${lineage.join(" creates ")}, and so on without end`);
    }
    const instance = owner.runtime.launch({ service, creator: owner.plan, scope: owner.plan.scope });
    if (policy === "CreateAlways") instance.belongTo((owner.privatePartners ??= new Set()));
    return instance.portFor(contract.id);
  }

  private async awaitPartner<Found>(wanted: string, wait: () => Promise<Found | undefined>): Promise<Found> {
    const { runtime } = this.owner;
    const seconds = runtime.partnerTimeout / 1000;
    const warning = runtime.clock.setTimer(WARN_AFTER_MS, () => {
      if (!this.owner.isRetrying)
        this.owner.log.warning(`Waiting up to ${seconds} s for the partner ${this.name}: ${wanted}`);
    });
    const port = await wait().finally(() => warning.cancel());
    if (port !== undefined) return port;
    throw new Fault("UnknownEntry", `waited ${seconds} s in vain for ${wanted}. Add one to a manifest.`);
  }

  private routeTo({ path }: ServicePort): LocalRoute {
    (this.owner.uses ??= new Set()).add(path);
    return new LocalRoute(this.owner.runtime, path, this.partner.contract.id, false);
  }
}

export async function bindPartners(owner: Instance, waiter: Waiter): Promise<Map<string, Target> | undefined> {
  const declared = owner.definition.options.partners ?? {};
  for (const name of owner.plan.partners?.keys() ?? []) {
    // A proxy may leave the partners to the real service, so the name is checked against the real service's definition.
    if (Object.hasOwn(definitionOf(owner.plan.service).options.partners ?? {}, name)) continue;
    const hint = nearest(name, Object.keys(declared));
    owner.log.warning(
      `It has no partner named ${name}, so that entry is ignored${hint ? `. Did you mean ${hint}?` : ""}`,
    );
  }
  const names = Object.keys(declared);
  if (names.length === 0) return undefined;
  const targets = await Promise.all(names.map((name) => new Slot(owner, name, declared[name]!, waiter).bind()));
  return new Map(names.flatMap((name, i) => (targets[i] === undefined ? [] : [[name, targets[i]] as const])));
}
