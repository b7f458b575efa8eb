import { Drive, LaserRangeFinder, WebCam } from "dsshost/contracts";
import jpeg from "jpeg-js";
import { PNG as Png } from "pngjs";
import { Ros, Topic } from "roslib";
import { expect, it, onTestFinished } from "vitest";
import { SimpleDashboard } from "../../services/robotics/dashboard/contract.js";
import { Wander } from "../../services/robotics/wander.js";
import { PNG } from "../../services/images/formats.js";
import { RosBumper } from "../../services/ros2/rosbridge/bumper.js";
import { RosCamera } from "../../services/ros2/rosbridge/camera.js";
import { RosDrive } from "../../services/ros2/rosbridge/drive.js";
import { RosLaser } from "../../services/ros2/rosbridge/laser.js";
import { eventually, faultOf } from "../support.js";
import { fakeRobot, fakeRosbridge, ROOM_RADIUS } from "./fake-rosbridge.js";
import { pause, realNode } from "./support.js";

const AHEAD = { LeftWheelPower: 0.4, RightWheelPower: 0.4 };
const connected = (client: { get(): Promise<{ Connected: boolean }> }) =>
  eventually(async () => expect((await client.get()).Connected).toBe(true));

async function rig(state: object = {}) {
  const fake = await fakeRosbridge();
  const { node, logged } = await realNode();
  const drive = await node.create(RosDrive, { state: { Url: fake.url, ...state } });
  await connected(drive);
  return { fake, node, logged, drive, speeds: () => fake.received.map(({ msg }) => msg.linear.x) };
}

it("roslib drives the fake robot and reads its laser", async () => {
  const fake = await fakeRosbridge();
  const robot = fakeRobot(fake);
  const ros = new Ros({ url: fake.url });
  onTestFinished(() => ros.close());
  const scan = new Topic<any>({ ros, name: "/scan", messageType: "sensor_msgs/msg/LaserScan" });
  const twists = new Topic({ ros, name: "/cmd_vel", messageType: "geometry_msgs/msg/Twist" });
  let ahead = Infinity;
  scan.subscribe(({ ranges }) => (ahead = ranges[0]));
  await eventually(() => {
    twists.publish({ linear: { x: 0.5, y: 0, z: 0 }, angular: { x: 0, y: 0, z: 0 } });
    expect(ahead).toBeLessThan(ROOM_RADIUS - 0.1);
  });
  expect(robot.x).toBeGreaterThan(0.1);
  scan.unsubscribe();
  await eventually(() => expect(fake.typeOf("/scan")).toBeUndefined());
});

it("wander drives it clear of the wall, through a reconnection, and the dashboard finds its parts", async () => {
  const fake = await fakeRosbridge();
  const robot = fakeRobot(fake);
  const { node } = await realNode();
  await node.load(["ros", "wander", "dashboard"], { parameters: { Url: fake.url } });
  await eventually(() => expect(Math.abs(robot.heading)).toBeGreaterThan(0.5));
  fake.disconnect();
  const before = { ...robot };
  await eventually(() => expect(robot.driven).toBeGreaterThan(before.driven + 0.8));
  console.log(
    `Wander drove ${robot.driven.toFixed(2)} m, and kept ${(ROOM_RADIUS - robot.farthest).toFixed(2)} m from the wall`,
  );
  expect(robot.farthest).toBeLessThan(ROOM_RADIUS - 0.3);
  expect(JSON.stringify(await (await node.find(SimpleDashboard)).get())).toMatch(
    /(?=.*ros\/drive)(?=.*ros\/laser)(?=.*ros\/camera)/,
  );
  await (await node.find(Wander)).drop();
  await eventually(() => expect(fake.received.at(-1)!.msg).toMatchObject({ linear: { x: 0 }, angular: { z: 0 } }));
});

it("moves by the robot's odometry, with stamped twists if asked", async () => {
  const { fake, drive } = await rig({ Type: "TwistStamped" });
  expect((await faultOf(drive.driveDistance({ Distance: 0.3, Power: 0.5 }))).reason).toContain("needs odometry");
  const robot = fakeRobot(fake);
  await eventually(() => drive.driveDistance({ Distance: 0.001, Power: 0.5 }));
  await drive.driveDistance({ Distance: 0.3, Power: 0.5 });
  await drive.rotateDegrees({ Degrees: 90, Power: 0.5 });
  expect(robot).toMatchObject({ x: expect.closeTo(0.3, 1), heading: expect.closeTo(Math.PI / 2, 1), speed: 0 });
  expect(fake.received[0]).toMatchObject({ type: "geometry_msgs/msg/TwistStamped", msg: { header: {}, twist: {} } });
  expect((await faultOf(drive.setDriveSpeed({ LeftWheelSpeed: 2, RightWheelSpeed: 2 }))).reason).toContain("MaxSpeed");
});

it("repeats a twist, and after a lost connection sends a stop and nothing old", async () => {
  const { fake, drive, speeds } = await rig();
  await drive.setDrivePower(AHEAD);
  await eventually(() => expect(speeds().slice(0, 3)).toEqual([0.2, 0.2, 0.2]));
  fake.server.options.verifyClient = () => false;
  fake.disconnect();
  await eventually(async () => expect((await drive.get()).Connected).toBe(false));
  expect((await faultOf(drive.setDrivePower(AHEAD))).subcode).toBe("DestinationUnreachable");
  expect((await faultOf(drive.allStop())).subcode).toBe("DestinationUnreachable");
  fake.received.length = 0;
  fake.server.options.verifyClient = undefined;
  await eventually(async () => expect((await drive.get()).DriveState).toBe("Stopped"));
  await pause(300);
  expect(new Set(speeds())).toEqual(new Set([0]));
});

it("gives up a connection that reads no command, and lets none pile up in it", async () => {
  const { fake, drive, speeds } = await rig();
  const [stalled] = fake.server.clients;
  stalled!.pause();
  const first = faultOf(drive.setDrivePower(AHEAD));
  await pause(50);
  // The stop that follows the failure replaces this one.
  const second = drive.setDrivePower({ LeftWheelPower: 1, RightWheelPower: 1 }).catch(() => {});
  expect((await first).reason).toContain("read no command for 400 ms");
  await second;
  stalled!.resume();
  await eventually(() => expect(speeds().at(-1)).toBe(0));
  // Only the twist that had reached the robot's machine before the stall can still be read there.
  expect(speeds().filter((speed) => speed !== 0).length).toBeLessThanOrEqual(1);
  expect(speeds()).not.toContain(0.5);
});

it("stops the robot when a hold lapses and when the node closes", async () => {
  const { node, drive, speeds } = await rig();
  await (await node.find(Drive)).setDrivePower(AHEAD, { headers: { HoldFor: "400" } });
  await eventually(() => expect([speeds()[0], speeds().at(-1)]).toEqual([0.2, 0]));
  await drive.setDrivePower(AHEAD);
  expect(speeds().at(-1)).toBe(0.2);
  await node.close();
  expect(speeds().at(-1)).toBe(0);
});

it("repeats no twist whose hold ran out while the node stood still", async () => {
  const { drive, speeds } = await rig();
  await drive.setDrivePower(AHEAD, { headers: { HoldFor: "1000" } });
  const before = speeds().length;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
  await eventually(() => expect(speeds().at(-1)).toBe(0));
  expect(speeds().slice(before)).not.toContain(0.2);
});

it("stops wander while the scans stay away, and reports a lost robot in its health", async () => {
  const fake = await fakeRosbridge();
  const { node } = await realNode();
  await node.load(["ros", "wander"], { parameters: { Url: fake.url } });
  const speed = () => fake.received.at(-1)?.msg.linear.x;
  for (let round = 0; round < 2; round++) {
    await eventually(() => {
      fake.publish("/scan", { angle_min: -1, angle_increment: 1, range_min: 0.1, range_max: 8, ranges: [5, 5, 5] });
      expect(speed()).toBe(0.2);
    });
    await eventually(() => expect(speed()).toBe(0));
  }
  const { url } = await node.listen({ port: 0 });
  const health = async () => (await fetch(new URL("/healthz?verbose", url))).text();
  fake.server.options.verifyClient = () => false;
  fake.disconnect();
  await eventually(async () => expect(await health()).toMatch(/ros\/laser[^}]*No connection to rosbridge/));
  fake.server.options.verifyClient = undefined;
  await eventually(async () => expect(await health()).not.toContain("/ros/laser"));
});

it("joins the fragments of a large message", async () => {
  const { fake, node, logged } = await rig();
  const camera = await node.create(RosCamera, { state: { Url: fake.url, Topic: "/image" } });
  await connected(camera);
  const msg = { width: 1, height: 1, step: 3, encoding: "bgr8", data: "AQID" };
  const parts = JSON.stringify({ op: "publish", topic: "/image", msg }).match(/.{1,50}/g)!;
  const fragments = parts.map((data, num) => JSON.stringify({ op: "fragment", id: 0, data, num, total: parts.length }));
  for (const socket of fake.server.clients) for (const text of ["null", fragments[1]!, ...fragments]) socket.send(text);
  await eventually(async () => expect([...(await camera.queryFrame({})).Frame]).toEqual([1, 2, 3]));
  expect(logged()).toMatch(/is not an object[^]*out of order/);
});

it("passes to another robot only at rest", async () => {
  const { drive } = await rig();
  const other = await fakeRosbridge();
  const pass = async () => drive.replace({ ...(await drive.get()), Url: other.url });
  await drive.setDrivePower(AHEAD);
  expect((await faultOf(pass())).reason).toContain("Stop the drive");
  await drive.allStop();
  await pass();
  await connected(drive);
  await drive.setDrivePower(AHEAD);
  expect(other.received[0]!.msg.linear.x).toBe(0.2);
});

it("reads scans and bumps again after a reconnection, and ignores malformed ones", async () => {
  const { fake, node, logged } = await rig();
  expect((await faultOf(node.create(RosLaser, { state: { Url: "robot:9090" } }))).reason).toContain("Url: expected");
  await node.create(RosLaser, { state: { Url: fake.url } });
  const bumper = await node.create(RosBumper, { state: { Url: fake.url, Topic: "/bump" } });
  const laser = await node.find(LaserRangeFinder);
  const scan = { angle_min: -Math.PI / 2, angle_increment: Math.PI / 2, range_min: 0.1, range_max: 8 };
  const reads = (ranges: number[], expected: number[]) =>
    eventually(async () => {
      fake.publish("/scan", { ...scan, ranges });
      expect(await laser.get()).toMatchObject({ DistanceMeasurements: expected, AngularRange: 180 });
    });
  await reads([1.5, Infinity, 0.01], [1500, 8000, 0]);
  fake.disconnect();
  await eventually(async () => expect((await laser.get()).DistanceMeasurements).toEqual([]));
  await reads([1, 2, 3], [1000, 2000, 3000]);
  fake.publish("/scan", { ranges: "none" });
  for (const socket of fake.server.clients) socket.send("{");
  await reads([3, 2, 1], [3000, 2000, 1000]);
  expect(logged()).toMatch(/on \/scan from rosbridge was ignored[^]*not JSON/);
  await eventually(async () => {
    fake.publish("/bump", { data: true });
    expect((await bumper.get()).Sensors).toMatchObject([{ Pressed: true }]);
  });
});

it("gives JPEG and raw images as the camera contract's frames", async () => {
  const { fake, node } = await rig();
  const own = await node.create(RosCamera, { state: { Url: fake.url } });
  const camera = await node.find(WebCam);
  const red = Buffer.alloc(16 * 8 * 4, Uint8Array.of(250, 0, 0, 255));
  const data = jpeg.encode({ width: 16, height: 8, data: red }, 95).data.toString("base64");
  await eventually(async () => {
    fake.publish("/camera/image_raw/compressed", { format: "bgr8; jpeg compressed bgr8", data });
    expect((await camera.get()).ImageSize).toEqual({ X: 16, Y: 8 });
  });
  const { Frame } = await camera.queryFrame({});
  expect([Frame.length, Frame[0]! < 9, Frame[2]! > 240]).toEqual([16 * 8 * 3, true, true]);

  await own.replace({ ...(await own.get()), Topic: "/image_raw" });
  const padded = {
    width: 1,
    height: 2,
    step: 4,
    encoding: "rgb8",
    data: Buffer.of(1, 2, 3, 0, 4, 5, 6, 0).toString("base64"),
  };
  await eventually(async () => {
    fake.publish("/image_raw", padded);
    expect([...(await camera.queryFrame({})).Frame]).toEqual([3, 2, 1, 6, 5, 4]);
  });
  expect(fake.typeOf("/image_raw")).toBe("sensor_msgs/msg/Image");
  const png = Buffer.from((await camera.queryFrame({ Format: PNG })).Frame);
  expect([...Png.sync.read(png).data]).toEqual([1, 2, 3, 255, 4, 5, 6, 255]);
});
