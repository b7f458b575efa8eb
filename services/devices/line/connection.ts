/**
 * Keeps one device connected and polled. A command is sent only while the device answers and its caller still waits:
 * nothing is kept for later, and nothing is sent twice.
 */
import { Fault } from "dsshost";
import { Bus, type BusMember } from "./bus.js";
import { NoAnswer, Turn, Unreachable, type DeviceTask, type Line, type Statistics } from "./line.js";
import { openTransport, type OpenTransport } from "./transport.js";
import { nameOf, parseUrl, type Address, type UrlDefaults } from "./url.js";

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 5000;
/** The share of a line's time that the attempts to reach silent devices may take from those that answer. */
const SILENT_SHARE = 0.05;
const MAX_ANSWER_BYTES = 65_536;

/** Runs `work` with the line to itself. */
export type Exchange = <T>(work: (line: Line) => T | Promise<T>) => Promise<T>;

/** How to reach a device, and what to ask it. */
export interface ConnectionOptions {
  /** `tcp://host:port` or `serial:///dev/ttyUSB0?baud=19200`. Devices with the same one share the line. */
  readonly url: string;
  /** What is assumed where the URL is silent. */
  readonly defaults?: UrlDefaults;
  /** How many milliseconds an answer may take. */
  readonly timeout: number;
  /** Milliseconds from the start of one poll to the start of the next. */
  readonly pollingInterval: number;
  /** Runs first on a line that has been opened, and again after a request without an answer. */
  readonly greet?: (line: Line) => unknown;
  /** A harmless request that goes just before each command, so that none is left in a buffer for a dead device. */
  readonly probe?: (line: Line) => unknown;
  /** Reads the device. Commands and other devices get the line between its exchanges. */
  readonly poll: (exchange: Exchange) => Promise<unknown>;
  /** Called when `isConnected` or `status` has changed. */
  readonly onStatus?: () => void;
  /** Gets the bytes that answer no request. Without it they count as noise. */
  readonly onData?: (bytes: Uint8Array) => void;
  /** True if the protocol can tell a late answer from the next. Otherwise a timeout reopens or drains the line. */
  readonly skipsLateAnswers?: boolean;
  /** The length of the longest answer. Default 65,536. */
  readonly maxAnswerBytes?: number;
  /** Takes the place of the socket or the serial port, for tests. */
  readonly open?: OpenTransport;
}

/** The connection of a service to its device. Pass `run` to `self.spawn`, and call `close` in `stop`. */
export class DeviceConnection {
  /** Whether the device answers. One missed answer does not change it. */
  isConnected = false;
  /** "Connected", or why the device is not. */
  status = "Connecting";
  /** Counters since the connection was made. */
  readonly statistics: Statistics = {
    ...{ Requests: 0, Timeouts: 0, BadAnswers: 0, NoiseBytes: 0, Reconnections: 0 },
    ...{ BytesSent: 0, BytesReceived: 0, RoundTrip: 0 },
  };
  /** Milliseconds between polls. A change takes effect at once. */
  get pollingInterval(): number {
    return this.interval;
  }
  set pollingInterval(ms: number) {
    this.interval = ms;
    this.wake();
  }
  /** How many milliseconds an answer may take. */
  timeout: number;
  /** Resolves when the first attempt has succeeded or failed. */
  readonly tried: Promise<void>;

  private readonly address: Address;
  private readonly member: BusMember;
  private interval: number;
  private bus: Bus | undefined = undefined;
  private turn: Turn | undefined = undefined;
  /** Why no command may be sent. It is set from the first missed answer until a whole poll has succeeded. */
  private doubt: string | undefined = "Connecting";
  /** Counts failures, so that a command that waited through one is refused even if the device is back. */
  private failures = 0;
  private greetedGeneration: number | undefined = undefined;
  private knownCutOffs = 0;
  /** How long the last exchange held the line in vain. */
  private wastedMs = 0;
  private isClosed = false;
  private wake = (): void => {};
  private markTried!: () => void;

  /** Throws a TypeError if the URL is not valid. */
  constructor(private readonly options: ConnectionOptions) {
    this.address = parseUrl(options.url, options.defaults);
    this.interval = options.pollingInterval;
    this.timeout = options.timeout;
    this.tried = new Promise((resolve) => (this.markTried = resolve));
    this.member = {
      isAnswering: () => this.doubt === undefined,
      onData: (bytes) => this.takeUnsolicited(bytes),
      onEnd: (reason) => this.lose(reason, false),
    };
  }

  /** Polls and reconnects until the task is cancelled. The line stays open, so that `stop` can send a last command. */
  async run(task: DeviceTask): Promise<void> {
    let [attempts, connections, due] = [0, 0, task.elapsed()];
    while (!this.isClosed) {
      const failures = this.failures;
      try {
        this.bus ??= Bus.join(this.address, this.options.open ?? openTransport, this.member);
        await this.options.poll((work) => this.exchange(task, work));
        if (failures === this.failures) {
          if (!this.isConnected && connections++ > 0) this.statistics.Reconnections++;
          [this.doubt, attempts] = [undefined, 0];
          this.report(true, "Connected");
        }
      } catch (error) {
        task.signal.throwIfAborted();
        if (failures === this.failures) this.lose((error as Error).message, false);
      }
      this.markTried();
      const [began, ended] = [due, task.elapsed()];
      if (this.doubt === undefined) {
        const next = (): number => Math.max(ended, began + this.interval);
        await this.waitUntil(task, () => (this.doubt === undefined ? next() : 0));
        due = Math.min(next(), task.elapsed());
      }
      if (this.doubt === undefined) continue;
      const [lostAt, backOff] = [task.elapsed(), Math.min(FIRST_RETRY_MS * 2 ** attempts++, LONGEST_RETRY_MS)];
      await this.waitUntil(task, () => lostAt + Math.max(backOff, this.pauseForOthers()));
      due = task.elapsed();
    }
  }

  /** Throws `DestinationUnreachable` unless a command could be sent now. */
  require(): void {
    if (this.doubt !== undefined) {
      throw new Fault("DestinationUnreachable", `The device is not connected, so nothing was sent: ${this.doubt}`);
    }
  }

  /**
   * Runs `work` ahead of any polls. `task` is the `self` of the handler that asks: once its caller has given up or its
   * `HoldFor` has run out, nothing more is sent. Rejects with a `Fault`.
   */
  command<T>(task: DeviceTask, work: (line: Line) => T | Promise<T>): Promise<T> {
    return this.serve(task, work, true);
  }

  /** The same for `work` that only reads. Giving it up never resets the line. */
  query<T>(task: DeviceTask, work: (line: Line) => T | Promise<T>): Promise<T> {
    return this.serve(task, work, false);
  }

  /** Ends the polling, fails what waits, and frees the port unless other devices share it. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.isConnected = false;
    this.doubt = this.status = "The connection has been closed";
    this.failures++;
    this.turn?.onEnd(this.doubt);
    this.wake();
    this.markTried();
    await this.bus?.leave(this.member);
  }

  private async serve<T>(task: DeviceTask, work: (line: Line) => T | Promise<T>, writes: boolean): Promise<T> {
    this.require();
    const { failures } = this;
    let hasSent = false;
    const beforeSending = (): void => {
      const outcome = hasSent ? "The command may have been carried out in part" : "Nothing was written";
      if (failures === this.failures) return;
      throw new Fault("DestinationUnreachable", `The device was lost: ${this.doubt ?? "it is back"}. ${outcome}.`);
    };
    try {
      return await this.exchange(task, work, { writes, beforeSending, onSent: () => (hasSent = true) });
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      const outcome = hasSent ? "The command may have been carried out, and is not sent again" : "Nothing was written";
      const subcode = error instanceof NoAnswer ? "ResponseTimeout" : "DestinationUnreachable";
      throw new Fault(subcode, `${error.message}. ${outcome}.`, { cause: error });
    }
  }

  private async exchange<T>(
    task: DeviceTask,
    work: (line: Line) => T | Promise<T>,
    command?: { readonly writes: boolean; beforeSending(): void; onSent(): void },
  ): Promise<T> {
    const { address, statistics, timeout, options } = this;
    const [bus, { signal }] = [this.bus!, task];
    await bus.takeTurn(command !== undefined, signal);
    let [hasCommanded, isPreparing, began] = [false, true, task.elapsed()];
    const check = (): void => {
      task.throwIfLate();
      command?.beforeSending();
      if (this.isClosed) throw new Unreachable(this.status);
    };
    const turn = new Turn({
      ...{ task, statistics, timeout, maxAnswerBytes: options.maxAnswerBytes ?? MAX_ANSWER_BYTES },
      baudRate: address.kind === "serial" ? address.baudRate : undefined,
      onUnsolicited: (bytes) => this.takeUnsolicited(bytes),
      write(bytes) {
        check();
        bus.transport!.write(bytes);
        if (!command?.writes || isPreparing) return;
        hasCommanded = true;
        command.onSent();
      },
    });
    // TCP would go on resending a command that its caller no longer wants. A serial port has sent it already.
    const withdraw = (): void => {
      if (!hasCommanded || address.kind !== "tcp") return;
      bus.hangUp(true);
      turn.end(signal.reason as Error);
    };
    signal.addEventListener("abort", withdraw);
    try {
      check();
      if (bus.transport === undefined) await this.open(task, bus);
      [bus.listener, this.turn, began, this.wastedMs] = [turn, turn, task.elapsed(), 0];
      const mayHearOthers = options.skipsLateAnswers && this.knownCutOffs !== bus.cutOffs;
      if (this.greetedGeneration !== bus.generation || mayHearOthers) await options.greet?.(turn);
      [this.greetedGeneration, this.knownCutOffs] = [bus.generation, bus.cutOffs];
      if (command?.writes) await options.probe?.(turn);
      isPreparing = false;
      const result = await work(turn);
      // A protocol may have caught a timeout and gone on.
      if (turn.wasCutOff && !options.skipsLateAnswers) {
        if (address.kind === "tcp") bus.hangUp(false);
        else await task.sleep(timeout);
      }
      return result;
    } catch (error) {
      // A protocol that was stopped halfway may not have caught up with its late answers.
      if (turn.wasCutOff) [this.greetedGeneration, bus.cutOffs] = [undefined, bus.cutOffs + 1];
      if (error instanceof NoAnswer) {
        this.wastedMs = task.elapsed() - began;
        this.lose(`${nameOf(address)}: ${error.message}`, true);
        await this.recover(task, bus, hasCommanded);
      } else if (hasCommanded && error instanceof Unreachable) bus.hangUp(true);
      else if (turn.wasCutOff && !options.skipsLateAnswers) bus.hangUp(true);
      throw error;
    } finally {
      signal.removeEventListener("abort", withdraw);
      turn.end(new TypeError("The line may be used only until the function that was given it returns"));
      this.turn = undefined;
      bus.endTurn();
    }
  }

  private async open(task: DeviceTask, bus: Bus): Promise<void> {
    try {
      await task.io(bus.open());
    } catch (error) {
      task.signal.throwIfAborted();
      if (!this.isClosed) bus.fail((error as Error).message);
      throw new Unreachable((error as Error).message, { cause: error });
    }
  }

  /** After a timeout, keeps an unsent command from arriving late, and a late answer from being taken for the next. */
  private async recover(task: DeviceTask, bus: Bus, hasCommanded: boolean): Promise<void> {
    const { skipsLateAnswers } = this.options;
    const isSerial = this.address.kind === "serial";
    // A connection on which nobody answers may be half open.
    const mayBeBroken = !isSerial && ![...bus.members].some((each) => each.isAnswering());
    if (hasCommanded || mayBeBroken || (!isSerial && !skipsLateAnswers)) bus.hangUp(true);
    if (isSerial && !skipsLateAnswers) await task.sleep(this.timeout);
  }

  /** How long a silent device stays off the line, so that those that answer keep their polling rate. */
  private pauseForOthers(): number {
    const members = [...(this.bus?.members ?? [])];
    const silent = members.filter((each) => !each.isAnswering()).length;
    return this.isConnected || silent === members.length ? 0 : (this.wastedMs * silent) / SILENT_SHARE;
  }

  private async waitUntil(task: DeviceTask, time: () => number): Promise<void> {
    // It always sleeps once, so that a poll which never waits cannot starve the event loop.
    do {
      const woken = new Promise<void>((resolve) => (this.wake = resolve));
      await Promise.race([woken, task.sleep(Math.min(Math.max(0, time() - task.elapsed()), LONGEST_RETRY_MS))]);
    } while (!this.isClosed && time() - task.elapsed() >= 1);
  }

  private takeUnsolicited(bytes: Uint8Array): void {
    this.statistics.BytesReceived += bytes.length;
    if (this.options.onData === undefined) this.statistics.NoiseBytes += bytes.length;
    else this.options.onData(bytes);
  }

  /** `mayBeNoise` leaves a device that was answering connected until it has failed once more. */
  private lose(reason: string, mayBeNoise: boolean): void {
    if (this.isClosed) return;
    const wasAnswering = this.doubt === undefined;
    [this.doubt, this.greetedGeneration] = [reason, undefined];
    this.failures++;
    if (!(mayBeNoise && wasAnswering)) this.report(false, reason);
    if (wasAnswering) this.wake();
  }

  private report(isConnected: boolean, status: string): void {
    if (isConnected === this.isConnected && status === this.status) return;
    [this.isConnected, this.status] = [isConnected, status];
    this.options.onStatus?.();
  }
}
