import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { pose, vec } from "dsshost/simulation";
import { expect, it } from "vitest";
import { parseObj } from "../../services/simulation/scene/meshes.js";
import { faultOf, scratchFolder } from "../support.js";
import { openScene } from "./support.js";

const read = (name: string) => readFileSync(new URL(`../../${name}`, import.meta.url), "utf8");

function sceneFile(text: string, beside: Record<string, string> = {}) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries({ "scene.xml": text, ...beside })) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), content);
  }
  return path.join(folder, "scene.xml");
}

const scene = (...entities: string[]) =>
  `<SimulationState xmlns="http://schemas.microsoft.com/robotics/2006/04/simulation.html">
  <SerializedEntities>
    ${entities.join("\n    ")}
  </SerializedEntities>
</SimulationState>`;
const element = (type: string, name: string, state = "", rest = "") =>
  `<${type}><State><Name>${name}</Name>${state}</State>${rest}</${type}>`;
const placed = (X: number, Y: number) => `<Pose><Position><X>${X}</X><Y>${Y}</Y></Position></Pose>`;
const kilo = "<MassDensity><Mass>1</Mass></MassDensity>";
const sphere = (radius: number) => `<SphereShape><SphereState><Radius>${radius}</Radius></SphereState></SphereShape>`;
const mesh = (file: string) => `<Assets><Mesh>${file}</Mesh></Assets>`;

it("the scene that version 0.1 wrote loads, and goes on where it stopped", async () => {
  const { engine, find, run, logged } = await openScene(sceneFile(read("test/fixtures/scene-v1.xml")));
  expect(logged("error")).toEqual([]);
  expect(await engine.get()).toMatchObject({ TimeStep: 0.005, Pause: true });
  expect(find("Wheel").joints[0]!.position).toBeCloseTo(1, 2);
  run(0.5);
  expect(find("Wheel").joints[0]!.position).toBeCloseTo(2, 2);
  expect(vec.length(vec.sub(find("Beam").pose.Position, vec.of(2, 0.6)))).toBeLessThan(0.002);
  expect(find("Cart").parts[0]!.shapes[0]).toMatchObject({ friction: 0.7, size: { Z: 0.6 } });
  expect(find("Vane").spec).toMatchObject({
    Namespace: "urn:example:garden",
    Fields: expect.stringContaining("north"),
  });
});

it("the playground has every kind of joint, runs, and saves in mid-motion with its comments", async () => {
  const text = read("manifests/Joints.Scene.xml");
  const file = sceneFile(text);
  const { engine, world, run, find, logged } = await openScene(file);
  const joints = [...world.entities].flatMap((each) => each.joints);
  expect(new Set(joints.map(({ kind }) => kind)).size).toBe(8);
  run(5);
  expect([...logged("error"), ...logged("warning")]).toEqual([]);
  expect([...world.entities].filter(({ joints }) => joints[0]?.isBroken).map(({ name }) => name)).toEqual(["Shelf"]);
  expect(find("Small gear").body!.angularVelocity.Z).toBeCloseTo(-2, 2);
  // Its Axis gives only X.
  expect(find("Piston").pose.Position.Z).toBeCloseTo(1.12, 3);
  await engine.saveScene({});
  expect(readFileSync(file, "utf8").match(/<!--.*-->/g)).toEqual(text.match(/<!--.*-->/g));
  const again = await openScene(file);
  for (const each of [run, again.run]) each(0.3);
  for (const { name, pose: now } of world.entities)
    expect(pose.near(again.find(name).pose, now, 0.01), name).toBe(true);
});

it("stopping, and a save with nothing moved, leave the file as it is", async () => {
  const text = scene(element("SingleShapeEntity", "Ball", placed(0.1, 0.7) + kilo, sphere(0.1)));
  const file = sceneFile(text);
  const { engine, run, node, clock } = await openScene(file);
  await engine.saveScene({});
  run(1);
  await clock.runUntil(node.close({ save: true }));
  expect(readFileSync(file, "utf8")).toBe(text);
});

it("what cannot be simulated gets one warning, keeps its shapes and survives a save", async () => {
  const odd = (name: string, X: number) =>
    element("Hovercraft", name, placed(X, 1) + kilo, `<Skirt>${sphere(0.2)}</Skirt><Hum>3</Hum>`);
  const terrain = element("TerrainEntity", "Land", "", "<Flags>Ground</Flags>");
  const file = sceneFile(scene(terrain, odd("A", 0), odd("B", 1), element("MeshEntity", "House", mesh("house.bos"))));
  const { engine, find, run, logged } = await openScene(file);
  run(2);
  expect(find("B").pose.Position.Y).toBeCloseTo(0.2, 2);
  expect(logged("warning")).toEqual(
    [/"Land".*flat ground/, /"A".*Hovercraft/, /"House".*house.bos.*only OBJ/].map((reason) =>
      expect.stringMatching(reason),
    ),
  );
  await engine.saveScene({});
  expect(readFileSync(file, "utf8").match(/<Hum>3<\/Hum><\/Hovercraft>|house.bos/g)).toHaveLength(3);
});

it("a bad entity in a file is an error by name, is kept, and the rest runs", async () => {
  const ball = (name: string, state: string, rest = sphere(0.1)) =>
    element("SingleShapeEntity", name, state + kilo, rest);
  const tied = `${sphere(1)}<Joints><Joint><Kind>Weld</Kind><Other>Nobody</Other></Joint></Joints>`;
  const bad = [
    ball("Good", placed(5, 5)),
    ball("", ""),
    ball("Lost", placed(NaN, 0)),
    ball("Hollow", "", sphere(-1)),
    ball("Tied", "", tied),
  ];
  const file = sceneFile(scene(ball("Good", ""), ...bad));
  const { engine, find, run, logged } = await openScene(file);
  const reasons = [/"Good".*has that name/, /"".*empty/, /"Lost".*NaN/, /"Hollow".*Radius/, /"Tied".*"Nobody"/];
  expect(logged("error")).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
  run(1);
  expect(find("Good").pose.Position.Y).toBeLessThan(-4);
  expect((await faultOf(engine.setPose({ Name: "Lost", Pose: {} }))).reason).toContain("NaN");
  await engine.replace({ ...(await engine.get()), Pause: true });
  await engine.saveScene({});
  for (const text of bad) expect(readFileSync(file, "utf8")).toContain(text);
  const { Entity } = await engine.queryEntity({ Name: "Lost" });
  await engine.updateEntity({ Entity: { ...Entity, State: { ...Entity.State, Pose: {} } } });
  expect(find("Lost").isSimulated).toBe(true);
});

it("OBJ meshes are found beside the scene, scaled, and collide as triangles or as a hull", async () => {
  const trough = "v -1 1 -1\nv -1 1 1\nv 0 0 1\nv 0 0 -1\nv 1 1 1\nv 1 1 -1\nf 1 2 3 4\nf 4/1/1 3/1/1 -2//1 -1\n";
  const doubled = "<MeshScale><X>2</X><Y>2</Y><Z>2</Z></MeshScale>";
  const text = scene(
    element("TriangleMeshEnvironmentEntity", "Hollow", mesh("Media\\TROUGH.obj"), doubled),
    element("SimplifiedConvexMeshEnvironmentEntity", "Filled", mesh("media/trough.obj") + placed(9, 0), doubled),
    element("MeshEntity", "Outside", mesh("../trough.obj")),
    element("SingleShapeEntity", "In", placed(0, 3) + kilo, sphere(0.1)),
    element("SingleShapeEntity", "On", placed(9, 3) + kilo, sphere(0.1)),
  );
  const { find, run } = await openScene(sceneFile(text, { "media/trough.obj": trough }));
  run(3);
  expect(find("In").pose.Position.Y).toBeCloseTo(0.1 * Math.SQRT2, 2);
  expect(find("On").pose.Position.Y).toBeCloseTo(2.1, 2);
  expect(find("Outside").warning).toContain("neither beside the scene");
});

it.each([
  ["v 0 0 0\nv 1,5 0 0", "line 2: expected three numbers"],
  ["v 0 0 0\nf 1 2 3", "line 2: expected three or more of the 1 vertices"],
  ["", "no faces"],
])("the OBJ text %j is refused with its line", (text, reason) => {
  expect(() => parseObj(text)).toThrow(reason);
});
