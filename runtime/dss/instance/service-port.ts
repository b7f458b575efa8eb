import { conform } from "../../data/conform.js";
import { nearest } from "../../data/nearest.js";
import type { Call, CallScope } from "../call/call.js";
import { refuseSubscription } from "../call/refusal.js";
import type { Feed, NotificationSink, Target } from "../call/target.js";
import type { SubscribeOptions } from "../contract/client-types.js";
import type { Facet } from "../contract/facet.js";
import { asFault, explain, Fault, messageOf } from "../contract/fault.js";
import type { Operation } from "../contract/operation.js";
import type { ServiceInfo } from "../contract/standard.js";
import { ByteBudget, sizeOfCall, SMALL_REQUEST } from "../queue/byte-budget.js";
import type { Job } from "../service/definition.js";
import { mailboxFor } from "./admission.js";
import { Announcer } from "./announcer.js";
import type { Instance } from "./instance.js";
import { relayOf } from "./relay.js";
import { routesOf } from "./routes.js";

export const DEFAULT_QUEUE_LIMIT = 20_000;
const URGENT_HEADROOM = 100;

/** Requests that supersede, overtake or cancel others can relieve an overload, so they may exceed the limits a little. */
const isUrgent = (job: Job): boolean => job.queue !== undefined || job.cancels !== undefined;

/** Fits a call made with another version of the contract to this one, and its response to the caller's. */
function adapt(call: Call, { request, response }: Operation): void {
  if (call.operation.request.type !== request.type) {
    call.body = conform(request.type, call.body);
    const problem = request.check(call.body);
    if (problem !== undefined) throw new Error(problem);
  }
  const expected = call.operation.response?.type;
  if (expected === response?.type) return;
  const { onResponse, onFault } = call;
  call.onResponse = (value) => {
    try {
      value = expected && conform(expected, value ?? {});
    } catch (error) {
      return onFault(explain(`The response of ${call.label} does not fit the caller's contract`, error));
    }
    onResponse(value);
  };
}

/** One path of a service on this node, where it answers to one of its contracts. */
export class ServicePort implements Target {
  readonly path: string;
  readonly routes: ReadonlyMap<string, Job>;
  private readonly queueLimit: number;
  private lastJob: Job | undefined = undefined;

  constructor(
    readonly instance: Instance,
    readonly facet: Facet,
  ) {
    this.path = instance.path + facet.subpath;
    this.routes = routesOf(instance.definition, facet);
    this.queueLimit = instance.definition.options.queueLimit ?? DEFAULT_QUEUE_LIMIT;
  }

  get uri(): string {
    return this.instance.runtime.uriOf(this.path);
  }

  send(call: Call): void {
    const { instance } = this;
    const job = this.jobFor(call.operation);
    instance.runtime.fastPath.flush();
    const mailbox = instance.status === "running" ? instance.mailbox : mailboxFor(instance, call, job);
    const { reloadHooks } = instance.runtime.registry;
    if (mailbox === undefined && instance.isStopping && reloadHooks?.holds(this, call, this.queueLimit)) {
      if (!call.settled) this.reserveBytes(call, call.operation, job);
      return;
    }
    instance.requests++;
    if (job === undefined) {
      return call.operation.verb === "drop" ? instance.drop(call) : this.refuse(call, this.unknown(call));
    }
    if (mailbox === undefined) return this.refuse(call, instance.unreachable());
    if (mailbox.unanswered >= this.queueLimit + (isUrgent(job) ? URGENT_HEADROOM : 0)) {
      const reason = `${instance.path} has ${this.queueLimit} unanswered requests, which is its queueLimit`;
      return this.refuse(call, new Fault("InsufficientResources", reason));
    }
    if (call.operation !== job.operation) {
      try {
        adapt(call, job.operation!);
      } catch (error) {
        return this.refuse(call, new Fault("MessageNotSupported", `${this.path} ${job.name}: ${messageOf(error)}`));
      }
    }
    if (this.reserveBytes(call, job.operation!, job)) mailbox.accept(call, job);
  }

  tryFastPath(operation: Operation, body: unknown, parent?: Call, scope?: CallScope): Promise<unknown> | undefined {
    const { instance } = this;
    const { mailbox, runtime } = instance;
    const job = this.jobFor(operation);
    if (job?.operation !== operation || !job.answersAtOnce || instance.status !== "running") return undefined;
    if (!mailbox.isVacant || !runtime.fastPath.admits(this.queueLimit - mailbox.load)) return undefined;
    try {
      const { request } = operation;
      if (request.check(body) !== undefined) return undefined;
      if ((request.fixedSize ?? request.size(body)) > SMALL_REQUEST) return undefined;
      body = request.copy(body);
    } catch {
      // The normal path will hit the same error and turn it into a fault.
      return undefined;
    }
    instance.requests++;
    return runtime.fastPath.take(mailbox, job, body, parent, scope);
  }

  /** Whether the handler of an operation has `queue: "first"`. */
  overtakes(operation: string | undefined): boolean {
    return operation !== undefined && this.routes.get(operation)?.queue === "first";
  }

  subscribe(options: SubscribeOptions, sink: NotificationSink): Feed {
    return (
      this.instance.runtime.registry.reloadHooks?.follow(this, options, sink) ?? this.subscribeToInstance(options, sink)
    );
  }

  /** Opens a subscription that ends with this instance, even if a reload replaces the instance. */
  subscribeToInstance(options: SubscribeOptions, sink: NotificationSink): Feed {
    const { instance } = this;
    try {
      // A service of this node, which is named by its path, waits for a failed partner to come back.
      const waits = instance.status !== "failed" || sink.subscriber?.startsWith("/");
      if (instance.isStopping || !waits) throw instance.unreachable();
      const relay = relayOf(instance.definition.options);
      if (relay !== undefined) return relay.subscribe(this, options, sink);
      return (instance.announcer ??= new Announcer(instance)).subscribe(this.facet, options, sink);
    } catch (error) {
      return refuseSubscription(sink, asFault(error));
    }
  }

  lookup(): ServiceInfo {
    const { partners, ports, definition } = this.instance;
    const bound = [...(partners ?? [])].map(([Name, { uri }]) => {
      return { Contract: definition.options.partners![Name]!.contract.id, Service: uri, Name };
    });
    const alternates = ports.slice(1).map(({ facet, uri }, i) => {
      return { Contract: facet.contract.id, Service: uri, Name: `AlternateContractService${i + 1}` };
    });
    const PartnerList = this === ports[0] ? [...bound, ...alternates] : bound;
    return { Contract: this.facet.contract.id, Service: this.uri, PartnerList };
  }

  /**
   * Caches the last job: a comparison is much quicker than a map lookup, and requests often come in runs of one
   * operation.
   */
  private jobFor(operation: Operation): Job | undefined {
    return this.lastJob?.operation === operation ? this.lastJob : (this.lastJob = this.routes.get(operation.name));
  }

  /** Counts a large call against the limits in bytes, or refuses it and returns false. */
  private reserveBytes(call: Call, { request }: Operation, job: Job | undefined): boolean {
    const bytes = sizeOfCall(call, request);
    if (bytes <= SMALL_REQUEST) return true;
    const { mailbox, path, runtime, definition } = this.instance;
    const budget = (mailbox.budget ??= new ByteBudget(path, runtime.queuedBytes, definition.options.queueBytes));
    const urgent = job !== undefined && isUrgent(job);
    const fault = urgent && mailbox.wouldReplace(job) ? undefined : budget.refusal(call, bytes, urgent);
    if (fault === undefined) budget.charge(call, bytes, urgent);
    else this.refuse(call, fault);
    return fault === undefined;
  }

  private refuse(call: Call, fault: Fault): void {
    const { instance } = this;
    // The refusals of a failed service would push the cause of its failure out of the history.
    if (instance.status !== "failed") instance.noteFault(call.operation.name, fault);
    if (instance.events.active) instance.events.emit({ type: "refused", instance, call, fault });
    call.fail(fault);
  }

  private unknown({ operation: { name } }: Call): Fault {
    const hint = nearest(name, this.routes.keys());
    const reason = `${this.path} has no operation "${name}"${hint ? `. Did you mean "${hint}"?` : ""}`;
    return new Fault("ActionNotSupported", reason);
  }
}
