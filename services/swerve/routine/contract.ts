import { contract, op, t, type ValueOf } from "dsshost";
import { Pose2d } from "dsshost/contracts";

const Step = t.struct("Step", {
  Action: t.enum("StepAction", ["Move", "Collect", "Shoot", "Wait"], {
    description: "Collect is a move with the intake running. Shoot empties the intake",
  }),
  Pose: t.optional(Pose2d, { description: "For Move and Collect" }),
  Speed: t.double({ default: 3.5, minimum: 0.01, maximum: 100, unit: "m/s" }),
  Seconds: t.double({ default: 0.2, minimum: 0, maximum: 3600, unit: "s", description: "To wait, or between shots" }),
});
export type Step = ValueOf<typeof Step>;

const progress = {
  Status: t.enum("RoutineStatus", ["Ready", "Running", "Finished", "Cancelled", "Failed"], { default: "Ready" }),
  Step: t.int({ default: 0, description: "Counted from 1" }),
  Shots: t.int({ default: 0 }),
  Hits: t.int({ default: 0 }),
  Seconds: t.double({ default: 0, unit: "s" }),
  Reason: t.string({ default: "", description: "Why it failed or was cancelled" }),
};
const Progress = t.struct("RoutineProgress", progress);
export type Progress = ValueOf<typeof Progress>;

export const AutonomousRoutine = contract({
  id: "urn:dsshost:2026/12/autonomousroutine",
  description: "Drives, collects and scores by a list of steps, on any swerve drive, intake and shooter",
  state: t.struct("AutonomousRoutineState", {
    Steps: t.list(Step, { default: [], maxItems: 1000 }),
    RunsAtStart: t.bool({ default: false }),
    ...progress,
  }),
  operations: {
    run: op.update(t.struct("RunRequest", {}), { description: "Starts it, and answers at once" }),
    cancel: op.update(t.struct("CancelRequest", {})),
    progress: op.event(Progress),
  },
});
