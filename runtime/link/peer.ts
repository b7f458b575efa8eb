/**
 * Another node, over as many links as it takes. A request waits for one attempt to connect and no more, so that a
 * command is never carried out long after it was given. Subscriptions wait for as long as the peer is away.
 */
import { realClock, type Cancellable } from "../ccr/clock.js";
import type { Call } from "../dss/call/call.js";
import { refuseSubscription } from "../dss/call/refusal.js";
import { BehaviorSubject } from "../dss/call/rx.js";
import type { Target } from "../dss/call/target.js";
import { Fault, messageOf } from "../dss/contract/fault.js";
import { backOff } from "./back-off.js";
import type { Caller, Destination } from "./caller.js";
import type { LinkContext } from "./chains.js";
import type { Dial } from "./channel.js";
import { Link, type Ending } from "./link.js";
import { LIMIT } from "./protocol.js";
import { RemoteFeed, type FeedSource } from "./remote-feed.js";

/** How long requests that are under way get when this end closes. */
const DRAIN_MS = 1000;
/** However many requests come, attempts are this far apart. */
const MIN_PAUSE_MS = 20;

export interface ConnectionStatus {
  /** "refused" means that the token is missing or wrong. After it, as after "disconnected", attempts go on. */
  readonly state: "connecting" | "connected" | "disconnected" | "refused" | "closed";
  /** Why it is not connected. */
  readonly reason?: string;
}

export interface PeerSettings {
  readonly context: LinkContext;
  /** Its URL, with no path. */
  readonly origin: string;
  readonly dial: Dial;
  readonly token?: string;
  /** Connects again even when nothing waits for it. */
  readonly persistent?: boolean;
}

export class Peer implements FeedSource {
  readonly status = new BehaviorSubject<ConnectionStatus>({ state: "connecting" });
  readonly feeds = new Set<RemoteFeed>();
  caller: Caller | undefined = undefined;
  private link: Link | undefined = undefined;
  private readonly unsent = new Map<Call, Destination>();
  private failures = 0;
  private failedAt = -Infinity;
  private retry: { timer: Cancellable; dueAt: number } | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;
  private onIdle: (() => void) | undefined = undefined;

  constructor(private readonly settings: PeerSettings) {}

  /** Requests that have not been answered. */
  get pending(): number {
    return this.unsent.size + (this.caller?.pendingRequests.size ?? 0);
  }

  /** See RemoteFeed for `onMissing`. */
  target(destination: Destination, onMissing?: (fault: Fault) => void): Target {
    return {
      uri: destination.uri,
      send: (call) => this.send(call, destination),
      subscribe: (options, sink) => {
        if (this.closing !== undefined) return refuseSubscription(sink, this.closedFault());
        const feed = new RemoteFeed(this, destination, options, sink, onMissing);
        this.connectSoon();
        return feed;
      },
    };
  }

  /** Makes an attempt now, unless there is a link or one has only just failed. */
  connectSoon(): void {
    if (this.link !== undefined || this.closing !== undefined) return;
    const pause = this.failedAt + MIN_PAUSE_MS - realClock.elapsed();
    if (pause > 0) this.planAttempt(pause);
    else this.attempt();
  }

  /** Requests that are under way get a second, so that a last command to stop is not lost. Subscriptions complete. */
  close(): Promise<void> {
    return (this.closing ??= Promise.resolve().then(async () => {
      if (this.pending > 0) await this.drain();
      this.retry?.timer.cancel();
      for (const feed of this.feeds) feed.finish(undefined);
      const { link } = this;
      this.link = this.caller = undefined;
      this.failUnsent("DestinationUnreachable", "the connection is closed");
      await link?.close("the caller is closing");
      this.status.next({ state: "closed" });
      this.status.complete();
    }));
  }

  private drain(): Promise<void> {
    return new Promise((resolve) => {
      const timer = realClock.setTimer(DRAIN_MS, resolve);
      this.onIdle = () => {
        if (this.pending > 0) return;
        timer.cancel();
        resolve();
      };
    });
  }

  private send(call: Call, destination: Destination): void {
    if (this.closing !== undefined) return call.fail(this.closedFault());
    if (this.caller !== undefined) return this.caller.send(call, destination);
    const { origin } = this.settings;
    if (this.unsent.size >= LIMIT.requests) {
      return call.fail(new Fault("InsufficientResources", `${LIMIT.requests} requests wait for a link to ${origin}`));
    }
    call.owner = {
      label: () => `${destination.uri} ${call.operation.name}`,
      delay: () => `it was never sent, as there is no link to ${origin} yet`,
      abandon: () => this.unsent.delete(call),
    };
    this.unsent.set(call, destination);
    this.connectSoon();
  }

  private planAttempt(delay: number): void {
    const dueAt = realClock.elapsed() + delay;
    if (this.retry !== undefined && this.retry.dueAt <= dueAt) return;
    this.retry?.timer.cancel();
    const timer = realClock.setTimer(delay, () => {
      this.retry = undefined;
      if (this.settings.persistent || this.feeds.size + this.unsent.size > 0) this.attempt();
    });
    this.retry = { timer, dueAt };
  }

  private attempt(): void {
    const { context, origin, dial, token } = this.settings;
    this.retry?.timer.cancel();
    this.retry = undefined;
    try {
      const link: Link = new Link(dial(), {
        context,
        peer: origin,
        token,
        onOpen: () => this.onOpen(link.caller),
        onEnd: (ending) => void (this.link === link && this.onEnd(ending)),
      });
      this.link = link;
    } catch (error) {
      queueMicrotask(() => this.onEnd({ cause: "lost", reason: messageOf(error) }));
    }
  }

  private onOpen(caller: Caller): void {
    this.caller = caller;
    this.failures = 0;
    caller.onIdle = () => this.onIdle?.();
    // Subscriptions first, so that whoever subscribed and then made a request hears of that request.
    for (const feed of this.feeds) feed.attach();
    for (const [call, destination] of this.unsent) {
      this.unsent.delete(call);
      caller.send(call, destination);
    }
    this.status.next({ state: "connected" });
  }

  private onEnd({ cause, reason }: Ending): void {
    const { origin } = this.settings;
    const refused = cause === "refused";
    this.link = this.caller = undefined;
    this.failedAt = realClock.elapsed();
    const subcode = refused ? "ActionNotSupported" : "DestinationUnreachable";
    const problem = `${origin} ${refused ? "refused the link" : "cannot be reached"}: ${reason}`;
    this.failUnsent(subcode, problem);
    for (const feed of this.feeds) {
      feed.wasDelayed = true;
      // Waiting will not mend these, and a program is better told. A service waits, as its peer may be set right.
      if ((refused || cause === "version") && !feed.onMissing) feed.finish(new Fault(subcode, problem));
    }
    this.onIdle?.();
    if (this.closing !== undefined) return;
    this.planAttempt(backOff(this.failures++));
    const state = refused ? "refused" : "disconnected";
    const last = this.status.value;
    if (last.state !== state || last.reason !== reason) this.status.next({ state, reason });
  }

  private failUnsent(subcode: Fault["subcode"], problem: string): void {
    const calls = [...this.unsent.keys()];
    this.unsent.clear();
    for (const call of calls) call.fail(new Fault(subcode, `${call.label} was not sent. ${problem}`));
  }

  private closedFault(): Fault {
    return new Fault("DestinationUnreachable", `The connection to ${this.settings.origin} is closed`);
  }
}
