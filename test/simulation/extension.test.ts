import { contract, op, service, t } from "dsshost";
import {
  bindEntity,
  defineEntityType,
  enginePartner,
  shape,
  SimulationEngine,
  vec,
  type Binding,
} from "dsshost/simulation";
import { expect, it } from "vitest";
import { faultOf } from "../support.js";
import { at, cube, testWorld } from "./support.js";

const Rocket = defineEntityType({
  name: "TestRocket",
  fields: t.struct("Rocket", { Thrust: t.double({ default: 0 }) }),
  matches: (names) => names.has("Thrust") && names.has("TestNozzle"),
  shapes: () => [shape.sphere(0.1)],
  build(entity, fields, scope) {
    if (fields.Thrust < 0) throw new Error("Thrust is negative");
    const motor = { thrust: fields.Thrust };
    const fan = entity.addBody({ mass: 1, shapes: [shape.sphere(0.1)] });
    entity.addJoint({ Kind: "Revolute", Name: "Fan", Motor: { Speed: 1 } }, fan, entity.body);
    entity.addDecoration([shape.box(1, 1, 1)]);
    scope.beforeStep(() => entity.body!.applyForce({ X: motor.thrust }));
    return motor;
  },
  save: (motor) => ({ Thrust: motor.thrust }),
});

const Pilot = contract({
  id: "urn:test:pilot",
  state: t.struct("PilotState", { Readings: t.int() }),
  operations: { burn: op.update(t.struct("Burn", { Thrust: t.double() })) },
});

const pilot = service(Pilot, {
  path: "/pilot",
  partners: { Engine: enginePartner },
  locals: (): { motor?: Binding<{ thrust: number }> } => ({}),
  async start(self) {
    self.locals.motor = await bindEntity(self, { type: Rocket }, ({ device, entity, scope, run }) => {
      scope.every(0.1, () => run((self) => self.state.Readings++));
      scope.afterStep(() => device.thrust === 13 && JSON.parse("unlucky"));
      scope.draw("Trail", () => ({
        kind: "Path",
        points: [vec.of(), entity.pose.Position],
        color: { ...vec.of(1), W: 1 },
      }));
      return device;
    });
  },
  handlers: { burn: (self, { Thrust }) => void (self.locals.motor!.require().thrust = Thrust) },
});

const weightless = { Gravity: {} };
const rocket = () => Rocket.create({ name: "R", mass: 1 }, {});

it("a service waits for its entity, drives it, and binds again when it comes back", async () => {
  const { node, engine, clock, find } = await testWorld([], weightless);
  const client = await node.create(pilot, { entity: "R" });
  for (const round of [1, 2]) {
    expect((await faultOf(client.burn({ Thrust: 2 }))).reason).toContain('Waiting for the entity "R"');
    await engine.insertEntities({ Entities: rocket() });
    await client.burn({ Thrust: 2 });
    await clock.advance(1000);
    expect(find("R").body!.velocity.X).toBeCloseTo(1, 3);
    expect(await client.get()).toEqual({ Readings: 10 * round });
    expect((await engine.queryEntity({ Name: "R" })).Entity.Fields).toMatch(/^<Thrust [^>]*>2<\/Thrust>$/);
    const { Drawings, Poses } = await engine.queryFrame({});
    expect([Drawings.map(({ Name }) => Name), Poses.length]).toEqual([["Joints", "Trail"], 3 * 8]);
    await engine.deleteEntity({ Name: "R" });
    await clock.advance(500);
  }
  await engine.insertEntities({ Entities: cube("R") });
  expect((await faultOf(client.burn({ Thrust: 2 }))).reason).toContain("not a TestRocket");
});

it("a dropped service leaves nothing running, and one outlives its engine", async () => {
  const { node, engine, clock } = await testWorld([rocket()], weightless);
  const client = await node.create(pilot, { entity: "R" });
  await engine.drop();
  expect((await faultOf(client.burn({ Thrust: 1 }))).reason).toContain("engine has stopped");
  const second = await node.create(SimulationEngine, { state: { SerializedEntities: rocket() } });
  await clock.advance(1500);
  await client.burn({ Thrust: 1 });
  await client.drop();
  expect((await second.queryFrame({})).Drawings.map(({ Name }) => Name)).toEqual(["Joints"]);
});

it("a callback that throws restarts its service or stops its entity, and the world goes on", async () => {
  const { node, engine, clock, world, logged } = await testWorld([rocket(), cube("Box", at(5))]);
  await (await node.create(pilot, { entity: "R" })).burn({ Thrust: 13 });
  await clock.advance(20);
  expect(logged("error").join()).toContain("unlucky");
  Rocket.of(world.find("R")!)!.thrust = NaN;
  await clock.advance(980);
  expect(await engine.queryStatus({})).toMatchObject({
    Time: 1,
    Bodies: 1,
    Problems: [{ Name: "R", Severity: "error" }],
  });
  expect((await engine.get()).SerializedEntities).toHaveLength(2);
  const refused = await faultOf(engine.insertEntities({ Entities: Rocket.create({ name: "S" }, { Thrust: -1 }) }));
  expect(refused.reason).toBe('Entity "S": Thrust is negative');
});

it("a type claims entities by their fields, and takes up those that came before it was defined", async () => {
  const Fields = "<Thrust>3</Thrust><TestNozzle>wide</TestNozzle>";
  const { engine, find, run } = await testWorld([
    [
      { State: { Name: "A" }, Type: "Sub", Fields },
      { State: { Name: "B" }, Type: "TestLate" },
    ],
  ]);
  expect(Rocket.of(find("A"))).toEqual({ thrust: 3 });
  expect((await engine.queryEntity({ Name: "A" })).Entity.Fields).toContain(">wide<");
  expect(find("B").warning).toContain("TestLate is not simulated");
  const Late = defineEntityType({ name: "TestLate", fields: t.struct("Late", {}), build: () => "built" });
  run(0.01);
  expect([Late.of(find("B")), find("B").warning]).toEqual(["built", undefined]);
});

it("a transient entity is simulated and not saved", async () => {
  const { engine, world, find } = await testWorld([cube("Base")]);
  world.insert(cube("Shot"), { transient: true });
  world.insert(cube("Intake", at(1)), { parent: find("Base"), transient: true });
  expect(find("Base").body!.mass).toBeCloseTo(4, 4);
  expect((await engine.get()).SerializedEntities).toMatchObject([{ State: { Name: "Base" }, ChildCount: 0 }]);
});
