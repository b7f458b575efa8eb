/**
 * A connection to another node, which opens a new link whenever one is lost. A request waits for only one connection
 * attempt, so that a command never runs long after it was given. Subscriptions wait until the peer is back.
 */
import type { Cancellable } from "../ccr/clock.js";
import type { Call } from "../dss/call/call.js";
import { refuseSubscription } from "../dss/call/refusal.js";
import { BehaviorSubject } from "../dss/call/rx.js";
import type { Target } from "../dss/call/target.js";
import { Fault, messageOf } from "../dss/contract/fault.js";
import { backOff } from "./back-off.js";
import type { Caller, Destination } from "./caller.js";
import type { LinkContext } from "./context.js";
import type { Dial } from "./channel.js";
import { Link, type Ending } from "./link.js";
import { RemoteFeed, type FeedSource } from "./remote-feed.js";
import { UnsentRequests } from "./unsent-requests.js";

/** How long in-flight requests may take to finish when this end closes. */
const DRAIN_MS = 1000;
/** The least time between connection attempts, however many requests arrive. */
const MIN_PAUSE_MS = 20;

/** Whether the link to another node is up, and why not. */
export interface ConnectionStatus {
  /** "refused" means that the token is missing or wrong. Reconnection continues after it, as after "disconnected". */
  readonly state: "connecting" | "connected" | "disconnected" | "refused" | "closed";
  /** Why the peer is not connected. */
  readonly reason?: string;
}

export interface PeerSettings {
  readonly context: LinkContext;
  /** The peer's URL, with no path. */
  readonly origin: string;
  readonly dial: Dial;
  readonly token?: string;
  /** Reconnects even when no request or subscription is waiting. */
  readonly persistent?: boolean;
}

export class Peer implements FeedSource {
  readonly status = new BehaviorSubject<ConnectionStatus>({ state: "connecting" });
  readonly feeds = new Set<RemoteFeed>();
  caller: Caller | undefined = undefined;
  private link: Link | undefined = undefined;
  private readonly unsent: UnsentRequests<Destination>;
  private failures = 0;
  private failedAt = -Infinity;
  private retry: { timer: Cancellable; dueAt: number } | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;
  private onIdle: (() => void) | undefined = undefined;

  constructor(private readonly settings: PeerSettings) {
    this.unsent = new UnsentRequests(`a link to ${settings.origin}`);
  }

  get context(): LinkContext {
    return this.settings.context;
  }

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

  /** Connects unless a link exists. If an attempt has only just failed, the next is delayed briefly. */
  connectSoon(): void {
    if (this.link !== undefined || this.closing !== undefined) return;
    const pause = this.failedAt + MIN_PAUSE_MS - this.context.clock.elapsed();
    if (pause > 0) this.planAttempt(pause);
    else this.attempt();
  }

  /** In-flight requests get a second to finish, so that a last stop command is not lost. Subscriptions complete. */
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
      const timer = this.context.clock.setTimer(DRAIN_MS, resolve);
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
    if (!this.unsent.add(call, destination)) return;
    call.owner = {
      label: () => `${destination.uri} ${call.operation.name}`,
      delay: () => `it was never sent, as there is no link to ${origin} yet`,
      abandon: () => this.unsent.delete(call),
    };
    this.connectSoon();
  }

  private planAttempt(delay: number): void {
    const dueAt = this.context.clock.elapsed() + delay;
    if (this.retry !== undefined && this.retry.dueAt <= dueAt) return;
    this.retry?.timer.cancel();
    const timer = this.context.clock.setTimer(delay, () => {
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
    // Subscriptions go first, so that a client that subscribed and then made a request is notified of its effect.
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
    this.failedAt = this.context.clock.elapsed();
    const subcode = refused ? "ActionNotSupported" : "DestinationUnreachable";
    const problem = `${origin} ${refused ? "refused the link" : "cannot be reached"}: ${reason}`;
    this.failUnsent(subcode, problem);
    for (const feed of this.feeds) {
      feed.wasDelayed = true;
      // Retrying will not fix a wrong token or version, so a program's subscription faults. A service's subscription
      // (it has `onMissing`) keeps waiting, since the peer may be reconfigured.
      if ((refused || cause === "version") && !feed.onMissing) feed.finish(new Fault(subcode, problem));
    }
    this.onIdle?.();
    if (this.closing !== undefined) return;
    this.planAttempt(backOff(this.failures++, this.context.random));
    const state = refused ? "refused" : "disconnected";
    const last = this.status.value;
    if (last.state !== state || last.reason !== reason) this.status.next({ state, reason });
  }

  private failUnsent(subcode: Fault["subcode"], problem: string): void {
    const calls = Array.from(this.unsent, ([call]) => call);
    for (const call of calls) this.unsent.delete(call);
    for (const call of calls) call.fail(new Fault(subcode, `${call.label} was not sent. ${problem}`));
  }

  private closedFault(): Fault {
    return new Fault("DestinationUnreachable", `The connection to ${this.settings.origin} is closed`);
  }
}
