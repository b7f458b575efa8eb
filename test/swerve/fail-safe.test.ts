import { expect, test } from "vitest";
import { SimulatedSwerveDrive } from "../../services/swerve/drive/contract.js";
import { AutonomousRoutine } from "../../services/swerve/routine/contract.js";
import { slowToStop } from "../robotics/slow-to-stop.js";
import { faultOf, testNode } from "../support.js";
import { bareFloor, MANIFEST, services } from "./rig.js";

test("a swerve drive brakes when the node begins to shut down, and then takes only commands to stand", async () => {
  const { node, clock, logged, robot, run } = await bareFloor();
  const drive = await clock.runUntil(robot());
  await drive.drive({ Vx: 0.5, Vy: 0, Omega: 0 });
  await run(0.5);
  expect((await drive.get()).TrueSpeeds.Vx).toBeGreaterThan(0.4);
  let [speed, refusals] = [NaN, [""]];
  await slowToStop(node, SimulatedSwerveDrive, drive, async (drive) => {
    speed = (await drive.get()).TrueSpeeds.Vx;
    const moves = [drive.release(), drive.drive({ Vx: 1, Vy: 0, Omega: 0 }), drive.measureWheelRadius()];
    refusals = (await Promise.all(moves.map(faultOf))).map(({ reason }) => reason);
    await drive.drive({ Vx: 0, Vy: 0, Omega: 0 });
    await drive.stop();
  });
  await clock.runUntil(node.close());
  expect(Math.abs(speed)).toBeLessThan(0.02);
  expect(refusals).toEqual(Array(3).fill("The drive will not move: its service is being dropped or shut down"));
  expect([logged("error"), logged("warning")]).toEqual([[], []]);
});

test("a routine that is under way reports no trouble at a shutdown", async () => {
  const { node, clock, logged } = await testNode({ services });
  await clock.runUntil(node.load(MANIFEST));
  const routine = await node.find(AutonomousRoutine);
  if ((await routine.get()).Status !== "Running") await routine.run();
  await clock.advance(300);
  expect((await routine.get()).Status).toBe("Running");
  await slowToStop(node, AutonomousRoutine, routine);
  await clock.runUntil(node.close());
  expect([logged("error"), logged("warning")]).toEqual([[], []]);
});
