import { entity, shape, SimulationEngine, vec, type EntitySpec } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import { faultOf, testNode } from "../support.js";
import { at, cube, ground, testWorld } from "./support.js";

const weightless = { Gravity: {} };

it("steps on the node's clock, and follows pause, single steps, the time scale and gravity", async () => {
  const { engine, clock, world, find } = await testWorld([cube("Box")], weightless);
  await clock.advance(1000);
  expect(await engine.queryStatus({})).toMatchObject({ Time: 1, Steps: 100, Entities: 1, Bodies: 1 });
  await engine.configure({ Pause: true, Gravity: { X: 1 } });
  await clock.advance(1000);
  await engine.step({ Steps: 50 });
  expect(world.time).toBe(1.5);
  expect(find("Box").body!.velocity.X).toBeCloseTo(0.5, 4);
  await engine.configure({ Pause: false, TimeScale: 10 });
  await clock.advance(100);
  expect(world.time).toBe(2.5);
  await engine.configure({ TimeScale: 0.1, TimeStep: 0.002 });
  await clock.advance(1000);
  expect(world.time).toBe(2.6);
});

it("answers queryEntity over HTTP, and a POST of a setting leaves the entities alone", async () => {
  const { node, find } = await testWorld([cube("Box", at(1, 2, 3), { velocity: { X: 4 } })]);
  const { url } = await node.listen({ port: 0 });
  const post = async (path: string, body: object) => {
    const headers = { "content-type": "application/json" };
    return (
      await fetch(new URL(`/simulationengine${path}`, url), { method: "POST", headers, body: JSON.stringify(body) })
    ).json();
  };
  const box = find("Box");
  expect(await post("/queryEntity", { Name: "Box" })).toMatchObject({
    Entity: { State: { Name: "Box", Pose: at(1, 2, 3), Velocity: { X: 4, Y: 0, Z: 0 } } },
  });
  expect(await post("", { Pause: true })).toMatchObject({ Pause: true });
  expect(find("Box")).toBe(box);
});

it("a subscriber by name hears of that entity alone, from before it comes", async () => {
  const { engine, clock } = await testWorld([ground()], { Pause: true });
  const heard: string[] = [];
  engine
    .subscribe({ key: "A" })
    .subscribe((it) => heard.push(it.op === "replace" ? `${it.body.SerializedEntities.length}` : it.op));
  await clock.advance(0);
  await engine.insertEntities({ Entities: [...cube("A"), ...cube("B")] });
  for (const Name of ["A", "B"]) await engine.setPose({ Name, Pose: at(1) });
  for (const Name of ["A", "B"]) await engine.deleteEntity({ Name });
  await clock.advance(0);
  expect(heard).toEqual(["0", "insertEntity", "setPose", "deleteEntity"]);
});

it("children move, update and go with their parent", async () => {
  const swinging = cube("Swing", at(0, -1), { joints: [{ Kind: "Distance", Other: "Base" }] });
  const [base, ...children] = cube("Base", at(), { children: [cube("Mast", at(0, 1)), swinging] });
  const { engine, find, world } = await testWorld([[base, ...children]], weightless);
  await engine.insertEntity({ Entity: { State: { Name: "Eye", Pose: at(0, 0, -1) } }, Parent: "Mast" });
  const places = () =>
    ["Mast", "Eye", "Swing"].map((name) => Object.values(find(name).pose.Position).map((n) => Math.round(n) + 0));
  await engine.setPose({ Name: "Base", Pose: { ...at(5), Orientation: { Y: 1, W: 1 } } });
  expect(places()).toEqual([
    [5, 1, 0],
    [4, 1, 0],
    [5, -1, 0],
  ]);
  await engine.updateEntity({ Entity: { ...base, State: { ...base.State, Pose: at(0, 0, 7) } } });
  await engine.setPose({ Name: "Mast", Pose: at(0, 2, 7) });
  expect(places()).toEqual([
    [0, 2, 7],
    [0, 2, 6],
    [0, -1, 7],
  ]);
  expect(world.castRay({ X: 1, Y: 2, Z: 7 }, { X: -1 }, 5)?.shape.entity.name).toBe("Mast");
  expect(await engine.queryEntity({ Name: "Mast" })).toMatchObject({
    Parent: "Base",
    Children: ["Eye"],
    WorldPose: at(0, 2, 7),
  });
  await engine.deleteEntity({ Name: "Mast" });
  expect(find("Base").body!.mass).toBeCloseTo(2, 4);
  await engine.deleteEntity({ Name: "Base" });
  expect(await engine.queryStatus({})).toMatchObject({ Entities: 0, Bodies: 0, Joints: 0 });
});

it("a Replace moves entities where that is all that differs, and otherwise loads the scene", async () => {
  const { engine, find } = await testWorld([ground(), cube("Box")], { Pause: true });
  const [state, box] = [await engine.get(), find("Box")];
  state.SerializedEntities[1]!.State.Pose.Position.Y = 3;
  await engine.replace(state);
  expect([find("Box") === box, box.pose.Position.Y]).toEqual([true, 3]);
  await engine.replace({ SerializedEntities: cube("Other") });
  expect((await engine.get()).SerializedEntities.map(({ State }) => State.Name)).toEqual(["Other"]);
  box.body?.applyForce({ X: 1 });
  box.setPose(at());
  expect([box.isSimulated, box.pose.Position.Y]).toEqual([false, 3]);
});

it("a body that leaves the bounds stops with a warning until it is brought back", async () => {
  const WorldBounds = { Min: { X: -9, Y: -2, Z: -9 } };
  const { engine, find, run, logged } = await testWorld([cube("Box")], { WorldBounds });
  run(5);
  expect(find("Box").pose.Position.Y).toBeGreaterThan(-4);
  expect(logged("warning")).toEqual([expect.stringMatching(/"Box".*left the world/)]);
  await engine.setPose({ Name: "Box", Pose: at() });
  run(0.3);
  expect(find("Box").body!.velocity.Y).toBeLessThan(-2);
  expect((await engine.queryStatus({})).Problems).toEqual([]);
});

it("contacts begin and end, last through sleep, and a sensor stops nothing", async () => {
  const ball = cube("Ball", at(0, 1), {
    shapes: [shape.sphere(0.1, { Name: "Skin", EnableContactNotifications: true })],
  });
  const gate = entity({ name: "Gate", pose: at(0, 0.6), shapes: [shape.box(1, 0.1, 1, { IsSensor: true })] });
  const { engine, clock, find } = await testWorld([ground(), ball, gate]);
  const heard: any[] = [];
  engine.subscribe({ operations: ["contact"] }).subscribe(({ op, body }) => op === "contact" && heard.push(body));
  await clock.advance(2000);
  expect([find("Ball").body!.isAwake, find("Ball").contacts.length]).toEqual([false, 1]);
  await engine.deleteEntity({ Name: "Ground" });
  await clock.advance(100);
  const told = heard.map(({ Name, Stage, Other }) => `${Name} ${Stage} ${Other}`);
  expect(told).toEqual(["Gate Began Ball", "Gate Ended Ball", "Ball Began Ground", "Ball Ended Ground"]);
  expect(heard[2]).toMatchObject({ Shape: "Skin", Normal: { Y: -1 }, Points: [{ Y: expect.closeTo(0, 1) }] });
  expect(heard[2].Depth).toBeLessThan(0.05);
});

it("casts rays and shapes and finds overlaps, through sensors and by group", async () => {
  const wall = (name: string, X: number, groups: number, IsSensor = false) =>
    entity({ name, pose: at(X), groups, shapes: [shape.box(1, 9, 9, { Name: "Face", IsSensor })] });
  const { engine } = await testWorld([wall("Beam", 1, 1, true), wall("Near", 3, 1), wall("Far", 6, 2)]);
  const Direction = { X: 2 };
  const near = {
    Name: "Near",
    Shape: "Face",
    Normal: { X: expect.closeTo(-1, 4) },
    Point: { X: expect.closeTo(2.5, 3) },
  };
  expect((await engine.castRay({ Direction })).Hit).toMatchObject({ ...near, Distance: expect.closeTo(2.5, 3) });
  expect((await engine.castRay({ Direction, Ignore: "Near" })).Hit?.Name).toBe("Far");
  expect((await engine.castRay({ Direction, Groups: 2 })).Hit?.Name).toBe("Far");
  expect(await engine.castRay({ Direction, Range: 2.4 })).toEqual({});
  expect((await engine.castShape({ Shape: shape.sphere(0.5), Direction })).Hit).toMatchObject({
    ...near,
    Distance: expect.closeTo(2, 2),
  });
  const { Hits } = await engine.overlap({ Shape: shape.sphere(1.5), Pose: at(4.4) });
  expect(Hits.map(({ Name, Distance }) => `${Name} ${Distance.toFixed(2)}`)).toEqual(["Near 0.60", "Far 0.40"]);
});

it("a view gets geometry once, then only what changed, and poses and contacts with each frame", async () => {
  const { engine, run } = await testWorld([ground(), cube("Box", at(0, 0.1))]);
  const first = await engine.queryGeometry({});
  expect(first.Entities.map(({ Motion, Parts }) => `${Motion} ${Parts[0]!.Shapes[0]!.Kind}`)).toEqual([
    "static Plane",
    "dynamic Box",
  ]);
  await engine.queryFrame({ Contacts: true });
  run(0.1);
  const frame = await engine.queryFrame({ Contacts: true });
  expect(frame).toMatchObject({ Version: first.Version, Time: 0.1, Contacts: { length: 4 * 3 } });
  expect(frame.Poses.slice(8, 11)).toEqual([
    first.Entities[1]!.Parts[0]!.Id,
    expect.closeTo(0, 3),
    expect.closeTo(0.1, 3),
  ]);
  await engine.deleteEntity({ Name: "Ground" });
  await engine.insertEntities({ Entities: cube("New") });
  const next = await engine.queryGeometry({ Since: first.Version });
  expect(next).toMatchObject({ Ids: [first.Ids[1], next.Entities[0]!.Id], Entities: [{ Name: "New" }] });
});

describe("bad input", () => {
  const bad = (more: object) => cube("Bad", at(0, 5), more);
  const cases: [EntitySpec[], string, RegExp][] = [
    [cube("Box"), "DuplicateEntry", /"Box": Another entity has that name/],
    [cube(" "), "MessageNotSupported", /" ": Its Name is empty/],
    [
      bad({ joints: [{ Kind: "Weld", Other: "Nobody" }] }),
      "UnknownEntry",
      /"Bad": joint "Weld": there is no entity "Nobody"/,
    ],
    [bad({ joints: [{ Kind: "Weld", Other: "Bad" }] }), "MessageNotSupported", /"Bad".*ends are on one body/],
    [
      bad({ joints: [{ Kind: "Revolute", Lower: 1, Upper: 0 }] }),
      "MessageNotSupported",
      /"Bad".*Lower, 1, is above Upper/,
    ],
    [bad({ shapes: [shape.box(1, -1, 1)] }), "MessageNotSupported", /"Bad": shape 1: Dimensions.Y: .*got -1/],
    [
      bad({ shapes: [shape.hull([{}, { X: 1 }, { Y: 1 }, { X: 1, Y: 1 }])] }),
      "MessageNotSupported",
      /"Bad".*one plane/,
    ],
    [bad({ pose: at(NaN) }), "MessageNotSupported", /"Bad": Pose.Position.X: .*got NaN/],
    [bad({ mass: -1 }), "MessageNotSupported", /"Bad": MassDensity.Mass/],
    [[{ ...bad({})[0], Fields: "<a>" }], "MessageNotSupported", /"Bad": Fields/],
    [[{ ...bad({})[0], Type: "not a name" }], "MessageNotSupported", /"Bad": Type/],
    [[{ ...bad({})[0], ChildCount: 2 }], "MessageNotSupported", /"Bad": its ChildCount is 2/],
  ];

  it("is a fault that names the entity, changes nothing, and the world goes on", async () => {
    const { engine, clock, world } = await testWorld([ground(), cube("Box", at(0, 0.1))]);
    const before = await engine.get();
    for (const [specs, subcode, reason] of cases) {
      const fault = await faultOf(engine.insertEntities({ Entities: [...cube("Good", at(3)), ...specs] }));
      expect(fault).toMatchObject({ subcode, reason: expect.stringMatching(reason) });
      expect(await engine.get()).toEqual(before);
    }
    for (const [[spec]] of cases.slice(2, -1)) {
      const Entity = { ...spec!, State: { ...spec!.State, Name: "Box" } };
      expect((await faultOf(engine.updateEntity({ Entity }))).reason).toContain('"Box"');
      expect((await faultOf(engine.replace({ Pause: true, SerializedEntities: [Entity] }))).reason).toContain('"Box"');
      expect(await engine.get()).toEqual(before);
    }
    await clock.advance(100);
    expect(await engine.queryStatus({})).toMatchObject({ Time: 0.1, Bodies: 2, Problems: [] });
    expect(world.find("Box")!.pose.Position.Y).toBeCloseTo(0.1, 2);
  });

  it("in a command or a query is refused by name", async () => {
    const { engine, run, find } = await testWorld([ground(), cube("Box", at(0, 0.1))]);
    const refusals: [Promise<unknown>, RegExp][] = [
      [engine.setPose({ Name: "Box", Pose: at(Infinity) }), /"Box": Pose.Position.X/],
      [engine.setVelocity({ Name: "Box", Velocity: { Y: NaN } }), /"Box": Velocity.Y/],
      [engine.applyForce({ Name: "Box", Torque: { Z: NaN } }), /"Box": Torque.Z/],
      [engine.applyImpulse({ Name: "Ground", Impulse: { X: 1 } }), /"Ground" is static/],
      [engine.deleteEntity({ Name: "Nobody" }), /no entity "Nobody"/],
      [engine.deleteEntity({ Name: "box\u00a0" }), /"Box" differs in letter case, a space/],
      [engine.driveJoint({ Name: "Box", Joint: "Hip" }), /"Box" has no joint "Hip"/],
      [engine.castRay({ Direction: {} }), /Direction/],
      [engine.overlap({ Shape: shape.sphere(-1) }), /Radius/],
      [engine.configure({ Gravity: { Y: NaN } }), /Gravity.Y/],
      [engine.configure({ WorldBounds: { Min: { X: 1e5 } } }), /WorldBounds/],
    ];
    const faults = await Promise.all(refusals.map(([request]) => faultOf(request)));
    faults.forEach(({ reason }, n) => expect(reason).toMatch(refusals[n]![1]));
    run(0.1);
    expect(vec.length(find("Box").pose.Position)).toBeCloseTo(0.1, 2);
  });
});

it("a node finds the engine by its identifier", async () => {
  const { node } = await testNode();
  expect((await node.create(SimulationEngine)).uri).toMatch(/\/simulationengine$/);
});
