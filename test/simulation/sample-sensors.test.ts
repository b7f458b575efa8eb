import * as simulation from "dsshost/simulation";
import { entity, quat, robot, sensor, shape } from "dsshost/simulation";
import { expect, it } from "vitest";
import brightness from "../../services/simulation/sensors/brightness-service.js";
import color from "../../services/simulation/sensors/color-service.js";
import compass from "../../services/simulation/sensors/compass-service.js";
import gps from "../../services/simulation/sensors/gps-service.js";
import { onGround } from "./robots.js";
import { at } from "./support.js";

const services = [brightness, color, compass, gps];

it("the compass and the GPS follow their robot, and are silent while it rests", async () => {
  const children = [sensor.compass({ name: "Compass" }), sensor.gps({ name: "Gps", pose: at(0, 0.3, -0.1) })];
  const { node, clock, find } = await onGround([robot.pioneer3dx({ name: "Robot", children })], { services });
  const needle = await node.create(simulation.SimulatedCompass, { entity: "Compass" });
  const receiver = await node.create(simulation.SimulatedGps, { entity: "Gps" });
  await clock.advance(1000);
  let heard = 0;
  receiver.subscribe().subscribe(() => heard++);
  await clock.advance(10);
  const atFirst = heard;
  await clock.advance(1000);
  expect(heard).toBe(atFirst);
  find("Robot").setPose({ ...at(3, 0, 4), Orientation: quat.about({ Y: 1 }, Math.PI / 2) });
  await clock.advance(400);
  expect(heard).toBeGreaterThan(atFirst);
  const near = (value: number): unknown => expect.closeTo(value, 2);
  expect(await needle.get()).toMatchObject({ RawMeasurement: near(-Math.PI / 2), NormalizedMeasurement: near(0.25) });
  expect(await receiver.get()).toMatchObject({ X: near(2.9), Y: near(0.3), Z: near(4) });
});

it("the colour and brightness sensors read the mean of what their camera sees", async () => {
  const card = (name: string, X: number, DiffuseColor: object) =>
    entity({ name, pose: at(X, 1, -0.5), shapes: [shape.box(2, 2, 0.1, { DiffuseColor })] });
  const eye = sensor.camera({ name: "Eye", pose: at(-1, 1) }, { ViewSizeX: 32, ViewSizeY: 32 });
  const cards = [card("Red", -1, { X: 1, W: 1 }), card("Blue", 1, { Z: 1, W: 1 })];
  const { node, clock, find } = await onGround([eye, ...cards], { services });
  const colors = await node.create(simulation.SimulatedColorSensor, { entity: "Eye" });
  const light = await node.create(simulation.SimulatedBrightnessSensor, { entity: "Eye" });
  await clock.advance(10);
  const { NormalizedAverageRed: red, ...others } = await colors.get();
  expect(red).toBeGreaterThan(0.6);
  expect(others).toMatchObject({ NormalizedAverageGreen: 0, NormalizedAverageBlue: 0 });
  expect((await light.get()).RawMeasurement).toBeCloseTo(0.3 * red, 3);
  find("Eye").setPose(at(0, 1));
  await clock.advance(250);
  expect((await colors.get()).NormalizedAverageBlue).toBeCloseTo(red / 2, 1);
  expect((await light.get()).RawMeasurement).toBeCloseTo((0.41 * red) / 2, 2);
});
