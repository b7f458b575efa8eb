import { equal } from "../../data/equal.js";
import { redact } from "../../data/fields/secrets.js";
import { didYouMean, listed } from "../../data/messages.js";
import { ownTask, type Cause } from "../call/call.js";
import { Publisher, type Delivery } from "../call/publisher.js";
import { MAX_BUFFER, Subscription } from "../call/subscription.js";
import type { Feed, NotificationSink } from "../call/target.js";
import type { SubscribeOptions } from "../contract/client-types.js";
import type { Facet } from "../contract/facet.js";
import { Fault, messageOf } from "../contract/fault.js";
import { createJob } from "../service/definition.js";
import type { Instance } from "./instance.js";
import { Baselines, type Baseline } from "./state/baseline.js";
import { logOnce, readableCopy } from "./state/broken-state.js";

const MAX_SUBSCRIBERS = 100_000;

function optionsProblem({ operations, count, buffer }: SubscribeOptions, facet: Facet): string | undefined {
  const unknown = operations?.find((name) => name !== "replace" && !Object.hasOwn(facet.contract.operations, name));
  if (unknown !== undefined) {
    const names = ["replace", ...Object.keys(facet.contract.operations)];
    const hint = didYouMean(unknown, names) ?? `it has ${listed(names)}`;
    return `${facet.contract.id} has no operation "${unknown}" to subscribe to; ${hint}`;
  }
  if (count !== undefined && !(Number.isInteger(count) && count >= 0)) return `count is a whole number, not ${count}`;
  if (buffer !== undefined && !(buffer >= 1 && buffer <= MAX_BUFFER)) {
    return `buffer is from 1 to ${MAX_BUFFER}, not ${buffer}`;
  }
  return undefined;
}

/**
 * Publishes a service's changes to its subscribers, through whichever contract they use. If a generic contract has no
 * operation for a change, its subscribers get a Replace, provided that their part of the state changed.
 */
export class Announcer {
  readonly publishers = new Map<Facet, Publisher>();
  /** The number of notifications that the service's past and present subscribers have lost. */
  lost = 0;
  /** The task whose changes are being announced. Set only while the event stream has listeners. */
  cause: Cause | undefined = undefined;
  /** Publishers that were not sent a change of the current task. `commit` sends them the whole state if it differs. */
  private readonly needsStateCheck = new Set<Publisher>();
  /** Publishers that are owed a state after a failed request, and wait for it to become readable. */
  private readonly awaitingRepair = new Set<Publisher>();
  private awaitingSave: Delivery[] = [];
  private delivered: Promise<unknown> | undefined = undefined;
  private subscribers = 0;
  /** Counts the notifications and snapshots that have told a subscriber of a state. */
  private changes = 0;
  private readonly baselines: Baselines;
  private commitListeners: Set<() => void> | undefined = undefined;

  constructor(private readonly instance: Instance) {
    this.baselines = new Baselines(instance);
  }

  get hasSubscribers(): boolean {
    return this.subscribers > 0;
  }

  /** Throws a fault if the options are invalid or the service has too many subscribers. */
  subscribe(facet: Facet, options: SubscribeOptions, sink: NotificationSink): Feed {
    const problem = optionsProblem(options, facet);
    if (problem !== undefined) throw new Fault("MessageNotSupported", problem);
    if (this.subscribers >= MAX_SUBSCRIBERS) {
      throw new Fault("InsufficientResources", `${this.instance.path} has ${MAX_SUBSCRIBERS} subscribers already`);
    }
    const publisher = this.publishers.get(facet) ?? new Publisher(facet, this.readView);
    this.publishers.set(facet, publisher);
    const source = {
      requestSnapshot: () => this.requestSnapshot(publisher, subscription),
      noteLoss: (count: number) => void (this.lost += count),
      remove: () => void (publisher.subscriptions.delete(subscription) && this.subscribers--),
    };
    const subscription: Subscription = new Subscription(source, this.instance.runtime.dispatcher, sink, options);
    publisher.subscriptions.add(subscription);
    this.subscribers++;
    source.requestSnapshot();
    return subscription;
  }

  /** Calls `listener`, which must not throw, whenever a change of the state is complete. Returns how to stop that. */
  onCommit(listener: () => void): () => void {
    const listeners = (this.commitListeners ??= new Set()).add(listener);
    return () => void listeners.delete(listener);
  }

  /** `body` must be a private copy. */
  change(name: string, body: unknown): void {
    const key = this.keyOf(name, body);
    if (this.instance.definition.facets[0]!.operations.get(name)?.changesState !== false) this.changes++;
    for (const publisher of this.publishers.values()) {
      if (publisher.subscriptions.size === 0) continue;
      const delivery = publisher.change(name, body, key, this.cause);
      if (delivery === undefined) this.needsStateCheck.add(publisher);
      else this.deliver(delivery);
    }
    this.commitOutsideLock();
  }

  /**
   * Publishes the whole state. After a Replace all subscribers get it; otherwise subscribers of a generic contract get
   * it only if their part changed.
   */
  wholeState(replaced: boolean): void {
    this.changes++;
    for (const publisher of this.publishers.values()) {
      if (publisher.subscriptions.size === 0) continue;
      if (replaced || publisher.facet.subpath === "") this.deliver(publisher.wholeState(this.cause));
      else this.needsStateCheck.add(publisher);
    }
    this.commitOutsideLock();
  }

  /** What `afterFailure` needs, should the request that is about to run fail. */
  baseline(): Baseline | undefined {
    const state = this.baselines.take();
    return state === undefined ? undefined : { state, changes: this.changes };
  }

  /** Sends a Replace to the subscribers whose state a failed request has changed, or may have. */
  afterFailure(baseline: Baseline | undefined, holdsLock: boolean): void {
    const { mailbox } = this.instance;
    if (baseline === undefined) this.baselines.expectFailures();
    const run = (): void => {
      const before = baseline?.changes === this.changes ? baseline.state : undefined;
      for (const publisher of this.publishers.values()) {
        if (publisher.subscriptions.size === 0 || this.isUnchanged(publisher.facet, before)) continue;
        this.awaitingRepair.add(publisher);
        this.changes++;
      }
      this.commit();
    };
    if (holdsLock || !mailbox.heldExclusively) return run();
    const task = ownTask(() => {});
    mailbox.accept(task, createJob({ name: "subscribe", behavior: "concurrent", run }));
  }

  /**
   * Sends the pending notifications. Called after an exclusive task has ended and has requested any save that it needs.
   */
  commit(): void {
    if (this.commitListeners !== undefined) for (const listener of this.commitListeners) listener();
    if (this.awaitingRepair.size > 0) this.checkRepairs();
    if (this.needsStateCheck.size > 0) {
      const publishers = [...this.needsStateCheck];
      this.needsStateCheck.clear();
      for (const publisher of publishers) this.deliver(publisher.wholeStateIfChanged(this.cause));
    }
    this.cause = undefined;
    if (this.awaitingSave.length === 0) return;
    const deliveries = this.awaitingSave.splice(0);
    // Save first: a subscriber must never see a state that a restart would forget.
    this.delivered = Promise.all([this.delivered, this.instance.saver?.settled]).then(() => {
      for (const delivery of deliveries) delivery();
    });
  }

  resynchronize(): void {
    for (const { subscriptions } of this.publishers.values()) subscriptions.forEach((each) => each.resynchronize());
  }

  async end(fault: Fault | undefined): Promise<void> {
    this.needsStateCheck.clear();
    this.awaitingRepair.clear();
    this.commit();
    await this.delivered;
    for (const publisher of this.publishers.values()) publisher.end(publisher.subscriptions, fault);
  }

  private deliver(delivery: Delivery | undefined): void {
    if (delivery === undefined) return;
    if (this.instance.savesOnChange) this.awaitingSave.push(delivery);
    else delivery();
  }

  private commitOutsideLock(): void {
    if (!this.instance.incarnation.mailbox.heldExclusively) this.commit();
  }

  private viewIfReadable(facet: Facet): unknown {
    try {
      return this.readView(facet, undefined);
    } catch {
      return undefined;
    }
  }

  private isUnchanged(facet: Facet, before: unknown): boolean {
    if (before === undefined || !this.instance.definition.facets[0]!.state.hasKinds(before)) return false;
    const view = this.viewIfReadable(facet);
    return view !== undefined && equal(facet.state.type, redact(facet.state.type, facet.publicPartOf(before)), view);
  }

  /** A refused request must not end anyone's subscription, so a broken state is not offered. */
  private checkRepairs(): void {
    for (const publisher of this.awaitingRepair) {
      const isOwed = publisher.subscriptions.size > 0;
      if (isOwed && this.viewIfReadable(publisher.facet) === undefined) continue;
      this.awaitingRepair.delete(publisher);
      if (isOwed) this.needsStateCheck.add(publisher);
    }
  }

  /** The hook runs only for subscribers, so its failure must not reach the service. Without a key, all are told. */
  private keyOf(op: string, body: unknown): string | undefined {
    try {
      return this.instance.definition.options.keyOf?.({ op, body, seq: 0 });
    } catch (error) {
      logOnce(this.instance, `keyOf ${op}`, `keyOf failed for ${op}: ${messageOf(error)}`, error);
      return undefined;
    }
  }

  private readonly readView = (facet: Facet, key: string | undefined): unknown => {
    const { instance } = this;
    try {
      const state = instance.environment.unrecorded(() => instance.incarnation.currentState(key));
      return readableCopy(instance, facet.state, facet.publicPartOf(state));
    } catch (error) {
      if (error instanceof Fault) throw error;
      const reason = `The state of ${instance.path} cannot be read: ${messageOf(error)}`;
      logOnce(instance, "snapshot", reason, error);
      throw new Fault("OperationFailed", reason, { cause: error });
    }
  };

  /** Takes the snapshot in a concurrent task, so that it falls between two changes and never inside a change. */
  private requestSnapshot(publisher: Publisher, subscription: Subscription): void {
    const { instance } = this;
    // Too late for a new snapshot: the subscription is about to end, with a gap.
    if (instance.isStopping) return;
    const run = (): void => {
      this.changes++;
      this.deliver(publisher.snapshot(subscription));
      this.commit();
    };
    const call = ownTask((fault) => fault && publisher.end([subscription], fault));
    if (subscription.isNew && instance.status !== "failed") instance.runtime.watchdog.watch(call);
    instance.mailbox.accept(call, createJob({ name: "subscribe", behavior: "concurrent", run }));
  }
}
