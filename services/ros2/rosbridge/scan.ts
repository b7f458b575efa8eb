/** From a `sensor_msgs/LaserScan`, which may begin at any angle and run either way, to the contract's rays. */
import type { StateOf } from "dsshost";
import type { LaserRangeFinder } from "dsshost/contracts";
import type { RosMessage } from "./connection.js";
import { numberIn } from "./link.js";

type Rays = Pick<StateOf<typeof LaserRangeFinder>, "DistanceMeasurements" | "AngularRange" | "AngularResolution">;

const MAX_RAYS = 100_000;
const MAX_MILLIMETRES = 2 ** 31 - 1;

const degrees = (radians: number): number => (radians * 180) / Math.PI;
/** From -180 up to 180. */
const wrapped = (angle: number): number => angle - 360 * Math.floor(angle / 360 + 0.5);

/**
 * The contract's rays lie evenly from right to left about straight ahead, over a whole number of degrees. Each takes
 * the nearest of the scan's, or 0 where there is none. `yaw` is how far the laser is turned to the left on its robot.
 */
export function raysOfScan(message: RosMessage, yaw: number): Rays {
  const { ranges } = message;
  if (!Array.isArray(ranges) || ranges.length > MAX_RAYS)
    throw new Error(`Its ranges are no list of up to ${MAX_RAYS}`);
  const first = degrees(numberIn(message.angle_min, "angle_min")) + yaw;
  const step = degrees(numberIn(message.angle_increment, "angle_increment"));
  const [least, most] = [numberIn(message.range_min, "range_min"), numberIn(message.range_max, "range_max")];
  if (Math.abs(step) < 360 / MAX_RAYS) throw new Error("Its angle_increment is too small");
  const widest = ranges.reduce((most: number, _, at) => Math.max(most, Math.abs(wrapped(first + at * step))), 0);
  const AngularRange = Math.min(360, Math.max(0, Math.ceil(2 * widest - 0.01)));
  const steps = Math.round(AngularRange / Math.abs(step));
  const AngularResolution = steps === 0 ? Math.abs(step) : AngularRange / steps;
  const millimetres = (angle: number): number => {
    const along = Math.sign(step) * (angle - first) + Math.abs(step) / 2;
    const range: unknown = ranges[Math.floor((along - 360 * Math.floor(along / 360)) / Math.abs(step))];
    // JSON turns ROS's infinity, which is a miss, into null.
    const metres = range === null ? most : typeof range === "number" && range >= least ? Math.min(range, most) : 0;
    return Math.max(0, Math.min(MAX_MILLIMETRES, Math.round(1000 * metres)));
  };
  const length = ranges.length === 0 ? 0 : steps + 1;
  const DistanceMeasurements = Array.from({ length }, (_, at) =>
    millimetres(at * AngularResolution - AngularRange / 2),
  );
  return { DistanceMeasurements, AngularRange, AngularResolution };
}
