import { entity, quat, robot, shape } from "dsshost/simulation";
import { expect, it } from "vitest";
import { AnyBase } from "../../services/simulation/robots/drive-base.js";
import { packMesh } from "../../services/simulation/scene/meshes.js";
import { at, ground, testWorld } from "./support.js";

const ROBOTS = ["pioneer3dx", "tribot", "create", "corobot"] as const;

const slope = (degrees: number) =>
  entity({
    name: "Ramp",
    pose: { Position: { Z: -0.4 }, Orientation: quat.about({ X: 1 }, (degrees * Math.PI) / 180) },
    shapes: [shape.box(10, 0.1, 4, { LocalPose: at(0, -0.05, -2) })],
  });
const plank = (n: number) =>
  entity({ name: `Plank ${n}`, pose: at(0, (n % 2) * 0.005 - 0.05, -0.6 * n), shapes: [shape.box(10, 0.1, 0.598)] });
const grid = { RowCount: 26, ColumnCount: 16, RowScale: 0.2, ColumnScale: 0.2 };
const Heights = Array.from({ length: 26 * 16 }, (_, n) => (n % 16 < 8 ? 0.01 * (n % 2) : 0));

it.each([
  ["onto a ramp of 10 degrees", [ground(), slope(10)]],
  ["over planks with 5 mm steps", [0, 1, 2, 3].map(plank)],
  [
    "over the triangles of a height field",
    [entity({ name: "Field", pose: at(-1.03, 0, -2.4), shapes: [{ ShapeId: "HeightField", ...grid, Heights }] })],
  ],
])("every stock robot drives straight %s, and stays where it stops", async (_, floor) => {
  const { find, run } = await testWorld([...floor, ...ROBOTS.map((name, X) => robot[name]({ name, pose: at(X) }))]);
  const drive = (speed: number, seconds: number) => {
    for (const base of ROBOTS.map((name) => AnyBase.of(find(name))!)) {
      base.setSpeeds(speed / base.radius("left"), speed / base.radius("right"));
    }
    run(seconds);
    return ROBOTS.map((name) => find(name).pose.Position);
  };
  drive(0.4, 3);
  const [stopped, later] = [drive(0, 0.7), drive(0, 1)];
  ROBOTS.forEach((name, X) => {
    expect(Math.hypot(stopped[X]!.X - X, stopped[X]!.Z + 1.2), name).toBeLessThan(0.05);
    expect(later[X]!.Z, name).toBeCloseTo(stopped[X]!.Z, 2);
  });
});

it.each([
  ["faces up", [0, 2, 1]],
  ["faces down", [0, 1, 2]],
  ["is a solid", [0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3]],
  ["is a solid turned inside out", [0, 1, 2, 0, 3, 1, 1, 3, 2, 2, 3, 0]],
])("every stock robot stands on a mesh that %s", async (_, corners) => {
  const vertices = Float32Array.of(-9, 0, -9, 9, 0, -9, 0, 0, 20, 0, -3, 0);
  const MeshData = packMesh({ vertices, indices: Uint32Array.from(corners) });
  const floor = entity({ name: "Floor", shapes: [{ ShapeId: "TriangleMesh", MeshData }] });
  const { find, run } = await testWorld([floor, ...ROBOTS.map((name, X) => robot[name]({ name, pose: at(X) }))]);
  run(0.5);
  for (const name of ROBOTS) expect(find(name).pose.Position.Y, name).toBeCloseTo(0, 2);
});
