/** The server half of a link. Each request and subscription is checked against the peer's grant. */
import { Call } from "../dss/call/call.js";
import { refuseSubscription } from "../dss/call/refusal.js";
import type { RequestHeaders, SubscribeOptions } from "../dss/contract/client-types.js";
import { asFault, explain, Fault } from "../dss/contract/fault.js";
import { stepsIn } from "./chains.js";
import type { LinkContext } from "./context.js";
import type { Grant } from "./grant.js";
import { InboundRoute, type Services } from "./inbound-route.js";
import type { Outbox } from "./outbox.js";
import { probeIn } from "./probes.js";
import { faultFields, KIND, LIMIT, ProtocolError, type Frame } from "./protocol.js";
import { list, malformed, members, name, optional, text, wholeNumber } from "./protocol.js";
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

export class Callee {
  readonly calls = new Map<number, Call>();
  readonly feeds = new Map<number, ServedFeed>();
  private readonly routes: InboundRoute[] = [];
  private readonly congested = new Set<ServedFeed>();

  /** Without a grant, the peer may do anything. */
  constructor(
    private readonly outbox: Outbox,
    private readonly context: LinkContext,
    private readonly peer: string,
    private readonly services: Services,
    private readonly grant: Grant | undefined,
  ) {}

  /** Handles a frame. Returns false if its kind is not one for the callee. */
  take(frame: Frame): boolean {
    const kind = frame[0];
    if (kind === KIND.request) this.request(frame);
    else if (kind === KIND.credit) this.feeds.get(wholeNumber(frame[1]))?.credit(frame[2], frame[3]);
    else if (kind === KIND.route) this.route(frame);
    else if (kind === KIND.cancel) this.abandon(wholeNumber(frame[1]), "was cancelled by its caller");
    else if (kind === KIND.subscribe) this.subscribe(frame);
    else if (kind === KIND.unsubscribe) this.unsubscribe(wholeNumber(frame[1]));
    else if (kind === KIND.probe) this.probe(frame);
    else return false;
    return true;
  }

  /** Resumes the feeds that back-pressure paused. Called when the channel has room again. */
  resumeCongested(): void {
    if (this.congested.size === 0) return;
    const feeds = [...this.congested];
    this.congested.clear();
    for (const feed of feeds) feed.resume();
  }

  end(reason: string): void {
    for (const id of this.calls.keys()) this.abandon(id, `has lost its caller: ${reason}`);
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

  private request(frame: Frame): void {
    const id = wholeNumber(frame[1]);
    const inboundRoute = this.routes[wholeNumber(frame[2])] ?? malformed("a route that was declared", frame[2]);
    const timeout = frame[4] === undefined ? Infinity : wholeNumber(frame[4]);
    const headers = optional(frame[5], headersIn);
    const steps = optional(frame[6], stepsIn);
    if (this.calls.has(id)) throw new ProtocolError(`the id ${id} is in use`);
    let body: unknown;
    try {
      body = inboundRoute.admit(frame[3]);
    } catch (error) {
      return this.sendFault(id, asFault(error));
    }
    const call = new Call(
      inboundRoute.operation,
      (response) => this.respond(id, response),
      (fault) => void (this.calls.delete(id) && this.sendFault(id, fault)),
    );
    call.body = body;
    if (headers !== undefined) call.headers = headers;
    if (steps !== undefined) this.context.chains.registerInbound(call, steps);
    this.calls.set(id, call);
    this.context.watchdog.watch(call, timeout);
    inboundRoute.target.send(call);
  }

  private respond(id: number, response: unknown): void {
    if (!this.calls.delete(id)) return;
    try {
      if (response !== undefined && this.outbox.backlog > LIMIT.backlogBytes) {
        throw new Fault("InsufficientResources", `the caller has left ${LIMIT.backlogBytes} bytes unread`);
      }
      this.outbox.send([KIND.response, id, response]);
    } catch (error) {
      this.sendFault(id, explain("The request ran, but its response was not sent", error));
    }
  }

  private sendFault(id: number, fault: Fault): void {
    this.outbox.send([KIND.fault, id, ...faultFields(fault)]);
  }

  private abandon(id: number, what: string): void {
    const call = this.calls.get(id);
    this.calls.delete(id);
    call?.abandon(new Fault("OperationCancelled", `${call.label} ${what}`));
  }

  private probe(frame: Frame): void {
    const call = this.calls.get(wholeNumber(frame[1]));
    if (call !== undefined) this.context.chains.prober.follow(call, probeIn(frame));
  }

  private subscribe([, rawId, address, contractId, rawOptions, count, bytes]: Frame): void {
    const id = wholeNumber(rawId);
    const inboundRoute = this.inboundRoute(address, contractId, "subscribe");
    const options = subscribeOptionsIn(rawOptions);
    if (this.feeds.has(id)) throw new ProtocolError(`the id ${id} is in use`);
    const served = new ServedFeed(this.peer, id, this.outbox, this.congested, (fault) => {
      this.unsubscribe(id);
      if (!this.services.closing) this.outbox.send([KIND.end, id, ...(fault ? faultFields(fault) : [])]);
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
    this.feeds.get(id)?.close();
    this.feeds.delete(id);
  }
}
