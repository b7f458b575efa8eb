import { entity, shape, vec, type JointSpec } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import { at, cube, expectWithin, G, ground, testWorld } from "./support.js";

type Links = readonly (readonly [length: number, mass: number])[];

/** Level links along X, the first hinged to the world at the origin. */
function chain(links: Links, joint: Partial<JointSpec> = {}) {
  let end = 0;
  return links.map(([length, mass], n) =>
    entity({
      name: `${n}`,
      mass,
      pose: at((end += length) - length / 2),
      shapes: [shape.box(length, 0.02, 0.02)],
      joints: [{ Kind: "Revolute", Anchor: { X: -length / 2 }, Other: n ? `${n - 1}` : undefined, ...joint }],
    }),
  );
}
const linksOf = (length: number, ...masses: number[]): Links => masses.map((mass) => [length, mass]);
const light = (count: number) => Array<number>(count).fill(0.1);

describe("a motor with a Target", () => {
  it.each([[[1, 3]], [[0.1, 50]], [[4, 8, 2, 1, 1, 0.2, 5]], [[3, 0.001, 0.001, 5]]])(
    "holds links of %j kg level, and feels their true weight",
    async (masses) => {
      const { find, run } = await testWorld(chain(linksOf(0.2, ...masses), { Motor: { Target: 0 } }));
      run(1, () => find("0").body!.wake());
      expect(Math.abs(find(`${masses.length - 1}`).pose.Position.Y)).toBeLessThan(0.0002);
      expectWithin("weight", find("0").joints[0]!.force, G * masses.reduce((a, b) => a + b), 1);
      masses.forEach((mass, n) => expectWithin("mass", find(`${n}`).body!.mass, mass, 0.01));
    },
  );

  it("lifts what its force allows without overshoot, and gives way under more", async () => {
    const lift = (name: string, X: number, MaximumForce: number) =>
      cube(name, at(X), { joints: [{ Kind: "Prismatic", Axis: { Y: 1 }, Motor: { Target: 0.5, MaximumForce } }] });
    const { find, run } = await testWorld([lift("Strong", 0, 3 * G), lift("Weak", 1, 1.9 * G)]);
    let highest = 0;
    run(2, () => (highest = Math.max(highest, find("Strong").pose.Position.Y)));
    expectWithin("highest", highest, 0.5, 0.1);
    expect(find("Weak").pose.Position.Y).toBeLessThan(-0.5);
  });
});

describe("a swinging chain", () => {
  it.each([0.1, 100])("of twenty 100 g links keeps its length with %s kg as its last", async (last) => {
    const { find, run } = await testWorld(chain(linksOf(0.1, ...light(19), last)));
    let [longest, lowest] = [0, 0];
    run(2.5, () => {
      const { Position } = find("19").pose;
      [longest, lowest] = [Math.max(longest, vec.length(Position)), Math.min(lowest, Position.Y)];
    });
    expectWithin("length", longest, 1.95, 1.5);
    expect(lowest).toBeLessThan(-1.8);
  });

  it("drops its end when a link is deleted", async () => {
    const { engine, find, run } = await testWorld(chain(linksOf(0.1, ...light(8))));
    run(0.2);
    await engine.deleteEntity({ Name: "2" });
    run(1);
    expect(find("7").pose.Position.Y).toBeLessThan(-4);
  });
});

it.each([[[1, 1, 1, 1, 100]], [[1, 1, 1, 1, 1000]], [[1, 4, 16, 64, 256]]])(
  "a stack of %j kg stands",
  async (masses) => {
    const boxes = masses.map((mass, n) => cube(`${n}`, at(0, 0.1 + 0.2 * n), { mass }));
    const { find, run } = await testWorld([ground(), ...boxes]);
    run(4);
    expect(vec.length(vec.sub(find("4").pose.Position, vec.of(0, 0.9)))).toBeLessThan(0.005);
  },
);

it("small balls pass through neither a table nor a thin wall", async () => {
  const ball = (name: string, pose: object, more = {}) =>
    entity({ name, mass: 0.05, pose, shapes: [shape.sphere(0.02)], ...more });
  const tries = [...Array(10).keys()];
  const { find, run } = await testWorld([
    entity({ name: "Table", pose: at(0, -0.01), shapes: [shape.box(4, 0.02, 4)] }),
    entity({ name: "Wall", pose: at(20), shapes: [shape.box(0.01, 4, 4)] }),
    ...tries.map((n) => ball(`dropped ${n}`, at(0.1 * n, 0.5 + 0.17 * n))),
    ...tries.map((n) => ball(`shot ${n}`, at(19 - 0.008 * n, 0, 0.1 * n), { velocity: { X: 8 } })),
  ]);
  run(1);
  for (const n of tries) {
    expect(find(`dropped ${n}`).pose.Position.Y).toBeCloseTo(0.02, 2);
    expect(find(`shot ${n}`).pose.Position.X).toBeLessThan(20);
  }
});
