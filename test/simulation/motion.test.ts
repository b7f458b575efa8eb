import { entity, quat, shape, vec } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import { at, cube, expectWithin, G, ground, testWorld } from "./support.js";

const weightless = { Gravity: {} };

describe("against closed forms", () => {
  it("a body falls freely", async () => {
    const { find, run } = await testWorld([cube("Box", at(0, 100))]);
    run(1);
    expectWithin("free fall", 100 - find("Box").pose.Position.Y, G / 2, 1.01);
    expectWithin("free fall speed", -find("Box").body!.velocity.Y, G);
  });

  // A bounce is out by up to the way that the ball goes in one step, so low bounces need shorter steps.
  it.each([
    [0.8, 0.01, 0.8],
    [0.5, 0.01, 4.2],
    [0.5, 0.002, 1.2],
  ])(
    "balls of restitution %s bounce to its square times their heights, in steps of %s s",
    async (Restitution, TimeStep, percent) => {
      const heights = [1, 1.3, 1.7, 2, 2.6, 3.1, 5];
      const shapes = [shape.sphere(0.1, { Material: { Restitution } })];
      const balls = heights.map((height) => cube(`${height}`, at(height, height + 0.1), { shapes }));
      const { find, run } = await testWorld([ground(), ...balls], { TimeStep });
      const highest = heights.map(() => 0);
      run(2, () =>
        heights.forEach((height, n) => {
          const { body, pose } = find(`${height}`);
          if (body!.velocity.Y > 0) highest[n] = Math.max(highest[n]!, pose.Position.Y - 0.1);
        }),
      );
      heights.forEach((height, n) => {
        const exact = height * Restitution ** 2;
        expectWithin("bounce height", highest[n]!, exact, percent);
        expect(Math.abs(highest[n]! - exact)).toBeLessThan(0.03);
      });
    },
  );

  it.each([0.3, 0.7])(
    "with friction %s a box holds 2 percent below the sliding angle, and slides 2 percent above it",
    async (friction) => {
      const Material = { DynamicFriction: friction };
      const slopes = [0.98, 1.02].flatMap((share, row) => {
        const Orientation = quat.about({ Z: 1 }, share * Math.atan(friction));
        const Position = vec.add(quat.rotate(Orientation, vec.of(0, 0.55)), vec.of(0, 0, 5 * row));
        return [
          entity({
            name: `Slope ${share}`,
            pose: { ...at(0, 0, 5 * row), Orientation },
            shapes: [shape.box(20, 1, 2, { Material })],
          }),
          cube(`${share}`, { Position, Orientation }, { shapes: [shape.box(0.4, 0.1, 0.4, { Material })] }),
        ];
      });
      const { find, run } = await testWorld(slopes);
      run(3);
      expect(vec.length(find("0.98").body!.velocity)).toBeLessThan(1e-4);
      const angle = 1.02 * Math.atan(friction);
      expectWithin(
        "sliding speed",
        vec.length(find("1.02").body!.velocity),
        3 * G * (Math.sin(angle) - friction * Math.cos(angle)),
        0.1,
      );
    },
  );

  it("forces, torques and impulses give their momentum", async () => {
    const { engine, find, run } = await testWorld([cube("Pushed"), cube("Struck", at(0, 0, 5))], weightless);
    await engine.applyForce({ Name: "Pushed", Force: { X: 4 }, Torque: { Y: 0.1 }, Duration: 0.5 });
    await engine.applyImpulse({ Name: "Struck", Impulse: { X: 1 }, Point: { Y: 0.1, Z: 5 } });
    run(1);
    const inertia = (2 * 0.2 ** 2) / 6;
    expect(find("Pushed").body!.velocity.X).toBeCloseTo(1, 4);
    expect(find("Pushed").body!.angularVelocity.Y).toBeCloseTo(0.05 / inertia, 3);
    expect(find("Struck").body!.velocity.X).toBeCloseTo(0.5, 4);
    expect(find("Struck").body!.angularVelocity.Z).toBeCloseTo(-0.1 / inertia, 3);
  });

  it("damping slows a body exponentially", async () => {
    const more = { velocity: { X: 1 }, angularVelocity: { Y: 1 }, linearDamping: 1, angularDamping: 0.5 };
    const { find, run } = await testWorld([cube("Box", at(), more)], weightless);
    run(1);
    expectWithin("damping", find("Box").body!.velocity.X, Math.exp(-1));
    expectWithin("angular damping", find("Box").body!.angularVelocity.Y, Math.exp(-0.5));
  });
});

it("a stack of ten boxes stands for a minute, awake, and another sleeps", async () => {
  const stack = (name: string, Z: number, flags: "DisableSleeping"[]) =>
    Array.from({ length: 10 }, (_, level) => cube(`${name} ${level}`, at(0, 0.1 + 0.2 * level, Z), { flags }));
  const { find, run } = await testWorld([
    ground(),
    ...stack("Awake", 0, ["DisableSleeping"]),
    ...stack("Tired", 3, []),
  ]);
  run(60);
  for (const [name, Z] of [
    ["Awake 9", 0],
    ["Tired 9", 3],
  ] as const) {
    const drift = vec.length(vec.sub(find(name).pose.Position, vec.of(0, 1.9, Z)));
    expect(drift).toBeLessThan(0.005);
  }
  expect([find("Awake 9").body!.isAwake, find("Tired 9").body!.isAwake]).toEqual([true, false]);
});

it("mass comes from the entity, its shapes or a density, and children add theirs", async () => {
  const heavy = shape.box(1, 1, 1, { MassDensity: { Mass: 3 }, LocalPose: at(1) });
  const { find } = await testWorld([
    entity({ name: "Dense", density: 500, shapes: [shape.box(1, 2, 0.5)] }),
    entity({ name: "Compound", shapes: [heavy, shape.sphere(1, { MassDensity: { Mass: 1 }, LocalPose: at(-1) })] }),
    cube("Parent", at(), { children: [cube("Child", at(0, 1))] }),
    entity({ name: "Still", shapes: [shape.box(1, 1, 1)] }),
  ]);
  expect(find("Dense").body!.mass).toBeCloseTo(500, 1);
  expect(find("Compound").body!.mass).toBeCloseTo(4, 4);
  expect(find("Compound").body!.centerOfMass.X).toBeCloseTo(0.5, 4);
  expect(find("Parent").body!.centerOfMass.Y).toBeCloseTo(0.5, 4);
  expect(find("Still").body!.motion).toBe("static");
});

it("every kind of shape rests on the ground at its own height", async () => {
  const pyramid = [{ Y: 0.3 }, ...[-1, 1].flatMap((X) => [-1, 1].map((Z) => ({ X: X / 5, Y: -0.1, Z: Z / 5 })))];
  const lying = { LocalPose: { Orientation: quat.about({ X: 1 }, Math.PI / 2) } };
  const shapes = [shape.sphere(0.1), shape.cylinder(0.3, 0.2), shape.capsule(0.1, 0.5, lying), shape.hull(pyramid)];
  const bodies = shapes.map((one, n) => cube(`${n}`, at(2 * n, 0.5), { shapes: [one] }));
  const { find, run } = await testWorld([ground(), ...bodies]);
  run(2);
  for (const n of shapes.keys()) expect(find(`${n}`).pose.Position.Y).toBeCloseTo(0.1, 2);
  expect(find("3").parts[0]!.shapes[0]!.mesh!.indices).toHaveLength(6 * 3);
});

it("a ball settles in the hollow of a height field", async () => {
  const Heights = [2, 2, 2, 2, 1, 2, 2, 2, 2];
  const field = { ShapeId: "HeightField", RowCount: 3, ColumnCount: 3, RowScale: 4, ColumnScale: 2, Heights } as const;
  const ball = cube("Ball", at(3, 3, 2), { shapes: [shape.sphere(0.1)], linearDamping: 1 });
  const { find, run } = await testWorld([entity({ name: "Hills", shapes: [field] }), ball]);
  run(10);
  expect(vec.length(vec.sub(find("Ball").pose.Position, vec.of(4, 1.11, 2)))).toBeLessThan(0.06);
});

it("a kinematic body follows its velocity and pushes what is in its way", async () => {
  const pusher = cube("Pusher", at(-0.5, 0.1), { flags: ["Kinematic"], velocity: { X: 0.5 } });
  const { find, run } = await testWorld([ground(), pusher, cube("Box", at(0, 0.1))]);
  run(3);
  expect(find("Pusher").pose.Position.X).toBeCloseTo(1, 3);
  expect(find("Box").pose.Position.X).toBeCloseTo(1.2, 1);
});

it("a thin wall stops a bullet, and one on a joint if it asks for continuous collision", async () => {
  const bullet = (name: string, Y: number, more = {}) =>
    cube(name, at(-1.3, Y), { shapes: [shape.sphere(0.01)], velocity: { X: 200 }, ...more });
  const joints = [{ Kind: "Prismatic", Axis: { X: 1 } }];
  const wall = entity({ name: "Wall", shapes: [shape.box(0.02, 4, 4)] });
  const { find, run } = await testWorld(
    [
      wall,
      bullet("Free", -1),
      bullet("Plain", 0, { joints }),
      bullet("Swept", 1, { joints, flags: ["ContinuousCollision"] }),
    ],
    weightless,
  );
  run(0.1);
  expect(find("Free").pose.Position.X).toBeLessThan(0);
  expect(find("Plain").pose.Position.X).toBeGreaterThan(10);
  expect(find("Swept").pose.Position.X).toBeLessThan(0);
});

it("filters and flags decide what collides and what falls", async () => {
  const { find, run } = await testWorld([
    ground(),
    cube("Other group", at(0, 0.1), { groups: 2 }),
    cube("Filtered", at(1, 0.1), { collidesWith: 2 }),
    cube("Ghost", at(2, 0.1), { flags: ["DisableCollisions"] }),
    cube("Floating", at(3, 1), { flags: ["IgnoreGravity", "DisableRotationX"], angularVelocity: { X: 1, Y: 1 } }),
  ]);
  run(1);
  const heights = ["Other group", "Filtered", "Ghost", "Floating"].map((name) =>
    Math.round(find(name).pose.Position.Y),
  );
  expect(heights).toEqual([0, -5, -5, 1]);
  expect(find("Floating").body!.angularVelocity).toEqual({ X: 0, Y: 1, Z: 0 });
});

it("a sleeping body wakes when its support goes", async () => {
  const { engine, find, run } = await testWorld([ground(), cube("Low", at(0, 0.1)), cube("High", at(0, 0.3))]);
  run(2);
  expect(find("High").body!.isAwake).toBe(false);
  await engine.deleteEntity({ Name: "Low" });
  run(1);
  expect(find("High").pose.Position.Y).toBeCloseTo(0.1, 2);
});
