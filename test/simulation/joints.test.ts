import { entity, quat, shape, vec, type Entity, type EntitySpec, type JointSpec } from "dsshost/simulation";
import { expect, it } from "vitest";
import { at, expectWithin, G, testWorld } from "./support.js";

const weightless = { Gravity: {} };
const bob = (name: string, pose: EntitySpec["State"]["Pose"], joints: JointSpec[], more = {}) =>
  entity({ name, mass: 2, pose, shapes: [shape.sphere(0.05)], joints, ...more });
const wheel = (name: string, X: number, joints: JointSpec[]) =>
  bob(name, at(X), joints, { shapes: [shape.sphere(0.3)] });
/** An arm along X, one metre long, hinged at the origin. */
const arm = (joint: Partial<JointSpec>, Z = 0) =>
  bob(`Arm ${Z}`, at(0.5, 0, Z), [{ Kind: "Revolute", Anchor: { X: -0.5 }, ...joint }], {
    shapes: [shape.box(1, 0.05, 0.05)],
  });
const jointOf = (owner: Entity) => owner.joints[0]!;

/** From the times at which `value` rises through zero. */
function periodOf(run: (seconds: number, each: () => void) => void, seconds: number, value: () => number): number {
  const crossings: number[] = [];
  let [last, time] = [value(), 0];
  run(seconds, () => {
    const now = value();
    time += 0.01;
    if (last < 0 && now >= 0) crossings.push(time - (0.01 * now) / (now - last));
    last = now;
  });
  return (crossings.at(-1)! - crossings[0]!) / (crossings.length - 1);
}

it.each(["Revolute", "Distance"] as const)("a pendulum on a %s joint has its period", async (Kind) => {
  const place = at(Math.sin(0.1), -Math.cos(0.1));
  const Anchor = Kind === "Revolute" ? vec.scale(place.Position, -1) : {};
  const { find, run } = await testWorld([bob("Bob", place, [{ Kind, Anchor }])]);
  expectWithin(
    "pendulum period",
    periodOf(run, 10, () => find("Bob").pose.Position.X),
    2 * Math.PI * Math.sqrt(1 / G),
    0.11,
  );
});

it.each([
  ["Distance", { Stiffness: 200 }, Math.sqrt(100) / (2 * Math.PI)],
  ["Distance", { Frequency: 2 }, 2],
  ["Prismatic", { Frequency: 1 }, 1],
] as const)("a %s joint with the spring %j has its frequency", async (Kind, Spring, frequency) => {
  const hanging = bob("Bob", at(0, -1), [{ Kind, Axis: { Y: 1 }, Spring }], { velocity: { Y: 1 } });
  const { find, run } = await testWorld([hanging], weightless);
  expectWithin("spring frequency", 1 / periodOf(run, 3.2, () => find("Bob").pose.Position.Y + 1), frequency, 0.53);
});

it("a damped spring comes to rest at its stretch, and a limit stops a weaker one", async () => {
  const { find, run } = await testWorld([
    bob("Free", at(0, -1), [{ Kind: "Distance", Spring: { Stiffness: 100, Damping: 30 } }]),
    bob("Limited", at(0, -1, 2), [{ Kind: "Distance", OtherAnchor: { Z: 2 }, Spring: { Stiffness: 10 }, Upper: 1.5 }]),
  ]);
  run(4);
  expectWithin("stretch", jointOf(find("Free")).position - 1, (2 * G) / 100);
  expectWithin("distance limit", jointOf(find("Limited")).position, 1.5, 0.1);
  expectWithin("reaction force", jointOf(find("Free")).force, 2 * G);
});

it("a weld holds, and with a spring it swings at its frequency within its limits", async () => {
  const sprung = { Kind: "Weld", Spring: { Frequency: 1.5 } } as const;
  const { find, run } = await testWorld([
    arm({ Kind: "Weld" }),
    arm(sprung, 1),
    arm({ ...sprung, Lower: -0.05, Upper: 0.05 }, 2),
  ]);
  const sag = (2 * G * 0.5) / (find("Arm 1").body!.inertiaAbout(vec.of(0, 0, 1), vec.of(0, 0, 1)) * (3 * Math.PI) ** 2);
  expectWithin("weld frequency", 1 / periodOf(run, 3, () => jointOf(find("Arm 1")).position + sag), 1.5, 1.2);
  expect(find("Arm 0").pose.Position.Y).toBeCloseTo(0, 3);
  expectWithin("weld limit", jointOf(find("Arm 2")).position, -0.05, 0.1);
});

it("a motor turns at its speed, counts whole turns, and stalls at its torque", async () => {
  const { find, run } = await testWorld([
    arm({ Motor: { Speed: 5 } }),
    arm({ Motor: { Speed: 5, MaximumForce: 4 } }, 1),
  ]);
  run(0.1);
  expect(jointOf(find("Arm 1")).speed).toBeLessThan(0);
  run(3.9);
  expectWithin("motor speed", find("Arm 0").body!.angularVelocity.Z, 5, 0.1);
  expectWithin("motor angle", jointOf(find("Arm 0")).position, 20);
});

it.each([
  ["Revolute", -0.5, 2.5],
  ["Revolute", 1, 4],
  ["Prismatic", -0.3, 0.8],
] as const)("a %s joint is driven into its limits, %s and %s", async (Kind, Lower, Upper) => {
  const { engine, find, run } = await testWorld([arm({ Kind, Name: "J", Lower, Upper })], weightless);
  for (const [Speed, limit] of [
    [2, Upper],
    [-2, Lower],
  ] as const) {
    await engine.driveJoint({ Name: "Arm 0", Joint: "J", Motor: { Speed, MaximumForce: 20 } });
    run(3);
    const { Position } = find("Arm 0").pose;
    const seen =
      Kind === "Prismatic" ? Position.Z : Math.atan2(Position.Y, Position.X) + (limit > Math.PI ? 2 * Math.PI : 0);
    expectWithin("joint limit", seen, limit, 0.1);
    expectWithin("joint reading", (await engine.queryEntity({ Name: "Arm 0" })).Joints[0]!.Position, limit, 0.1);
  }
});

it("a motor holds an arm at 45, 90 and 135 degrees against gravity", async () => {
  const { find, run } = await testWorld([arm({})]);
  for (const Target of [0.25, 0.5, 0.75].map((share) => share * Math.PI)) {
    jointOf(find("Arm 0")).setMotor({ Target });
    run(1);
    const { X, Y } = find("Arm 0").pose.Position;
    expectWithin("motor target", Math.atan2(Y, X), Target);
  }
});

it("a pulley keeps its ratio and its tension, and its rope goes slack", async () => {
  const rope: JointSpec = { Kind: "Pulley", Other: "Load", Pivot: { Y: 5 }, OtherPivot: { X: 1, Y: 5 }, Ratio: 2 };
  const { find, run } = await testWorld([bob("Hand", at(), [rope]), bob("Load", at(1), [])]);
  run(0.5);
  expectWithin("pulley ratio", -find("Hand").pose.Position.Y / find("Load").pose.Position.Y, 2, 0.1);
  expectWithin("pulley tension", jointOf(find("Hand")).force, 0.6 * 2 * G);
  for (const name of ["Hand", "Load"]) find(name).setVelocity({ Y: 3 });
  run(0.1);
  expect(jointOf(find("Hand")).force).toBe(0);
  expect(jointOf(find("Hand")).position).toBeLessThan(14.5);
});

it.each([3, -0.5])("a gear of ratio %s turns by that much of the other", async (Ratio) => {
  const { find, run } = await testWorld([
    wheel("Driver", 0, [{ Kind: "Revolute", Motor: { Speed: 2 } }]),
    wheel("Driven", 1, [{ Kind: "Revolute" }, { Kind: "Gear", Other: "Driver", Ratio }]),
  ]);
  run(5);
  expectWithin("gear ratio", jointOf(find("Driven")).position / jointOf(find("Driver")).position, Ratio, 0.1);
});

it("an angle lock shares turning and leaves moving free", async () => {
  const { find, run } = await testWorld(
    [wheel("A", 0, []), wheel("B", 1, [{ Kind: "AngleLock", Other: "A" }])],
    weightless,
  );
  find("A").setVelocity({ Y: 1 }, { X: 2 });
  run(1);
  expectWithin("angle lock", find("B").body!.angularVelocity.X, 1);
  expect([find("A").pose.Position.Y, find("B").pose.Position.Y].map((y) => +y.toFixed(3))).toEqual([1, 0]);
});

it("a cone stops a falling arm at its half angle", async () => {
  const { find, run } = await testWorld([arm({ Kind: "Cone", Axis: { X: 1 }, Upper: 0.6 })]);
  run(3);
  expectWithin("cone", Math.asin(-find("Arm 0").pose.Position.Y / 0.5), 0.6, 0.1);
  expectWithin("cone reading", jointOf(find("Arm 0")).position, 0.6, 0.1);
});

it("a joint breaks above its force, says so, and is saved as broken", async () => {
  const hung = (name: string, X: number, BreakForce: number) => bob(name, at(X), [{ Kind: "Weld", BreakForce }]);
  const { engine, find, run, clock } = await testWorld([hung("Holds", 0, 2.04 * G), hung("Breaks", 1, 1.96 * G)]);
  const heard: unknown[] = [];
  engine
    .subscribe({ operations: ["jointBroken"] })
    .subscribe(({ op, body }) => op === "jointBroken" && heard.push(body));
  await clock.advance(50);
  run(1);
  expect(heard).toEqual([{ Name: "Breaks", Joint: "Weld" }]);
  expect(find("Holds").pose.Position.Y).toBeCloseTo(0, 3);
  expect(find("Breaks").pose.Position.Y).toBeLessThan(-4);
  expect((await engine.queryEntity({ Name: "Breaks" })).Entity.Joints).toMatchObject([{ IsBroken: true }]);
});

it("the six-axis joint drives a twist to its targets and stops at its limit", async () => {
  const axes = { JointAxis: { Z: 1 }, JointNormal: { Y: 1 } };
  const [link] = bob("Link", at(0.5), [], { shapes: [shape.box(1, 0.05, 0.05)] });
  const State = {
    Connectors: [axes, { ...axes, JointConnectPoint: { X: -0.5 } }],
    Angular: {
      TwistMode: "Limited",
      LowerTwistLimit: { LimitThreshold: -0.4 },
      UpperTwistLimit: { LimitThreshold: 2.5 },
      TwistDrive: {
        Mode: "Position",
        Spring: { SpringCoefficient: 500_000, DamperCoefficient: 5000 },
        ForceLimit: 100,
      },
    },
  } as const;
  const base = entity({ name: "Base", shapes: [shape.sphere(0.1)], children: [[{ ...link, ParentJoint: { State } }]] });
  const { engine, find, run } = await testWorld([base]);
  for (const [target, reached] of [
    [0.785, 0.785],
    [1.571, 1.571],
    [2.356, 2.356],
    [0.1, 0.1],
    [-1, -0.4],
  ] as const) {
    await engine.driveJoint({
      Name: "Link",
      Joint: "ParentJoint",
      Targets: { Orientation: quat.about({ X: 1 }, target) },
    });
    run(2);
    const { X, Y } = find("Link").pose.Position;
    expectWithin("six-axis target", Math.atan2(Y, X), reached);
    expectWithin("six-axis reading", jointOf(find("Link")).position, reached);
  }
});

it("the six-axis joint slides at the speed of its drive", async () => {
  const XDrive = { Mode: "Velocity", ForceLimit: 100 } as const;
  const State = {
    Connectors: [{}, {}],
    Linear: { XMotionMode: "Free", XDrive, DriveTargetVelocity: { X: 0.5 } },
  } as const;
  const { find, run } = await testWorld([[{ ...bob("Cart", at(), [])[0], ParentJoint: { State } }]]);
  run(2);
  expectWithin("six-axis slide", find("Cart").pose.Position.X, 1);
});

it("a joint outlives an update of its other end, and goes with a delete", async () => {
  const hook = entity({ name: "Hook", shapes: [shape.sphere(0.01)] });
  const { engine, find, run } = await testWorld([hook, bob("Bob", at(0, -1), [], { linearDamping: 5 })]);
  await engine.insertJoint({ Name: "Bob", Joint: { Kind: "Distance", Other: "Hook" } });
  await engine.updateEntity({ Entity: { ...hook[0], State: { Name: "Hook", Pose: at(0, 0.5) } } });
  run(2);
  expect(find("Bob").pose.Position.Y).toBeCloseTo(-0.5, 2);
  await engine.deleteEntity({ Name: "Hook" });
  run(1);
  expect(find("Bob").pose.Position.Y).toBeLessThan(-1);
  expect((await engine.queryEntity({ Name: "Bob" })).Entity.Joints).toEqual([]);
});
