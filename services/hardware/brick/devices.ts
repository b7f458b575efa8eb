/** Reads and changes a brick's lists of devices, and keeps the fields that repeat them in step. */
import { Fault, type Self, type StateOf } from "dsshost";
import type { Device, ExtendedBrick } from "dsshost/contracts";
import type { WheelPair } from "../../robotics/drive/wheels.js";

export type BrickState = StateOf<typeof ExtendedBrick>;

/** Device values, keyed by hardware identifier. */
export type Values = ReadonlyMap<number, number>;

const MASK_BITS = 31;

type Known = Pick<Device, "HardwareIdentifier" | "Name">;

export function find<D extends Known>(devices: readonly D[], id: number, kind: string): D {
  const device = devices.find(({ HardwareIdentifier }) => HardwareIdentifier === id);
  if (device !== undefined) return device;
  const known = devices.map(({ HardwareIdentifier, Name }) => `${HardwareIdentifier}${Name && ` (${Name})`}`);
  throw new Fault("UnknownEntry", `There is no ${kind} ${id}. There are: ${known.join(", ") || "none"}`);
}

export const withFunction = (devices: readonly Device[], purpose: Device["Function"]): Device[] =>
  devices.filter((device) => device.Function === purpose);

export const valuesOf = (devices: readonly Device[], valueOf: (device: Device, i: number) => number): Values =>
  new Map(devices.map((device, i) => [device.HardwareIdentifier, valueOf(device, i)]));

export function checkedValues(
  { Actuators }: BrickState,
  settings: readonly Pick<Device, "HardwareIdentifier" | "Value">[],
): Values {
  for (const { HardwareIdentifier, Value } of settings) {
    const { Name, Type, MinValue, MaxValue } = find(Actuators, HardwareIdentifier, "actuator");
    const isDigital = Type.includes("DigitalOut");
    if (isDigital ? Value === 0 || Value === 1 : Value >= MinValue && Value <= MaxValue) continue;
    const expected = isDigital ? "0 or 1" : `${MinValue} to ${MaxValue}`;
    const name = `Actuator ${HardwareIdentifier}${Name && ` (${Name})`}`;
    throw new Fault("MessageNotSupported", `${name}: expected ${expected}, but got ${Value}`);
  }
  return new Map(settings.map(({ HardwareIdentifier, Value }) => [HardwareIdentifier, Value]));
}

export function ledValues({ Actuators }: BrickState, mask: number): Values {
  const leds = withFunction(Actuators, "LED").slice(0, MASK_BITS);
  if (mask >= 0 && mask < 2 ** leds.length) return valuesOf(leds, (_, bit) => (mask >> bit) & 1);
  throw new Fault("UnknownEntry", `LEDs: the mask ${mask} names an LED beyond the ${leds.length} that there are`);
}

export const motorsOn = ({ Actuators }: BrickState, side: "Left" | "Right"): Device[] =>
  withFunction(Actuators, "Motor").filter((motor) => motor.Location === side);

export function driveValues(state: BrickState, { left, right }: WheelPair): Values {
  const sides = (["Left", "Right"] as const).flatMap((side) => {
    const motors = motorsOn(state, side);
    if (motors.length === 0) throw new Fault("ActionNotSupported", `No motor has the Side ${side}`);
    return [...valuesOf(motors, () => (side === "Left" ? left : right))];
  });
  return new Map(sides);
}

export const setsDriveMotor = (state: BrickState, values: Values): boolean =>
  [...motorsOn(state, "Left"), ...motorsOn(state, "Right")].some((motor) => values.has(motor.HardwareIdentifier));

/** Returns the state without its run-time fields, which do not belong in the state file. */
export const settingsOf = <State extends BrickState>(state: State): State => ({
  ...state,
  Connected: false,
  LinkState: "",
  BrickCapabilities: [],
  Sensors: [],
  Actuators: [],
  LEDs: 0,
  Switches: 0,
  DrivePower: { LeftWheelPower: 0, RightWheelPower: 0 },
  CommsStats: {
    BytesSent: 0,
    BytesReceived: 0,
    MessagesReceived: 0,
    NoiseBytes: 0,
    Timeouts: 0,
    Reconnections: 0,
    RoundTrip: 0,
  },
});

/** Saves `settings` in place of the live state. Call it in an exclusive task. */
export function saveOnly<State>(
  self: Pick<Self, "files" | "saveState"> & { state: State },
  settings: State,
): Promise<void> {
  if (self.files.state === undefined) return Promise.resolve();
  const live = self.state;
  self.state = settings;
  // In an exclusive task, this copies the state before it returns.
  const saved = self.saveState();
  self.state = live;
  return saved;
}

const maskOf = (devices: readonly Device[]): number =>
  devices.slice(0, MASK_BITS).reduce((mask, device, bit) => mask | (Number(device.State) << bit), 0);

/** Stores the values, and returns the devices whose value changed. */
export function assign(state: BrickState, values: Values, now: Date): Device[] {
  const changed = [...state.Sensors, ...state.Actuators].filter(
    ({ HardwareIdentifier, Value }) => (values.get(HardwareIdentifier) ?? Value) !== Value,
  );
  for (const device of changed) {
    device.Value = values.get(device.HardwareIdentifier)!;
    device.State = device.Value !== 0;
    device.TimeStamp = now;
  }
  state.LEDs = maskOf(withFunction(state.Actuators, "LED"));
  state.Switches = maskOf(withFunction(state.Sensors, "Switch"));
  state.DrivePower.LeftWheelPower = motorsOn(state, "Left")[0]?.Value ?? 0;
  state.DrivePower.RightWheelPower = motorsOn(state, "Right")[0]?.Value ?? 0;
  return changed;
}
