/** Reads and changes a brick's lists of devices, and keeps the fields that repeat them in step. */
import { Fault } from "dsshost";
import type { Device } from "dsshost/contracts";
import type { FirmataState } from "./contract.js";
import type { Values } from "./session.js";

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
  { Actuators }: FirmataState,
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

export function ledValues({ Actuators }: FirmataState, mask: number): Values {
  const leds = withFunction(Actuators, "LED").slice(0, MASK_BITS);
  if (mask >= 0 && mask < 2 ** leds.length) return valuesOf(leds, (_, bit) => (mask >> bit) & 1);
  throw new Fault("UnknownEntry", `LEDs: the mask ${mask} names an LED beyond the ${leds.length} that there are`);
}

export const motorsOn = ({ Actuators }: FirmataState, side: "Left" | "Right"): Device[] =>
  withFunction(Actuators, "Motor").filter((motor) => motor.Location === side);

const maskOf = (devices: readonly Device[]): number =>
  devices.slice(0, MASK_BITS).reduce((mask, device, bit) => mask | (Number(device.State) << bit), 0);

/** Stores the values, and returns the devices whose value changed. */
export function assign(state: FirmataState, values: Values, now: Date): Device[] {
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
