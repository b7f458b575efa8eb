/**
 * Turns a node's events into numbered entries. Recording and replay both use this class, so their entries are
 * comparable.
 */
import type { Type } from "../../data/type.js";
import { NO_HEADERS, type Call, type Cause } from "../../dss/call/call.js";
import type { SubscriptionInfo } from "../../dss/call/notifications.js";
import type { Target } from "../../dss/call/target.js";
import type { NodeEvent, SenderEvent, ServiceEvent, TaskEvent, Wait } from "../../dss/instance/event-types.js";
import type { Incarnation } from "../../dss/instance/incarnation.js";
import type { Instance } from "../../dss/instance/instance.js";
import { relayOf } from "../../dss/instance/relay.js";
import { jobOf } from "../../dss/queue/mailbox.js";
import { bodyOf, requestOf, stateOf, StateChangeDetector, type Body } from "./bodies.js";
import { CallIds } from "./call-ids.js";
import { isStep, type Fields, type Kind } from "./entry.js";
import { headerFields, portOf } from "./request-fields.js";

const MAX_READINGS = 1000;

export interface BuiltEntry {
  readonly service: string;
  readonly kind: Kind;
  readonly id: number;
  readonly fields: Fields;
  readonly type: Type | undefined;
  /** The body, as JSON text. */
  readonly json: string | undefined;
  /** The runtime object that the entry describes. */
  readonly subject: Call | SubscriptionInfo | Wait | undefined;
}

/** The builder's state for one recorded service. */
interface ServiceRecordState {
  readonly instance: Instance;
  /** The id of the input entry that began the current step. */
  step: number | undefined;
  /** The latest incarnation whose startup reached the service's own code. */
  incarnation: Incarnation | undefined;
  watch: StateChangeDetector;
}

export class EntryBuilder {
  private lastId = 0;
  private readonly services = new WeakMap<Instance, ServiceRecordState>();
  private readonly requests = new CallIds();
  /** For each task that a service scheduled itself, the id of the step that queued the task. */
  private readonly ownTasks = new Map<Call, number | undefined>();
  private readonly sends = new Map<Call, { id: number; peer: string; response?: number }>();
  private readonly opened = new WeakMap<SubscriptionInfo | Wait, number>();
  private readonly announcements = new WeakMap<Cause, number>();
  private readings: { tracked: ServiceRecordState; fields: Fields; count: number } | undefined = undefined;

  /**
   * A replay passes `skipsStateCheck`, so that the state is checked after exactly the same tasks as in the recording.
   */
  constructor(
    private readonly take: (entry: BuiltEntry) => void,
    private readonly skipsStateCheck = (watch: StateChangeDetector): boolean => watch.isThrottled,
  ) {}

  /** Starts recording the events of a service. */
  open(instance: Instance, fields: Fields): void {
    const incarnation = instance.incarnation.locals === undefined ? undefined : instance.incarnation;
    const tracked = { instance, step: undefined, incarnation, watch: new StateChangeDetector(instance) };
    this.services.set(instance, tracked);
    this.write(tracked, "service", fields);
    this.noteState(tracked);
  }

  noteNode(fields: Fields): void {
    this.take({
      service: "/",
      kind: "node",
      id: ++this.lastId,
      fields,
      type: undefined,
      json: undefined,
      subject: undefined,
    });
  }

  readonly onEvent = (event: NodeEvent): void => {
    const tracked = event.instance && this.services.get(event.instance);
    if (tracked === undefined) return;
    if (event.type === "sent" || event.type === "heard" || event.type === "progressed")
      this.noteSending(tracked, event);
    else if ("call" in event) this.noteTask(tracked, event);
    else this.noteService(tracked, event);
  };

  /** Writes the buffered readings. Consecutive readings are batched into one entry. */
  flushReadings(): void {
    const { readings } = this;
    this.readings = undefined;
    if (readings !== undefined) this.write(readings.tracked, "readings", readings.fields);
  }

  private noteTask(tracked: ServiceRecordState, event: TaskEvent): void {
    const { call, instance } = event;
    const sent = this.sends.size === 0 ? undefined : this.sends.get(call);
    if (event.type === "refused") {
      return void this.write(tracked, "refusal", {
        cause: sent?.id,
        op: call.operation.name,
        fault: event.fault.toJSON(),
      });
    }
    const { name, operation } = jobOf(call);
    // The snapshot task for a new subscriber belongs to the runtime, not to the service, so it is not recorded.
    if (operation === undefined && name === "subscribe") return;
    if (event.type === "released")
      return call.exclusive && !tracked.watch.isBehind ? this.noteState(tracked) : undefined;
    if (operation === undefined) return this.noteOwnTask(tracked, event, name);
    const { name: op, response } = operation;
    if (event.type === "queued") {
      const fields: Fields = { cause: sent?.id, op, port: portOf(instance, call) };
      if (call.headers !== NO_HEADERS) Object.assign(fields, headerFields(call.headers));
      const body = requestOf(instance, operation, call.body, fields.port);
      return void this.requests.set(call, this.write(tracked, "request", fields, body, call));
    }
    const of = this.requests.get(call);
    if (event.type === "began") return this.noteBeginning(tracked, call, { cause: of, of, op });
    if (event.type === "reported") {
      const report = bodyOf(operation.progress!.type, () => event.report);
      return void this.write(tracked, "report", { cause: tracked.step, of, op }, report);
    }
    this.requests.delete(call);
    const fault = event.type === "faulted" ? event.fault.toJSON() : undefined;
    const kind = fault === undefined ? "response" : call.isAbandoned ? "abandon" : "fault";
    const body = event.type === "answered" ? response && bodyOf(response.type, () => event.response) : undefined;
    const id = this.write(tracked, kind, { cause: kind === "abandon" ? of : tracked.step, of, op, fault }, body);
    if (sent !== undefined) sent.response = id;
  }

  private noteBeginning(tracked: ServiceRecordState, call: Call, fields: Fields): void {
    if (call.exclusive && (tracked.watch.isBehind = this.skipsStateCheck(tracked.watch))) fields.unchecked = true;
    this.write(tracked, "begin", fields);
  }

  private noteOwnTask(tracked: ServiceRecordState, event: TaskEvent, op: string): void {
    const { call } = event;
    if (event.type === "queued") return void this.ownTasks.set(call, tracked.step);
    if (event.type === "began") this.noteBeginning(tracked, call, { cause: this.ownTasks.get(call), op });
    this.ownTasks.delete(call);
    if (event.type !== "faulted" || call.isAbandoned) return;
    const fields = { cause: tracked.step, fault: event.fault.toJSON() };
    // A failure before the service's code ran (a missing partner, a bad state file) is an input, not an output.
    if (op === "start" && tracked.incarnation !== tracked.instance.incarnation) this.write(tracked, "start", fields);
    else this.write(tracked, "fault", { ...fields, op });
  }

  private noteSending(tracked: ServiceRecordState, event: SenderEvent): void {
    const { call } = event;
    const { name: op, response } = call.operation;
    if (event.type === "sent") {
      const peer = peerOf(tracked, event.target);
      const fields = { cause: tracked.step, peer, op, ...headerFields(call.headers) };
      return void this.sends.set(call, {
        peer,
        id: this.write(tracked, "send", fields, requestOf(tracked.instance, call.operation, call.body), call),
      });
    }
    const sent = this.sends.get(call);
    if (sent === undefined) return;
    if (event.type === "progressed") {
      const report = bodyOf(call.operation.progress!.type, () => event.report);
      return void this.write(tracked, "progress", { cause: sent.id, of: sent.id, peer: sent.peer, op }, report);
    }
    this.sends.delete(call);
    const fields = { cause: sent.response ?? sent.id, of: sent.id, peer: sent.peer, op, fault: event.fault?.toJSON() };
    const { type } = response ?? {};
    this.write(
      tracked,
      "answer",
      fields,
      type && (event.fault ? { type, json: undefined } : bodyOf(type, () => event.response)),
    );
  }

  private noteService(tracked: ServiceRecordState, event: ServiceEvent): void {
    const { instance, step: cause } = tracked;
    if ("subscriptionInfo" in event) return this.noteSubscription(tracked, event);
    if ("wait" in event) {
      const { wait } = event;
      const of = this.opened.get(wait);
      if (event.type === "woken")
        this.write(tracked, "wake", { cause: of, of, for: wait.kind, peer: event.path, fault: event.fault?.toJSON() });
      else if (event.type === "cancelled") this.write(tracked, "cancel", { cause, of, for: wait.kind });
      else
        this.opened.set(
          wait,
          this.write(
            tracked,
            "wait",
            { cause, for: wait.kind, ms: wait.ms === Infinity ? undefined : wait.ms, contract: wait.contract },
            undefined,
            wait,
          ),
        );
    } else if (event.type === "read") {
      if (this.readings?.tracked !== tracked || this.readings.count >= MAX_READINGS) this.flushReadings();
      this.readings ??= { tracked, fields: { cause }, count: 0 };
      this.readings.count++;
      (this.readings.fields[event.reading] ??= []).push(event.value);
    } else if (event.type === "announced") {
      const { change } = event;
      const body = change === undefined ? stateOf(instance) : bodyOf(change.shape.type, () => change.body);
      const id = this.write(tracked, "announce", { cause, op: change?.op ?? "replace" }, body);
      if (event.cause !== undefined && instance.announcer !== undefined) this.announcements.set(event.cause, id);
    } else if (event.type === "prepared") {
      const partners = Object.fromEntries(
        [...(instance.partners ?? [])].map(([name, to]) => [name, peerOf(tracked, to)]),
      );
      const body = bodyOf(instance.definition.contract.state, () => instance.incarnation.state);
      tracked.incarnation = instance.incarnation;
      tracked.watch = new StateChangeDetector(instance);
      this.write(tracked, "start", { cause, partners }, body);
    } else if (event.type === "stopping") {
      tracked.step = this.write(tracked, "stop", {
        save: instance.runtime.savesOnStop,
        fault: event.failure?.toJSON(),
      });
      if (tracked.watch.isBehind) this.noteState(tracked);
    } else if (event.type === "drained") this.write(tracked, "drain", { inTime: event.inTime });
    else if (event.type === "turn") this.write(tracked, "turn", { cause });
  }

  private noteSubscription(
    tracked: ServiceRecordState,
    event: Extract<ServiceEvent, { subscriptionInfo: SubscriptionInfo }>,
  ): void {
    const { subscriptionInfo } = event;
    const [of, peer, cause] = [
      this.opened.get(subscriptionInfo),
      peerOf(tracked, subscriptionInfo.target),
      tracked.step,
    ];
    if (event.type === "notified") {
      const fields = {
        cause: (event.cause && this.announcements.get(event.cause)) ?? of,
        of,
        peer,
        op: event.op,
        seq: event.seq,
      };
      this.write(
        tracked,
        "notification",
        fields,
        bodyOf(event.shape.type, () => event.body),
      );
    } else if (event.type === "ended")
      this.write(tracked, "end", { cause: of, of, peer, fault: event.fault?.toJSON() });
    else if (event.type === "unsubscribed") this.write(tracked, "unsubscribe", { cause, of, peer });
    else
      this.opened.set(
        subscriptionInfo,
        this.write(
          tracked,
          "subscribe",
          { cause, peer, filter: subscriptionInfo.options },
          undefined,
          subscriptionInfo,
        ),
      );
  }

  /** Records the state if it has changed. Skips proxies, and services that failed before they had a state. */
  private noteState(tracked: ServiceRecordState): void {
    const { instance } = tracked;
    if (instance.incarnation !== tracked.incarnation || relayOf(instance.definition.options) !== undefined) return;
    const body = tracked.watch.check();
    if (body !== undefined) this.write(tracked, "state", { cause: tracked.step }, body);
  }

  private write(
    tracked: ServiceRecordState,
    kind: Kind,
    fields: Fields,
    body?: Body,
    subject?: BuiltEntry["subject"],
  ): number {
    this.flushReadings();
    const id = ++this.lastId;
    if (isStep(kind)) tracked.step = id;
    if (body?.unwritable !== undefined) fields.unwritable = body.unwritable;
    this.take({ service: tracked.instance.path, kind, id, fields, type: body?.type, json: body?.json, subject });
    return id;
  }
}

/** Names a local service by its path, so that the name does not depend on whether the node listens. */
function peerOf({ instance }: ServiceRecordState, target: Target): string {
  return "path" in target ? (target.path as string) : (instance.runtime.localPath(target.uri) ?? target.uri);
}
