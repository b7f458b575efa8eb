import { contract, t, type StateOf } from "dsshost";
import { Device, ExtendedBrick } from "dsshost/contracts";

const id = "urn:dsshost:2026/12/firmatabrick";

const { Name, HardwareIdentifier, Function, Location } = Device.fields;
const Pin = t.string({ description: "As printed on the board, such as 13 or A0" });

const Connection = t.struct(
  "Connection",
  {
    SerialPort: t.string({ default: "", description: "Such as /dev/ttyACM0 or COM3" }),
    BaudRate: t.int({ default: 57_600, minimum: 1200, description: "The one in the board's sketch" }),
    Host: t.string({ default: "", description: "For TCP, in place of SerialPort" }),
    TcpPort: t.int({ default: 3030, minimum: 1, maximum: 65_535 }),
  },
  { default: {} },
);

const PinSetup = t.struct("PinSetup", {
  Name,
  HardwareIdentifier,
  Pin,
  Mode: t.enum("PinMode", ["Input", "InputPullUp", "AnalogInput", "Output", "Pwm"]),
  ActiveLow: t.bool({ default: false, description: "The device is on when the pin is low" }),
  Function,
  Location,
  Reconfigurable: t.bool({ default: false, description: "Whether configureDevices may change its Mode" }),
});

const HBridge = t.struct("HBridge", {
  Name,
  HardwareIdentifier,
  Side: t.enum("Side", ["None", "Left", "Right"], { default: "None", description: "Which drive power it follows" }),
  PwmPin: t.optional(Pin, { description: "Without it, the other two pins are pulsed" }),
  ForwardPin: Pin,
  BackwardPin: t.optional(Pin, { description: "Without it, ForwardPin gives the direction" }),
  Reversed: t.bool({ default: false }),
});

export const FirmataBrick = contract({
  id,
  description: "An Arduino that runs StandardFirmata",
  extends: ExtendedBrick,
  state: t.extend(
    ExtendedBrick.state,
    "FirmataBrickState",
    {
      Connection,
      Pins: t.list(PinSetup, { default: [], maxItems: 128 }),
      Motors: t.list(HBridge, { default: [], maxItems: 32 }),
      LinkState: t.string({ default: "", description: "The board's firmware, or why there is no connection" }),
    },
    { namespace: id },
  ),
});

export type FirmataState = StateOf<typeof FirmataBrick>;
