/**
 * The connection to a robot that answers one request at a time. Every connection begins with a stop, and so does the
 * recovery from any failed exchange, so a robot never goes on with a command that its service has lost track of.
 */
import { Fault, type Cancellable, type Self } from "dsshost";
import { DeviceConnection, type Exchange } from "../../devices/line/connection.js";
import { NoAnswer, type DeviceTask, type Line } from "../../devices/line/line.js";
import type { OpenTransport } from "../../devices/line/transport.js";
import { parseUrl } from "../../devices/line/url.js";
import { messageOf } from "../../robotics/tasks.js";
import type { Values } from "../brick/devices.js";
import { TimedRun } from "../brick/timed-run.js";

/** How long `start` waits for the first reading, so that dependants do not begin with faults. */
const FIRST_READING_MS = 4000;
const TIMEOUT_MS = 300;
/** How much longer than the last one a poll may take. */
const POLL_MARGIN_MS = 10;

/** What one kind of robot is told. Outputs that a map lacks are 0. */
export interface RobotProtocol {
  readonly baud: number;
  /** The silence that the robot needs after an answer. */
  readonly gapMs?: number;
  /** Matches what the robot prints by itself when it has been reset. */
  readonly banner?: RegExp;
  /** Stops the motors before all else, and switches the other outputs off. Gives the robot's description. */
  greet(line: Line): Promise<string>;
  /** Throws if the robot is not doing what `outputs` says. */
  read(line: Line, outputs: Values): Promise<Values>;
  /** Sets the outputs that are `given`, motors first. */
  write(line: Line, given: Values, outputs: Values): Promise<unknown>;
  /** Why the robot has stopped its motors by itself, as of the last exchange. */
  stoppedBy?(): string | undefined;
  /** The last thing that the robot is told, after its outputs are off. */
  farewell?(line: Line): unknown;
}

export interface LinkSettings {
  readonly url: string;
  readonly pollingInterval: number;
  readonly protocol: RobotProtocol;
  readonly open: OpenTransport | undefined;
  /** Brings the service's state up to date. */
  show(): Promise<unknown>;
}

interface Command {
  readonly values: Values;
  readonly caller: Pick<DeviceTask, "throwIfLate">;
  resolve(sinceSending: number): void;
  reject(fault: unknown): void;
}

type Owner = DeviceTask & Pick<Self, "log"> & { spawn(task: (self: DeviceTask) => unknown): Cancellable };

const isOff = (values: Values): boolean => [...values.values()].every((value) => value === 0);

/** Refuses a URL that is not valid. An empty one is valid, and means that there is no robot yet. */
export function checkUrl(url: string): void {
  try {
    if (url !== "") parseUrl(url);
  } catch (error) {
    throw new Fault("MessageNotSupported", `Url: ${messageOf(error)}`);
  }
}

export class RobotLink {
  isUp = false;
  /** The robot's description, or why it is not connected. */
  status = "Connecting";
  /** Counts the times that the motors were stopped without a command. */
  halts = 0;
  /** Counts the polls and writes that the robot has answered. */
  exchanges = 0;
  readings: Values = new Map();
  /** The outputs that the robot has confirmed. */
  readonly outputs = new Map<number, number>();
  readonly run = new TimedRun();
  readonly connection: DeviceConnection | undefined;
  /** What the service reports as its health. */
  problem: { readonly reason: string; readonly since: number } | undefined = undefined;

  private owner!: Owner;
  private task!: DeviceTask;
  private polling: Cancellable | undefined = undefined;
  private waiting: Command[] = [];
  /** How many turns on the line have been asked for and are not over. */
  private turns = 0;
  private description = "";
  private unsolicited = "";
  private wasReset = false;
  private mayBeOn = false;
  private isClosed = false;
  private pollMs = 0;

  constructor(private readonly settings: LinkSettings) {
    const { url, pollingInterval, protocol, open } = settings;
    if (url === "") return;
    this.connection = new DeviceConnection({
      ...{ url, pollingInterval, open, timeout: TIMEOUT_MS, defaults: { baud: protocol.baud } },
      greet: (line) => this.greet(line),
      poll: (exchange) => this.poll(exchange),
      onStatus: () => this.connection!.isConnected || this.lose(this.connection!.status),
      onData: (bytes) => this.hear(bytes),
    });
  }

  /** Resolves when the first attempt to connect is over. `withoutUrl` is the status if there is nothing to try. */
  async start(self: Owner, withoutUrl = "No Url is set"): Promise<void> {
    const { connection } = this;
    this.owner = self;
    if (connection === undefined) return this.lose(withoutUrl);
    this.polling = self.spawn((task) => connection.run((this.task = task)));
    await Promise.race([connection.tried, self.sleep(FIRST_READING_MS)]);
  }

  require(): void {
    if (!this.isUp || this.isClosed) throw this.notConnected();
  }

  /**
   * Resolves, with the milliseconds since the sending, when the robot has these values or newer ones and the state shows
   * it. Commands that wait for the line are merged. One that switches something on is dropped once it is late.
   */
  set(caller: Command["caller"], values: Values): Promise<number> {
    this.require();
    return new Promise<number>((resolve, reject) => {
      this.waiting.push({ caller, values, resolve, reject });
      // A stop goes before the next poll. Other commands take turns with polls, so that a flood cannot blind the robot.
      if (this.turns === 0 || (this.turns === 1 && isOff(values))) void this.flush();
    }).then((sinceSending) => this.settings.show().then(() => sinceSending));
  }

  /** Switches every output off and frees the port. */
  async close(self: DeviceTask & Pick<Self, "log">): Promise<void> {
    const { connection, outputs, settings } = this;
    if (this.isClosed) return;
    this.isClosed = true;
    this.fail("The connection is being closed");
    try {
      await connection?.command(self, async (line) => {
        const on = [...outputs].filter(([, value]) => value !== 0);
        await settings.protocol.write(line, new Map(on.map(([id]) => [id, 0])), outputs);
        await settings.protocol.farewell?.(line);
      });
    } catch (error) {
      if (this.mayBeOn) self.log.error(`The motors may still be running: ${messageOf(error)}`);
    }
    this.polling?.cancel();
    await connection?.close();
  }

  private async greet(line: Line): Promise<void> {
    this.lose(this.isUp ? "The robot is being greeted anew" : this.status);
    this.description = await this.settings.protocol.greet(line);
    this.outputs.clear();
    [this.mayBeOn, this.wasReset, this.unsolicited] = [false, false, ""];
    await this.rest(line);
  }

  private async poll(exchange: Exchange): Promise<void> {
    const { task, run, settings } = this;
    // The line is kept free for the stop that ends a timed run.
    if (this.isUp && (run.endsAt ?? Infinity) - task.elapsed() < this.pollMs + POLL_MARGIN_MS) return;
    try {
      await exchange(async (line) => {
        if (this.isClosed) return;
        if (this.wasReset) throw new Error("The robot has been reset");
        const began = task.elapsed();
        this.readings = await settings.protocol.read(line, this.outputs);
        this.noticeHalt();
        if (this.isUp) void settings.show();
        await this.rest(line);
        this.pollMs = task.elapsed() - began;
      });
    } catch (error) {
      if (!task.signal.aborted) this.lose(messageOf(error));
      throw error;
    }
    if (this.isUp || this.isClosed || this.wasReset) return;
    [this.isUp, this.status, this.problem] = [true, this.description, undefined];
    this.owner.log.info(`Connected to ${this.description}`);
    void settings.show();
  }

  private async flush(): Promise<void> {
    let batch: Command[] = [];
    this.turns++;
    try {
      // The exchange belongs to the link's task, since a caller that gives up must not cut a request in two.
      await this.connection!.command(this.task, async (line) => {
        batch = this.waiting.splice(0).filter((command) => isInTime(command));
        if (batch.length > 0) await this.write(line, batch);
      });
    } catch (error) {
      for (const command of batch) command.reject(error);
      // A service that is ending still has its outputs to switch off.
      if (this.task.signal.aborted) this.fail(messageOf(error));
      else this.lose(messageOf(error));
    }
    if (--this.turns === 0 && this.waiting.length > 0) void this.flush();
  }

  private async write(line: Line, batch: readonly Command[]): Promise<void> {
    const { statistics } = this.connection!;
    const given = new Map(batch.flatMap(({ values }) => [...values]));
    const [sentAt, requests] = [this.task.elapsed(), statistics.Requests];
    this.mayBeOn ||= !isOff(given);
    await this.settings.protocol.write(line, given, this.outputs).catch((error: unknown) => {
      // What a refused request has left running is unknown, so the robot is stopped as after a timeout.
      throw error instanceof NoAnswer ? error : new NoAnswer(messageOf(error), { cause: error });
    });
    for (const [id, value] of given) this.outputs.set(id, value);
    const refusal = this.noticeHalt();
    this.mayBeOn = !isOff(this.outputs);
    for (const command of batch) {
      if (refusal === undefined || isOff(command.values)) command.resolve(this.task.elapsed() - sentAt);
      else command.reject(new Fault("OperationFailed", refusal));
    }
    if (statistics.Requests > requests) await this.rest(line);
  }

  private async rest(line: Line): Promise<void> {
    const { gapMs } = this.settings.protocol;
    this.exchanges++;
    if (gapMs !== undefined) await line.pause(gapMs);
  }

  private noticeHalt(): string | undefined {
    const reason = this.settings.protocol.stoppedBy?.();
    if (reason === undefined || isOff(this.outputs)) return undefined;
    this.outputs.clear();
    this.halts++;
    this.run.cancel(reason);
    return reason;
  }

  private hear(bytes: Uint8Array): void {
    this.connection!.statistics.NoiseBytes += bytes.length;
    this.unsolicited = (this.unsolicited + Buffer.from(bytes).toString("latin1")).slice(-256);
    if (!this.isUp || !this.settings.protocol.banner?.test(this.unsolicited)) return;
    this.wasReset = true;
    this.lose("The robot has been reset");
  }

  private lose(reason: string): void {
    if (this.isClosed || (!this.isUp && reason === this.status)) return;
    if (this.problem === undefined) this.owner.log.error(`No robot: ${reason}`);
    if (this.isUp) this.halts++;
    this.problem = { reason, since: this.problem?.since ?? this.owner.elapsed() };
    this.outputs.clear();
    this.fail(reason);
    void this.settings.show();
  }

  private fail(reason: string): void {
    [this.isUp, this.status] = [false, reason];
    this.run.cancel(reason);
    for (const command of this.waiting.splice(0)) command.reject(this.notConnected());
  }

  private notConnected(): Fault {
    return new Fault("DestinationUnreachable", `The robot is not connected, so nothing was sent: ${this.status}`);
  }
}

function isInTime(command: Command): boolean {
  try {
    if (!isOff(command.values)) command.caller.throwIfLate();
    return true;
  } catch (error) {
    command.reject(error);
    return false;
  }
}
