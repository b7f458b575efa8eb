/** The topics of the generic sensors. */
import { defineRosTopic, Fault, type RosSource, type StateOf } from "dsshost";
import { Battery, Infrared, InfraredSensorArray, LaserRangeFinder } from "dsshost/contracts";
import { Sonar, SonarSensorArray, WebCam } from "dsshost/contracts";
import { PNG, RAW } from "../../images/formats.js";
import { inImageThread } from "../../images/threads.js";
import { mounting, radians, TF, tfMessage, transform } from "./frames.js";

type Header = ReturnType<RosSource["header"]>;
type Scan = StateOf<typeof LaserRangeFinder>;

export const SCAN = { name: "scan", type: "sensor_msgs/msg/LaserScan", isDefault: true } as const;
export const RANGE = { name: "range", type: "sensor_msgs/msg/Range", isDefault: true } as const;
const [ULTRASOUND, INFRARED] = [0, 1];

/** In ROS a miss is infinite and no reading is NaN. Without `range`, a miss cannot be told from the farthest hit. */
export function laserScan(scan: Scan, header: Header, startAngle: number, step: number, range?: number): object {
  const perMetre = scan.Units === "Millimeters" ? 1000 : 100;
  const miss = range === undefined ? Infinity : Math.round(range * perMetre);
  const ranges = scan.DistanceMeasurements.map((each) => (each <= 0 ? NaN : each >= miss ? Infinity : each / perMetre));
  return {
    header,
    angle_min: radians(startAngle),
    angle_max: radians(startAngle + step * (ranges.length - 1)),
    angle_increment: radians(step),
    range_min: 1 / perMetre,
    range_max: range ?? ranges.reduce((most, each) => (each > most ? each : most), 0),
    ranges,
  };
}

defineRosTopic(LaserRangeFinder, {
  ...SCAN,
  convert(scan, { header }) {
    const steps = scan.DistanceMeasurements.length - 1;
    if (steps < 0) return undefined;
    const span = steps === 0 ? 0 : scan.AngularRange;
    return laserScan(scan, header(scan.TimeStamp), -span / 2, span / (steps || 1));
  },
});

/** The contract has no pose, and its rays lie about the robot's straight ahead. */
const AT_BASE = { Position: { X: 0, Y: 0, Z: 0 }, Orientation: { X: 0, Y: 0, Z: 0, W: 1 } };

defineRosTopic(LaserRangeFinder, {
  ...TF,
  convert: ({ TimeStamp }, source) => tfMessage(mounting(source, AT_BASE, source.frame, TimeStamp)),
});

/** An image's axes in ROS: X right, Y down and Z ahead. */
const OPTICAL = { position: { x: 0, y: 0, z: 0 }, orientation: { x: -0.5, y: 0.5, z: -0.5, w: 0.5 } };
export const opticalFrame = (frame: string): string => `${frame}/optical`;

defineRosTopic(WebCam, {
  name: "image/compressed",
  type: "sensor_msgs/msg/CompressedImage",
  isDefault: true,
  async convert(_, { client, header, frame, io }) {
    const { Format, Size, Frame, TimeStamp } = await client.queryFrame({ Format: PNG }).catch((error: unknown) => {
      if (error instanceof Fault && error.subcode.endsWith("NotSupported")) return client.queryFrame({});
      throw error;
    });
    if (Frame.length === 0) return undefined;
    const data =
      Format === RAW ? await io(inImageThread("toPng", { ...Size, pixels: Frame }, Frame.length / 3)) : Frame;
    return { header: header(TimeStamp, opticalFrame(frame)), format: data[0] === 0xff ? "jpeg" : "png", data };
  },
});
defineRosTopic(WebCam, {
  ...TF,
  convert: ({ Pose }, source) =>
    tfMessage([...mounting(source, Pose), transform(source.header(), opticalFrame(source.frame), OPTICAL)]),
});

/** A reading at the end of the range is a miss, which is infinite in ROS. */
function range(header: Header, radiation_type: number, metres: number, min_range: number, max_range: number) {
  const isMiss = max_range > 0 && metres >= max_range;
  return { header, radiation_type, min_range, max_range, range: isMiss ? Infinity : metres };
}

export const infraredRange = (header: Header, metres: number, least: number, most: number): object =>
  range(header, INFRARED, metres, least, most);

const ofInfrared = (each: StateOf<typeof Infrared>, header: RosSource["header"], frame?: string) =>
  infraredRange(header(each.TimeStamp, frame), each.DistanceMeasurement, each.MinDistance, each.MaxDistance);

const ofSonar = (each: StateOf<typeof Sonar>, header: RosSource["header"], frame?: string) => ({
  ...range(header(each.TimeStamp, frame), ULTRASOUND, each.DistanceMeasurement, 0, each.MaxDistance),
  field_of_view: radians(each.AngularRange),
});

const memberFrame = (frame: string, index: number): string => `${frame}/sensor${index}`;

defineRosTopic(Sonar, { ...RANGE, convert: (state, { header }) => ofSonar(state, header) });
defineRosTopic(Infrared, { ...RANGE, convert: (state, { header }) => ofInfrared(state, header) });
defineRosTopic(SonarSensorArray, {
  ...RANGE,
  convert: ({ Sensors }, { header, frame }) => Sensors.map((each, at) => ofSonar(each, header, memberFrame(frame, at))),
});
defineRosTopic(InfraredSensorArray, {
  ...RANGE,
  convert: ({ Sensors }, { header, frame }) =>
    Sensors.map((each, at) => ofInfrared(each, header, memberFrame(frame, at))),
});
for (const sensor of [Sonar, Infrared]) {
  defineRosTopic(sensor, { ...TF, convert: ({ Pose }, source) => tfMessage(mounting(source, Pose)) });
}
for (const array of [SonarSensorArray, InfraredSensorArray]) {
  defineRosTopic(array, {
    ...TF,
    convert: ({ Sensors }, source) =>
      tfMessage(Sensors.flatMap(({ Pose }, at) => mounting(source, Pose, memberFrame(source.frame, at)))),
  });
}

defineRosTopic(Battery, {
  name: "battery_state",
  type: "sensor_msgs/msg/BatteryState",
  isDefault: true,
  convert: ({ PercentBatteryPower }, { header }) => ({
    header: header(),
    // NaN is ROS's word for a quantity that is not measured.
    ...{ voltage: NaN, temperature: NaN, current: NaN, charge: NaN, capacity: NaN, design_capacity: NaN },
    percentage: PercentBatteryPower / 100,
    present: true,
  }),
});
