import { contract, t } from "dsshost";
import { Device } from "dsshost/contracts";
import { SerialBrick } from "./brick.js";

const id = "urn:dsshost:2026/12/stinger";
const { Name, Function, Location } = Device.fields;

const StingerPin = t.struct("StingerPin", {
  Name,
  // Pin 10 enables the H-bridge, and 11 and 12 are the I²C bus.
  Pin: t.int({ minimum: 0, maximum: 9, description: "Its HardwareIdentifier is 20 more" }),
  Type: t.enum("StingerPinType", ["DigitalIn", "DigitalOut"]),
  Function,
  Location,
  Reconfigurable: t.bool({ default: false, description: "Whether configureDevices may change its Type" }),
});

export const Stinger = contract({
  id,
  description: "A Stinger robot with a Serializer board",
  extends: SerialBrick,
  state: t.extend(
    SerialBrick.state,
    "StingerState",
    { Pins: t.list(StingerPin, { default: [], maxItems: 10, description: "The digital pins that are in use" }) },
    { namespace: id },
  ),
});
