/** Programs such as wander need a bumper, and ROS has no standard message for one. Without a topic it has no sensors. */
import { contract, Fault, service, t, type Self } from "dsshost";
import { ContactSensorArray } from "dsshost/contracts";
import type { RosMessage } from "./connection.js";
import { checkUrl, linkFields, RosLink, TOPIC_OR_NONE } from "./link.js";

export const RosBumper = contract({
  id: "urn:dsshost:2026/12/rosbumper",
  description: "The front bumper of a ROS robot, by way of rosbridge",
  extends: ContactSensorArray,
  state: t.extend(ContactSensorArray.state, "RosBumperState", {
    ...linkFields,
    Topic: t.string({
      default: "",
      pattern: TOPIC_OR_NONE,
      description: "A std_msgs/Bool that is true while it is pressed. Empty: the robot has none",
    }),
  }),
});

interface Locals {
  readonly link: RosLink<BumperSelf>;
}
type BumperSelf = Self<typeof RosBumper, Record<never, never>, Locals>;

function show(self: BumperSelf, Pressed: boolean): void {
  const [sensor] = self.state.Sensors;
  if (sensor === undefined || sensor.Pressed === Pressed) return;
  self.notify("update", Object.assign(sensor, { Pressed, TimeStamp: self.now() }));
}

function connect(self: BumperSelf): void {
  const { link } = self.locals;
  const { Topic: topic } = self.state;
  const Pose = { Position: { X: 0, Y: 0, Z: 0 }, Orientation: { X: 0, Y: 0, Z: 0, W: 1 } };
  const front = { Name: "Front", HardwareIdentifier: 0, TimeStamp: self.now(), Pressed: false, Pose };
  Object.assign(self.state, { Sensors: topic === "" ? [] : [front], Connected: false });
  if (topic === "") return link.close();
  let latest = false;
  const receive = ({ data }: RosMessage): void => {
    if (typeof data !== "boolean") throw new Error("Its data is not true or false");
    latest = data;
    // A press has a key of its own, so that the release which follows at once does not replace it.
    link.run(String(data), (self) => (show(self, data), show(self, latest)));
  };
  const subscriptions = [{ topic, type: "std_msgs/msg/Bool", throttle: 0, receive }];
  link.connect(self, { subscriptions }, (self) => show(self, false));
}

export default service(RosBumper, {
  path: "/ros/bumper",
  initialState: { optional: true },
  persist: "manual",
  locals: (): Locals => ({ link: new RosLink() }),
  start(self) {
    self.locals.link.start(self);
    connect(self);
  },
  stop: (self) => self.locals.link.close(),
  health: ({ locals }) => locals.link.problem,
  handlers: {
    replace(self, state) {
      checkUrl(state.Url);
      self.state = state;
      connect(self);
    },
    update() {
      throw new Fault("ActionNotSupported", "Only the robot presses its bumper");
    },
  },
});
