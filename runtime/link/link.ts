/**
 * One connection, from its handshake to its end. When the link ends, for whatever reason, its outgoing requests fault,
 * its incoming requests are abandoned unless they are one-way, and nothing is ever resent. No input from a peer can
 * throw out of this class.
 */
import { show } from "../data/error.js";
import { messageOf } from "../dss/contract/fault.js";
import { Callee } from "./callee.js";
import { Caller } from "./caller.js";
import type { LinkContext } from "./context.js";
import type { Channel } from "./channel.js";
import type { Grant } from "./grant.js";
import { HeldRequests } from "./held-requests.js";
import { Heartbeat, SILENCE_MS } from "./heartbeat.js";
import type { Services } from "./inbound-route.js";
import { Inbox } from "./inbox.js";
import { LANE } from "./lane.js";
import { Outbox } from "./outbox.js";
import { MAX_DRIFT, PeerClock } from "./peer-clock.js";
import { FIRST_OPTIONAL_KIND, KIND, LIMIT, PROTOCOL, REVISION, VERSION, type Frame } from "./protocol.js";
import { clause, malformed, members, milliseconds, optional, text, wholeNumber } from "./protocol.js";
import { ACK_BYTES } from "./send-window.js";

const LINGER_MS = 1000;
const CAUSES = ["closing", "refused", "version", "protocol", "lost"] as const;

export interface Ending {
  readonly cause: (typeof CAUSES)[number];
  /** A lower-case clause, to be embedded in a longer message. */
  readonly reason: string;
}

export interface LinkOptions {
  readonly context: LinkContext;
  /** Names the other end in faults. */
  readonly peer: string;
  /** Checks the peer's token. Only the accepting end sets this; the dialling end sends hello. */
  readonly admit?: (token: string | undefined) => Grant | undefined;
  readonly token?: string;
  /** The services that the peer may call. A dialling end sets this only if it trusts its peer with everything. */
  readonly services?: Services;
  /** False for a peer, such as a worker thread, that may block for any time and whose death is detected otherwise. */
  readonly heartbeat?: boolean;
  onOpen?(): void;
  onEnd(ending: Ending): void;
}

export class Link {
  readonly caller: Caller;
  /** Resolves once the channel is closed. */
  readonly closed: Promise<void>;
  callee: Callee | undefined = undefined;
  state: "greeting" | "open" | "ended" = "greeting";
  private readonly outbox: Outbox;
  private readonly inbox = new Inbox((frame, bytes) => this.take(frame, bytes));
  private readonly heartbeat: Heartbeat | undefined;
  private held: HeldRequests | undefined = undefined;
  private received = 0;
  /** The count of received bytes at which the next acknowledgement is due. */
  private acknowledgeAt = Infinity;
  private onClosed!: (closing: Promise<void>) => void;

  constructor(
    private readonly channel: Channel,
    private readonly options: LinkOptions,
  ) {
    this.closed = new Promise((resolve) => (this.onClosed = resolve));
    this.outbox = new Outbox(channel, options.context.clock, () => this.checkBacklog());
    this.caller = new Caller(this.outbox, options.context, options.peer);
    this.heartbeat =
      options.heartbeat === false
        ? undefined
        : new Heartbeat(options.context.clock, { beat: (heard) => this.beat(heard), silent: () => this.onSilence() });
    channel.start({
      data: (bytes) => this.receive(bytes),
      drained: () => this.checkBacklog(),
      closed: (reason) =>
        this.inbox.isInsideFrame
          ? this.end({ cause: "protocol", reason: `${reason} in the middle of a frame` }, 0)
          : this.end({ cause: "lost", reason }, 0),
    });
    if (options.admit === undefined) this.sendGreeting(KIND.hello, { token: options.token });
  }

  /** Ends the link, and sends the peer the reason. Only an orderly end sends the frames that wait first. */
  close(reason: string, cause: Ending["cause"] = "closing"): Promise<void> {
    if (this.state === "ended") return this.closed;
    if (cause === "closing") {
      this.caller.withdrawAwaited();
      this.outbox.release();
    }
    this.outbox.sendAhead([KIND.bye, cause, reason]);
    this.end({ cause, reason }, cause === "lost" ? 0 : LINGER_MS);
    return this.closed;
  }

  private end(ending: Ending, lingerMs: number): void {
    if (this.state === "ended") return;
    this.state = "ended";
    this.heartbeat?.stop();
    this.outbox.close();
    this.onClosed(this.channel.close(lingerMs));
    // `onEnd` runs first, so that a caller that retries on a fault is not given this link again.
    this.options.onEnd(ending);
    this.held?.end(ending.cause === "closing");
    this.callee?.end(ending.reason);
    this.caller.end(ending.reason);
  }

  private receive(bytes: Uint8Array): void {
    if (this.state === "ended") return;
    if (this.state === "open") this.heartbeat?.heard();
    // After a stall, the caller has already seen these requests fail. Running them now could move a robot far too late.
    if (this.options.admit !== undefined && this.heartbeat?.hasStalled) {
      return void this.close(`the node stood still for more than ${SILENCE_MS / 1000} s`, "lost");
    }
    try {
      this.inbox.push(bytes);
    } catch (error) {
      return void this.close(this.describeBadInput(bytes, error), "protocol");
    }
    if ((this.received += bytes.length) < this.acknowledgeAt) return;
    this.acknowledgeAt = this.received + ACK_BYTES;
    this.outbox.sendAhead([KIND.ack, this.received]);
  }

  private describeBadInput(bytes: Uint8Array, error: unknown): string {
    if (this.state !== "greeting") return `a frame is not valid: ${messageOf(error)}`;
    if (String.fromCharCode(...bytes.subarray(0, 5)) === "HTTP/") return "that port speaks HTTP, so use http://";
    return `the first frame is not of ${PROTOCOL}: ${messageOf(error)}`;
  }

  private take(frame: Frame, bytes: number): boolean {
    const kind = frame[0];
    if (kind === KIND.bye) this.onBye(frame);
    else if (this.state === "greeting") this.greet(frame);
    else if (this.callee?.take(frame, bytes) || this.caller.take(frame, bytes)) return this.state === "open";
    else if (kind === KIND.ping)
      this.pong(optional(frame[1], (number) => (this.held ? wholeNumber(number) : undefined)));
    else if (kind === KIND.pong) this.held?.onPong(frame[1]);
    else if (wholeNumber(kind) < FIRST_OPTIONAL_KIND) malformed("a kind that it may send", kind);
    else if (this.outbox.peerClock !== undefined) this.takeOptional(frame, this.outbox.peerClock);
    return this.state === "open";
  }

  private takeOptional([kind, first, second]: Frame, peerClock: PeerClock): void {
    if (kind === KIND.ack) this.outbox.acknowledge(wholeNumber(first));
    else if (kind === KIND.piece) {
      if (wholeNumber(first) > LANE.bulk) malformed(`a lane up to ${LANE.bulk}`, first);
      this.inbox.expectPiece(wholeNumber(first), wholeNumber(second));
    } else if (kind === KIND.clock) {
      peerClock.take(milliseconds(first), milliseconds(second));
      this.held!.onReading();
    }
  }

  private sendGreeting(kind: number, details: object): void {
    this.outbox.sendAhead([kind, PROTOCOL, VERSION, details, REVISION, this.options.context.clock.elapsed()]);
  }

  /** Turns on what revision 2 adds. `reading` is the peer's clock in its greeting. */
  private upgrade(reading: number): void {
    const { outbox } = this;
    const { inProcess = false } = this.channel;
    const peerClock = new PeerClock(this.options.context.clock, inProcess ? 0 : MAX_DRIFT);
    peerClock.take(reading);
    // No reading may go in front of the greeting.
    outbox.flush();
    outbox.peerClock = peerClock;
    this.held = new HeldRequests(outbox, peerClock, inProcess);
    // The greeting may have been slow, and the answer to a ping brings another reading.
    if (this.options.admit === undefined) outbox.sendAhead([KIND.ping]);
    if (inProcess) return;
    outbox.window.enable();
    this.acknowledgeAt = ACK_BYTES;
  }

  private greet([kind, protocol, version, details, revision, reading]: Frame): void {
    const { admit, services, context, peer } = this.options;
    if (kind !== (admit ? KIND.hello : KIND.welcome) || protocol !== PROTOCOL) malformed("a greeting", kind);
    if (version !== VERSION) {
      return void this.close(`link protocol version ${show(version)} met version ${VERSION}`, "version");
    }
    const token = optional(members(details).token, text);
    const grant = admit?.(token);
    if (admit !== undefined) {
      if (grant === undefined) {
        return void this.close(token === undefined ? "a token is needed" : "the token is wrong", "refused");
      }
      this.sendGreeting(KIND.welcome, {});
    }
    if (typeof revision === "number" && revision >= REVISION) this.upgrade(milliseconds(reading));
    this.callee =
      services && new Callee(this.outbox, context, peer, services, grant, this.held, admit && this.heartbeat);
    this.state = "open";
    this.inbox.limit = LIMIT.frameBytes;
    this.heartbeat?.heard();
    this.options.onOpen?.();
  }

  private onBye([, cause, reason]: Frame): void {
    const known = CAUSES.find((each) => each === cause) ?? "lost";
    this.end({ cause: known, reason: clause(reason) }, 0);
  }

  /**
   * Skips the pong if bytes are queued: they prove liveness too, and a peer that pings but never reads must not grow
   * the backlog. A ping with a number is always answered, since requests wait for that.
   */
  private pong(number: number | undefined): void {
    if (number !== undefined) this.outbox.sendAhead([KIND.pong, number]);
    else if (this.outbox.backlog === this.outbox.waitingBytes) this.outbox.sendAhead([KIND.pong]);
  }

  private beat(heard: boolean): void {
    if (this.state !== "open") return;
    // A hidden browser tab has its timers throttled and may send no pings, but it still answers ours.
    if (!heard || !this.outbox.hasWritten) this.outbox.sendAhead([KIND.ping]);
    this.outbox.hasWritten = false;
    this.outbox.window.decay();
    this.inbox.trim();
    this.checkBacklog();
  }

  private onSilence(): void {
    const what = this.state === "greeting" ? "no greeting came" : "nothing was heard";
    void this.close(`${what} for ${SILENCE_MS / 1000} s`, "lost");
  }

  private checkBacklog(): void {
    if (this.state !== "open") return;
    const { backlog } = this.outbox;
    if (backlog > LIMIT.fatalBacklogBytes) void this.close(`${backlog} bytes were left unread`, "lost");
    else this.callee?.resumeCongested();
  }
}
