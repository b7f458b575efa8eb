import { Random } from "../../ccr/random.js";
import { ownTask, type Call } from "../call/call.js";
import type { Sender } from "../call/client.js";
import { Deadline } from "../call/deadline.js";
import type { Reader, SubscriptionInfo } from "../call/notifications.js";
import type { Feed, Target } from "../call/target.js";
import type { Watchdog } from "../call/watchdog.js";
import type { Contract } from "../contract/contract.js";
import type { Facet } from "../contract/facet.js";
import { asFault, explain, Fault } from "../contract/fault.js";
import { Mailbox, type MailboxOwner } from "../queue/mailbox.js";
import { definitionOf, type ServiceDefinition } from "../service/definition.js";
import { createLog, type Log } from "../service/log.js";
import type { ServicePlan } from "../service/plan.js";
import type { Announcer } from "./announcer.js";
import { sleep } from "./background.js";
import type { ServiceEnvironment } from "./environment.js";
import type { EventStream } from "./events.js";
import { execute, release } from "./execution.js";
import { FaultHistory } from "./fault-history.js";
import { Incarnation } from "./incarnation.js";
import { relayOf } from "./relay.js";
import { RestartBudget } from "./lifecycle/restart-budget.js";
import type { Runtime } from "./runtime.js";
import { Saver } from "./saver.js";
import { ServicePort } from "./service-port.js";
import { queueStart } from "./lifecycle/startup.js";
import type { TaskSelf } from "./task-self.js";
import { awaitSaves, drain, savesAtStop, stopAll, cleanUp } from "./lifecycle/teardown.js";

/**
 * How long a Drop waits for running handlers. Less than a request's default timeout, so that the Drop itself does not
 * time out.
 */
const DROP_DEADLINE_MS = 20_000;

export type Status = "starting" | "running" | "restarting" | "stopping" | "stopped";

/** One service on this node, from its creation, through any restarts, to its drop. */
export class Instance implements Sender, MailboxOwner {
  readonly definition: ServiceDefinition;
  readonly events: EventStream;
  readonly environment: ServiceEnvironment;
  readonly mailbox: Mailbox;
  /** One port for each contract, with the service's own contract first. */
  readonly ports: readonly ServicePort[];
  readonly saver: Saver | undefined;
  readonly savesOnChange: boolean;
  /** Settles when the first start ends. A failure is logged, so the promise may be ignored. */
  readonly started: Promise<void>;
  status: Status = "starting";
  isStopping = false;
  incarnation = new Incarnation(this);
  /** The task of the first start, until that has ended. */
  firstStart: Call | undefined;
  announcer: Announcer | undefined = undefined;
  partners: ReadonlyMap<string, Target> | undefined = undefined;
  /** Partners that were created for this instance alone, and stop with it. */
  privatePartners: Set<Instance> | undefined = undefined;
  /**
   * The paths of the local services that this instance has clients of. A shutdown stops this instance before those
   * services.
   */
  uses: Set<string> | undefined = undefined;
  restarts: RestartBudget | undefined = undefined;
  /** The number of requests sent to this instance. */
  requests = 0;
  faults: FaultHistory | undefined = undefined;
  /** Set when the instance begins to stop. */
  stopDeadline: Deadline | undefined = undefined;
  private siblings: Set<Instance> | undefined = undefined;
  private teardown: { task: Call; done: Promise<void> } | undefined = undefined;
  /** The clean-up of the previous incarnation during a restart. */
  private cleaningUp: Promise<void> | undefined = undefined;
  /** A background task that failed before `start` had finished. */
  private earlyFailure: [task: string, error: unknown] | undefined = undefined;
  private ownRandom: Random | undefined = undefined;
  private ownLog: Log | undefined = undefined;

  /** Reserves the instance's paths and queues its start. Throws if a path is taken. */
  constructor(
    readonly runtime: Runtime,
    readonly plan: ServicePlan,
    readonly path: string,
  ) {
    this.definition = definitionOf(runtime.host.proxy?.(plan.service, plan) ?? plan.service);
    this.events = runtime.events;
    this.environment = runtime.environmentOf(this);
    this.mailbox = new Mailbox(this);
    this.ports = this.definition.facets.map((facet) => new ServicePort(this, facet));
    const store = runtime.host.storeFor(plan, path);
    this.saver = store && new Saver(store, this.environment, (fault) => this.log.error(fault.reason));
    this.savesOnChange = store !== undefined && this.definition.options.persist === "onChange";
    runtime.registry.reserve(this);
    if (this.events.active) this.events.emit({ type: "created", instance: this });
    this.started = new Promise((resolve, reject) => {
      this.firstStart = queueStart(this.incarnation, (fault) => {
        this.firstStart = undefined;
        if (fault !== undefined) return void this.abandonStart(fault).then(reject);
        if (!this.isStopping) runtime.registry.list(this);
        this.onStarted();
        resolve();
      });
    });
    this.started.catch(() => {});
  }

  get watchdog(): Watchdog {
    return this.runtime.watchdog;
  }

  get log(): Log {
    return (this.ownLog ??= createLog(this.runtime.host.log, this.path));
  }

  get random(): Random {
    return (this.ownRandom ??= new Random(`${this.runtime.seed} ${this.path}`));
  }

  portOf(facet: Facet): ServicePort {
    return this.ports[this.definition.facets.indexOf(facet)]!;
  }

  portFor(contractId: string): ServicePort | undefined {
    const facet = this.definition.facetOf(contractId);
    return facet && this.portOf(facet);
  }

  /** Where this service's requests for `uri` go. */
  use(uri: string, contract: Contract): Target {
    const path = this.runtime.localPath(uri);
    if (path !== undefined) (this.uses ??= new Set()).add(path);
    return this.runtime.target(uri, contract.id, false);
  }

  tapped(target: Target, task: Call | undefined): Pick<Target, "send"> {
    return this.events.active ? this.events.tap(this, target, task) : target;
  }

  follow<T>(subscriptionInfo: SubscriptionInfo, reader: Reader<T>, open: (reader: Reader<T>) => Feed): Feed {
    return this.events.followSubscription(this, subscriptionInfo, reader, open);
  }

  /** Adds this instance to a set of services that their owner will drop. The instance leaves the set when it stops. */
  belongTo(siblings: Set<Instance>): void {
    this.siblings = siblings.add(this);
  }

  /**
   * Runs an admitted call without throwing, and releases it when the handler ends. The mailbox tracks a call whose
   * handler is asynchronous.
   */
  run(call: Call): void {
    execute(this, call);
  }

  observe(step: "queued" | "began" | "released", call: Call): void {
    if (step === "queued") this.events.follow(this, call);
    else if (step === "began") this.events.run(this, call);
    else this.events.emit({ type: step, instance: this, call });
  }

  release(self: TaskSelf): void {
    release(self, true);
  }

  noteFault(operation: string, fault: Fault): void {
    (this.faults ??= new FaultHistory()).add(this.runtime.clock.now(), operation, fault);
  }

  reportLost(request: string, fault: Fault): void {
    const level = this.isStopping && fault.subcode === "DestinationUnreachable" ? "verbose" : "error";
    this.log[level](`The one-way request ${request} failed with ${fault.subcode}: ${fault.reason}`);
  }

  unreachable(): Fault {
    return new Fault(
      "DestinationUnreachable",
      `${this.path} ${this.status === "stopped" ? "has stopped" : "is stopping"}`,
    );
  }

  /** Handles the failure of a background task of `incarnation`, normally by restarting the service. */
  fail(incarnation: Incarnation, task: string, error: unknown): void {
    if (incarnation.ended !== undefined) return;
    const { reason, cause, subcode } = asFault(error);
    if (this.isStopping || this.runtime.closing) {
      if (subcode !== "DestinationUnreachable") this.log.error(`A task from ${task} failed: ${reason}`, cause);
    } else if (!incarnation.hasStarted) this.earlyFailure ??= [task, error];
    else if (this.runtime.host.supervise !== undefined) this.runtime.host.supervise(task, error);
    else this.restart(`A task from ${task} failed: ${reason}`, cause);
  }

  drop(call: Call): void {
    if (this.definition.options.permanent) {
      return call.fail(new Fault("ActionNotSupported", `${this.path} runs as long as its node and cannot be dropped`));
    }
    call.owner = {
      label: () => `${this.path} drop`,
      delay: () => "the service is still stopping",
      blockers: () => (call.settled ? [] : [...this.mailbox.holders, this.teardown!.task]),
      abandon() {},
    };
    void this.stopSoon().then(() => call.succeed(undefined));
  }

  /**
   * Drains the mailbox, runs the `stop` hook, waits for saves and releases the paths. Subscriptions end with `failure`.
   */
  stop(deadline: Deadline, failure?: Fault): Promise<void> {
    if (this.teardown === undefined) {
      this.runtime.fastPath.flush();
      const wasRunning = this.status === "running" && failure === undefined;
      this.status = "stopping";
      this.isStopping = true;
      this.stopDeadline = deadline;
      const task = ownTask(() => {});
      task.owner = { label: () => `${this.path} stop`, delay: () => "", abandon() {} };
      // The teardown is deferred because the request may come from one of this service's own handlers.
      const done = Promise.resolve().then(() => this.tearDown(deadline, task, wasRunning, failure));
      this.teardown = { task, done };
      if (this.events.active) this.events.emit({ type: "stopping", instance: this, failure });
      this.runtime.registry.unlist(this);
    }
    return this.teardown.done;
  }

  private async stopSoon(failure?: Fault): Promise<void> {
    const deadline = new Deadline(this.runtime.clock, DROP_DEADLINE_MS);
    await this.stop(deadline, failure);
    deadline.cancel();
  }

  private async tearDown(
    deadline: Deadline,
    task: Call,
    wasRunning: boolean,
    failure: Fault | undefined,
  ): Promise<void> {
    const { mailbox, runtime } = this;
    const drained = wasRunning && (await drain(this, deadline));
    const save = wasRunning && savesAtStop(this, drained);
    const { incarnation } = this;
    const stopped = new Fault("OperationCancelled", `${this.path} has stopped`);
    incarnation.end(stopped);
    mailbox.refuseWaiting(failure ?? this.unreachable());
    if (!drained) mailbox.evictRunning(stopped);
    await this.cleaningUp;
    await cleanUp(incarnation, deadline, { task, save });
    mailbox.evictRunning(stopped);
    await relayOf(this.definition.options)?.end(this, failure);
    await awaitSaves(this, deadline);
    await deadline.allows(Promise.resolve(this.announcer?.end(failure)));
    await stopAll(this.privatePartners, deadline);
    this.status = "stopped";
    this.siblings?.delete(this);
    runtime.registry.release(this);
  }

  private onStarted(): void {
    this.incarnation.hasStarted = true;
    if (this.isStopping) return;
    this.status = "running";
    this.mailbox.allowIndependent(true);
    const { earlyFailure } = this;
    this.earlyFailure = undefined;
    if (earlyFailure !== undefined) this.fail(this.incarnation, ...earlyFailure);
  }

  private async abandonStart(cause: Fault): Promise<Fault> {
    const { origin } = this.plan;
    const fault = explain(`${origin === undefined ? "" : `${origin}: `}${this.path} failed to start`, cause);
    if (this.isStopping) return fault;
    this.log.error(fault.reason, cause.cause);
    if (origin !== undefined) this.recordFailure(fault.reason);
    await this.stopSoon(new Fault("DestinationUnreachable", fault.reason));
    return fault;
  }

  private recordFailure(reason: string): void {
    this.runtime.failedServices.set(this.path, reason);
    if (this.siblings === undefined) this.runtime.registry.reloadHooks?.failedPlans.set(this.path, this.plan);
  }

  private restart(reason: string, cause: unknown): void {
    const { clock } = this.runtime;
    const budget = (this.restarts ??= new RestartBudget(this.definition.options.restart));
    const delay = budget.take(clock.elapsed());
    if (delay === undefined) {
      const spent = `It has used its ${budget.limit} restarts within ${budget.within / 1000} s, so it is dropped`;
      this.log.error(`${reason}. ${spent}.`, cause);
      this.recordFailure(`${reason}. ${spent}.`);
      return void this.stopSoon(new Fault("DestinationUnreachable", `${this.path} kept failing: ${reason}`));
    }
    this.log.error(`${reason}. Restarting in ${delay} ms from the ${this.saver ? "saved" : "initial"} state.`, cause);
    const failed = this.incarnation;
    const interrupted = new Fault("OperationCancelled", `${this.path} is restarting. ${reason}`);
    this.status = "restarting";
    this.earlyFailure = undefined;
    this.incarnation = new Incarnation(this);
    failed.end(interrupted);
    this.mailbox.allowIndependent(false);
    this.mailbox.evictRunning(interrupted);
    this.announcer?.resynchronize();

    const deadline = new Deadline(clock, this.runtime.stopTimeout);
    this.cleaningUp = cleanUp(failed, deadline, { save: false }).finally(() => deadline.cancel());
    const ready = Promise.all([this.cleaningUp, sleep(this.incarnation, delay)]);
    ready.catch(() => {});
    const done = (fault?: Fault): void => {
      if (fault === undefined) this.onStarted();
      else if (!this.isStopping) this.restart(`The restart failed: ${fault.reason}`, fault.cause);
    };
    queueStart(this.incarnation, done, ready);
  }
}
