/** A controller board with whatever is wired to it. A drive and a bumper array can be put on top of any brick. */
import { contract, op, t, type ValueOf } from "dsshost";
import { SetDrivePowerRequest } from "./drive.js";
import { Name, Power, TimeStamp } from "./fields.js";

const id = "urn:dsshost:2026/12/brick";

const TYPES = [
  "Other",
  "Reserved",
  "Reconfigurable",
  "DigitalIn",
  "DigitalOut",
  "DigitalInOut",
  "AnalogIn",
  "AnalogOut",
  "CommsIn",
  "CommsOut",
] as const;
const FUNCTIONS = ["Other", "Bumper", "Switch", "Range", "LineFollower", "Light", "LED", "Buzzer", "Motor"] as const;
const LOCATIONS = [
  "Unspecified",
  "Front",
  "FrontLeft",
  "FrontRight",
  "Left",
  "Right",
  "Rear",
  "RearLeft",
  "RearRight",
] as const;

const Identifier = t.int({ description: "Unique among the brick's sensors and actuators" });

/** One sensor or actuator that is wired to a brick. */
export const Device = t.struct(
  "Device",
  {
    /** A name for people, such as "front bumper". */
    Name,
    /** Unique among the brick's sensors and actuators. Requests name a device by it. */
    HardwareIdentifier: Identifier,
    /** How the device is wired, such as "DigitalIn" or "AnalogOut". */
    Type: t.flags("DeviceTypes", TYPES, { default: [] }),
    /** What the device is for, such as "Bumper" or "LED". */
    Function: t.enum("DeviceFunctions", FUNCTIONS, { default: "Other" }),
    /** Where on the robot the device is mounted. */
    Location: t.enum("Location", LOCATIONS, { default: "Unspecified" }),
    /** The board's port that the device is wired to. */
    Port: t.int({ default: 0 }),
    /** The board's pin that the device is wired to. */
    Pin: t.int({ default: 0 }),
    /** When `Value` was last updated. */
    TimeStamp,
    /** Whether `Value` is other than 0. */
    State: t.bool({ default: false, description: "Whether Value is other than 0" }),
    /** The reading or the setting, from `MinValue` to `MaxValue`. It is 0 or 1 for a digital device. */
    Value: t.double({ default: 0, description: "0 or 1 for a digital device" }),
    /** The lowest `Value`. Default 0. */
    MinValue: t.double({ default: 0 }),
    /** The highest `Value`. Default 1. */
    MaxValue: t.double({ default: 1 }),
  },
  { namespace: id },
);
export type Device = ValueOf<typeof Device>;

const Devices = t.list(Device, { default: [] });
const PollingInterval = t.int({ minimum: 10, maximum: 10_000, unit: "ms", description: "Between analog readings" });
const LEDs = t.int({ description: "Bit n is the nth actuator whose Function is LED" });
const Switches = t.int({ description: "Bit n is the nth sensor whose Function is Switch" });
const Idle = t.field(Power, { default: 0 });
const DrivePower = t.struct("DrivePower", { LeftWheelPower: Idle, RightWheelPower: Idle }, { default: {} });
const Count = t.double({ default: 0, minimum: 0 });

const CommsStats = t.struct(
  "CommsStats",
  {
    BytesSent: Count,
    BytesReceived: Count,
    MessagesReceived: Count,
    NoiseBytes: t.field(Count, { default: 0, description: "Bytes that were part of no valid message" }),
    Timeouts: t.field(Count, { default: 0, description: "Writes that the board did not confirm in time" }),
    Reconnections: Count,
    RoundTrip: t.field(Count, { default: 0, unit: "ms", description: "From the latest write to its confirmation" }),
  },
  { default: {} },
);

const ActuatorSetting = t.struct("ActuatorSetting", {
  HardwareIdentifier: Identifier,
  Value: t.double({ description: "From the device's MinValue to its MaxValue; 0 or 1 for a digital one" }),
});

/** A controller board with sensors, actuators, LEDs, switches, a buzzer and drive motors. */
export const Brick = contract({
  id,
  description: "A controller board with sensors, actuators, LEDs, switches, a buzzer and drive motors",
  state: t.struct(
    "GenericBrickState",
    {
      Name,
      Connected: t.bool({ default: false }),
      PollingInterval: t.field(PollingInterval, { default: 50 }),
      Sensors: Devices,
      Actuators: Devices,
      LEDs: t.field(LEDs, { default: 0 }),
      Switches: t.field(Switches, { default: 0 }),
      DrivePower,
      CommsStats,
    },
    { namespace: id },
  ),
  operations: {
    /** Sets the milliseconds between two analog readings, from 10 to 10,000. */
    configureBrick: op.update(t.struct("ConfigureBrickRequest", { PollingInterval })),
    /** Tells subscribers of the sensors that have changed. */
    updateSensors: op.event(t.struct("UpdateSensorsRequest", { Devices }), { description: "Those that changed" }),
    /** Gives the sensors with these identifiers, or all if none is named. */
    getSensors: op.query(
      t.struct("GetSensorsRequest", {
        HardwareIdentifiers: t.list(t.int(), { default: [], description: "None means all" }),
      }),
      t.struct("GetSensorsResponse", { Devices }),
    ),
    /** Sets all the actuators that it names, or none if one setting is wrong. */
    setActuators: op.update(t.struct("SetActuatorsRequest", { Devices: t.list(ActuatorSetting) }), {
      description: "Sets all that it names, or none",
    }),
    /** Sets all LEDs at once. Bit n is the nth actuator whose `Function` is "LED". */
    setLEDs: op.update(t.struct("SetLEDsRequest", { LEDs })),
    /** Reads all switches at once. Bit n is the nth sensor whose `Function` is "Switch". */
    getSwitches: op.query(t.struct("GetSwitchesRequest", {}), t.struct("GetSwitchesResponse", { Switches })),
    /** Sounds the buzzer at `Frequency` Hz for `Duration` ms, and answers once the tone has begun. */
    playTone: op.update(
      t.struct("PlayToneRequest", {
        Frequency: t.int({ default: 440, minimum: 1, maximum: 20_000, unit: "Hz" }),
        Duration: t.int({ minimum: 0, maximum: 60_000, unit: "ms" }),
      }),
      { description: "Answers once the tone has begun" },
    ),
    /** Gives the present power of both drive motors, from -1 to 1. */
    queryDrivePower: op.query(t.struct("QueryDrivePowerRequest", {}), DrivePower),
    /** Sets the power of both drive motors, from -1 to 1. */
    setDrivePower: op.update(SetDrivePowerRequest),
  },
});
