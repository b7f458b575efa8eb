/** The client half of a link. A request is sent at most once, and settles with its answer or when the link ends. */
import { adopt } from "../data/msgpack/fit.js";
import { NO_HEADERS, type Call, type CallOwner } from "../dss/call/call.js";
import type { SubscribeOptions } from "../dss/contract/client-types.js";
import { explain, Fault } from "../dss/contract/fault.js";
import type { LinkContext } from "./context.js";
import type { Outbox } from "./outbox.js";
import type { Probe } from "./probes.js";
import { faultIn, KIND, LIMIT, name, optional, wholeNumber, type Frame } from "./protocol.js";
import { isUntyped } from "./untyped.js";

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
  ended(fault: Fault | undefined): void;
  /** The link has ended, and the subscription with it. */
  lost(): void;
}

interface Route {
  readonly slot: number;
  readonly label: string;
}

/** Owns a call from when it is sent until it settles. */
class PendingRequest implements CallOwner {
  constructor(
    private readonly caller: Caller,
    readonly call: Call,
    readonly id: number,
    readonly route: Route,
    readonly chained: boolean,
  ) {}

  label(): string {
    return this.route.label + this.caller.context.chains.remotePathOf(this.call);
  }

  delay(): string {
    return `it was sent, and ${this.caller.peer} may have run it`;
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
  private slots = 0;
  private lastId = 0;
  private endReason: string | undefined = undefined;

  constructor(
    private readonly outbox: Outbox,
    readonly context: LinkContext,
    readonly peer: string,
  ) {}

  send(call: Call, destination: Destination): void {
    const { watchdog, chains } = this.context;
    let chained = false;
    try {
      this.checkRoom();
      const route = this.routeTo(destination, call.operation.name);
      const id = ++this.lastId;
      const remaining = watchdog.remaining(call);
      const timeout = remaining === Infinity ? undefined : Math.max(0, Math.ceil(remaining));
      const headers = call.headers === NO_HEADERS ? undefined : call.headers;
      chained = call.parent !== undefined || (isUntyped(call.operation.request) && chains.isInherited(call));
      const fields = [KIND.request, id, route.slot, call.body, timeout];
      if (chained)
        fields.push(
          headers,
          chains.registerOutbound(call, route.label, (probe) => this.probe(id, probe)),
        );
      else if (headers !== undefined) fields.push(headers);
      this.outbox.send(fields);
      call.body = undefined;
      const pending = new PendingRequest(this, call, id, route, chained);
      this.pendingRequests.set(id, (call.owner = pending));
    } catch (error) {
      if (chained) chains.settle(call);
      call.fail(explain(`${destination.uri} ${call.operation.name} was not sent`, error));
    }
  }

  cancel(id: number): void {
    if (this.claim(id) !== undefined) this.outbox.send([KIND.cancel, id]);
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
    this.outbox.send([KIND.credit, id, count, bytes]);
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
      listener?.ended(fault);
    } else return false;
    return true;
  }

  end(reason: string): void {
    this.endReason = reason;
    for (const { id, call, route } of this.pendingRequests.values()) {
      this.claim(id);
      const lost = `${route.label} was sent and may have run, but the link to ${this.peer} ended: ${reason}`;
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

  private checkRoom(): void {
    if (this.endReason !== undefined) throw new Fault("DestinationUnreachable", this.endReason);
    if (this.pendingRequests.size >= LIMIT.requests) {
      throw new Fault("InsufficientResources", `${this.peer} has ${LIMIT.requests} requests to answer already`);
    }
    if (this.outbox.backlog > LIMIT.backlogBytes) {
      throw new Fault("InsufficientResources", `${LIMIT.backlogBytes} bytes wait to be sent to ${this.peer}`);
    }
  }

  private routeTo(destination: Destination, operation: string): Route {
    const known = this.routes.get(destination.key)?.get(operation);
    if (known !== undefined) return known;
    if (operation.length >= LIMIT.nameLength / 2) throw new Fault("ActionNotSupported", "that name is too long");
    if (this.slots === LIMIT.routes) {
      this.routes.clear();
      this.slots = 0;
    }
    const { key, uri, address, contractId } = destination;
    const route = { slot: this.slots++, label: `${uri} ${operation}` };
    this.routes.set(key, (this.routes.get(key) ?? new Map<string, Route>()).set(operation, route));
    this.outbox.send([KIND.route, route.slot, address, contractId, operation]);
    return route;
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
