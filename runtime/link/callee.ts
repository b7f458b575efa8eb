/** The server half of a link. Each request and subscription is checked against the peer's grant. */
import { Call } from "../dss/call/call.js";
import { refuseSubscription } from "../dss/call/refusal.js";
import type { RequestHeaders, SubscribeOptions } from "../dss/contract/client-types.js";
import { asFault, explain, Fault } from "../dss/contract/fault.js";
import { ProgressSender } from "./action-progress.js";
import { stepsIn, type Step } from "./chains.js";
import type { LinkContext } from "./context.js";
import type { Grant } from "./grant.js";
import type { Heartbeat } from "./heartbeat.js";
import type { HeldRequests } from "./held-requests.js";
import { InboundRoute, type Services } from "./inbound-route.js";
import { LANE } from "./lane.js";
import type { Outbox } from "./outbox.js";
import { probeIn } from "./probes.js";
import { faultFields, KIND, LIMIT, ProtocolError, type Frame } from "./protocol.js";
import { list, malformed, members, milliseconds, name, optional, text, wholeNumber } from "./protocol.js";
import { ServedFeed } from "./served-feed.js";

function headersIn(field: unknown): RequestHeaders {
  Object.values(members(field)).forEach(text);
  return Object.freeze(field as RequestHeaders);
}

/** Checks types only. The service checks the ranges, and answers with a fault. */
function subscribeOptionsIn(field: unknown): SubscribeOptions {
  const { operations, key, count, buffer } = members(field);
  const number = (value: unknown): number => (typeof value === "number" ? value : NaN);
  return {
    operations: optional(operations, (names) => [...new Set(list(names).map(text))]),
    key: optional(key, name),
    count: optional(count, number),
    buffer: optional(buffer, number),
  };
}

/** A request as it came. */
interface Arrival {
  readonly id: number;
  readonly route: InboundRoute;
  readonly body: unknown;
  readonly timeout: number;
  readonly headers: RequestHeaders | undefined;
  readonly steps: Step[] | undefined;
  /** A time on this end's clock, no later than the one from which `timeout` and `startWithin` count. */
  readonly sentAt: number | undefined;
  readonly isOneWay: boolean;
  readonly startWithin: number | undefined;
}

export class Callee {
  readonly calls = new Map<number, Call>();
  readonly feeds = new Map<number, ServedFeed>();
  private readonly routes: InboundRoute[] = [];
  private readonly congested = new Set<ServedFeed>();
  /**
   * By path and operation, the latest request that `cancels` it. That request may have overtaken others, which may come
   * after the service has been created again.
   */
  private readonly cancellations = new Map<string, Map<string, { id: number; by: string }>>();
  private lastCancellingId = 0;
  private progress: ProgressSender | undefined = undefined;

  /** Without a grant, the peer may do anything. `held` is undefined for a peer of revision 1. */
  constructor(
    private readonly outbox: Outbox,
    private readonly context: LinkContext,
    private readonly peer: string,
    private readonly services: Services,
    private readonly grant: Grant | undefined,
    private readonly held: HeldRequests | undefined,
    private readonly heartbeat?: Heartbeat,
  ) {}

  /** Handles a frame. Returns false if its kind is not one for the callee. */
  take(frame: Frame, bytes: number): boolean {
    const kind = frame[0];
    if (kind === KIND.request) this.request(frame, bytes);
    else if (kind === KIND.credit) this.feeds.get(wholeNumber(frame[1]))?.credit(frame[2], frame[3]);
    else if (kind === KIND.route) this.route(frame);
    else if (kind === KIND.cancel) this.abandon(wholeNumber(frame[1]), "was cancelled by its caller");
    else if (kind === KIND.subscribe) this.subscribe(frame, bytes);
    else if (kind === KIND.unsubscribe) this.unsubscribe(wholeNumber(frame[1]));
    else if (kind === KIND.probe) this.probe(frame);
    else if (kind === KIND.describe && this.held !== undefined) this.describe(frame);
    else return false;
    return true;
  }

  /** Resumes the feeds that back-pressure paused. Called when the channel has room again. */
  resumeCongested(): void {
    this.progress?.resume();
    if (this.congested.size === 0 || this.outbox.isCongested) return;
    const feeds = [...this.congested];
    this.congested.clear();
    for (const feed of feeds) feed.resume();
  }

  end(reason: string): void {
    for (const [id, call] of this.calls) if (!call.isOneWay) this.abandon(id, `has lost its caller: ${reason}`);
    this.calls.clear();
    for (const id of this.feeds.keys()) this.unsubscribe(id);
  }

  private route([, slot, address, contractId, operation]: Frame): void {
    const at = wholeNumber(slot);
    if (at >= LIMIT.routes) malformed(`a route below ${LIMIT.routes}`, slot);
    this.routes[at] = this.inboundRoute(address, contractId, name(operation));
  }

  private inboundRoute(address: unknown, contractId: unknown, operation: string): InboundRoute {
    return new InboundRoute(this.services, this.grant, name(address), optional(contractId, name), operation);
  }

  private describe([, address, contractId]: Frame): void {
    const operations = this.inboundRoute(address, contractId, "lookup").firstOperations();
    this.outbox.sendAhead([KIND.description, address, contractId, operations]);
  }

  private request(frame: Frame, bytes: number): void {
    const { held } = this;
    const id = wholeNumber(frame[1]);
    const arrival: Arrival = {
      id,
      route: this.routes[wholeNumber(frame[2])] ?? malformed("a route that was declared", frame[2]),
      body: frame[3],
      timeout: frame[4] === undefined ? Infinity : wholeNumber(frame[4]),
      headers: optional(frame[5], headersIn),
      steps: optional(frame[6], stepsIn),
      sentAt: held && optional(frame[7], milliseconds),
      isOneWay: held !== undefined && frame[8] === true,
      startWithin: held && optional(frame[9], milliseconds),
    };
    if (this.calls.has(id)) throw new ProtocolError(`the id ${id} is in use`);
    if (held?.isHolding && (held.isStale || !arrival.route.overtakes())) {
      this.hold(id, bytes, arrival.isOneWay, KIND.fault, () => this.start(arrival));
    } else this.start(arrival);
  }

  /** `refusal` is the kind of frame that tells the caller if there is no room. */
  private hold(id: number, bytes: number, isOneWay: boolean, refusal: number, start: () => void): void {
    const held = this.held!;
    if (held.entries.has(id)) throw new ProtocolError(`the id ${id} is in use`);
    if (held.entries.size < 2 * LIMIT.requests && held.bytes < LIMIT.fatalBacklogBytes) {
      return held.add(id, bytes, isOneWay, start);
    }
    const fault = new Fault("InsufficientResources", "Too many delayed requests wait for this link to catch up");
    this.outbox.send([refusal, id, ...faultFields(fault)]);
  }

  private start({ id, route, body, timeout, headers, steps, sentAt, isOneWay, startWithin }: Arrival): void {
    const { watchdog, chains, clock } = this.context;
    try {
      body = route.admit(body);
      if (id < this.lastCancellingId) this.checkOvertaken(id, route);
    } catch (error) {
      return this.sendFault(id, asFault(error), false);
    }
    const isFirst = route.job?.queue === "first";
    const call = new Call(
      route.operation,
      (response) => this.respond(id, response, isFirst),
      (fault) => void (this.calls.delete(id) && this.sendFault(id, fault, isFirst)),
    );
    const age = sentAt === undefined ? 0 : Math.max(0, clock.elapsed() - sentAt);
    call.body = body;
    call.isOneWay = isOneWay;
    // After a stall, the mailbox may get its turn before the link has read that it has ended.
    if (!isOneWay) call.heartbeat = this.heartbeat;
    if (steps !== undefined) chains.registerInbound(call, steps);
    this.calls.set(id, call);
    watchdog.watch(call, timeout - age);
    if (headers !== undefined) {
      call.headers = headers;
      watchdog.applyHold(call, age);
      if (call.settled) return;
    }
    if (startWithin !== undefined) watchdog.limitStart(call, startWithin - age);
    // A late request must not reach the mailbox, where it would replace or cancel others.
    if (age >= timeout || (call.startBy !== 0 && watchdog.isLate(call))) {
      const limit = age >= timeout ? "timeout" : "HoldFor";
      return call.fail(new Fault("ResponseTimeout", `${route.label} never ran, as its ${limit} ran out on the way`));
    }
    if (route.job?.cancels !== undefined && this.held !== undefined) this.noteCancellation(id, route);
    if (route.mayReport && this.held !== undefined)
      (this.progress ??= new ProgressSender(this.outbox)).follow(id, call);
    route.target.send(call);
  }

  private noteCancellation(id: number, { job, instance }: InboundRoute): void {
    const { cancellations } = this;
    const { path } = instance!;
    const cancelled = cancellations.get(path) ?? new Map<string, { id: number; by: string }>();
    // The map stays in the order of use, so that the path which was stopped longest ago makes room.
    cancellations.delete(path);
    cancellations.set(path, cancelled);
    if (cancellations.size > LIMIT.routes) cancellations.delete(cancellations.keys().next().value!);
    for (const operation of job!.cancels!) {
      if (id > (cancelled.get(operation)?.id ?? -1)) cancelled.set(operation, { id, by: job!.name });
    }
    this.lastCancellingId = Math.max(id, this.lastCancellingId);
  }

  /** Throws a fault for a request that would have been cancelled in the mailbox, had it not been overtaken. */
  private checkOvertaken(id: number, { job, instance, label }: InboundRoute): void {
    const later = job && this.cancellations.get(instance!.path)?.get(job.name);
    if (later === undefined || later.id < id) return;
    throw new Fault("OperationCancelled", `${label} was cancelled by ${later.by} before it ran`);
  }

  private respond(id: number, response: unknown, isFirst: boolean): void {
    if (!this.calls.delete(id)) return;
    try {
      if (response !== undefined && this.outbox.backlog > LIMIT.backlogBytes) {
        throw new Fault("InsufficientResources", `the caller has left ${LIMIT.backlogBytes} bytes unread`);
      }
      this.outbox.send([KIND.response, id, response], isFirst ? LANE.first : LANE.bulk);
    } catch (error) {
      this.sendFault(id, explain("The request ran, but its response was not sent", error), isFirst);
    }
  }

  private sendFault(id: number, fault: Fault, isFirst: boolean): void {
    this.outbox.send([KIND.fault, id, ...faultFields(fault)], isFirst ? LANE.first : LANE.ordinary);
  }

  private abandon(id: number, what: string): void {
    const call = this.calls.get(id);
    this.calls.delete(id);
    this.held?.delete(id);
    call?.abandon(new Fault("OperationCancelled", `${call.label} ${what}`));
  }

  private probe(frame: Frame): void {
    const call = this.calls.get(wholeNumber(frame[1]));
    if (call !== undefined) this.context.chains.prober.follow(call, probeIn(frame));
  }

  private subscribe([, rawId, address, contractId, rawOptions, rawCount, rawBytes]: Frame, size: number): void {
    const [id, count, bytes] = [wholeNumber(rawId), wholeNumber(rawCount), wholeNumber(rawBytes)];
    const inboundRoute = this.inboundRoute(address, contractId, "subscribe");
    const options = subscribeOptionsIn(rawOptions);
    if (this.feeds.has(id)) throw new ProtocolError(`the id ${id} is in use`);
    const serve = (): void => this.serve(id, inboundRoute, options, count, bytes);
    if (this.held?.entries.size) this.hold(id, size, false, KIND.end, serve);
    else serve();
  }

  private serve(id: number, inboundRoute: InboundRoute, options: SubscribeOptions, count: number, bytes: number): void {
    const served = new ServedFeed(this.peer, id, this.outbox, this.congested, (fault) => {
      this.unsubscribe(id);
      if (this.services.closing) return;
      const mayRecover = fault !== undefined && inboundRoute.instance?.status === "failed";
      this.outbox.send([KIND.end, id, ...(fault ? faultFields(fault) : []), ...(mayRecover ? [true] : [])]);
    });
    served.credit(count, bytes);
    try {
      if (this.feeds.size >= LIMIT.subscriptions) {
        throw new Fault("InsufficientResources", `This link has ${LIMIT.subscriptions} subscriptions already`);
      }
      served.source = inboundRoute.forSubscriber().subscribe(options, served);
    } catch (error) {
      served.source = refuseSubscription(served, asFault(error));
    }
    this.feeds.set(id, served);
  }

  private unsubscribe(id: number): void {
    this.held?.delete(id);
    this.feeds.get(id)?.close();
    this.feeds.delete(id);
  }
}
