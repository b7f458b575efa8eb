import { Fault, partner, service, type ReadingSelf, type Self } from "dsshost";
import { Intake, Shooter, SwerveDrive } from "dsshost/contracts";
import { isDueToStopping } from "../../robotics/drive/stopping.js";
import { underLock, messageOf, SHORT_TIMEOUT, warnIfFailed } from "../../robotics/tasks.js";
import { refusal } from "../control/refusal.js";
import { AutonomousRoutine, type Progress, type Step } from "./contract.js";

/** The timeout of a move. A stalled move faults by itself long before. */
const MAX_MOVE_MS = 600_000;
/** The extra wait after the predicted end of a flight. */
const FLIGHT_GRACE_MS = 50;

const partners = {
  Drive: partner(SwerveDrive, "UseExisting"),
  Intake: partner(Intake, "UseExisting"),
  Shooter: partner(Shooter, "UseExisting"),
};
type Locals = { stop?: () => void };
type Task = ReadingSelf<typeof AutonomousRoutine, typeof partners, Locals>;
type Writer = Self<typeof AutonomousRoutine, typeof partners, Locals>;

const READY: Progress = { Status: "Ready", Step: 0, Shots: 0, Hits: 0, Seconds: 0, Reason: "" };

function checkSteps(steps: readonly Step[]): void {
  const lost = steps.findIndex(({ Action, Pose }) => !Pose && (Action === "Move" || Action === "Collect"));
  if (lost >= 0) throw refusal(`Steps[${lost}]: ${steps[lost]!.Action} needs a Pose`);
}

function show(self: Writer, changes: Partial<Progress>): void {
  const { Steps: _steps, RunsAtStart: _runs, ...now } = Object.assign(self.state, changes);
  self.notify("progress", now);
}

async function perform(task: Task, steps: readonly Step[], report: (changes: Partial<Progress>) => Promise<unknown>) {
  const { Drive, Intake, Shooter } = task.partners;
  const { signal } = task;
  const before = await Shooter.get();
  const tally = async () => {
    const { Shots, Hits } = await Shooter.get();
    return { Shots: Math.max(0, Shots - before.Shots), Hits: Math.max(0, Hits - before.Hits) };
  };
  // Flights take the drive's time, which in a simulation may be paused or scaled.
  const clock = async () => (await Drive.get()).Time;
  const waitUntil = async (time: number) => {
    while ((await clock()) < time) await task.sleep(FLIGHT_GRACE_MS / 2);
  };
  const start = await clock();
  let lastLanding = start;

  for (const [index, { Action, Pose, Speed, Seconds }] of steps.entries()) {
    await report({ Step: index + 1, Seconds: (await clock()) - start, ...(await tally()) });
    if (Action === "Wait") await waitUntil((await clock()) + Seconds);
    if (Action === "Collect") await Intake.setRunning({ IsRunning: true }, { signal });
    if (Action === "Move" || Action === "Collect") {
      await Drive.moveToPose({ Pose: Pose!, MaximumSpeed: Speed }, { signal, timeout: MAX_MOVE_MS });
    }
    if (Action === "Collect") await Intake.setRunning({ IsRunning: false }, { signal });
    for (let held = Action === "Shoot" ? (await Intake.get()).Count : 0; held > 0; held--) {
      const { FlightTime } = await Shooter.shoot({}, { signal });
      const now = await clock();
      lastLanding = Math.max(lastLanding, now + FlightTime + FLIGHT_GRACE_MS / 1000);
      await waitUntil(now + Seconds);
    }
  }
  await waitUntil(lastLanding);
  return { Seconds: (await clock()) - start, ...(await tally()) };
}

function end(self: Writer, changes: Partial<Progress>): void {
  if (!self.locals.stop) return;
  self.locals.stop();
  self.locals.stop = undefined;
  show(self, changes);
  const { Status, Step, Hits, Shots, Seconds, Reason } = self.state;
  if (Status === "Finished") return self.log.info(`Scored ${Hits} of ${Shots} shots in ${Seconds.toFixed(2)} s`);
  self.partners.Intake.post.setRunning({ IsRunning: false });
  self.log[Status === "Failed" ? "warning" : "info"](`${Status} at step ${Step}: ${Reason}`);
}

function run(self: Writer): void {
  if (self.locals.stop) throw refusal("The routine is running already");
  show(self, { ...READY, Status: "Running" });
  const running = self.spawn(async (task) => {
    const unlessEnded = (change: (self: Writer) => void) =>
      underLock(self, (self) => task.signal.aborted || change(self));
    try {
      const result = await perform(task, self.state.Steps, (changes) => unlessEnded((self) => show(self, changes)));
      await unlessEnded((self) => end(self, { ...result, Status: "Finished" }));
    } catch (error) {
      const isCancelled = error instanceof Fault && error.subcode === "OperationCancelled";
      const Status = isCancelled || isDueToStopping(error) ? "Cancelled" : "Failed";
      if (!task.signal.aborted) await unlessEnded((self) => end(self, { Status, Reason: messageOf(error) }));
    }
  });
  self.locals.stop = () => running.cancel();
}

/** Runs a routine of steps on the swerve robot, with no driver. It runs at /swerve/routine. */
export const autonomousRoutine = service(AutonomousRoutine, {
  path: "/swerve/routine",
  persist: "manual",
  partners,
  locals: (): Locals => ({}),
  start(self) {
    checkSteps(self.state.Steps);
    Object.assign(self.state, READY);
    // A stop between two moves has none to cancel, and must end the routine all the same.
    self.observe(self.partners.Drive.subscribe({ operations: ["stop", "emergencyStop"] }), (self, { op }) => {
      if (op === "stop" || op === "emergencyStop") end(self, { Status: "Cancelled", Reason: `${op} came` });
    });
    if (self.state.RunsAtStart) run(self);
  },
  async stop(self) {
    if (self.locals.stop)
      await warnIfFailed(self, self.partners.Intake.setRunning({ IsRunning: false }, SHORT_TIMEOUT));
  },
  handlers: {
    run,
    cancel: (self) => end(self, { Status: "Cancelled", Reason: "cancel came" }),
    replace(self, state) {
      checkSteps(state.Steps);
      end(self, { Status: "Cancelled", Reason: "its state was replaced" });
      self.state = { ...state, ...READY };
    },
  },
});
