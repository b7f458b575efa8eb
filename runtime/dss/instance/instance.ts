import { Random } from "../../ccr/random.js";
import type { Call } from "../call/call.js";
import { Deadline } from "../call/deadline.js";
import type { Target } from "../call/target.js";
import type { Watchdog } from "../call/watchdog.js";
import type { Contract } from "../contract/contract.js";
import type { Facet } from "../contract/facet.js";
import { asFault, explain, Fault } from "../contract/fault.js";
import type { Mailbox, MailboxOwner } from "../queue/mailbox.js";
import { definitionOf, type ServiceDefinition } from "../service/definition.js";
import { createLog, type Log } from "../service/log.js";
import type { ServicePlan } from "../service/plan.js";
import { cancelRuns } from "./actions/runs.js";
import type { Announcer } from "./announcer.js";
import type { ServiceEnvironment } from "./environment.js";
import type { EventStream } from "./events.js";
import { execute, release } from "./execution.js";
import { FaultHistory } from "./fault-history.js";
import { Incarnation } from "./incarnation.js";
import { requestFailSafeOfTree } from "./lifecycle/fail-safe.js";
import { queueStart } from "./lifecycle/startup.js";
import { Supervisor } from "./lifecycle/supervisor.js";
import { Teardown } from "./lifecycle/teardown.js";
import type { Runtime } from "./runtime.js";
import { Saver } from "./saver.js";
import { logSinkOf, withoutSecrets } from "./state/secrets.js";
import { ServicePort } from "./service-port.js";
import type { TaskSelf } from "./task-self.js";

/**
 * How long a Drop waits for running handlers. Less than a request's default timeout, so that the Drop itself does not
 * time out.
 */
const DROP_DEADLINE_MS = 20_000;

/** Running instances share one promise, since a node may have very many. */
const STARTED = Promise.resolve();

export type Status = "starting" | "running" | "restarting" | "failed" | "stopping" | "stopped";

/** One service on this node, from its creation, through any restarts, to its drop. */
export class Instance implements MailboxOwner {
  readonly definition: ServiceDefinition;
  readonly events: EventStream;
  readonly environment: ServiceEnvironment;
  readonly mailbox: Mailbox;
  /** One port for each contract, with the service's own contract first. */
  readonly ports: readonly ServicePort[];
  readonly saver: Saver | undefined;
  readonly savesOnChange: boolean;
  /** Settles when the first start ends. A failure is logged, so the promise may be ignored. */
  started: Promise<void>;
  status: Status = "starting";
  /** When the status last changed, on the steady clock. A whole number takes no memory of its own. */
  statusSince: number;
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
  /** Created at the first failure. */
  supervisor: Supervisor | undefined = undefined;
  /** The number of requests sent to this instance. */
  requests = 0;
  faults: FaultHistory | undefined = undefined;
  /** Set when the instance begins to stop. */
  teardown: Teardown | undefined = undefined;
  /** Set for a singleton's leader. It is asked before each request and timer, and returns a fault to forbid it. */
  fence: (() => Fault | undefined) | undefined = undefined;
  private siblings: Set<Instance> | undefined = undefined;
  /** A background task that failed before `start` had finished. */
  private earlyFailure: [Incarnation, task: string, error: unknown] | undefined = undefined;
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
    this.mailbox = this.environment.createMailbox();
    this.statusSince = Math.floor(runtime.clock.elapsed());
    this.ports = this.definition.facets.map((facet) => new ServicePort(this, facet));
    const store = runtime.host.storeFor(plan, path);
    this.saver = store && new Saver(store, this);
    this.savesOnChange = store !== undefined && this.definition.options.persist === "onChange";
    runtime.registry.reserve(this);
    if (this.events.active) this.events.emit({ type: "created", instance: this });
    this.started = new Promise((resolve, reject) => {
      this.firstStart = queueStart(this.incarnation, (fault) => {
        this.firstStart = undefined;
        if (fault !== undefined) return void this.abandonStart(fault).then(reject);
        runtime.failedServices.delete(path);
        if (!this.isStopping) runtime.registry.list(this);
        this.onStarted();
        resolve();
        this.started = STARTED;
      });
    });
    this.started.catch(() => {});
  }

  get watchdog(): Watchdog {
    return this.runtime.watchdog;
  }

  get stopDeadline(): Deadline | undefined {
    return this.teardown?.deadline;
  }

  get log(): Log {
    return (this.ownLog ??= createLog(logSinkOf(this), this.path));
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

  /** Adds this instance to a set of services that their owner will drop. The instance leaves the set when it stops. */
  belongTo(siblings: Set<Instance>): void {
    this.siblings = siblings.add(this);
  }

  /**
   * Runs an admitted call without throwing, and releases it when the handler ends. The mailbox tracks a call whose
   * handler is asynchronous.
   */
  run(call: Call): void {
    execute(call.owner === this.mailbox ? this.incarnation : this.ownerOfPrivate(call), call);
  }

  private ownerOfPrivate(call: Call): Incarnation {
    const previous = this.supervisor?.previous;
    return previous?.privateMailbox === call.owner ? previous! : this.incarnation;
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
    (this.faults ??= new FaultHistory()).add(this.runtime.clock, operation, fault);
  }

  /** The fault for a request that the service cannot take in its present status. */
  unreachable(): Fault {
    const { status, supervisor, path } = this;
    if (status === "failed") return new Fault("DestinationUnreachable", `${path} has failed: ${supervisor!.reason}`);
    return new Fault("DestinationUnreachable", `${path} ${status === "stopped" ? "has stopped" : "is stopping"}`);
  }

  setStatus(status: Status): void {
    if (status !== this.status) this.statusSince = Math.floor(this.runtime.clock.elapsed());
    this.status = status;
  }

  /** Handles the failure of a background task of `incarnation`, normally by restarting the service. */
  fail(incarnation: Incarnation, task: string, error: unknown): void {
    if (incarnation.ended !== undefined) return;
    error = withoutSecrets(this, error);
    const { reason, cause, subcode } = asFault(error);
    if (this.isStopping || this.runtime.closing) {
      if (subcode !== "DestinationUnreachable") this.log.error(`A task from ${task} failed: ${reason}`, cause);
    } else if (!incarnation.hasStarted) {
      if (this.earlyFailure?.[0] !== incarnation) this.earlyFailure = [incarnation, task, error];
    } else if (this.runtime.host.supervise !== undefined) this.runtime.host.supervise(task, error);
    else (this.supervisor ??= new Supervisor(this)).restart(`A task from ${task} failed: ${reason}`, cause);
  }

  drop(call: Call): void {
    if (this.definition.options.permanent) {
      return call.fail(new Fault("ActionNotSupported", `${this.path} runs as long as its node and cannot be dropped`));
    }
    // A drop during a retry of the start ends the retries.
    if (this.firstStart !== undefined) this.runtime.failedServices.delete(this.path);
    call.owner = {
      label: () => `${this.path} drop`,
      delay: () => "the service is still stopping",
      blockers: () => (call.settled ? [] : [...this.mailbox.holders, this.teardown!.task]),
      abandon() {},
    };
    void this.stopSoon().then(() => call.succeed(undefined));
  }

  /** Ends the service and releases its paths. Subscriptions end with `failure`. */
  stop(deadline: Deadline, failure?: Fault): Promise<void> {
    if (this.teardown === undefined) {
      const { runtime } = this;
      runtime.fastPath.flush();
      cancelRuns(this);
      if (!runtime.closing && failure === undefined) requestFailSafeOfTree(this);
      this.teardown = new Teardown(this, deadline, failure);
      this.setStatus("stopping");
      this.isStopping = true;
      if (this.events.active) this.events.emit({ type: "stopping", instance: this, failure });
      runtime.registry.unlist(this);
    }
    return this.teardown.done;
  }

  /** Stops within the deadline of a drop. */
  async stopSoon(failure?: Fault): Promise<void> {
    const deadline = new Deadline(this.runtime.clock, DROP_DEADLINE_MS);
    await this.stop(deadline, failure);
    deadline.cancel();
  }

  onStarted(): void {
    const { incarnation, earlyFailure } = this;
    incarnation.hasStarted = true;
    if (this.isStopping) return;
    this.setStatus("running");
    this.mailbox.allowIndependent(true);
    if (earlyFailure?.[0] === incarnation) this.fail(...earlyFailure);
    this.earlyFailure = undefined;
  }

  onStopped(): void {
    this.setStatus("stopped");
    this.siblings?.delete(this);
    this.runtime.registry.release(this);
  }

  /** Keeps the service visible as failed after it has been dropped. */
  recordFailure(reason: string, kind: "start" | "drop" = "drop"): void {
    const { runtime, path, plan, definition, supervisor } = this;
    const retry = kind === "start" && plan.retriesStart && definition.options.restart === undefined ? plan : undefined;
    const restarts = supervisor?.restarts ?? 0;
    runtime.recordFailure(path, { kind, reason, retry, contractId: definition.contract.id, restarts });
    if (this.siblings === undefined) runtime.registry.reloadHooks?.failedPlans.set(path, this.plan);
  }

  /** Whether this start is a retry, or was asked for by one. An outage may last for days, so it logs little. */
  get isRetrying(): boolean {
    let plan = this.plan;
    while (!plan.retriesStart && plan.creator !== undefined) plan = plan.creator;
    return plan.isRetry === true;
  }

  private async abandonStart(cause: Fault): Promise<Fault> {
    const { origin, retriesStart, unlisted } = this.plan;
    const fault = explain(`${origin === undefined ? "" : `${origin}: `}${this.path} failed to start`, cause);
    if (this.isStopping) return fault;
    // A partner that a retry created is named in the reason of that retry.
    const isNews = retriesStart && fault.reason !== this.runtime.failedServices.get(this.path)?.reason;
    if (isNews || !this.isRetrying) this.log.error(fault.reason, cause.cause);
    // A singleton shows the failure of its unlisted leader at its own path, and tries again.
    if (!unlisted && (origin !== undefined || retriesStart)) this.recordFailure(fault.reason, "start");
    await this.stopSoon(new Fault("DestinationUnreachable", fault.reason));
    return fault;
  }
}
