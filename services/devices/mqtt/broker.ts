/** Keeps a session with a broker, and makes a new one with back-off when that ends. */
import { randomBytes } from "node:crypto";
import { Fault, type ReadingSelf } from "dsshost";
import { messageOf } from "../../robotics/tasks.js";
import type { Statistics } from "../line/line.js";
import { Session, type SessionOptions } from "./session.js";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
/** How MQTT 3.1.1 and MQTT 5 refuse a protocol version. */
const WRONG_VERSION: readonly unknown[] = [1, 0x84];

export type BrokerTask = Pick<ReadingSelf, "sleep" | "signal" | "io" | "files">;

export interface BrokerOptions extends Pick<SessionOptions, "settings" | "statusTopic" | "onMessage"> {
  /** Subscribes. The broker counts as connected when this has resolved. */
  readonly greet: (session: Session) => Promise<void>;
  readonly onStatus: () => void;
}

export class Broker {
  /** Why there is no connection. Undefined while there is one. */
  problem: string | undefined = "Connecting";
  readonly statistics: Statistics = {
    ...{ Requests: 0, Timeouts: 0, BadAnswers: 0, NoiseBytes: 0, Reconnections: 0 },
    ...{ BytesSent: 0, BytesReceived: 0, RoundTrip: 0 },
  };
  /** Resolves when the first attempt has succeeded or failed. */
  readonly tried: Promise<void>;
  private markTried!: () => void;
  /** The latest session, which may have ended. */
  session: Session | undefined = undefined;
  private isClosed = false;

  constructor(private readonly options: BrokerOptions) {
    this.tried = new Promise((resolve) => (this.markTried = resolve));
  }

  async run(task: BrokerTask): Promise<void> {
    const { options, statistics } = this;
    // One identifier for all sessions makes the broker end a half-open one when the next begins.
    const clientId = options.settings.ClientId || `dsshost${randomBytes(8).toString("hex")}`;
    let [version, retryMs, connections] = [5 as 4 | 5, FIRST_RETRY_MS, 0];
    task.signal.addEventListener("abort", () => this.close());
    while (!this.isClosed && !task.signal.aborted) {
      const session = (this.session = new Session({
        ...options,
        root: task.files.root,
        clientId,
        version,
        statistics,
      }));
      const began = performance.now();
      try {
        await task.io(session.open().then(() => options.greet(session)));
        if (connections++ > 0) statistics.Reconnections++;
        this.report(undefined);
        await session.ended;
      } catch (error) {
        session.end(messageOf(error));
      }
      if (this.isClosed) return;
      if (version === 5 && WRONG_VERSION.includes(session.refusal)) {
        version = 4;
        continue;
      }
      this.report(`${options.settings.Url}: ${session.reason}`);
      if (performance.now() - began > LONGEST_RETRY_MS) retryMs = FIRST_RETRY_MS;
      await task.sleep(retryMs);
      [version, retryMs] = [5, Math.min(2 * retryMs, LONGEST_RETRY_MS)];
    }
  }

  /** Throws `DestinationUnreachable` unless something could be sent now. */
  require(): Session {
    if (this.problem === undefined && this.session!.isFresh()) return this.session!;
    const reason = this.problem ?? this.session!.reason;
    throw new Fault("DestinationUnreachable", `The broker is not connected, so nothing was sent: ${reason}`);
  }

  close(): void {
    this.isClosed = true;
    this.problem = "The connection has been closed";
    this.session?.end(this.problem);
    this.markTried();
  }

  private report(problem: string | undefined): void {
    this.problem = problem;
    this.options.onStatus();
    this.markTried();
  }
}
