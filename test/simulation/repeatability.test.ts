import { contract, service, t } from "dsshost";
import { bindWorld, enginePartner, entity, shape, type JointSpec } from "dsshost/simulation";
import { expect, it } from "vitest";
import { at, cube, ground, testWorld } from "./support.js";

const rain = service(contract({ id: "urn:test:rain", state: t.struct("Rain", {}), operations: {} }), {
  path: "/rain",
  partners: { Engine: enginePartner },
  start: (self) =>
    bindWorld(self, ({ world, scope }) =>
      scope.every(0.1, () =>
        world.insert(cube(self.uuid(), at(self.random() / 3, 1.5, self.random() / 3), { angularVelocity: { X: 3 } })),
      ),
    ),
});

async function finalState(seed: number, isWatched = false) {
  const { node, engine, clock } = await testWorld([ground({ Material: { DynamicFriction: 0.37 } })], {}, { seed });
  await node.create(rain);
  for (let second = 0; second < 3; second++) {
    if (isWatched) await engine.queryFrame({ Contacts: true });
    await clock.advance(1000);
  }
  return engine.get();
}

it("the same seed gives the same final state, watched or not, and another seed another", async () => {
  const first = await finalState(7);
  expect(first.SerializedEntities).toHaveLength(31);
  expect(await finalState(7, true)).toEqual(first);
  const poses = ({ SerializedEntities }: typeof first) => SerializedEntities.map(({ State }) => State.Pose);
  expect(poses(await finalState(8))).not.toEqual(poses(first));
});

it("10,000 inserts and deletes of every kind of shape and joint leave the solver's memory flat", async () => {
  const { world, run } = await testWorld([ground(), cube("Post", at(3, 0.1))]);
  const corners = [{}, { X: 0.2 }, { Y: 0.2 }, { Z: 0.2 }];
  const field = { ShapeId: "HeightField", RowCount: 2, ColumnCount: 2, Heights: [0, 0, 0, 1] } as const;
  const shapes = [
    shape.box(1, 1, 1, { EnableContactNotifications: true }),
    shape.sphere(1),
    shape.capsule(1, 1),
    shape.cylinder(1, 1),
    shape.hull(corners),
  ];
  const kinds = ["Weld", "Revolute", "Prismatic", "Distance", "Cone", "Pulley", "Gear", "AngleLock"] as const;
  const joints = kinds.map((Kind): JointSpec => ({
    Kind,
    Other: "Post",
    Pivot: { Y: 9 },
    OtherPivot: { Y: 9 },
    BreakForce: 1e9,
  }));
  const sixAxis = { State: { Angular: { TwistMode: "Free" } } } as const;
  const families = [
    ...shapes.map((one) => cube("X", at(), { shapes: [one] })),
    ...joints.map((joint) => cube("X", at(0, 0.1), { joints: [joint] })),
    [{ ...cube("X")[0], ParentJoint: sixAxis }],
    cube("X", at(), { shapes, centerOfMass: { Y: 0.1 }, children: [cube("Y", at(1))] }),
    entity({ name: "X", shapes: [field] }),
  ];
  const cycle = (count: number) => {
    for (let n = 0; n < count; n++) {
      const made = world.insert(families[n % families.length]!);
      if (n % 17 === 0) {
        run(0.01);
        world.overlap(shapes[n % 5]!, at(), { groups: 1 });
        world.castShape(shapes[n % 5]!, at(0, 5), { Y: -1 }, 9);
        expect(() => world.insert(cube("Z", at(), { joints: [{ Kind: "Weld", Other: "Nobody" }] }))).toThrow("Nobody");
      }
      world.delete(made);
    }
    return world.space.memoryUsed;
  };
  const before = cycle(500);
  const after = cycle(10_000);
  // The smallest allocation is 16 bytes, so a leak in any one of the sixteen kinds would be 10 kB.
  expect(Math.abs(after - before)).toBeLessThan(2000);
});

async function pileInMidFall() {
  const boxes = Array.from({ length: 12 }, (_, i) => cube(`Box ${i}`, at(i * 0.03, 0.1 + i * 0.22)));
  const pile = await testWorld([ground(), ...boxes]);
  pile.run(0.4);
  return { ...pile, snapshot: await pile.engine.get() };
}

it("a scene that was saved in mid-collision goes on alike in each new engine", async () => {
  const { snapshot } = await pileInMidFall();
  async function goOn() {
    const { engine, run } = await testWorld([], snapshot);
    run(3);
    return (await engine.get()).SerializedEntities;
  }
  const first = await goOn();
  expect(first.at(-1)!.State.Pose.Position.Y).toBeLessThan(
    snapshot.SerializedEntities.at(-1)!.State.Pose.Position.Y - 1,
  );
  expect(await goOn()).toEqual(first);
});

it("restoring a scene again and again leaves the solver's memory flat", async () => {
  const { engine, world, run, snapshot } = await pileInMidFall();
  async function restore(times: number) {
    for (let n = 0; n < times; n++) {
      await engine.replace(snapshot);
      run(0.02);
    }
    return world.space.memoryUsed;
  }
  const before = await restore(10);
  expect(Math.abs((await restore(200)) - before)).toBeLessThan(2000);
});
