import { entity, shape } from "dsshost/simulation";
import { expect, it } from "vitest";
import { MAX_JOINTS } from "../../services/simulation/physics/space.js";
import { faultOf } from "../support.js";
import { at, cube, testWorld } from "./support.js";

it("warns when more shapes touch than the solver takes, also if they come together later", async () => {
  // 180 balls in one place make 16,110 pairs.
  const balls = Array.from({ length: 180 }, (_, n) =>
    entity({ name: `Ball ${n}`, mass: 1, pose: at(3 * n), shapes: [shape.sphere(1)] }),
  );
  const { engine, world, logged } = await testWorld(balls, { Gravity: { Y: 0 }, SolverIterations: 2 });
  await engine.step({ Steps: 16 });
  expect(logged("warning")).toEqual([]);
  [...world.entities].forEach((ball, n) => ball.setPose(at(n / 1000)));
  await engine.step({ Steps: 1 });
  const reason = expect.stringContaining("limit of 16000 contacts");
  expect(logged("warning")).toEqual([reason]);
  expect((await engine.queryStatus({})).Problems).toMatchObject([{ Severity: "warning", Reason: reason }]);
});

it("refuses an entity when the solver's memory is full, and takes it once there is room", async () => {
  const { engine, world, find, run } = await testWorld([cube("First")]);
  const { jolt } = world.space;
  const heap = jolt as unknown as { _webidl_malloc(bytes: number): number; _webidl_free(address: number): void };
  const ballast = heap._webidl_malloc(jolt.JoltInterface.prototype.sGetFreeMemory() - 4 * 2 ** 20);
  // The free memory is measured only when the last measurement is used up.
  expect(() => world.space.reserve(Infinity)).toThrow("memory is full");
  const fault = await faultOf(engine.insertEntities({ Entities: cube("Second", at(1)) }));
  expect(fault).toMatchObject({ subcode: "InsufficientResources", reason: expect.stringMatching(/Second.*full/) });
  run(0.1);
  expect([world.find("Second"), find("First").pose.Position.Y < 0]).toEqual([undefined, true]);
  heap._webidl_free(ballast);
  await engine.insertEntities({ Entities: cube("Second", at(1)) });
  expect((await engine.queryStatus({})).Bodies).toBe(2);
});

it("refuses a joint beyond the limit, with all else in its request", async () => {
  const { engine, world, find } = await testWorld([cube("Door")]);
  // Stand-ins take up all but one place, since real ones would take a second to make.
  const { joints } = world.space;
  const standIns = Array.from({ length: MAX_JOINTS - 1 }, () => ({}) as never);
  for (const each of standIns) joints.add(each);
  const hinge = { Kind: "Revolute" } as const;
  const whole = await faultOf(engine.insertEntities({ Entities: cube("Gate", at(1), { joints: [hinge, hinge] }) }));
  await engine.insertJoint({ Name: "Door", Joint: hinge });
  const single = await faultOf(engine.insertJoint({ Name: "Door", Joint: hinge }));
  for (const each of standIns) joints.delete(each);
  expect([whole, single]).toMatchObject([
    { subcode: "InsufficientResources", reason: expect.stringMatching(/Gate.*10000 joints/) },
    { subcode: "InsufficientResources", reason: expect.stringMatching(/Door.*10000 joints/) },
  ]);
  expect(await engine.queryStatus({})).toMatchObject({ Entities: 1, Bodies: 1, Joints: 1 });
  expect(find("Door").joints).toHaveLength(1);
});
