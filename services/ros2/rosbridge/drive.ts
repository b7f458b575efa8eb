import { contract, Fault, service, t, type Self, type StateOf } from "dsshost";
import { Drive } from "dsshost/contracts";
import { DriveController, driveHandlers } from "dsshost/robotics";
import type { RosMessage } from "./connection.js";
import { checkUrl, linkFields, RosLink, TOPIC, TOPIC_OR_NONE } from "./link.js";
import { REPEAT_MS, RosWheels } from "./wheels.js";

/** Only a turn by power or by wheel speeds depends on it. */
const DEFAULT_TRACK = 0.3;

export const RosDrive = contract({
  id: "urn:dsshost:2026/12/rosdrive",
  description: "The base of a ROS robot, by way of rosbridge",
  extends: Drive,
  state: t.extend(Drive.state, "RosDriveState", {
    ...linkFields,
    Topic: t.string({ default: "/cmd_vel", pattern: TOPIC, description: "Where the twists go" }),
    Type: t.enum("TwistType", ["Twist", "TwistStamped"], {
      default: "Twist",
      description: "A robot ignores the wrong one in silence",
    }),
    OdometryTopic: t.string({ default: "/odom", pattern: TOPIC_OR_NONE, description: "Empty: moves are timed" }),
    MaxSpeed: t.double({
      default: 0.5,
      minimum: 0.01,
      maximum: 100,
      unit: "m/s",
      description: "Of a wheel at full power",
    }),
  }),
});

interface Locals {
  readonly drive: DriveController;
  readonly link: RosLink<DriveSelf>;
  wheels?: RosWheels;
}
type DriveSelf = Self<typeof RosDrive, Record<never, never>, Locals>;

const CONNECTION_FIELDS = ["Url", "Topic", "Type", "OdometryTopic"] as const;

function connect(self: DriveSelf): void {
  const { drive, link, wheels } = self.locals as Required<Locals>;
  const { Topic, Type, OdometryTopic } = self.state;
  const receive = (message: RosMessage): void => wheels.receive(message);
  const odometry = { topic: OdometryTopic, type: "nav_msgs/msg/Odometry", throttle: 10, receive };
  const publications = [{ topic: Topic, type: `geometry_msgs/msg/${Type}` }];
  // A robot that we were not driving may be somebody else's to drive, and gets no stop.
  const onLoss = (self: DriveSelf): void => {
    if (self.state.DriveState !== "Stopped") drive.interrupt(self, "the connection to the robot was lost");
  };
  link.connect(self, { publications, subscriptions: OdometryTopic === "" ? [] : [odometry] }, onLoss);
  const setSpeed = (left: number, right: number): Promise<void> => {
    const { MaxSpeed, DistanceBetweenWheels } = self.state;
    if (Math.max(Math.abs(left), Math.abs(right)) > MaxSpeed) {
      throw new Fault("MessageNotSupported", `A wheel's speed is at most the drive's MaxSpeed of ${MaxSpeed} m/s`);
    }
    if (left !== right && DistanceBetweenWheels === 0) {
      throw new Fault("ActionNotSupported", "This drive needs DistanceBetweenWheels in its state to turn");
    }
    return wheels.setSpeed(left, right);
  };
  drive.start(self, {
    setSpeed,
    setPower: (left, right) => setSpeed(left * self.state.MaxSpeed, right * self.state.MaxSpeed),
    ...(OdometryTopic !== "" && { travel: () => wheels.travel() }),
  });
}

function replace(self: DriveSelf, state: StateOf<typeof RosDrive>): unknown {
  checkUrl(state.Url);
  if (CONNECTION_FIELDS.every((field) => state[field] === self.state[field])) return driveHandlers.replace(self, state);
  // The old connection is the only way to stop the robot that it leads to.
  if (self.state.Connected && self.state.DriveState !== "Stopped") {
    throw new Fault("OperationFailed", "Stop the drive before changing its connection", { code: "Sender" });
  }
  self.state = state;
  connect(self);
  return self.files.state !== undefined && self.defer(self.saveState());
}

export default service(RosDrive, {
  path: "/ros/drive",
  initialState: { optional: true },
  persist: "manual",
  locals: (): Locals => ({ drive: new DriveController(), link: new RosLink() }),
  start(self) {
    const { locals } = self;
    locals.link.start(self);
    self.state.DistanceBetweenWheels ||= DEFAULT_TRACK;
    const wheels = (locals.wheels = new RosWheels(
      () => self.state,
      () => locals.link.connection!,
    ));
    connect(self);
    self.every(REPEAT_MS, (self) => void (locals.drive.hasLapsed(self) || wheels.repeat()));
  },
  async stop(self) {
    await self.io(self.locals.drive.stop(self));
    self.locals.link.close();
  },
  health: ({ locals }) => locals.link.problem,
  handlers: { ...driveHandlers, replace },
});
