/**
 * Posts notifications to subscribers' URIs, one at a time and in order. A slow subscriber gets a gap like any other.
 * One that fails to take a notification is logged and removed: nothing is resent, and no redirect is followed.
 */
import { randomUUID } from "node:crypto";
import http from "node:http";
import https from "node:https";
import type { Cancellable } from "../../ccr/clock.js";
import { toXml } from "../../data/xml/write.js";
import type { Feed, NotificationSink, Published } from "../../dss/call/target.js";
import type { SubscribeOptions } from "../../dss/contract/client-types.js";
import { operationsOf, stateNamespace } from "../../dss/contract/contract.js";
import { Fault, messageOf } from "../../dss/contract/fault.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { namespaceOf } from "../operations.js";
import { actionOf, element, SOAP_TYPE, writeEnvelope } from "./envelope.js";

const MAX_SUBSCRIBERS = 256;
/** In real time, whatever the node's clock. */
const POST_TIMEOUT_MS = 10_000;
/** Shorter than servers keep a connection, so that no post meets one that is just being closed. */
const KEEP_ALIVE = { keepAlive: true, timeout: 1000 };

export interface SubscriberRequest {
  readonly url: URL;
  readonly options: SubscribeOptions;
  /** On the node's clock. */
  readonly expiresAt: number | undefined;
}

class Subscriber implements NotificationSink {
  readonly id = randomUUID();
  /** Without the query, which may hold the subscriber's own secret. */
  readonly subscriber: string;
  /** Resolves with the first snapshot, and rejects if the subscription is refused. */
  readonly begun: Promise<void>;
  private readonly feed: Feed;
  private readonly agent: http.Agent;
  private readonly expiry: Cancellable | undefined;
  private beginning: { resolve(): void; reject(fault: Fault): void } | undefined;
  private posting: Promise<void> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly runtime: Runtime,
    readonly port: ServicePort,
    private readonly request: SubscriberRequest,
    private readonly onClose: () => void,
  ) {
    const { url, options, expiresAt } = request;
    const { clock } = runtime;
    this.subscriber = url.origin + url.pathname;
    this.agent = new (url.protocol === "https:" ? https : http).Agent(KEEP_ALIVE);
    this.begun = new Promise((resolve, reject) => (this.beginning = { resolve, reject }));
    this.feed = port.subscribe(options, this);
    this.expiry = expiresAt === undefined ? undefined : clock.setTimer(expiresAt - clock.now(), () => this.close());
  }

  next(notification: Published): boolean {
    this.beginning?.resolve();
    this.beginning = undefined;
    this.posting = this.deliver(notification).then(
      () => this.feed.resume(),
      (error: unknown) => this.giveUp(error),
    );
    return false;
  }

  end(fault?: Fault): void {
    if (this.beginning !== undefined) return this.close(fault);
    const isDropped = fault !== undefined || this.port.instance.isStopping;
    void this.posting
      .then(() => (isDropped && !this.isClosed ? this.post("drop", [], "<d:DropRequest />") : undefined))
      .catch((error: unknown) => this.giveUp(error))
      .then(() => this.close());
  }

  close(refusal?: Fault): void {
    this.isClosed = true;
    this.beginning?.reject(refusal ?? new Fault("OperationCancelled", "The subscription ended before it began"));
    this.feed.close();
    this.expiry?.cancel();
    this.agent.destroy();
    this.onClose();
  }

  private giveUp(error: unknown): void {
    if (this.isClosed) return;
    const message = `The subscriber ${this.subscriber} is removed, because a notification failed: ${messageOf(error)}`;
    this.runtime.host.log({ level: "warning", source: this.port.path, message });
    this.close();
  }

  private async deliver({ op, body, seq, shape }: Published): Promise<void> {
    const { contract } = this.port.facet;
    const verb = operationsOf(contract).get(op)?.verb ?? "event";
    const namespace = op === "replace" ? stateNamespace(contract) : namespaceOf(contract, op);
    const headers = [element("x:Operation", op), element("x:Sequence", seq)];
    await this.post(verb === "event" ? "submit" : verb, headers, toXml(shape.type, body, { namespace }));
  }

  private post(verb: string, headers: readonly string[], body: string): Promise<void> {
    const { url } = this.request;
    const envelope = writeEnvelope(
      actionOf("notify", "Request"),
      this.runtime.clock.now(),
      [
        element("wsa:To", url.href),
        `<wsa:From>${element("wsa:Address", this.port.uri)}</wsa:From>`,
        `<d:NotificationHeader>${element("d:Action", actionOf(verb, "Request"))}</d:NotificationHeader>`,
        element("x:SubscriptionId", this.id),
        ...headers,
      ],
      body,
    );
    return new Promise((resolve, reject) => {
      const options = { method: "POST", agent: this.agent, headers: { "content-type": `${SOAP_TYPE}; charset=utf-8` } };
      const sent = (url.protocol === "https:" ? https : http).request(url, options, (answer) => {
        const { statusCode = 0 } = answer;
        if (statusCode >= 300) return void sent.destroy(new Error(`it answered with status ${statusCode}`));
        answer.on("error", reject).on("end", resolve).resume();
      });
      const deadline = setTimeout(
        () => sent.destroy(new Error(`no answer within ${POST_TIMEOUT_MS / 1000} s`)),
        POST_TIMEOUT_MS,
      );
      sent.on("error", reject).on("close", () => {
        clearTimeout(deadline);
        // After a whole answer this comes too late to count.
        setImmediate(() => reject(new Error("it closed the connection")));
      });
      sent.end(envelope);
    });
  }
}

export class Subscribers {
  private readonly all = new Map<string, Subscriber>();

  constructor(private readonly runtime: Runtime) {}

  /** Resolves with the subscription's id. */
  async add(port: ServicePort, request: SubscriberRequest): Promise<string> {
    if (this.runtime.closing) throw this.runtime.closed();
    if (this.all.size >= MAX_SUBSCRIBERS) {
      throw new Fault("InsufficientResources", `This node has ${MAX_SUBSCRIBERS} SOAP subscribers, which is its limit`);
    }
    const subscriber: Subscriber = new Subscriber(this.runtime, port, request, () => this.all.delete(subscriber.id));
    this.all.set(subscriber.id, subscriber);
    await subscriber.begun;
    return subscriber.id;
  }

  remove(port: ServicePort, id: string): void {
    const subscriber = this.all.get(id);
    if (subscriber?.port !== port)
      throw new Fault("UnknownEntry", `${port.path} has no such subscription. It may have ended.`);
    subscriber.close();
  }

  close(): void {
    for (const subscriber of this.all.values()) subscriber.close();
  }
}
