import { inflateSync } from "node:zlib";
import { connect } from "dsshost/client";
import { entity, quat, sensor, shape, SimulatedWebcam, type EntitySpec, type ShapeSpec } from "dsshost/simulation";
import { expect, test } from "vitest";
import { faultOf } from "../support.js";
import { onGround } from "./robots.js";
import { at } from "./support.js";

const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";
const [RED, GREEN] = [{ X: 1 }, { Y: 1 }].map((DiffuseColor) => ({ DiffuseColor }));
/** It has a focal length of 100 pixels. */
const LENS = { ViewSizeX: 200, ViewSizeY: 100, ViewAngle: 2 * Math.atan(0.5) };

const thing = (name: string, form: ShapeSpec, X: number, Y: number, Z: number) =>
  entity({ name, pose: at(X, Y, Z), shapes: [form] });

async function looking(things: (readonly EntitySpec[])[], fields = {}, seed = 1) {
  const rig = await onGround([...things, sensor.camera({ name: "Eye", pose: at(0, 2, 0) }, { ...LENS, ...fields })], {
    seed,
  });
  const camera = await rig.node.create(SimulatedWebcam, { entity: "Eye" });
  /** The box around the pixels that hold only that one of blue, green and red, and how many they are. */
  async function patch(part: 0 | 1 | 2, Size = {}) {
    const { Frame, Size: size } = await camera.queryFrame({ Size });
    const pixels = Array.from({ length: Frame.length / 3 }, (_, i) => i).filter((i) =>
      [0, 1, 2].every((each) => (each === part ? Frame[3 * i + each]! > 100 : Frame[3 * i + each] === 0)),
    );
    const span = (values: number[]) => [Math.min(...values), Math.max(...values) + 1];
    const [x, y] = [span(pixels.map((i) => i % size.Width)), span(pixels.map((i) => Math.floor(i / size.Width)))];
    return { x, y, count: pixels.length };
  }
  return { ...rig, camera, patch };
}

test("shows a shape where perspective puts it, in blue, green and red from the top row, at any size", async () => {
  const { patch } = await looking([thing("Sign", shape.box(1, 0.5, 0.001, RED), 1, 2.75, -5)]);
  expect(await patch(2)).toEqual({ x: [110, 130], y: [30, 40], count: 200 });
  expect(await patch(2, { X: 100, Y: 200 })).toEqual({ x: [55, 65], y: [60, 80], count: 200 });
});

test("draws round shapes round, and lets the nearer hide the farther", async () => {
  const { patch, engine } = await looking([
    thing("Ball", shape.sphere(1, GREEN), 0, 2, -5),
    thing("Screen", shape.box(8, 3, 0.001, RED), 0, 2, -10),
    thing("Ghost", shape.box(9, 3, 1, { IsVisible: false }), 0, 2, -2),
  ]);
  const disc = (Math.PI * 100 ** 2) / (5 ** 2 - 1);
  expect((await patch(1)).count / disc).toBeCloseTo(1, 1);
  expect((await patch(2)).count).toBeLessThan(80 * 30 - 1000);
  await engine.setPose({ Name: "Ball", Pose: at(0, 2, -12) });
  expect([(await patch(1)).count, (await patch(2)).count]).toEqual([0, 80 * 30]);
});

test("turns with its entity, and keeps the floor that reaches behind it", async () => {
  const { patch, engine } = await looking([thing("Carpet", shape.box(400, 0.01, 400, GREEN), 0, 0, 0)]);
  expect(await patch(1)).toMatchObject({ x: [0, 200], y: [51, 100] });
  await engine.setPose({ Name: "Eye", Pose: { ...at(0, 2, 0), Orientation: quat.about({ X: 1 }, -1) } });
  expect((await patch(1)).count).toBe(200 * 100);
});

test("aims a free camera by its LookAt, and saves where it looks after a turn", async () => {
  const aim = { Location: { Y: 2 }, LookAt: { X: 5, Y: 2 } };
  const { patch, engine } = await looking([thing("Ball", shape.sphere(0.5, RED), 0, 2, -5)], aim);
  expect((await patch(2)).count).toBe(0);
  await engine.setPose({ Name: "Eye", Pose: { ...at(0, 2, 0), Orientation: quat.about({ Y: 1 }, Math.PI / 2) } });
  expect((await patch(2)).x).toEqual([90, 110]);
  await engine.updateEntity({ Entity: (await engine.queryEntity({ Name: "Eye" })).Entity });
  expect((await patch(2)).x).toEqual([90, 110]);
});

test("gives the same picture as a PNG, by queryFrame and over HTTP", async () => {
  const { camera, node } = await looking([thing("Ball", shape.sphere(1, RED), 1, 2, -5)]);
  const png = Buffer.from((await camera.queryFrame({ Format: PNG.toUpperCase() })).Frame);
  expect([png.toString("latin1", 1, 4), png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual(["PNG", 200, 100]);
  const rows = inflateSync(png.subarray(41, 41 + png.readUInt32BE(33)));
  const { Frame } = await camera.queryFrame({});
  const unpacked = Frame.map((_, i) => rows[i + 1 + Math.floor(i / 600) + 2 - 2 * (i % 3)]!);
  expect(Buffer.compare(unpacked, Frame)).toBe(0);
  const { url } = await node.listen({ port: 0 });
  const response = await fetch(new URL(`${new URL(camera.uri, url).pathname}?format=png`, url));
  expect([response.headers.get("content-type"), png.equals(await response.bytes())]).toEqual(["image/png", true]);
});

test("announces frames, refuses what it cannot give, and is empty without its entity", async () => {
  const { camera, clock, engine } = await looking([], { UpdateInterval: 100 });
  let frames = 0;
  camera.subscribe().subscribe(({ op }) => op === "updateFrame" && frames++);
  await clock.advance(1005);
  expect([frames, await camera.get()]).toMatchObject([10, { CameraDeviceName: "Eye", ImageSize: { X: 200, Y: 100 } }]);
  expect((await faultOf(camera.queryFrame({ Size: { X: 1e6 } }))).reason).toContain("Size.X");
  expect((await faultOf(camera.queryFrame({ Format: PNG.replace("caf", "cb0") }))).reason).toContain(PNG);
  await engine.deleteEntity({ Name: "Eye" });
  expect((await camera.queryFrame({})).Frame).toHaveLength(0);
});

test("has noise that follows from the seed and the time, however often it is asked", async () => {
  const frame = async (Noise: number, seed: number, earlier: number) => {
    const { camera, clock } = await looking([], { Noise }, seed);
    for (let i = 0; i < earlier; i++) await camera.queryFrame({});
    await clock.advance(100);
    return (await camera.queryFrame({})).Frame;
  };
  const [clean, noisy] = [await frame(0, 1, 0), await frame(0.02, 1, 0)];
  const variance = noisy.reduce((sum, value, i) => sum + (value - clean[i]!) ** 2, 0) / noisy.length;
  expect(Math.sqrt(variance) / 255).toBeCloseTo(0.02, 2);
  expect(Buffer.compare(await frame(0.02, 1, 2), noisy)).toBe(0);
  expect(Buffer.compare(await frame(0.02, 2, 0), noisy)).not.toBe(0);
});

test("answers other requests while it draws a large frame, which shows the moment of its request", async () => {
  const { camera, engine, patch } = await looking([thing("Sign", shape.box(1, 0.5, 0.001, RED), 0, 2, -5)]);
  const order: string[] = [];
  const large = camera.queryFrame({ Size: { X: 2000, Y: 1200 } }).finally(() => order.push("large"));
  await camera.get();
  await engine.setPose({ Name: "Sign", Pose: at(0, 2, 5) });
  order.push("moved");
  expect((await patch(2)).count).toBe(0);
  const middle = 3 * (600 * 2000 + 1000);
  expect([...(await large).Frame.subarray(middle, middle + 2), ...order]).toEqual([0, 0, "moved", "large"]);
});

test("shares one picture among its callers, and refuses at once when too many others wait", async () => {
  const { camera } = await looking([]);
  const ask = (X: number) => camera.queryFrame({ Size: { X, Y: 1 } });
  const same = await Promise.all(Array.from({ length: 1100 }, () => ask(4)));
  same[0]!.Frame.fill(0);
  expect(same[1]!.Frame[0]).toBeGreaterThan(0);

  const giveUp = new AbortController();
  const large = (X: number) => camera.queryFrame({ Format: PNG, Size: { X, Y: 4096 } }, { signal: giveUp.signal });
  const waiting = [520, 4096, 4095, 4094].map((X) => faultOf(large(X)));
  expect(await faultOf(large(4093))).toMatchObject({ subcode: "InsufficientResources" });
  giveUp.abort();
  await Promise.all(waiting);
});

test("refuses raw pixels that a link cannot carry before it draws them", async () => {
  const { camera, node } = await looking([]);
  const viewer = await connect((await node.listen({ port: 0 })).url);
  const ask = (X: number) => viewer.call(new URL(camera.uri).pathname, "queryFrame", { Size: { X, Y: X } });
  expect(await ask(8)).toMatchObject({ Size: { Width: 8 } });
  expect((await faultOf(ask(4096))).reason).toContain("Ask for PNG or a smaller Size");
  await viewer.close();
});
