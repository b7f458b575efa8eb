/**
 * One connection to a board, from the handshake until it is lost. Firmata has no acknowledgements, so each write ends
 * in a query whose response shows that the pins have been set. Changes made meanwhile are merged into the next write,
 * so no backlog builds up. All outputs are resent four times a second, which repairs corrupted writes and detects a
 * dead connection.
 */
import type { Values } from "../brick/devices.js";
import type { FirmataState } from "./contract.js";
import type { RequestChannel } from "./request-channel.js";
import { Outputs } from "./outputs.js";
import { command, MODES, type Message } from "./protocol.js";
import { isInput, wire, type Board, type Wire } from "./wiring.js";

/** Opening its port restarts an Uno, and the firmware then blinks for seconds before it listens. */
const BOOT_MS = 10_000;
const REFRESH_MS = 250;
const CAPABILITY_BYTES = 800;

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
}

export class Session {
  firmware = "";
  board: Board = { pins: [], channels: [] };
  wires: readonly Wire[] = [];
  /** The latest value of each sensor. */
  readonly readings = new Map<number, number>();
  onReadings: ((changed: Values) => void) | undefined = undefined;
  private outputs = new Outputs([]);
  /** Until the board has listed its pins, it is taken to have as many as the smallest. */
  private pinCount = 6;
  private questions = 0;
  private waiters: Waiter[] = [];
  private samplingMs = 0;
  private samplingChanged = false;

  constructor(private readonly requests: RequestChannel) {}

  /** Greets the board and sets its pins up, with the actuators at `values`. */
  async begin(settings: FirmataState, values: Values): Promise<void> {
    const { requests } = this;
    await this.greet();
    // The reset comes first, since an earlier connection may have left the motors running.
    await this.confirm(() => command.reset());
    const { byPin } = await requests.requestWithRetry(() => ({
      bytes: command.askChannels(),
      answer: "channels",
      answerBytes: 128,
    }));
    const { pins } = await requests.requestWithRetry(() => ({
      bytes: command.askCapabilities(),
      answer: "capabilities",
      fits: (answer) => answer.pins.length === byPin.length,
      answerBytes: CAPABILITY_BYTES,
    }));
    this.pinCount = pins.length;
    this.board = { pins, channels: byPin };
    this.wires = wire(settings, this.board);
    this.outputs = new Outputs(this.wires);
    this.outputs.set(values);
    this.samplingMs = settings.PollingInterval;
    await this.confirm(() => command.setSampling(this.samplingMs));
    // Pins are set up one at a time, because the board can buffer only 64 bytes.
    for (const { pin, mode, lacksPullUpMode } of this.wires) {
      await this.confirm(() => command.setMode(pin, MODES[lacksPullUpMode ? "Input" : mode]));
    }
    // Old firmware reports a port only once it differs from all low.
    for (const { id, level } of this.digitalInputs) this.readings.set(id, level(0));
    requests.onMessage = (message) => this.hear(message);
    const channels = this.wires.flatMap(({ mode, channel }) => (mode === "AnalogInput" ? channel : []));
    await this.confirm(() => [...this.everything(), ...channels.flatMap(command.reportChannel)]);
    // The first reports follow that answer.
    await this.confirm(() => []);
  }

  /** Writes changes as they come. The loop ends only by throwing, and then rejects every pending `set`. */
  async run(): Promise<never> {
    const { requests } = this;
    for (let refreshAt = requests.timing.elapsed() + REFRESH_MS; ;) {
      let covered: Waiter[] = [];
      try {
        await requests.waitFor(() => this.waiters.length > 0, refreshAt);
        const refresh = this.samplingChanged || requests.timing.elapsed() >= refreshAt - 1;
        if (refresh) refreshAt = requests.timing.elapsed() + REFRESH_MS;
        covered = this.waiters.splice(0);
        await this.confirm((isRepeat) => (refresh || isRepeat ? this.everything() : this.outputs.take(false)));
        for (const waiter of covered) waiter.resolve();
      } catch (error) {
        for (const waiter of [...covered, ...this.waiters.splice(0)]) waiter.reject(error);
        throw error;
      }
    }
  }

  /** Resolves when the pins have these values, or newer ones. An `urgent` write does not wait for the previous one. */
  set(values: Values, urgent: boolean): Promise<void> {
    this.outputs.set(values);
    if (urgent) this.requests.write(this.outputs.take(false));
    return this.written();
  }

  setSampling(ms: number): Promise<void> {
    this.samplingMs = ms;
    this.samplingChanged = true;
    return this.written();
  }

  /** Makes the final write, after `run` has ended. */
  async finish(values: Values): Promise<void> {
    this.outputs.set(values);
    await this.confirm(() => this.outputs.take(true));
  }

  private get digitalInputs(): Wire[] {
    return this.wires.filter(({ mode }) => isInput(mode) && mode !== "AnalogInput");
  }

  private written(): Promise<void> {
    this.requests.wake();
    return new Promise((resolve, reject) => this.waiters.push({ resolve, reject }));
  }

  private everything(): number[] {
    const ports = new Set(this.digitalInputs.map(({ pin }) => pin >> 3));
    this.samplingChanged = false;
    return [
      ...this.outputs.take(true),
      ...[...ports].flatMap(command.reportPort),
      ...command.setSampling(this.samplingMs),
    ];
  }

  private async greet(): Promise<void> {
    const { requests } = this;
    for (const deadline = requests.timing.elapsed() + BOOT_MS; requests.timing.elapsed() < deadline;) {
      const answer = await requests.ask({ bytes: command.askFirmware(), answer: "firmware", answerBytes: 64 });
      if (answer !== undefined) return void (this.firmware = answer.name);
    }
    throw new Error(`No answer within ${BOOT_MS / 1000} s. Does the board run StandardFirmata, at this BaudRate?`);
  }

  /** The queried pin serves as a sequence number, so that a late response cannot confirm a later write. */
  private async confirm(commands: (isRepeat: boolean) => readonly number[]): Promise<void> {
    await this.requests.requestWithRetry<"pinState">((isRepeat) => {
      const pin = this.questions++ % this.pinCount;
      const bytes = [...commands(isRepeat), ...command.askPinState(pin)];
      return { bytes, answer: "pinState", fits: (answer) => answer.pin === pin, isNumbered: true };
    });
  }

  private hear(message: Message): boolean {
    if (message.type === "firmware") this.requests.onEnd("The board has restarted");
    if (message.type === "digital") {
      const inputs = this.digitalInputs.filter(({ pin }) => pin >> 3 === message.port);
      return this.record(inputs, ({ pin, level }) => level((message.bits >> (pin & 7)) & 1));
    }
    if (message.type !== "analog") return true;
    const { channel, value } = message;
    const inputs = this.wires.filter(
      (each) => each.mode === "AnalogInput" && each.channel === channel && value <= each.top,
    );
    return this.record(inputs, () => value);
  }

  private record(inputs: readonly Wire[], valueOf: (input: Wire) => number): boolean {
    const changed = inputs.filter((input) => this.readings.get(input.id) !== valueOf(input));
    for (const input of changed) this.readings.set(input.id, valueOf(input));
    if (changed.length > 0) this.onReadings?.(new Map(changed.map((input) => [input.id, valueOf(input)])));
    return inputs.length > 0;
  }
}
