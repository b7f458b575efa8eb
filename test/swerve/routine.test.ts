import { Intake, SwerveDrive } from "dsshost/contracts";
import { expect, it } from "vitest";
import { SimulatedField } from "../../services/swerve/field/contract.js";
import { AutonomousRoutine } from "../../services/swerve/routine/contract.js";
import { DriverStation } from "../../services/swerve/station/contract.js";
import { faultOf, testNode } from "../support.js";
import { figure, MANIFEST, services } from "./rig.js";

async function match(seed = 1) {
  const { node, clock, logged } = await testNode({ services, seed });
  await clock.runUntil(node.load(MANIFEST));
  const [routine, drive, intake] = [
    await node.find(AutonomousRoutine),
    await node.find(SwerveDrive),
    await node.find(Intake),
  ];
  return {
    clock,
    logged,
    routine,
    drive,
    intake,
    field: await node.find(SimulatedField),
    station: await node.find(DriverStation),
  };
}

it("the shipped routine scores every ball, and one seed gives one match", async () => {
  const ends = [];
  for (const seed of [7, 7, 8]) {
    const { clock, routine, drive, field, logged } = await match(seed);
    await clock.advance(15_000);
    ends.push({ routine: await routine.get(), drive: await drive.get(), field: await field.get() });
    expect(ends.at(-1)).toMatchObject({
      routine: { Status: "Finished", Shots: 7, Hits: 7 },
      field: { Scores: [{ Target: "Hub", Hits: 7 }] },
    });
    expect([...logged("warning"), ...logged("error")]).toEqual([]);
  }
  figure("Seconds of the routine", ends[0]!.routine.Seconds);
  expect(ends[1]).toEqual(ends[0]);
  expect(ends[2]!.drive.TruePose).not.toEqual(ends[0]!.drive.TruePose);
});

it("a cancelled routine leaves the robot at rest and the intake off", async () => {
  const { clock, routine, drive, intake } = await match();
  while (!(await intake.get()).IsRunning) await clock.advance(250);
  expect((await faultOf(routine.run({}))).reason).toContain("running already");
  await routine.cancel({});
  await clock.advance(800);
  expect([await routine.get(), await drive.get(), await intake.get()]).toMatchObject([
    { Status: "Cancelled", Step: 4 },
    { Mode: "Stopped" },
    { IsRunning: false },
  ]);
  expect((await faultOf(routine.replace({ Steps: [{ Action: "Move" }] }))).reason).toBe("Steps[0]: Move needs a Pose");
  await drive.emergencyStop({});
  await routine.run({});
  await clock.advance(50);
  expect(await routine.get()).toMatchObject({ Status: "Failed", Reason: expect.stringContaining("emergency stop") });
});

it("a stop between two moves ends the routine, and dropping it stops the intake", async () => {
  const { clock, routine, drive, intake } = await match();
  const collect = { Action: "Collect", Pose: { X: 6, Y: 1, Heading: 0 } } as const;
  await routine.replace({ Steps: [{ Action: "Wait", Seconds: 0.1 }, collect] });
  for (const halt of [() => drive.emergencyStop({}), () => drive.stop({})]) {
    await routine.run({});
    await clock.runUntil(halt());
    await drive.release({});
    await clock.advance(200);
    expect([await routine.get(), await drive.get()]).toMatchObject([{ Status: "Cancelled" }, { Mode: "Stopped" }]);
  }
  await routine.run({});
  await clock.advance(200);
  expect((await intake.get()).IsRunning).toBe(true);
  await routine.drop();
  expect((await intake.get()).IsRunning).toBe(false);
});

it("the station takes over from the routine, aims, and lets all go when its controls lapse", async () => {
  const { clock, station } = await match();
  await clock.advance(100);
  for (let i = 0; i < 10; i++) {
    await station.steer({ Y: 0.2, Frame: "Field", Collect: true, Aim: true });
    await clock.advance(100);
  }
  const { Drive, Intake, Routine } = await station.look({});
  expect([Drive.Mode, Intake!.IsRunning, Routine!.Status]).toEqual(["Speeds", true, "Cancelled"]);
  expect(Drive.Pose.Heading).toBeCloseTo(Math.atan2(4.1 - Drive.Pose.Y, 8.25 - Drive.Pose.X), 1);
  await clock.advance(800);
  expect(await station.look({})).toMatchObject({ Drive: { Mode: "Stopped" }, Intake: { IsRunning: false } });
});
