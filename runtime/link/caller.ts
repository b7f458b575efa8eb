/** The client half of a link. A request is sent at most once, and settles with its answer or when the link ends. */
import { adopt } from "../data/msgpack/fit.js";
import { NO_HEADERS, type Call, type CallOwner } from "../dss/call/call.js";
import type { SubscribeOptions } from "../dss/contract/client-types.js";
import { explain, Fault } from "../dss/contract/fault.js";
import type { LinkContext } from "./context.js";
import { LANE, type WaitingFrame } from "./lane.js";
import type { Outbox } from "./outbox.js";
import type { Probe } from "./probes.js";
import { takeProgress } from "./action-progress.js";
import { faultIn, KIND, LIMIT, list, name, optional, wholeNumber, type Frame } from "./protocol.js";
import { isUntyped, PRESENCE_LOOKUP } from "./untyped.js";

/** How many small requests that may be stops are sent although the link is full, and their greatest size. */
const SPARE_REQUESTS = 100;
const SPARE_BYTES = 4096;
/** A description older than this is asked for again when a request has to wait, as the service may have changed. */
const DESCRIPTION_MS = 1000;

/** A service at the other end of a link. */
export class Destination {
  readonly key: string;

  /** `address` names the service at the other end, and `uri` names it at this end. */
  constructor(
    readonly uri: string,
    readonly address: string,
    readonly contractId: string | undefined,
  ) {
    if (Math.max(uri.length, contractId?.length ?? 0) > LIMIT.nameLength / 2) {
      throw new Fault("MessageNotSupported", `A URI has at most ${LIMIT.nameLength / 2} characters`);
    }
    this.key = `${contractId ?? ""} ${uri}`;
  }
}

/** Receives the events of one subscription from the other end. */
export interface Listener {
  notified(op: string, seq: number, body: unknown, bytes: number, traceparent: unknown): void;
  /** `mayRecover` says that the service has failed, and that its node keeps trying to start it. */
  ended(fault: Fault | undefined, mayRecover: boolean): void;
  /** The link has ended, and the subscription with it. */
  lost(): void;
}

/** What the callee has told of a service. */
interface Description {
  /** The operations with `queue: "first"`. Undefined until the callee has answered. */
  first: readonly string[] | undefined;
  askedAt: number;
  /** "outdated" means that a request has had to wait since the open question was asked. */
  question: "none" | "open" | "outdated";
}

interface Route {
  readonly slot: number;
  readonly label: string;
  readonly description: Description;
  /** The frame that declares the route, if it had to wait. No request on the route may overtake it. */
  readonly declaration: WaitingFrame | undefined;
}

const goesFirst = ({ description, declaration }: Route, { operation }: Call): boolean =>
  (operation === PRESENCE_LOOKUP || description.first?.includes(operation.name) === true) &&
  declaration?.lane === undefined;

const descriptionKey = (address: string, contractId: string | undefined): string => `${contractId ?? ""} ${address}`;

/** Owns a call from when it is sent until it settles. */
class PendingRequest implements CallOwner {
  constructor(
    private readonly caller: Caller,
    readonly call: Call,
    readonly id: number,
    readonly route: Route,
    readonly chained: boolean,
    /** The request's frame, if it had to wait. */
    readonly frame: WaitingFrame | undefined,
  ) {}

  get isSent(): boolean {
    return this.frame === undefined || this.frame.left === 0;
  }

  label(): string {
    return this.route.label + this.caller.context.chains.remotePathOf(this.call);
  }

  delay(): string {
    const { peer } = this.caller;
    return this.isSent
      ? `it was sent, and ${peer} may have run it`
      : `it was never sent, as the link to ${peer} is busy`;
  }

  abandon(): void {
    this.caller.cancel(this.id);
  }
}

export class Caller {
  readonly pendingRequests = new Map<number, PendingRequest>();
  readonly listeners = new Map<number, Listener>();
  /** Called whenever the last pending request settles. */
  onIdle: (() => void) | undefined = undefined;
  private readonly routes = new Map<string, Map<string, Route>>();
  private readonly descriptions = new Map<string, Description>();
  private slots = 0;
  /** True while frames that wait may use slots which are being given out again. */
  private reusesSlots = false;
  private spareRequests = SPARE_REQUESTS;
  private lastId = 0;
  private endReason: string | undefined = undefined;

  constructor(
    private readonly outbox: Outbox,
    readonly context: LinkContext,
    readonly peer: string,
  ) {}

  send(call: Call, destination: Destination): void {
    const { watchdog, chains } = this.context;
    const { peerClock } = this.outbox;
    const operation = call.operation.name;
    let chained = false;
    try {
      if (this.endReason !== undefined) throw new Fault("DestinationUnreachable", this.endReason);
      // The time is read before the limits that count from it, so that they can only come out shorter.
      const sentAt = peerClock?.now;
      const remaining = watchdog.remaining(call);
      const startWithin = watchdog.startWithin(call);
      if (remaining < 0) throw new Fault("ResponseTimeout", "its timeout ran out");
      if (startWithin !== undefined && startWithin <= 0) throw new Fault("ResponseTimeout", "its HoldFor ran out");
      const limit = this.checkRoom(destination, operation);
      const route = this.routeTo(destination, operation);
      const id = ++this.lastId;
      const timeout = remaining === Infinity ? undefined : Math.ceil(remaining);
      const headers = call.headers === NO_HEADERS ? undefined : call.headers;
      chained = call.parent !== undefined || (isUntyped(call.operation.request) && chains.isInherited(call));
      const chain = chained ? chains.registerOutbound(call, route.label, (probe) => this.probe(id, probe)) : undefined;
      const fields = [KIND.request, id, route.slot, call.body, timeout, headers, chain, sentAt];
      if (sentAt === undefined) fields.length = chained ? 7 : headers === undefined ? 5 : 6;
      else if (call.outlivesSender || startWithin !== undefined) fields.push(call.outlivesSender, startWithin);
      const frame = this.outbox.send(fields, goesFirst(route, call) ? LANE.first : LANE.ordinary, limit);
      call.body = undefined;
      this.pendingRequests.set(id, (call.owner = new PendingRequest(this, call, id, route, chained, frame)));
      if (frame === undefined) return;
      frame.beforeSending = () => void (watchdog.isLate(call) && watchdog.refuseLate(call));
      this.describe(destination);
    } catch (error) {
      if (chained) chains.settle(call);
      call.fail(explain(`${destination.uri} ${operation} was not sent`, error));
    }
  }

  cancel(id: number): void {
    const pending = this.claim(id);
    if (pending === undefined || (pending.frame !== undefined && this.outbox.withdraw(pending.frame))) return;
    this.outbox.sendAhead([KIND.cancel, id]);
  }

  /** Withdraws the unsent requests that somebody waits for, since the link is about to end. */
  withdrawAwaited(): void {
    for (const { call, frame } of this.pendingRequests.values()) {
      if (frame !== undefined && !call.outlivesSender) this.outbox.withdraw(frame);
    }
  }

  /** Gives the subscription's id, or throws a fault. */
  subscribe({ address, contractId }: Destination, options: SubscribeOptions, window: number, to: Listener): number {
    const id = ++this.lastId;
    const { operations, key, count, buffer } = options;
    const filter = { operations, key, count, buffer };
    this.outbox.send([KIND.subscribe, id, address, contractId, filter, window, LIMIT.windowBytes]);
    this.listeners.set(id, to);
    return id;
  }

  credit(id: number, count: number, bytes: number): void {
    this.outbox.sendAhead([KIND.credit, id, count, bytes]);
  }

  unsubscribe(id: number): void {
    if (this.listeners.delete(id)) this.outbox.send([KIND.unsubscribe, id]);
  }

  /**
   * Handles a frame. Returns false if its kind is not one for the caller. A frame with an unknown id is ignored, since
   * it may have crossed a cancellation.
   */
  take(frame: Frame, bytes: number): boolean {
    const kind = frame[0];
    if (kind === KIND.response) {
      const pending = this.claim(wholeNumber(frame[1]));
      if (pending !== undefined) respond(pending, frame[2]);
    } else if (kind === KIND.notify) {
      this.listeners
        .get(wholeNumber(frame[1]))
        ?.notified(name(frame[2]), wholeNumber(frame[3]), frame[4], bytes, frame[5]);
    } else if (kind === KIND.fault) {
      const fault = faultIn(frame);
      this.claim(wholeNumber(frame[1]))?.call.fail(fault);
    } else if (kind === KIND.end) {
      const [id, fault] = [wholeNumber(frame[1]), optional(frame[2], () => faultIn(frame))];
      const listener = this.listeners.get(id);
      this.listeners.delete(id);
      listener?.ended(fault, frame[5] === true);
    } else if (kind === KIND.description && this.outbox.peerClock !== undefined) this.onDescription(frame);
    else if (kind === KIND.progress) takeProgress(this.pendingRequests.get(wholeNumber(frame[1]))?.call, frame[2]);
    else return false;
    return true;
  }

  end(reason: string): void {
    this.endReason = reason;
    for (const { id, call, route, isSent } of this.pendingRequests.values()) {
      this.claim(id);
      const fate = isSent ? "was sent and may have run, but" : "was not sent, as";
      const lost = `${route.label} ${fate} the link to ${this.peer} ended: ${reason}`;
      call.fail(new Fault("DestinationUnreachable", lost));
    }
    for (const listener of this.listeners.values()) listener.lost();
    this.listeners.clear();
  }

  private probe(id: number, { ticket, round, labels }: Probe): void {
    this.outbox.send([KIND.probe, id, ticket, round, labels]);
  }

  private claim(id: number): PendingRequest | undefined {
    const pending = this.pendingRequests.get(id);
    if (pending === undefined) return undefined;
    this.pendingRequests.delete(id);
    if (pending.chained) this.context.chains.settle(pending.call);
    if (this.pendingRequests.size === 0) this.onIdle?.();
    return pending;
  }

  /** Throws a fault if the link is full. Returns a limit on the frame's size if it is full for all but a stop. */
  private checkRoom({ address, contractId }: Destination, operation: string): number | undefined {
    const hasTooMany = this.pendingRequests.size >= LIMIT.requests;
    if (!hasTooMany && this.outbox.backlog <= LIMIT.backlogBytes) return void (this.spareRequests = SPARE_REQUESTS);
    const first = this.descriptions.get(descriptionKey(address, contractId))?.first;
    const mayBeStop = this.outbox.peerClock !== undefined && (first?.includes(operation) ?? true);
    if (mayBeStop && this.spareRequests-- > 0) return SPARE_BYTES;
    const reason = hasTooMany
      ? `${this.peer} has ${LIMIT.requests} requests to answer already`
      : `${LIMIT.backlogBytes} bytes wait to be sent to ${this.peer}`;
    throw new Fault("InsufficientResources", reason);
  }

  private routeTo(destination: Destination, operation: string): Route {
    const known = this.routes.get(destination.key)?.get(operation);
    if (known !== undefined) return known;
    if (operation.length >= LIMIT.nameLength / 2) throw new Fault("ActionNotSupported", "that name is too long");
    if (this.slots === LIMIT.routes) {
      this.routes.clear();
      this.descriptions.clear();
      this.slots = 0;
      this.reusesSlots = true;
    }
    this.reusesSlots &&= this.outbox.waitingBytes > 0;
    const { key, uri, address, contractId } = destination;
    const slot = this.slots++;
    const fields = [KIND.route, slot, address, contractId, operation];
    const declaration = this.reusesSlots ? this.outbox.send(fields) : void this.outbox.sendAhead(fields);
    const route = { slot, label: `${uri} ${operation}`, description: this.describe(destination), declaration };
    this.routes.set(key, (this.routes.get(key) ?? new Map<string, Route>()).set(operation, route));
    return route;
  }

  /**
   * Asks the callee which operations of a service go first, unless it has named some lately. An empty answer is not
   * relied on, since a service that was not there gets that too.
   */
  private describe({ address, contractId }: Pick<Destination, "address" | "contractId">): Description {
    const key = descriptionKey(address, contractId);
    const description = this.descriptions.get(key) ?? { first: undefined, askedAt: -Infinity, question: "none" };
    const now = this.context.clock.elapsed();
    const isFresh = !!description.first?.length && now - description.askedAt < DESCRIPTION_MS;
    if (this.outbox.peerClock === undefined || isFresh) return description;
    if (description.question !== "none") return Object.assign(description, { question: "outdated" });
    description.question = "open";
    description.askedAt = now;
    this.descriptions.set(key, description);
    this.outbox.sendAhead([KIND.describe, address, contractId]);
    return description;
  }

  private onDescription([, rawAddress, rawContractId, operations]: Frame): void {
    const [address, contractId] = [name(rawAddress), optional(rawContractId, name)];
    const description = this.descriptions.get(descriptionKey(address, contractId));
    const first = list(operations).map(name);
    if (description === undefined) return;
    const isNews = first.some((operation) => !description.first?.includes(operation));
    const isOutdated = description.question === "outdated";
    description.first = first;
    description.question = "none";
    if (isOutdated && this.outbox.waitingBytes > 0) this.describe({ address, contractId });
    if (!isNews || this.outbox.waitingBytes === 0) return;
    for (const { call, route, frame } of this.pendingRequests.values()) {
      if (frame !== undefined && goesFirst(route, call)) this.outbox.promote(frame);
    }
  }
}

function respond({ call, route }: PendingRequest, body: unknown): void {
  const { response } = call.operation;
  try {
    if (response === undefined) body = undefined;
    else if (!isUntyped(response)) body = adopt(response.type, body ?? {});
  } catch (error) {
    return call.fail(explain(`The response of ${route.label} does not fit the caller's contract`, error));
  }
  call.succeed(body);
}
