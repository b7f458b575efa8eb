/**
 * Three robots as their protocols describe them. This file imports nothing from the drivers. No emulator of these robots
 * exists, so what it gets wrong about them, the tests cannot show.
 */
import type { Clock } from "dsshost";
import { Body, type Build } from "../robotics/body.js";

export abstract class FakeRobot {
  readonly body: Body;
  /** Each setting of the motors, with its time. */
  readonly history: { at: number; left: number; right: number }[] = [];
  send: (bytes: Uint8Array) => void = () => {};
  abstract readonly baud: number;

  constructor(
    protected readonly clock: Pick<Clock, "elapsed">,
    build: Build,
  ) {
    this.body = new Body(clock, build);
  }

  abstract receive(byte: number): void;
  abstract reset(): void;
  /** Puts an obstacle against the front left, or takes it away. */
  abstract obstruct(isThere: boolean): void;

  protected drive(left: number, right: number) {
    this.body.setPower(left + 0, right + 0);
    this.history.push({ at: this.clock.elapsed(), ...this.body.power });
  }

  protected print(text: string) {
    this.send(Buffer.from(text, "latin1"));
  }
}

export class FakeHemisson extends FakeRobot {
  readonly baud = 115_200;
  /** The readings include the codes of CR and LF, as a real one's may. */
  proximity = [0, 0, 0, 0, 0, 0, 13, 10];
  switches = 0;
  leds = "0,0,0";
  buzzer = false;
  /** Set for good by a command that came too soon after the last answer. */
  hasHung = false;
  private text = "";
  private answeredAt = -Infinity;

  constructor(clock: Pick<Clock, "elapsed">) {
    // At setting 5 it takes 14.5 s for a metre, and at 2 it stands.
    super(clock, { topSpeed: 0.8 / 0.3 / 14.5, deadBand: 0.2, track: 0.112 });
  }

  receive(byte: number) {
    this.hasHung ||= this.clock.elapsed() - this.answeredAt < 50;
    if (this.hasHung) return;
    if (byte !== 13) return void (this.text += String.fromCharCode(byte));
    this.print(`${this.carryOut(this.text)}\r\n`);
    [this.text, this.answeredAt] = ["", this.clock.elapsed()];
  }

  reset() {
    this.drive(0, 0);
    this.print("HemiOS V1.50\r\n");
  }

  obstruct(isThere: boolean) {
    this.proximity[2] = isThere ? 50 : 0;
  }

  private carryOut(command: string) {
    // Fields are read by position, and what follows them is ignored.
    const motors = /^D,(-?\d),(-?\d)/.exec(command);
    if (motors) this.drive(Number(motors[1]) / 10, Number(motors[2]) / 10);
    else if (/^H,[01]/.test(command)) this.buzzer = command[2] === "1";
    else if (/^L(,[01]){4}/.test(command)) this.leds = command.slice(4, 9);
    else if (command === "B") return "b,HemiOS_v_1.50";
    else if (command !== "&") return "Unknown Command ?!";
    if (command !== "&") return command[0]!.toLowerCase();
    const { left, right } = this.body.power;
    const light = Array<number>(8).fill(200);
    return `&${Buffer.from([left * 10, right * 10, ...this.proximity, ...light, this.switches, 0, 1, 50]).toString("latin1")}`;
  }
}

export class FakeStinger extends FakeRobot {
  readonly baud = 19_200;
  /** 40, 80 and 25 cm, and 9 V of supply. */
  analog = [157, 0, 237, 0, 0, 614];
  pins = Array<number>(13).fill(0);
  blinking = [0, 0];
  refuses: RegExp | undefined;
  private text = "";

  constructor(clock: Pick<Clock, "elapsed">) {
    super(clock, { topSpeed: 0.6, deadBand: 0.2, track: 0.22 });
  }

  receive(byte: number) {
    if (byte !== 13) return void (this.text += String.fromCharCode(byte));
    this.print(`${this.refuses?.test(this.text) ? "NACK" : this.carryOut(this.text)}\r\n>`);
    this.text = "";
  }

  reset() {
    this.drive(0, 0);
    this.print("Serializer\r\n>");
  }

  obstruct(isThere: boolean) {
    this.analog[0] = isThere ? 450 : 157;
  }

  private carryOut(command: string) {
    const [word, ...fields] = command.split(" ");
    if (!fields.every((field) => /^\d+(:-?\d+)?$/.test(field))) return "NACK";
    const pairs = new Map(fields.map((field) => field.split(":").map(Number) as [number, number]));
    const { left, right } = this.body.power;
    if (word === "fw") return "1.5.2";
    if (word === "sensor") return [...pairs.keys()].map((pin) => this.analog[pin]).join(" ");
    if (word === "getio") return [...pairs.keys()].map((pin) => this.pins[pin]).join(" ");
    if (word === "stop") this.drive(0, 0);
    else if (word === "pwm") this.drive((pairs.get(1) ?? 100 * left) / 100, (pairs.get(2) ?? 100 * right) / 100);
    else if (word === "setio") pairs.forEach((level, pin) => (this.pins[pin] = level));
    else if (word === "blink") pairs.forEach((rate, led) => (this.blinking[led - 1] = rate));
    else return "NACK";
    return "ACK";
  }
}

const [OFF, PASSIVE, SAFE, FULL] = [0, 1, 2, 3];
const TWO_BYTES = [19, 20, 22, 23, 25, 26];

export class FakeCreate extends FakeRobot {
  readonly baud = 57_600;
  mode = OFF;
  packets: Record<number, number> = { 22: 16_200, 23: -350, 24: 27, 25: 2100, 26: 2700 };
  private bytes: number[] = [];
  private told = { metres: 0, degrees: 0 };

  constructor(clock: Pick<Clock, "elapsed">) {
    super(clock, { topSpeed: 0.5, track: 0.258 });
  }

  receive(byte: number) {
    const { bytes } = this;
    if (bytes.length === 0 && (byte < 128 || (this.mode === OFF && byte !== 128))) return;
    bytes.push(byte);
    if (bytes.length < (bytes[0] === 145 ? 5 : bytes[0] === 149 ? 2 + (bytes[1] ?? 1) : 1)) return;
    this.bytes = [];
    const [opcode, data] = [bytes[0], Buffer.from(bytes.slice(1))];
    if (opcode === 128) this.fallPassive();
    if (opcode === 131 || opcode === 132) this.mode = opcode === 131 ? SAFE : FULL;
    if (opcode === 145 && this.mode >= SAFE) this.drive(data.readInt16BE(2) / 500, data.readInt16BE(0) / 500);
    if (opcode === 149) this.send(Uint8Array.from([...data.subarray(1)].flatMap((id) => this.packet(id))));
    this.protect();
  }

  reset() {
    this.drive(0, 0);
    this.mode = OFF;
  }

  obstruct(isThere: boolean) {
    this.packets[7] = isThere ? 0b10 : 0;
  }

  /** In safe mode it stops for a dropped wheel, and for a cliff that it drives toward. */
  protect() {
    const isAtCliff =
      [9, 10, 11, 12].some((id) => this.packets[id]) && this.body.power.left + this.body.power.right > 0;
    if (this.mode === SAFE && (isAtCliff || (this.packets[7] ?? 0) & 0b11100)) this.fallPassive();
  }

  private fallPassive() {
    this.drive(0, 0);
    this.mode = PASSIVE;
  }

  private packet(id: number) {
    let value = id === 35 ? this.mode : (this.packets[id] ?? 0);
    if (id === 19 || id === 20) {
      const [key, scale] = id === 19 ? (["metres", 1000] as const) : (["degrees", 1] as const);
      value = Math.trunc(scale * (this.body.odometer()[key] - this.told[key]));
      this.told[key] += value / scale;
    }
    return TWO_BYTES.includes(id) ? [(value >> 8) & 0xff, value & 0xff] : [value & 0xff];
  }
}
