/** Maps the pins and motors of a state file to devices, and to the pins of the connected board. */
import { Fault } from "dsshost";
import type { Device } from "dsshost/contracts";
import type { DeviceSetup } from "../brick/extended.js";
import type { FirmataState } from "./contract.js";
import { MODES, NONE, type Capabilities } from "./protocol.js";

type Wiring = Pick<FirmataState, "Pins" | "Motors">;
type PinSetup = Wiring["Pins"][number];
type HBridge = Wiring["Motors"][number];
type Mode = PinSetup["Mode"];

export interface Board {
  readonly pins: Capabilities;
  /** Each pin's analog channel. */
  readonly channels: readonly number[];
}

interface Use {
  /** The device, for messages. */
  readonly owner: string;
  readonly id: number;
  readonly name: string;
  readonly mode: Mode;
  /** From the device's value to the pin's level, from 0 to 1. For a digital input it also works the other way. */
  readonly level: (value: number) => number;
}

/** One pin of the board, and what it is used for. */
export interface Wire extends Use {
  readonly pin: number;
  readonly channel: number;
  /** The pin's largest raw value. */
  readonly top: number;
  /** Before version 2.5, a pull-up is an input that has been written high. */
  readonly lacksPullUpMode: boolean;
}

const PIN_NAME = /^([AD]?)(\d{1,3})$/i;
const ANALOG_MESSAGE_BITS = 30;
const EXTENDED_ANALOG_MESSAGE_BITS = 70;

export const isInput = (mode: Mode): boolean => mode !== "Output" && mode !== "Pwm";

const refuse = (reason: string): Fault => new Fault("MessageNotSupported", reason);
const labelOf = ({ Name, HardwareIdentifier }: PinSetup | HBridge): string =>
  Name === "" ? `Device ${HardwareIdentifier}` : `"${Name}"`;

function usesOfBridge(motor: HBridge): Use[] {
  const { PwmPin, ForwardPin, BackwardPin } = motor;
  const use = (name: string | undefined, mode: Mode, level: Use["level"]): Use[] =>
    name === undefined ? [] : [{ owner: labelOf(motor), id: motor.HardwareIdentifier, name, mode, level }];
  const direction = (name: string | undefined, sign: number): Use[] =>
    PwmPin === undefined
      ? use(name, "Pwm", (power) => Math.max(0, sign * power))
      : use(name, "Output", (power) => Number(sign * power > 0));
  const ahead = motor.Reversed ? -1 : 1;
  return [...use(PwmPin, "Pwm", Math.abs), ...direction(ForwardPin, ahead), ...direction(BackwardPin, -ahead)];
}

function usesOf({ Pins, Motors }: Wiring): Use[] {
  const plain = Pins.map((setup): Use => {
    const level = (value: number): number => (setup.ActiveLow ? 1 - value : value);
    return { owner: labelOf(setup), id: setup.HardwareIdentifier, name: setup.Pin, mode: setup.Mode, level };
  });
  return [...plain, ...Motors.flatMap(usesOfBridge)];
}

function checkDistinct<T>(items: readonly T[], keyOf: (item: T) => string, ownerOf: (item: T) => string): void {
  const owners = new Map<string, string>();
  for (const item of items) {
    const other = owners.get(keyOf(item));
    if (other !== undefined) throw refuse(`${other} and ${ownerOf(item)} both have ${keyOf(item)}`);
    owners.set(keyOf(item), ownerOf(item));
  }
}

/** Limits readings to half of the bandwidth, since a saturated connection would delay a stop command. */
export function checkPolling({ Pins, Connection }: FirmataState, interval: number): void {
  const analog = Pins.filter((setup) => setup.Mode === "AnalogInput");
  const bitsOf = ({ Pin }: PinSetup): number =>
    Number(/^A(\d+)$/i.exec(Pin)?.[1]) > 15 ? EXTENDED_ANALOG_MESSAGE_BITS : ANALOG_MESSAGE_BITS;
  const [inputs, bits] = [analog.length, analog.reduce((sum, setup) => sum + bitsOf(setup), 0)];
  const least = Math.ceil((2 * 1000 * bits) / Connection.BaudRate);
  if (interval >= least) return;
  const load = `reading ${inputs} analog input${inputs === 1 ? "" : "s"} at ${Connection.BaudRate} baud`;
  throw refuse(`PollingInterval: ${load} needs at least ${least} ms, but got ${interval}`);
}

/** Checks the settings that can be checked without a board. */
export function checkSettings(state: FirmataState): void {
  const { Pins, Motors, Connection } = state;
  if (Connection.SerialPort !== "" && Connection.Host !== "") throw refuse("Give SerialPort or Host, not both");
  checkDistinct([...Pins, ...Motors], (device) => `HardwareIdentifier ${device.HardwareIdentifier}`, labelOf);
  const oneWay = Motors.find((motor) => motor.PwmPin === undefined && motor.BackwardPin === undefined);
  if (oneWay !== undefined) throw refuse(`${labelOf(oneWay)} needs a PwmPin or a BackwardPin`);
  const inverted = Pins.find((setup) => setup.Mode === "AnalogInput" && setup.ActiveLow);
  if (inverted !== undefined) throw refuse(`${labelOf(inverted)}: an AnalogInput cannot be ActiveLow`);
  const uses = usesOf(state);
  const misnamed = uses.find(({ name }) => !PIN_NAME.test(name));
  if (misnamed !== undefined)
    throw refuse(`${misnamed.owner}: expected a pin such as 13 or A0, but got "${misnamed.name}"`);
  checkDistinct(
    uses,
    ({ name }) => `pin ${name.toUpperCase().replace("D", "")}`,
    ({ owner }) => owner,
  );
  checkPolling(state, state.PollingInterval);
}

function place(use: Use, { pins, channels }: Board): Wire {
  const [, letter, digits] = PIN_NAME.exec(use.name.toUpperCase())!;
  const pin = letter === "A" ? channels.indexOf(Number(digits)) : Number(digits);
  const mode = MODES[use.mode === "InputPullUp" ? "Input" : use.mode];
  const bits = pins[pin]?.get(mode);
  if (bits === undefined) {
    const able = pins.flatMap((modes, i) =>
      !modes.has(mode) ? [] : (channels[i] ?? NONE) === NONE ? `${i}` : `A${channels[i]}`,
    );
    throw refuse(`${use.owner}: pin ${use.name} of this board cannot be ${use.mode}. These can: ${able.join(", ")}`);
  }
  const lacksPullUpMode = use.mode === "InputPullUp" && !pins[pin]!.has(MODES.InputPullUp);
  return { ...use, pin, channel: channels[pin] ?? NONE, top: 2 ** bits - 1, lacksPullUpMode };
}

export function wire(wiring: Wiring, board: Board): Wire[] {
  const wires = usesOf(wiring).map((use) => place(use, board));
  checkDistinct(
    wires,
    ({ pin }) => `pin ${pin}`,
    ({ owner }) => owner,
  );
  return wires;
}

const TYPES = {
  Input: "DigitalIn",
  InputPullUp: "DigitalIn",
  AnalogInput: "AnalogIn",
  Output: "DigitalOut",
  Pwm: "AnalogOut",
} as const;

const MODE_FOR = { DigitalIn: "Input", DigitalOut: "Output", AnalogIn: "AnalogInput", AnalogOut: "Pwm" } as const;

/** A pin that keeps its type keeps its pull-up and polarity. One that changes it starts from a plain low or input. */
export const reconfigured = (pins: readonly PinSetup[], setups: readonly DeviceSetup[]): PinSetup[] =>
  pins.map((pin) => {
    const setup = setups.find(({ HardwareIdentifier }) => HardwareIdentifier === pin.HardwareIdentifier);
    if (setup === undefined) return pin;
    const change = TYPES[pin.Mode] !== setup.Type && { Mode: MODE_FOR[setup.Type], ActiveLow: false };
    return { ...pin, ...change, Function: setup.Function };
  });

/** Lists the devices, all switched off. Pins and analog ranges are filled in once the board has reported them. */
export function devicesOf({ Pins, Motors }: Wiring, TimeStamp: Date): Pick<FirmataState, "Sensors" | "Actuators"> {
  const off = { Port: 0, Pin: 0, TimeStamp, State: false, Value: 0, MinValue: 0, MaxValue: 1 };
  const ofPin = ({ Name, HardwareIdentifier, Mode, Function, Location, Reconfigurable }: PinSetup): Device => {
    const Type: Device["Type"] = Reconfigurable ? ["Reconfigurable", TYPES[Mode]] : [TYPES[Mode]];
    return { ...off, Name, HardwareIdentifier, Type, Function, Location };
  };
  const ofMotor = ({ Name, HardwareIdentifier, Side }: HBridge): Device => {
    const Location = Side === "None" ? "Unspecified" : Side;
    return { ...off, Name, HardwareIdentifier, Type: ["AnalogOut"], Function: "Motor", Location, MinValue: -1 };
  };
  return {
    Sensors: Pins.filter(({ Mode }) => isInput(Mode)).map(ofPin),
    Actuators: [...Pins.filter(({ Mode }) => !isInput(Mode)).map(ofPin), ...Motors.map(ofMotor)],
  };
}
