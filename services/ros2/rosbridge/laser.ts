import { contract, service, t, type Cancellable, type Self } from "dsshost";
import { LaserRangeFinder } from "dsshost/contracts";
import type { RosMessage } from "./connection.js";
import { checkUrl, linkFields, RosLink, TOPIC } from "./link.js";
import { raysOfScan } from "./scan.js";

export const RosLaser = contract({
  id: "urn:dsshost:2026/12/roslaser",
  description: "The laser of a ROS robot, by way of rosbridge",
  extends: LaserRangeFinder,
  state: t.extend(LaserRangeFinder.state, "RosLaserState", {
    ...linkFields,
    Topic: t.string({ default: "/scan", pattern: TOPIC, description: "A sensor_msgs/LaserScan" }),
    Yaw: t.double({ default: 0, minimum: -360, maximum: 360, unit: "deg", description: "How far left it faces" }),
    Timeout: t.int({ default: 1000, minimum: 100, unit: "ms", description: "How long a scan counts without the next" }),
  }),
});

interface Locals {
  readonly link: RosLink<LaserSelf>;
  expiry?: Cancellable;
}
type LaserSelf = Self<typeof RosLaser, Record<never, never>, Locals>;

function forgetScan({ state, locals }: LaserSelf): void {
  locals.expiry?.cancel();
  Object.assign(state, { DistanceMeasurements: [], LinkState: `Waiting for a scan on ${state.Topic}` });
}

/** A robot that steered by an old scan would drive into what it cannot see. */
function expire(self: LaserSelf): void {
  forgetScan(self);
  self.log.warning(`No scan has come on ${self.state.Topic} for ${self.state.Timeout} ms`);
  self.notify();
}

function connect(self: LaserSelf): void {
  const { link } = self.locals;
  const { Topic: topic, Yaw } = self.state;
  const receive = (message: RosMessage): void => {
    const rays = raysOfScan(message, Yaw);
    link.run("scan", (self) => {
      Object.assign(self.state, rays, { TimeStamp: self.now(), LinkState: "Measurement received" });
      self.locals.expiry?.cancel();
      self.locals.expiry = self.after(self.state.Timeout, expire);
      self.notify();
    });
  };
  self.state.Units = "Millimeters";
  forgetScan(self);
  const subscriptions = [{ topic, type: "sensor_msgs/msg/LaserScan", throttle: 20, receive }];
  link.connect(self, { subscriptions }, forgetScan);
}

export default service(RosLaser, {
  path: "/ros/laser",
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
    reset: { behavior: "exclusive", run: (self) => (connect(self), self.notify()) },
  },
});
