/** What a brick may offer beyond `Brick`. It is a contract of its own, so that a plain brick need not handle it. */
import { contract, op, t } from "dsshost";
import { Brick, Device } from "./brick.js";
import { Drive } from "./drive.js";

const id = "urn:dsshost:2026/12/extendedbrick";

const CAPABILITIES = [
  "DigitalIn",
  "DigitalOut",
  "AnalogIn",
  "AnalogOut",
  "LEDs",
  "Switches",
  "PlayTone",
  "ConfigureDevices",
  "DrivePower",
  "DriveDistance",
  "RotateDegrees",
] as const;

const DeviceSetup = t.struct("DeviceSetup", {
  HardwareIdentifier: t.int({ description: "Of a device whose Type has Reconfigurable" }),
  Type: t.enum("PinType", ["DigitalIn", "DigitalOut", "AnalogIn", "AnalogOut"]),
  Function: t.field(Device.fields.Function, { default: "Other" }),
});

const { DistanceBetweenWheels, Calibration } = Drive.state.fields;

/** A brick that says what it can do, lets pins change their type, and makes moves. */
export const ExtendedBrick = contract({
  id,
  description: "A brick that says what it can do, lets pins change their type, and makes moves",
  extends: Brick,
  state: t.extend(
    Brick.state,
    "ExtendedBrickState",
    {
      BrickCapabilities: t.flags("BrickCapabilities", CAPABILITIES, {
        default: [],
        description: "What works with the present settings",
      }),
      DistanceBetweenWheels,
      Calibration,
    },
    { namespace: id },
  ),
  operations: {
    /** Sets up all the devices that it names, or none. Every actuator goes off. */
    configureDevices: op.update(
      t.struct("ConfigureDevicesRequest", { Devices: t.list(DeviceSetup, { maxItems: 128 }) }),
      { description: "Changes all that it names, or none. Every actuator goes off" },
    ),
    /** Drives straight for `Distance` metres, and answers on arrival. */
    driveDistance: op.update(Drive.operations.driveDistance.request, {
      description: "Drives straight, and answers on arrival",
    }),
    /** Turns on the spot, counter-clockwise for positive `Degrees`, and answers on arrival. */
    rotateDegrees: op.update(Drive.operations.rotateDegrees.request, {
      description: "Turns on the spot, and answers on arrival",
    }),
  },
});
