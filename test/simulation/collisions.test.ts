import { t } from "dsshost";
import { defineEntityType, entity, shape } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import { at, cube, expectWithin, ground, testWorld } from "./support.js";

describe("a contact's impulse", () => {
  it.each([
    [3, 0],
    [3, 0.8],
    [60, 0.5],
  ])("is the momentum that a ball exchanges at %d m/s with restitution %d", async (speed, Restitution) => {
    const ball = shape.sphere(0.05, { EnableContactNotifications: true, Material: { Restitution } });
    const { engine, run, find, clock } = await testWorld(
      [entity({ name: "Ball", mass: 0.5, pose: at(-1), velocity: { X: speed }, shapes: [ball] }), cube("Box")],
      { Gravity: {} },
    );
    const impulses: number[] = [];
    engine.subscribe({ operations: ["contact"] }).subscribe(({ op, body }) => {
      if (op === "contact" && body.Stage === "Began") impulses.push(body.Impulse);
    });
    await clock.advance(0);
    run(0.5);
    await clock.advance(0);
    expect(impulses).toHaveLength(1);
    expectWithin("against the closed form", impulses[0]!, ((1 + Restitution) * speed * 0.5 * 2) / 2.5, 1);
    expectWithin("against the box's momentum", impulses[0]!, 2 * find("Box").body!.velocity.X, 3);
  });
});

describe("a collision filter", () => {
  const Platform = defineEntityType({
    name: "OneWayPlatform",
    fields: t.struct("OneWayPlatform", { Deletes: t.bool({ default: false }) }),
    build: (platform, { Deletes }, scope) =>
      scope.filterCollisions(platform, ({ other, normal }) => {
        if (Deletes) platform.world.delete(other.entity);
        return normal.Y > 0.5;
      }),
  });
  const slab = { name: "Platform", pose: at(0, 1), shapes: [shape.box(2, 0.1, 2)] };

  it.each([5.5, 20])("lets a box through from below at %d m/s, and carries it from above", async (Y) => {
    const box = cube("Box", at(0, 0.2), { velocity: { Y } });
    const { run, find } = await testWorld([ground(), Platform.create(slab, {}), box]);
    run(6);
    expect(find("Box").pose.Position.Y).toBeCloseTo(1.15, 2);
  });

  it("no longer acts once it is cancelled", async () => {
    const { run, find } = await testWorld([
      ground(),
      Platform.create(slab, {}),
      cube("Box", at(0, 0.2), { velocity: { Y: 5.5 } }),
    ]);
    Platform.of(find("Platform"))!.cancel();
    run(2);
    expect(find("Box").pose.Position.Y).toBeCloseTo(0.1, 2);
  });

  it("that changes the world stops its own entity, and the world goes on", async () => {
    const { run, find } = await testWorld([
      ground(),
      Platform.create(slab, { Deletes: true }),
      cube("Box", at(0, 1.3)),
    ]);
    run(2);
    expect(find("Platform").error).toContain("A collision filter may only read");
    expect(find("Box").pose.Position.Y).toBeCloseTo(0.1, 2);
  });
});
