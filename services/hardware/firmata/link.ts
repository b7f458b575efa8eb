/** Keeps a board connected for as long as its service runs. */
import { Fault, type ReadingSelf } from "dsshost";
import type { Values } from "../brick/devices.js";
import type { FirmataState } from "./contract.js";
import { RequestChannel, type Timing } from "./request-channel.js";
import type { OpenLine } from "./ports.js";
import { Session } from "./session.js";

const RETRY_MS = 1000;

export interface LinkOwner {
  /** The link reads the settings again for each attempt, and updates `CommsStats`. */
  readonly state: FirmataState;
  /** The actuators' values for a board that has just been connected. */
  initialValues(): Values;
  onStatus(): void;
  onReadings(changed: Values): void;
}

export class Link {
  /** Undefined while the board is disconnected. */
  session: Session | undefined = undefined;
  status = "Connecting";
  /** Resolves when the first attempt has succeeded or failed. */
  readonly tried: Promise<void>;
  private markTried!: () => void;
  private requests: RequestChannel | undefined = undefined;
  private running: Promise<void> | undefined = undefined;

  constructor(
    private readonly open: OpenLine,
    private readonly owner: LinkOwner,
  ) {
    this.tried = new Promise((resolve) => (this.markTried = resolve));
  }

  /** The reconnect loop, for `self.spawn`. Cancelling the task leaves the connection open for `close`. */
  run(task: Pick<ReadingSelf, "sleep" | "elapsed" | "signal" | "io">): Promise<void> {
    return (this.running = this.keepConnected(task));
  }

  /** Resolves when the board has confirmed what `write` asked for. Throws at once if there is no board. */
  use(write: (session: Session) => Promise<void>): Promise<void> {
    return write(this.require()).catch((error: unknown) => {
      throw error instanceof Fault ? error : new Fault("DestinationUnreachable", (error as Error).message);
    });
  }

  require(): Session {
    if (this.session !== undefined) return this.session;
    throw new Fault("DestinationUnreachable", `The board is not connected: ${this.status}`);
  }

  /** Sets the actuators to `values` and frees the port. Call it after cancelling the `run` task. */
  async close(timing: Timing, values: Values): Promise<void> {
    await this.running?.catch(() => {});
    const { session, requests } = this;
    this.session = undefined;
    if (requests === undefined) return;
    requests.timing = timing;
    try {
      await session?.finish(values);
    } finally {
      await this.hangUp();
    }
  }

  private async keepConnected(task: Parameters<Link["run"]>[0]): Promise<void> {
    const { owner } = this;
    try {
      for (let connections = 0; ; await task.sleep(RETRY_MS)) {
        const { Connection, CommsStats } = owner.state;
        const requests = (this.requests = new RequestChannel(task, CommsStats, Connection.BaudRate));
        try {
          requests.line = await task.io(this.open(Connection, requests));
          task.signal.throwIfAborted();
          const session = new Session(requests);
          await session.begin(owner.state, owner.initialValues());
          if (connections++ > 0) CommsStats.Reconnections++;
          session.onReadings = (changed) => owner.onReadings(changed);
          this.report(session, session.firmware);
          await session.run();
        } catch (error) {
          task.signal.throwIfAborted();
          this.report(undefined, (error as Error).message);
          // What is left in the line's buffers would reach the board whenever the line comes back.
          requests.line?.discard?.();
          await task.io(this.hangUp());
        }
      }
    } finally {
      this.markTried();
    }
  }

  private report(session: Session | undefined, status: string): void {
    this.session = session;
    this.status = status;
    this.owner.onStatus();
    this.markTried();
  }

  private async hangUp(): Promise<void> {
    const { requests } = this;
    this.requests = undefined;
    requests?.onEnd("The line has been closed");
    await requests?.line?.close();
  }
}
