/** The iRobot Create under the original's identifiers. Its state files load, and its operations are this project's. */
import { contract, op, t, type StateOf } from "dsshost";
import { Brick, Drive } from "dsshost/contracts";

const ROBOTICS = "http://schemas.microsoft.com/robotics";
const id = `${ROBOTICS}/2007/01/irobot.html`;

const Mode = t.enum("RoombaMode", ["Uninitialized", "Off", "Passive", "Safe", "Full", "NotSpecified", "Shutdown"], {
  default: "NotSpecified",
});
const Timestamp = t.field(Drive.state.fields.TimeStamp, { description: "Of the last change" });
const Flag = t.bool({ default: false });
const quantity = (unit: string) => t.int({ default: 0, unit });

/** These three are in the order of their bits, or of their codes. */
export const BUMPS = ["BumpRight", "BumpLeft", "WheelDropRight", "WheelDropLeft", "WheelDropRear"] as const;
export const OVERCURRENTS = ["SideBrush", "Vacuum", "MainBrush", "DriveRight", "DriveLeft"] as const;
export const CHARGING = [
  "NotCharging",
  "ChargingRecovery",
  "Charging",
  "TrickleCharging",
  "Waiting",
  "ChargingError",
] as const;

const Sensors = t.struct(
  "ReturnSensors",
  {
    RoombaMode: Mode,
    Timestamp,
    BumpsWheeldrops: t.flags("BumpsWheeldrops", BUMPS, { default: [] }),
    ...{
      Wall: Flag,
      CliffLeft: Flag,
      CliffFrontLeft: Flag,
      CliffFrontRight: Flag,
      CliffRight: Flag,
      VirtualWall: Flag,
    },
    MotorOvercurrents: t.flags("MotorOvercurrents", OVERCURRENTS, { default: [] }),
  },
  { default: {} },
);

const Pose = t.struct(
  "ReturnPose",
  {
    RoombaMode: Mode,
    Timestamp,
    Distance: t.int({ default: 0, unit: "mm", description: "Since the connection was made" }),
    Angle: t.int({ default: 0, unit: "deg", description: "Counter-clockwise, since the connection was made" }),
  },
  { default: {} },
);

const Power = t.struct(
  "ReturnPower",
  {
    RoombaMode: Mode,
    Timestamp,
    ChargingState: t.enum("ChargingState", CHARGING, { default: "NotCharging" }),
    ...{ Voltage: quantity("mV"), Current: quantity("mA"), Temperature: quantity("°C") },
    ...{ Charge: quantity("mAh"), Capacity: quantity("mAh") },
  },
  { default: {} },
);

const state = t.struct(
  "RoombaState",
  {
    Name: t.string({ default: "" }),
    SerialPort: t.int({ default: 0, minimum: 0, description: "n for the port COMn of Windows. Url goes before it" }),
    BaudRate: t.int({ default: 0, minimum: 0, description: "0 means 57600. A Create 2 has 115200" }),
    Mode: t.field(Mode, { default: "Uninitialized", description: "The mode that the robot is in" }),
    MaintainMode: t.field(Mode, {
      default: "NotSpecified",
      description: "Full turns the robot's own stop at a cliff off, and Passive only reads. All others mean Safe",
    }),
    Sensors,
    Pose,
    Power,
    PollingInterval: t.int({ default: 0, minimum: -1, maximum: 10_000, unit: "ms", description: "0 or less means 50" }),
    Url: t.string({ default: "", description: "Such as serial:///dev/ttyUSB0, serial://COM3 or tcp://host:port" }),
    Connected: Flag,
    LinkState: t.string({ default: "", description: "Why there is no connection" }),
    DrivePower: Brick.state.fields.DrivePower,
  },
  { namespace: id },
);

export const IRobotLite = contract({
  id: `${ROBOTICS}/2007/02/irobotlite.html`,
  description: "The sensors and the wheels of an iRobot",
  state,
  operations: {
    setDrivePower: op.update(Drive.operations.setDrivePower.request, { description: "Full power is 500 mm/s" }),
    allStop: op.update(Drive.operations.allStop.request, { description: "Stops at once, ahead of all that waits" }),
    motorsStopped: op.event(t.struct("MotorsStopped", { Reason: t.string() }), {
      description: "The robot has stopped by itself, or has been lost",
    }),
  },
});

export const Create = contract({
  id: `${ROBOTICS}/2007/01/irobot/create.html`,
  description: "An iRobot Create",
  extends: IRobotLite,
});

export const IRobot = contract({ id, description: "An iRobot Create on a serial line", extends: Create });
export type RoombaState = StateOf<typeof IRobot>;

export const DssStream = contract({
  id: `${ROBOTICS}/generic/2006/12/dssstream.html`,
  description: "The line to a device",
  state: t.struct("StreamState", { Url: state.fields.Url }),
});
