/**
 * The part of Firmata 2 that a brick needs. A message starts with a byte whose top bit is set and goes on in bytes
 * of seven bits, so a reader finds its place again after noise.
 */

const DIGITAL = 0x90;
const REPORT_ANALOG = 0xc0;
const REPORT_DIGITAL = 0xd0;
const ANALOG = 0xe0;
const START_SYSEX = 0xf0;
const PIN_MODE = 0xf4;
const END_SYSEX = 0xf7;
const VERSION = 0xf9;
const SYSTEM_RESET = 0xff;

const EXTENDED_REPORT_ANALOG = 0x64;
const MAPPING_QUERY = 0x69;
const MAPPING = 0x6a;
const CAPABILITY_QUERY = 0x6b;
const CAPABILITY = 0x6c;
const PIN_STATE_QUERY = 0x6d;
const PIN_STATE = 0x6e;
const EXTENDED_ANALOG = 0x6f;
const TEXT = 0x71;
const FIRMWARE = 0x79;
const SAMPLING_INTERVAL = 0x7a;

/** Ends a pin's list of modes, and marks a pin without an analog channel. */
export const NONE = 0x7f;
export const MODES = { Input: 0, Output: 1, AnalogInput: 2, Pwm: 3, InputPullUp: 11 } as const;

const MAX_MESSAGE_BYTES = 4096;

const split = (value: number): number[] => [value & 0x7f, (value >> 7) & 0x7f];
const sysex = (...bytes: number[]): number[] => [START_SYSEX, ...bytes, END_SYSEX];

export const command = {
  reset: (): number[] => [SYSTEM_RESET],
  askFirmware: (): number[] => sysex(FIRMWARE),
  askCapabilities: (): number[] => sysex(CAPABILITY_QUERY),
  askChannels: (): number[] => sysex(MAPPING_QUERY),
  askPinState: (pin: number): number[] => sysex(PIN_STATE_QUERY, pin),
  setMode: (pin: number, mode: number): number[] => [PIN_MODE, pin, mode],
  setSampling: (ms: number): number[] => sysex(SAMPLING_INTERVAL, ...split(ms)),
  reportPort: (port: number): number[] => [REPORT_DIGITAL | port, 1],
  writePort: (port: number, bits: number): number[] => [DIGITAL | port, ...split(bits)],
  reportChannel: (channel: number): number[] =>
    channel < 16 ? [REPORT_ANALOG | channel, 1] : sysex(EXTENDED_REPORT_ANALOG, channel, 1),
  writePwm: (pin: number, duty: number): number[] =>
    pin < 16 ? [ANALOG | pin, ...split(duty)] : sysex(EXTENDED_ANALOG, pin, ...split(duty)),
};

/** For each pin, the bits of resolution of each mode that it has. */
export type Capabilities = readonly ReadonlyMap<number, number>[];

export type Message =
  | { type: "digital"; port: number; bits: number }
  | { type: "analog"; channel: number; value: number }
  | { type: "firmware"; name: string }
  | { type: "capabilities"; pins: Capabilities }
  | { type: "channels"; byPin: readonly number[] }
  | { type: "pinState"; pin: number }
  | { type: "remark" };

function capabilitiesOf(data: readonly number[]): Capabilities {
  const pins: Map<number, number>[] = [];
  let modes = new Map<number, number>();
  for (let i = 0; i < data.length; i++) {
    if (data[i] !== NONE) {
      modes.set(data[i]!, data[++i] ?? 0);
    } else {
      pins.push(modes);
      modes = new Map();
    }
  }
  return pins;
}

function decodeSysex([kind, ...data]: readonly number[]): Message | undefined {
  if (kind === CAPABILITY) return { type: "capabilities", pins: capabilitiesOf(data) };
  if (kind === MAPPING) return { type: "channels", byPin: data };
  if (kind === PIN_STATE && data.length > 0) return { type: "pinState", pin: data[0]! };
  if (kind === EXTENDED_ANALOG && data.length >= 2 && data.length <= 5) {
    return { type: "analog", channel: data[0]!, value: data.slice(1).reduceRight((high, low) => high * 128 + low) };
  }
  if (kind === TEXT) return { type: "remark" };
  if (kind !== FIRMWARE || data.length < 2) return undefined;
  const letters = data.slice(2).filter((letter, i) => i % 2 === 0 && letter >= 32);
  return { type: "firmware", name: `${String.fromCharCode(...letters)} ${data[0]}.${data[1]}` };
}

function decodeShort(status: number, low: number, high: number): Message | undefined {
  const value = low | (high << 7);
  if (status === VERSION) return { type: "remark" };
  if ((status & 0xf0) === ANALOG) return { type: "analog", channel: status & 0x0f, value };
  return (status & 0xf0) === DIGITAL && value <= 0xff
    ? { type: "digital", port: status & 0x0f, bits: value }
    : undefined;
}

/** Cuts a byte stream into messages. `accept` may still refuse one, which then counts as noise too. */
export class Reader {
  private bytes: number[] = [];

  constructor(
    private readonly accept: (message: Message) => boolean,
    private readonly onNoise: (bytes: number) => void,
  ) {}

  read(chunk: Uint8Array): void {
    for (const byte of chunk) {
      const inSysex = this.bytes[0] === START_SYSEX;
      if (byte >= 0x80 && !(inSysex && byte === END_SYSEX)) this.end(undefined);
      const { bytes } = this;
      bytes.push(byte);
      if (bytes[0] === START_SYSEX) {
        if (byte === END_SYSEX) this.end(decodeSysex(bytes.slice(1, -1)));
        else if (bytes.length > MAX_MESSAGE_BYTES) this.end(undefined);
      } else if (bytes[0]! < 0x80) this.end(undefined);
      else if (bytes.length === 3) this.end(decodeShort(bytes[0]!, bytes[1]!, byte));
    }
  }

  private end(message: Message | undefined): void {
    const { length } = this.bytes;
    if (length === 0) return;
    this.bytes = [];
    if (message === undefined || !this.accept(message)) this.onNoise(length);
  }
}
