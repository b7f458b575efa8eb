import { entity, shape, type JointSpec } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import { faultOf } from "../support.js";
import { at, cube, expectWithin, G, testWorld } from "./support.js";

const weightless = { Gravity: {} };
/** 2 kg, with a moment of inertia of 0.072 kg m². */
const wheel = (name: string, X: number, joints: JointSpec[]) =>
  entity({ name, mass: 2, pose: at(X), shapes: [shape.sphere(0.3)], joints, angularDamping: 0, linearDamping: 0 });

describe("an angle joint", () => {
  it.each([
    [-0.5, 1],
    [-8, 7],
  ])("turns freely from %d to %d rad, and holds no position", async (Lower, Upper) => {
    const { run, find } = await testWorld([wheel("A", 0, [{ Kind: "AngleLock", Lower, Upper }])], weightless);
    const [{ body }, joint] = [find("A"), find("A").joints[0]!];
    body!.setVelocity({ X: 1 }, { Z: 5 });
    run(0.1);
    expectWithin("free turn", joint.position, 0.5, 0.1);
    run(1.9);
    expectWithin("upper limit", joint.position, Upper, 0.5);
    expectWithin("travel", body!.pose.Position.X, 2, 0.1);
    run(3, () => body!.applyTorque({ Z: -1 }));
    expectWithin("lower limit", joint.position, Lower, 0.5);
    expectWithin("torque at the limit", joint.torque, 1, 1);
  });

  it("holds up to its greatest torque, slips beyond it, and comes back", async () => {
    const { run, find } = await testWorld([wheel("A", 0, [{ Kind: "AngleLock", MaximumTorque: 2 }])], weightless);
    const [{ body }, joint] = [find("A"), find("A").joints[0]!];
    run(0.5, () => body!.applyTorque({ Z: 1.9 }));
    expect(Math.abs(joint.position)).toBeLessThan(0.001);
    // The torque is applied after each step, so the first of these still has the lesser one.
    run(0.21, () => body!.applyTorque({ Z: 3 }));
    expectWithin("slip", body!.angularVelocity.Z, (0.2 * (3 - 2)) / 0.072, 1);
    run(3);
    expect(Math.abs(joint.position)).toBeLessThan(0.001);
  });
});

describe("a spring with a greatest force", () => {
  const hung = (Kind: "Distance" | "Prismatic", Stiffness: number, MaximumForce: number) => {
    const Spring = { Stiffness, Damping: 40, MaximumForce };
    const joint = Kind === "Distance" ? { Kind, OtherAnchor: { Y: 1 }, Spring } : { Kind, Axis: { Y: 1 }, Spring };
    return testWorld([wheel("A", 0, [joint])]);
  };

  it.each([
    ["Distance", 500],
    ["Distance", 1e6],
    ["Prismatic", 500],
  ] as const)(
    "on a %s joint of %d N/m carries a lighter load, and lets a heavier one fall",
    async (Kind, Stiffness) => {
      const strong = await hung(Kind, Stiffness, 30);
      strong.run(2);
      expect(strong.find("A").pose.Position.Y).toBeCloseTo((-2 * G) / Stiffness, 3);
      const { run, find } = await hung(Kind, Stiffness, 10);
      run(0.5);
      const before = find("A").body!.velocity.Y;
      run(1);
      expectWithin("acceleration", before - find("A").body!.velocity.Y, G - 10 / 2, 0.1);
      expectWithin("force", find("A").joints[0]!.force, 10, 0.1);
    },
  );
});

describe("a live joint", () => {
  it("takes a new length, which wakes its body and is saved", async () => {
    const { engine, run, find } = await testWorld([
      cube("A", at(), { joints: [{ Kind: "Distance", OtherAnchor: { Y: 1 } }] }),
    ]);
    run(2);
    expect(find("A").body!.isAwake).toBe(false);
    await engine.configureJoint({ Name: "A", Joint: "Distance", Length: 0.4 });
    run(1);
    expect(find("A").pose.Position.Y).toBeCloseTo(0.6, 2);
    expect((await engine.queryEntity({ Name: "A" })).Entity.Joints![0]!.Length).toBe(0.4);
  });

  it("takes new limits and loses them again, with its motor and its zero", async () => {
    const hinge = { Kind: "Revolute", Lower: 0, Upper: 0.5, Motor: { Speed: 2, MaximumForce: 5 } } as const;
    const { run, find } = await testWorld([wheel("A", 0, [hinge])]);
    const joint = find("A").joints[0]!;
    for (const Upper of [0.5, 1.5, 0.2, 8]) {
      joint.configure({ Upper });
      run(5);
      expect(joint.position).toBeCloseTo(Upper, 2);
    }
    joint.configure({ Lower: -Infinity, Upper: Infinity });
    run(1);
    expect(joint.position).toBeCloseTo(10, 1);
  });

  it("takes a new ratio, as a gear and as a pulley", async () => {
    const pivots = { Pivot: { X: 4, Y: 2 }, OtherPivot: { X: 3, Y: 2 } };
    const { engine, run, find } = await testWorld([
      wheel("A", 0, [{ Kind: "Revolute", Motor: { Speed: 2 } }]),
      wheel("B", 1, [{ Kind: "Revolute" }, { Kind: "Gear", Other: "A", Ratio: 2 }]),
      cube("C", at(3)),
      cube("D", at(4), { joints: [{ Kind: "Pulley", Other: "C", ...pivots }] }),
    ]);
    run(0.2);
    await engine.configureJoint({ Name: "B", Joint: "Gear", Ratio: -3 });
    await engine.configureJoint({ Name: "D", Joint: "Pulley", Ratio: 2 });
    run(0.4);
    expectWithin("gear", find("B").body!.angularVelocity.Z, -6, 0.1);
    expectWithin("pulley", find("D").pose.Position.Y / find("C").pose.Position.Y, -2, 1);
  });

  it("refuses a change that makes no sense, and stays as it was", async () => {
    const { engine } = await testWorld([wheel("A", 0, [{ Kind: "Revolute", Lower: 0, Upper: 1 }])]);
    const before = (await engine.queryEntity({ Name: "A" })).Entity.Joints;
    for (const [change, reason] of [
      [{ Lower: 2 }, 'Entity "A": Joint "Revolute": Lower, 2, is above Upper, 1'],
      [{ Length: 1 }, "A Revolute joint has no Length"],
      [{ MaximumTorque: 1 }, "A Revolute joint has no MaximumTorque"],
      [{ Upper: NaN }, "Upper"],
      [{ Spring: { Stiffness: 1, MaximumForce: -1 } }, "Spring.MaximumForce"],
    ] as const) {
      expect((await faultOf(engine.configureJoint({ Name: "A", Joint: "Revolute", ...change }))).reason).toContain(
        reason,
      );
    }
    expect((await engine.queryEntity({ Name: "A" })).Entity.Joints).toEqual(before);
  });
});
