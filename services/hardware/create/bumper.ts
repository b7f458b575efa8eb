import { contract, Fault, partner, service, type Self } from "dsshost";
import { ContactSensorArray } from "dsshost/contracts";
import { IRobotLite, type RoombaState } from "./contract.js";

export const IRobotBumper = contract({
  id: "http://schemas.microsoft.com/robotics/2006/12/irobot/roomba/bumper.html",
  description: "The bumpers, wheel drops, cliff sensors and stalled wheels of an iRobot Create",
  extends: ContactSensorArray,
});

type Readings = RoombaState["Sensors"];
const bump = (flag: Readings["BumpsWheeldrops"][number]) => (all: Readings) => all.BumpsWheeldrops.includes(flag);
const stall = (flag: Readings["MotorOvercurrents"][number]) => (all: Readings) => all.MotorOvercurrents.includes(flag);

/** The wall sensor is left out, since a program would take a wall alongside for a collision. A robot faces -Z. */
const SENSORS: readonly (readonly [name: string, x: number, z: number, isPressed: (all: Readings) => boolean])[] = [
  ["Left bumper", -0.1, -0.13, bump("BumpLeft")],
  ["Right bumper", 0.1, -0.13, bump("BumpRight")],
  ["Virtual wall", 0, -0.16, (all) => all.VirtualWall],
  ["Front left cliff", -0.03, -0.15, (all) => all.CliffFrontLeft],
  ["Front right cliff", 0.03, -0.15, (all) => all.CliffFrontRight],
  ["Left cliff", -0.13, -0.07, (all) => all.CliffLeft],
  ["Right cliff", 0.13, -0.07, (all) => all.CliffRight],
  ["Left wheel drop", -0.13, 0, bump("WheelDropLeft")],
  ["Right wheel drop", 0.13, 0, bump("WheelDropRight")],
  ["Caster drop", 0, -0.13, bump("WheelDropRear")],
  ["Left wheel stall", -0.13, 0, stall("DriveLeft")],
  ["Right wheel stall", 0.13, 0, stall("DriveRight")],
];

const partners = { iRobotSensorUpdates: partner(IRobotLite, "UseExisting") };

function follow(self: Self<typeof IRobotBumper, typeof partners, unknown>, robot: RoombaState): void {
  for (const [i, sensor] of self.state.Sensors.entries()) {
    if (!robot.Connected || SENSORS[i]![3](robot.Sensors) === sensor.Pressed) continue;
    Object.assign(sensor, { Pressed: !sensor.Pressed, TimeStamp: self.now() });
    self.notify("update", sensor);
  }
}

function refuseChange(): never {
  throw new Fault("ActionNotSupported", "These sensors follow the robot, and cannot be set");
}

export default service(IRobotBumper, {
  path: "/irobot/bumper",
  initialState: { optional: true },
  persist: "manual",
  partners,
  async start(self) {
    const robot = self.partners.iRobotSensorUpdates;
    self.state.Sensors = SENSORS.map(([Name, X, Z], i) => ({
      ...{ Name, HardwareIdentifier: i + 1, TimeStamp: self.now(), Pressed: false },
      Pose: { Position: { X, Y: 0, Z }, Orientation: { X: 0, Y: 0, Z: 0, W: 1 } },
    }));
    follow(self, await robot.get());
    self.observe(
      robot.subscribe({ operations: ["replace"] }),
      (self, { op, body }) => op === "replace" && follow(self, body),
    );
  },
  handlers: { replace: refuseChange, update: refuseChange },
});
