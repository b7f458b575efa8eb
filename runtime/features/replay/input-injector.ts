/**
 * Injects recorded inputs into the replayed service. A method throws `ReplayMismatch` if the current code cannot take
 * its input.
 */
import { fromJson } from "../../data/json.js";
import { Call, ownTask } from "../../dss/call/call.js";
import { Deadline } from "../../dss/call/deadline.js";
import type { SubscriptionInfo } from "../../dss/call/notifications.js";
import { progressListenerOf } from "../../dss/call/progress.js";
import { GAP } from "../../dss/call/subscription.js";
import type { NotificationSink } from "../../dss/call/target.js";
import { Fault, messageOf } from "../../dss/contract/fault.js";
import type { Shape } from "../../dss/contract/operation.js";
import { unwindingMailbox } from "../../dss/instance/admission.js";
import type { Wait } from "../../dss/instance/event-types.js";
import type { Instance } from "../../dss/instance/instance.js";
import { routesOf } from "../../dss/instance/routes.js";
import { jobOf, type Mailbox } from "../../dss/queue/mailbox.js";
import type { Entry } from "../record/entry.js";
import type { ReplayEnvironment } from "./replay-runtime.js";

export class ReplayMismatch extends Error {}

const ignore = (): void => {};
const faultOf = ({ fault }: Entry): Fault | undefined => fault && new Fault(fault.subcode, fault.reason, fault);

function bodyOf({ type }: Shape, { body }: Entry): unknown {
  try {
    return fromJson(type, body ?? {}, { lenient: true });
  } catch (error) {
    throw new ReplayMismatch(`it does not fit the current contract: ${messageOf(error)}`);
  }
}

function needed<T>(found: T | undefined, problem: string): T {
  if (found === undefined) throw new ReplayMismatch(problem);
  return found;
}

export class InputInjector {
  // The service's pending requests, sends, subscriptions and waits, by the id of the entry that began each.
  readonly requests = new Map<number, Call>();
  readonly sends = new Map<number, Pick<Call, "operation" | "onResponse" | "onFault"> & { call: Call }>();
  readonly subscriptions = new Map<number, { subscriptionInfo: SubscriptionInfo; sink: NotificationSink }>();
  readonly waits = new Map<number, Wait>();
  /** Queued tasks that the service scheduled itself, as opposed to requests. */
  readonly ownTasks = new Set<Call>();
  private readonly environment: ReplayEnvironment;
  private deadline: Deadline | undefined = undefined;
  /** A dummy task that delays the stop where, in the recording, a subscriber's pending snapshot delayed it. */
  private readonly stopBlocker = ownTask(ignore);

  constructor(private readonly instance: Instance) {
    this.environment = instance.environment as ReplayEnvironment;
  }

  start(entry: Entry): void {
    const { instance, environment } = this;
    const starting = needed(environment.starting, "the service is not starting");
    if (entry.fault !== undefined) return starting.reject(faultOf(entry)!);
    const { state } = instance.definition.facets[0]!;
    starting.incarnation.state = bodyOf(state, entry);
    instance.saver?.startFrom(state.copy(starting.incarnation.state));
    const declared = instance.definition.options.partners ?? {};
    const missing = Object.keys(declared).find((name) => !declared[name]!.optional && !entry.partners?.[name]);
    if (missing !== undefined) throw new ReplayMismatch(`the recording has no partner ${missing}`);
    const partners = Object.entries(entry.partners ?? {}).filter(([name]) => Object.hasOwn(declared, name));
    instance.partners = new Map(partners.map(([name, uri]) => [name, instance.runtime.target(uri, undefined, false)]));
    environment.starting = undefined;
    starting.resolve();
  }

  /** `sent` is the call that the service itself made, if the request is its own. */
  request(entry: Entry, sent?: Call): void {
    const { definition } = this.instance;
    const facet = definition.facets.find(({ subpath }) => subpath === (entry.port ?? ""));
    const job = needed(facet && routesOf(definition, facet).get(entry.op!), "the service no longer has that operation");
    const forget = (): void => void this.requests.delete(entry.id);
    const call = new Call(job.operation!, forget, forget);
    call.body = bodyOf(job.operation!.request, entry);
    if (entry.headers !== undefined) call.headers = Object.freeze(entry.headers);
    this.requests.set(entry.id, call);
    ((sent && unwindingMailbox(this.instance, sent)) ?? this.instance.mailbox).accept(call, job);
  }

  begin({ of, op }: Entry): void {
    const waiting =
      of === undefined ? [...this.ownTasks].find((task) => jobOf(task).name === op) : this.requests.get(of);
    const call = needed(waiting?.stage === "queued" ? waiting : undefined, "no such task waits");
    const mailbox = call.owner as Mailbox;
    if (mailbox.runOutOfTurn(call)) return;
    const [holder] = mailbox.holders;
    throw new ReplayMismatch(
      holder ? `${holder.label} still holds the lock` : `${mailbox.waiting[0]?.label} waits ahead of it`,
    );
  }

  abandon(entry: Entry): void {
    this.requests.get(entry.of!)?.abandon(faultOf(entry)!);
  }

  answer(entry: Entry): void {
    const { call, operation, onResponse, onFault } = needed(this.sends.get(entry.of!), "no such request was sent");
    const response = operation.response && entry.fault === undefined ? bodyOf(operation.response, entry) : undefined;
    this.sends.delete(entry.of!);
    call.succeed(undefined);
    if (entry.fault === undefined) onResponse(response);
    else onFault(faultOf(entry)!);
  }

  progress(entry: Entry): void {
    const { call, operation } = needed(this.sends.get(entry.of!), "no such request was sent");
    const shape = needed(operation.progress, "that action no longer has progress");
    progressListenerOf(call)?.(bodyOf(shape, entry));
  }

  notification(entry: Entry): void {
    const { subscriptionInfo, sink } = needed(this.subscriptions.get(entry.of!), "there is no such subscription");
    const [op, seq] = [entry.op!, entry.seq!];
    const shape = op === "gap" ? GAP : subscriptionInfo.operations.get(op)?.request;
    if (shape !== undefined) sink.next({ op, seq, body: bodyOf(shape, entry), shape, size: 0 });
  }

  end(entry: Entry): void {
    needed(this.subscriptions.get(entry.of!), "there is no such subscription").sink.end(faultOf(entry));
    this.subscriptions.delete(entry.of!);
  }

  wake(entry: Entry): Promise<unknown> | void {
    const wait = needed(this.waits.get(entry.of!), "the service does not wait for that");
    const wake = needed(this.environment.waits.get(wait), "the service no longer waits for that");
    this.waits.delete(entry.of!);
    this.environment.waits.delete(wait);
    return wake(entry.peer, faultOf(entry));
  }

  turn(): void {
    needed(this.environment.arbiters, "no arbiter is ready").runNext();
  }

  stop(entry: Entry, hadToWait: boolean): void {
    const { instance } = this;
    instance.runtime.savesOnStop = entry.save ?? false;
    if (hadToWait) instance.mailbox.track(this.stopBlocker);
    void instance.stop((this.deadline = new Deadline(instance.runtime.clock, Infinity)), faultOf(entry));
  }

  drain(): void {
    const { mailbox } = this.instance;
    if (mailbox.waiting.length > 0) throw new ReplayMismatch(`${mailbox.waiting[0]!.label} still waits`);
    mailbox.forget(this.stopBlocker);
    mailbox.runNext();
  }

  /** Ends a bounded wait of the service's ending. A recording shows that such a wait ran out only by what follows. */
  endBoundedWait(): void {
    this.environment.onDeadline?.();
  }

  /** Cancels the service's pending work, so that no more of its handlers run. */
  close(): void {
    this.deadline?.cancel();
    this.instance.incarnation.close(new Fault("OperationCancelled", "The replay has ended"));
  }
}
