/** RoboticsConnection's Stinger: a Serializer board with two motors and three Sharp GP2D12 distance sensors. */
import { Fault, type Service, type StateOf } from "dsshost";
import type { AnswerParser, Line } from "../../devices/line/line.js";
import type { OpenTransport } from "../../devices/line/transport.js";
import type { Values } from "../brick/devices.js";
import type { DeviceSetup } from "../brick/extended.js";
import { serialBrick, type DeviceDescription, type SerialBrick } from "./brick.js";
import type { RobotProtocol } from "./link.js";
import { Stinger } from "./stinger-contract.js";

type State = StateOf<typeof Stinger>;

/** These are also the board's numbers for its motors. */
const MOTORS = [1, 2];
const LEDS = [3, 4];
/** An analog input has the identifier of its pin plus the first, and a digital pin plus the second. */
const [FIRST_ANALOG, FIRST_DIGITAL] = [10, 20];
/** By analog pin. */
const INFRAREDS = ["Left", "Front", "Right"] as const;
const SUPPLY_PIN = 5;
const SUPPLY_RANGE_VOLTS = 15;
const [NEAREST_CM, FARTHEST_CM] = [10, 80];
/** The board can only blink an LED. The highest rate is the nearest thing to on. */
const BLINK_RATE = 127;

const refuse = (reason: string): Fault => new Fault("MessageNotSupported", reason);

function devicesOf({ Pins }: State): DeviceDescription[] {
  const twice = Pins.find(({ Pin }, i) => Pins.findIndex((other) => other.Pin === Pin) !== i);
  if (twice !== undefined) throw refuse(`Pins: pin ${twice.Pin} is listed twice`);
  const motor = Pins.find((pin) => pin.Function === "Motor");
  if (motor !== undefined) throw refuse(`Pins: pin ${motor.Pin} cannot be a Motor`);
  return [
    ...(["Left", "Right"] as const).map((Location, i): DeviceDescription => {
      const Name = `${Location} motor`;
      return { Name, HardwareIdentifier: MOTORS[i]!, Type: ["AnalogOut"], Function: "Motor", Location, MinValue: -1 };
    }),
    ...LEDS.map((HardwareIdentifier, i): DeviceDescription => {
      return { Name: `LED ${i + 1}`, HardwareIdentifier, Type: ["DigitalOut"], Function: "LED" };
    }),
    ...INFRAREDS.map((Location, Pin): DeviceDescription => ({
      ...{ Name: `${Location} infrared`, HardwareIdentifier: FIRST_ANALOG + Pin, Location, Pin },
      ...{ Type: ["AnalogIn"], Function: "Range", MinValue: NEAREST_CM / 100, MaxValue: FARTHEST_CM / 100 },
    })),
    {
      ...{ Name: "Supply voltage", HardwareIdentifier: FIRST_ANALOG + SUPPLY_PIN, Pin: SUPPLY_PIN },
      ...{ Type: ["AnalogIn"], Function: "Other", MaxValue: SUPPLY_RANGE_VOLTS },
    },
    ...Pins.map(({ Type, Reconfigurable, ...pin }): DeviceDescription => {
      return {
        ...pin,
        HardwareIdentifier: FIRST_DIGITAL + pin.Pin,
        Type: Reconfigurable ? ["Reconfigurable", Type] : [Type],
      };
    }),
  ];
}

function reconfigure(state: State, setups: readonly DeviceSetup[]): State {
  const Pins = state.Pins.map((pin) => {
    const setup = setups.find(({ HardwareIdentifier }) => HardwareIdentifier === FIRST_DIGITAL + pin.Pin);
    if (setup === undefined) return pin;
    const { Type, Function } = setup;
    if (Type === "DigitalIn" || Type === "DigitalOut") return { ...pin, Type, Function };
    throw refuse(`Device ${setup.HardwareIdentifier} can be DigitalIn or DigitalOut, not ${Type}`);
  });
  return { ...state, Pins };
}

/** The sensor's curve. The voltage falls with the distance, and is next to nothing when the way is clear. */
function metresOf(raw: number): number {
  const cm = raw <= 3 ? FARTHEST_CM : 6787 / (raw - 3) - 4;
  return Math.round(Math.min(FARTHEST_CM, Math.max(NEAREST_CM, cm))) / 100;
}

/** An answer ends with a prompt. */
const answerLike =
  (expected: RegExp): AnswerParser<string> =>
  (received) => {
    const match = /^([^]*?)[\r\n]>/.exec(received.toString("latin1"));
    if (match === null) return undefined;
    const [value, { length }] = [match[1]!.trim(), match[0]];
    return expected.test(value) || value === "NACK" ? { value, length } : { skip: length };
  };

async function ask(line: Line, command: string, expected = /^ACK$/): Promise<string> {
  const answer = await line.request(`${command}\r`, answerLike(expected));
  if (answer === "NACK") throw new Error(`The board refused "${command}"`);
  return answer;
}

async function askNumbers(line: Line, word: string, pins: readonly number[], digits: string): Promise<number[]> {
  if (pins.length === 0) return [];
  const expected = new RegExp(`^${digits}(\\s+${digits}){${pins.length - 1}}$`);
  return (await ask(line, `${word} ${pins.join(" ")}`, expected)).split(/\s+/).map(Number);
}

function protocolFor({ Pins }: State): RobotProtocol {
  const pinsOf = (type: string): number[] => Pins.filter(({ Type }) => Type === type).map(({ Pin }) => Pin);
  const [inputs, outputPins] = [pinsOf("DigitalIn"), pinsOf("DigitalOut")];

  async function write(line: Line, given: Values, outputs: Values): Promise<void> {
    const send = async (word: string, fields: readonly string[]): Promise<unknown> =>
      fields.length > 0 && ask(line, `${word} ${fields.join(" ")}`);
    const percentOf = (id: number): number => Math.round(100 * (given.get(id) ?? outputs.get(id) ?? 0));
    await send("pwm", MOTORS.some((id) => given.has(id)) ? MOTORS.map((id) => `${id}:${percentOf(id)}`) : []);
    const levels = outputPins.filter((pin) => given.has(FIRST_DIGITAL + pin));
    await send(
      "setio",
      levels.map((pin) => `${pin}:${given.get(FIRST_DIGITAL + pin)}`),
    );
    for (const [i, id] of LEDS.entries()) {
      if (given.has(id)) await ask(line, `blink ${i + 1}:${given.get(id)! * BLINK_RATE}`);
    }
  }

  return {
    baud: 19_200,
    // Only a board that has been reset prompts without being asked.
    banner: /[\r\n]>/,
    async greet(line) {
      // The first stop may only end a command that was cut off, so any answer will do.
      await line.request("stop\r", answerLike(/(?:)/));
      await ask(line, "stop");
      const off = [...LEDS, ...outputPins.map((pin) => FIRST_DIGITAL + pin)].map((id) => [id, 0] as const);
      await write(line, new Map(off), new Map());
      return `Serializer ${await ask(line, "fw", /^[ -~]+$/)}`;
    },
    async read(line) {
      const raw = await askNumbers(line, "sensor", [...INFRAREDS.keys(), SUPPLY_PIN], "(10[0-2]\\d|\\d{1,3})");
      const bits = await askNumbers(line, "getio", inputs, "[01]");
      return new Map([
        ...INFRAREDS.map((_, pin) => [FIRST_ANALOG + pin, metresOf(raw[pin]!)] as const),
        [FIRST_ANALOG + SUPPLY_PIN, Math.round((10 * raw.at(-1)! * SUPPLY_RANGE_VOLTS) / 1024) / 10],
        ...inputs.map((pin, i) => [FIRST_DIGITAL + pin, bits[i]!] as const),
      ]);
    },
    write,
  };
}

export const stingerOver = (open?: OpenTransport): Service<typeof SerialBrick> =>
  serialBrick(Stinger, { path: "/stinger", devicesOf, protocolFor, reconfigure }, open);

export default stingerOver();
