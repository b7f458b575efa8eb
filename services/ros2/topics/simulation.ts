/** What only the simulator knows: where each entity is, and how its sensors are built. */
import { defineRosTopic } from "dsshost";
import { SimulationEngine } from "../../simulation/engine/contract.js";
import { SimulatedInfrared, SimulatedLaser, SimulatedWebcam } from "../../simulation/sensors/contracts.js";
import { rosPose, TF, tfMessage, transform } from "./frames.js";
import { infraredRange, laserScan, opticalFrame, RANGE, SCAN } from "./sensors.js";
import { truePoses, WORLD } from "./true-poses.js";

const TRANSFORM_INTERVAL_MS = 50;

defineRosTopic(SimulationEngine, {
  ...TF,
  every: TRANSFORM_INTERVAL_MS,
  async convert(_, source) {
    const poses = await truePoses(source.client, source);
    const inWorld = source.header(undefined, WORLD);
    return tfMessage([...poses].map(([frame, { pose }]) => transform(inWorld, frame, pose)));
  },
});

/** The rays have a frame of their own, placed at the very step of each scan. An estimate would smear a turning robot's. */
const raysFrame = (frame: string): string => `${frame}/rays`;

defineRosTopic(SimulatedLaser, {
  ...TF,
  async convert({ DistanceMeasurements }, { client, header, frame }) {
    if (DistanceMeasurements.length === 0) return undefined;
    const { TimeStamp, WorldPose } = await client.querySweep();
    return tfMessage([transform(header(TimeStamp, WORLD), raysFrame(frame), rosPose(WorldPose))]);
  },
});
defineRosTopic(SimulatedLaser, {
  ...SCAN,
  async convert(scan, { client, header, frame }) {
    if (scan.DistanceMeasurements.length === 0) return undefined;
    const { TimeStamp, StartAngle, Range } = await client.querySweep();
    // A newer scan has come meanwhile, and this one has no transform.
    if (TimeStamp.getTime() !== scan.TimeStamp.getTime()) return undefined;
    return laserScan(scan, header(TimeStamp, raysFrame(frame)), StartAngle, scan.AngularResolution, Range);
  },
});

defineRosTopic(SimulatedInfrared, {
  ...RANGE,
  convert: ({ TimeStamp, RawMeasurement, RawMeasurementRange }, { header }) =>
    RawMeasurementRange > 0 ? infraredRange(header(TimeStamp), RawMeasurement, 0, RawMeasurementRange) : undefined,
});

defineRosTopic(SimulatedWebcam, {
  name: "camera_info",
  type: "sensor_msgs/msg/CameraInfo",
  isDefault: true,
  convert({ ImageSize: { X: width, Y: height }, ViewAngle, LastFrameUpdate }, { header, frame }) {
    if (height === 0) return undefined;
    const [focal, x, y] = [height / 2 / Math.tan(ViewAngle / 2), (width - 1) / 2, (height - 1) / 2];
    return {
      header: header(LastFrameUpdate, opticalFrame(frame)),
      ...{ width, height, distortion_model: "plumb_bob", d: [0, 0, 0, 0, 0] },
      k: [focal, 0, x, 0, focal, y, 0, 0, 1],
      r: [1, 0, 0, 0, 1, 0, 0, 0, 1],
      p: [focal, 0, x, 0, 0, focal, y, 0, 0, 0, 1, 0],
    };
  },
});
