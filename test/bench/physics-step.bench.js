// 500 boxes in stacks of five, all awake. Ours are stepped by the engine's beat on a virtual clock.
import assert from "node:assert/strict";
import { createNode, VirtualClock } from "dsshost";
import { entity, shape, simulationEngine } from "dsshost/simulation";
import loadJolt from "jolt-physics/wasm";
import { SOLVER_SETTINGS } from "../../dist/services/simulation/physics/space.js";
import { compare } from "./measure.js";

const STEPS = 40;
const places = Array.from({ length: 500 }, (_, n) => [
  2 * (n % 10),
  0.5 + Math.floor(n / 100),
  2 * (Math.floor(n / 10) % 10),
]);

async function msPerStep(steps) {
  const start = performance.now();
  await steps();
  return (performance.now() - start) / STEPS;
}

async function bareJolt(iterations) {
  const jolt = await loadJolt();
  const settings = new jolt.JoltSettings();
  const [pairs, trees] = [new jolt.ObjectLayerPairFilterTable(2), new jolt.BroadPhaseLayerInterfaceTable(2, 2)];
  for (const layer of [0, 1]) {
    pairs.EnableCollision(layer, 1);
    trees.MapObjectToBroadPhaseLayer(layer, new jolt.BroadPhaseLayer(layer));
  }
  settings.mObjectLayerPairFilter = pairs;
  settings.mBroadPhaseLayerInterface = trees;
  settings.mObjectVsBroadPhaseLayerFilter = new jolt.ObjectVsBroadPhaseLayerFilterTable(trees, 2, pairs, 2);
  const stepper = new jolt.JoltInterface(settings);
  const system = stepper.GetPhysicsSystem();
  system.SetPhysicsSettings(
    Object.assign(system.GetPhysicsSettings(), SOLVER_SETTINGS, { mNumVelocitySteps: iterations }),
  );
  const add = (half, place, motion, layer) => {
    const box = new jolt.BoxShape(new jolt.Vec3(...half), 0.01);
    const body = new jolt.BodyCreationSettings(
      box,
      new jolt.RVec3(...place),
      jolt.Quat.prototype.sIdentity(),
      motion,
      layer,
    );
    Object.assign(body, { mAllowSleeping: false, mFriction: 0.5, mLinearDamping: 0, mAngularDamping: 0 });
    system.GetBodyInterface().CreateAndAddBody(body, jolt.EActivation_Activate);
  };
  add([50, 0.5, 50], [0, -0.5, 0], jolt.EMotionType_Static, 0);
  for (const place of places) add([0.5, 0.5, 0.5], place, jolt.EMotionType_Dynamic, 1);
  system.OptimizeBroadPhase();
  return () => {
    for (let step = 0; step < STEPS; step++) stepper.Step(0.01, 1);
    assert.equal(system.GetNumActiveBodies(jolt.EBodyType_RigidBody), 500);
  };
}

const boxes = places.flatMap(([X, Y, Z], n) =>
  entity({
    name: `${n}`,
    density: 1000,
    flags: ["DisableSleeping"],
    pose: { Position: { X, Y, Z } },
    shapes: [shape.box(1, 1, 1)],
  }),
);
const SerializedEntities = [...entity({ name: "Ground", shapes: [shape.ground(100)] }), ...boxes];

for (const SolverIterations of [30, 10]) {
  const clock = new VirtualClock();
  const node = await createNode({ clock });
  const engine = await node.create(simulationEngine, { state: { SerializedEntities, SolverIterations } });
  const bare = await bareJolt(SolverIterations);
  await compare(
    `A step of 500 boxes, ${SolverIterations} iterations`,
    ["dsshost", () => msPerStep(() => clock.advance(10 * STEPS))],
    ["bare Jolt", () => msPerStep(bare)],
    { unit: " ms", rounds: 11, atMost: 1.25 },
  );
  assert.equal((await engine.queryStatus({})).Steps, 12 * STEPS);
  assert.ok((await engine.queryEntity({ Name: "499" })).WorldPose.Position.Y > 4.45);
  await node.close();
}
