import { contract, defineRosTopic, op, service, t } from "dsshost";
import { Battery, LaserRangeFinder, Odometry, SonarSensorArray, WebCam } from "dsshost/contracts";
import fc from "fast-check";
import { PNG } from "pngjs";
import { expect, it } from "vitest";
import { raysOfScan } from "../../services/ros2/rosbridge/scan.js";
import { recorder } from "./support.js";

const near = (value: number) => expect.closeTo(value, 5);

it("gives scans, ranges and a battery in ROS's units", async () => {
  const { offer, finish } = await recorder();
  await offer(LaserRangeFinder, "/rover-2/laser", { DistanceMeasurements: [150, 0, 275], AngularRange: 90 });
  const left = { Position: { X: -0.1, Y: 0.2, Z: -0.3 }, Orientation: { Y: Math.SQRT1_2, W: Math.SQRT1_2 } };
  const sonar = { MaxDistance: 2, AngularRange: 30 };
  const Sensors = [
    { ...sonar, DistanceMeasurement: 0.5, Pose: left },
    { ...sonar, DistanceMeasurement: 2 },
  ];
  await offer(SonarSensorArray, "/rover/sonars", { Sensors });
  await offer(Battery, "/battery", { PercentBatteryPower: 75 });
  const topics = await finish();

  const [scan] = topics["/rover_2/laser/scan"]!;
  expect(scan).toMatchObject({ angle_min: near(-Math.PI / 4), angle_increment: near(Math.PI / 4), range_max: 2.75 });
  expect([...scan.ranges]).toEqual([1.5, NaN, 2.75]);
  expect(topics["/rover/sonars/range"]).toMatchObject([
    { header: { frame_id: "rover/sonars/sensor0" }, range: 0.5, field_of_view: near(Math.PI / 6) },
    { range: Infinity, max_range: 2 },
  ]);
  expect(topics["/tf"]!.flatMap(({ transforms }) => transforms)).toMatchObject([
    { header: { ...scan.header, frame_id: "rover_2/base_link" }, child_frame_id: scan.header.frame_id },
    {
      header: { frame_id: "rover/base_link" },
      transform: { translation: { x: near(0.3), y: near(0.1), z: near(0.2) }, rotation: { z: near(Math.SQRT1_2) } },
    },
    { child_frame_id: "rover/sonars/sensor1", transform: { rotation: { w: 1 } } },
  ]);
  expect(topics["/battery/battery_state"]).toMatchObject([{ percentage: 0.75, voltage: NaN }]);
});

it("gives odometry with its transform, and compresses a camera's raw pixels", async () => {
  const { offer, finish } = await recorder();
  const moving = { Pose: { X: 1, Y: 2, Heading: Math.PI / 2 }, Speeds: { Vx: 0.3, Omega: 0.1 } };
  await offer(Odometry, "/rover/odometry", moving);
  const queryFrame = () => ({ Size: { Width: 2, Height: 1 }, Frame: Uint8Array.of(1, 2, 3, 4, 5, 6) });
  await offer(WebCam, "/rover/camera", {}, { queryFrame });
  const topics = await finish();

  const frames = { header: { frame_id: "rover/odom" }, child_frame_id: "rover/base_link" };
  const [position, orientation] = [
    { x: 1, y: 2, z: 0 },
    { z: near(Math.SQRT1_2), w: near(Math.SQRT1_2) },
  ];
  expect(topics["/rover/odometry/odom"]).toMatchObject([
    {
      ...frames,
      pose: { pose: { position, orientation } },
      twist: { twist: { linear: { x: 0.3 }, angular: { z: 0.1 } } },
    },
  ]);
  expect(topics["/tf"]![0].transforms).toMatchObject([{ ...frames, transform: { translation: position } }]);
  const [image] = topics["/rover/camera/image/compressed"]!;
  expect(image).toMatchObject({ format: "png", header: { frame_id: "rover/camera/optical" } });
  expect([...PNG.sync.read(Buffer.from(image.data)).data]).toEqual([3, 2, 1, 255, 6, 5, 4, 255]);
});

it("publishes a user's contract, without its secrets, and logs text that is not ASCII whole", async () => {
  const Oven = contract({
    id: "urn:test:ros2oven",
    state: t.struct("OvenState", { Celsius: t.double(), Password: t.string({ secret: true }) }),
    operations: { heat: op.update(t.struct("HeatRequest", { By: t.double() })) },
  });
  const type = "sensor_msgs/msg/Temperature";
  defineRosTopic(Oven, { name: "temperature", type, convert: ({ Celsius }) => ({ temperature: Celsius }) });
  defineRosTopic(Oven, {
    name: "leak",
    type: "std_msgs/msg/String",
    convert: (state) => ({ data: JSON.stringify(state) }),
  });
  defineRosTopic(Oven, {
    name: "heated",
    type: "lab/msg/Heated",
    definition: `\uFEFFstd_msgs/Header header\r\nStep[] steps # in K\r\n${"=".repeat(80)}\r\nMSG: lab/Step\r\nfloat64 by\r\n`,
    on: "heat",
    convert: ({ By }, { header }) => ({ header: header(), steps: [{ by: By }] }),
  });
  defineRosTopic(Oven, { name: "misspelt", type, convert: () => ({ temprature: 1 }) });
  defineRosTopic(Oven, { name: "unknown", type: "sensor_msgs/msg/Temperatur", convert: () => ({}) });
  expect(() => defineRosTopic(Oven, { name: "a b", type, convert: () => ({}) })).toThrow("a name has letters");

  const { node, finish, logged } = await recorder();
  const heat = (self: any, { By }: { By: number }) => self.log.info(`Now ${(self.state.Celsius += By)} °C, 温度 🔥`);
  const state = { Celsius: 20, Password: "hunter2" };
  const oven = await node.create(service(Oven, { handlers: { heat } }), { path: "/oven", state });
  await oven.heat({ By: 5 });
  const topics = await finish();

  expect(topics["/oven/temperature"]!.at(-1).temperature).toBe(25);
  expect(topics["/oven/heated"]).toMatchObject([{ header: { frame_id: "oven" }, steps: [{ by: 5 }] }]);
  expect(topics["/oven/leak"]!.at(-1).data).toContain("Celsius");
  expect(JSON.stringify(topics)).not.toContain("hunter2");
  expect(topics["/rosout"]!.find(({ level }) => level === 20)).toMatchObject({
    name: "/oven",
    msg: "Now 25 °C, 温度 🔥",
  });
  expect(logged("warning")).toEqual([expect.stringContaining('has no field "temprature"')]);
  expect(logged("error")).toEqual([expect.stringContaining("sensor_msgs/Temperature")]);
});

it("puts each ray of any ROS scan at its own bearing", () => {
  const angle = fc.integer({ min: -180, max: 180 });
  const sweeps = fc.record({
    first: angle,
    yaw: angle,
    step: fc.constantFrom(1, -1, 0.5, 0.35),
    span: fc.integer({ min: 10, max: 359 }),
  });
  const off = (a: number, b: number) => Math.abs(((((a - b) % 360) + 540) % 360) - 180);
  fc.assert(
    fc.property(sweeps, ({ first, yaw, step, span }) => {
      // A range says which ray it came from.
      const ranges = Array.from({ length: Math.floor(span / Math.abs(step)) + 1 }, (_, at) => 1 + at / 1000);
      const angles = { angle_min: (first * Math.PI) / 180, angle_increment: (step * Math.PI) / 180 };
      const rays = raysOfScan({ ...angles, range_min: 0.1, range_max: 9, ranges }, yaw);
      const errors = rays.DistanceMeasurements.flatMap((mm, at) =>
        mm === 0 ? [] : off(at * rays.AngularResolution - rays.AngularRange / 2, first + yaw + (mm - 1000) * step),
      );
      expect(Math.max(...errors)).toBeLessThanOrEqual(Math.abs(step) / 2 + 1e-6);
      expect(errors.length).toBeGreaterThanOrEqual(ranges.length - 3);
    }),
    { seed: 1 },
  );
});
