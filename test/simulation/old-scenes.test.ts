import { writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { Camera } from "../../services/simulation/sensors/camera.js";
import { Laser } from "../../services/simulation/sensors/laser.js";
import { InfraredSensor, SonarSensor } from "../../services/simulation/sensors/ranger.js";
import { scratchFolder } from "../support.js";
import { at, cube, openScene } from "./support.js";

const tags = (fields: object): string =>
  Object.entries(fields)
    .map(([name, value]) => `<${name}>${typeof value === "object" ? tags(value as object) : value}</${name}>`)
    .join("");
const element = (type: string, Name: string, state = {}, fields = {}) =>
  tags({ [type]: { State: { Name, ...state }, ...fields } });

async function open(...entities: string[]) {
  const file = path.join(scratchFolder(), "scene.xml");
  const namespace = "http://schemas.microsoft.com/robotics/2006/04/simulation.html";
  const list = tags({ SerializedEntities: entities.join("") });
  writeFileSync(file, `<SimulationState xmlns="${namespace}">${list}</SimulationState>`);
  return { ...(await openScene(file)), file };
}

it("a 0 in a sensor's field means its default, unless 0 is a true value", async () => {
  const unset = { MinimumRange: 0, MaximumRange: 0, ViewAngle: 0, UpdateInterval: 0 };
  const RaycastProperties = { StartAngle: 0, EndAngle: 0, AngleIncrement: 0, Range: 0, ScanInterval: 0 };
  const { find, logged } = await open(
    element("CameraEntity", "Eye", {}, { Near: 0, Far: 0, ViewSizeX: 0, ViewSizeY: 48, ViewAngle: 0 }),
    element("IREntity", "Ir", {}, { ...unset, Near: 0.2, Far: 1.5 }),
    element("SonarEntity", "Sonar", {}, { ...unset, Near: 0, Far: 0 }),
    element("IREntity", "Ray", {}, { ...unset, MaximumRange: 3, Near: 0.2 }),
    element("LaserRangeFinderEntity", "Laser", {}, { RaycastProperties }),
  );
  expect(logged("error")).toEqual([]);
  const settings = { Near: 0.05, Far: 5000, ViewSizeX: 320, ViewSizeY: 48, ViewAngle: Math.PI / 4 };
  expect(Camera.of(find("Eye"))!.settings).toMatchObject(settings);
  expect(InfraredSensor.of(find("Ir"))).toMatchObject({ least: 0.2, most: 1.5, interval: 0.25 });
  expect(SonarSensor.of(find("Sonar"))).toMatchObject({ least: 0.1, most: 2, cone: Math.PI / 4 });
  expect(InfraredSensor.of(find("Ray"))).toMatchObject({ least: 0, most: 3, cone: 0 });
  expect(Laser.of(find("Laser"))!.scan().distances).toHaveLength(361);
});

it("a child with no ReferenceFrame is on its robot, whichever frame it was saved in, and after a save", async () => {
  const Shapes = { BoxShape: { BoxState: { Dimensions: { X: 0.3, Y: 0.02, Z: 0.02 } } } };
  const first = await open(
    element("Pioneer3DX", "Robot", { Pose: at(0, 0, 10) }, { ChildCount: 3 }),
    element("BumperArrayEntity", "Bumper", { Pose: at(0, 0, 10.07) }, { Shapes }),
    element("CameraEntity", "Global", { Pose: at(0, 0.5, 9.9) }, { Near: 0.1 }),
    element("CameraEntity", "Local", { Pose: at(0, 0.5, -0.1) }, { Near: 0.1 }),
  );
  first.find("Robot").setPose(at(0, 0, 1));
  await first.engine.saveScene({});
  for (const { find } of [first, await openScene(first.file)]) {
    expect(["Bumper", "Global", "Local"].map((name) => +find(name).pose.Position.Z.toFixed(3))).toEqual([1, 0.9, 0.9]);
  }
});

describe("a floor that cannot be read", () => {
  const room = (Y = 0) =>
    element("TriangleMeshEnvironmentEntity", "Room", { Assets: { Mesh: "room.bos" }, Pose: at(0, Y) });

  it.each([0, 1.2])("with its origin at a height of %s m gets a stand-in, and one warning", async (Y) => {
    const { find, run, logged } = await open(room(Y), element("Pioneer3DX", "Robot"));
    run(1);
    expect(Math.abs(find("Robot").pose.Position.Y)).toBeLessThan(0.02);
    expect(logged("warning")).toHaveLength(1);
    expect(find("Room").warning).toMatch(/room\.bos.*OBJ file.*flat ground stands in/);
  });

  it("gets it when the first body comes that has nothing else beneath it", async () => {
    const { world, find, run } = await open(room());
    world.insert(cube("Shelf", at(0, -2), { mass: 0 }));
    world.insert(cube("Supported", at(0, 1)));
    expect(find("Room").warning).not.toMatch(/stands in/);
    world.insert(cube("Loose", at(5, 1)));
    run(1);
    expect(find("Loose").pose.Position.Y).toBeCloseTo(0.1, 2);
  });
});
