import { Fault, partner, service, type Self } from "dsshost";
import { Drive } from "dsshost/contracts";
import { AT_REST, distance, wrapAngle } from "../../swerve/control/geometry.js";
import type { DriveState } from "../drive/calibration.js";
import { messageOf, SHORT_TIMEOUT } from "../tasks.js";
import { DriveOdometry } from "./contract.js";
import { DeadReckoning } from "./estimator.js";
import { moveToPose } from "./move-to-pose.js";

const PROGRESS_MS = 100;
/** A drive may need a moment after its start to learn its geometry and its counts. */
const WARN_AFTER_MS = 1000;

class Locals {
  readonly reckoning = new DeadReckoning();
  /** When the drive last announced its state. */
  heardAt = -Infinity;
  troubledSince: number | undefined = undefined;
  /** What has been logged, so that each warning is given once. */
  readonly warned = new Set<string>();
}

const partners = { Drive: partner(Drive, "UseExisting") };
type OdometrySelf = Self<typeof DriveOdometry, typeof partners, Locals>;

function warnOnce({ locals, log }: OdometrySelf, warning: string): void {
  if (!locals.warned.has(warning)) log.warning(warning);
  locals.warned.add(warning);
}

/** The pose stays, with its old TimeStamp. What the wheels roll meanwhile is added when they can be read again. */
function showProblem(self: OdometrySelf, error: unknown): void {
  const Problem = messageOf(error);
  if (self.elapsed() - (self.locals.troubledSince ??= self.elapsed()) >= WARN_AFTER_MS) warnOnce(self, Problem);
  if (self.state.Problem === Problem) return;
  Object.assign(self.state, { Problem, Speeds: { ...AT_REST } });
  self.notify();
}

function take(self: OdometrySelf, drive: DriveState): void {
  const { locals, state } = self;
  try {
    if (!locals.reckoning.update(state, drive, self.elapsed())) return;
  } catch (error) {
    return showProblem(self, error);
  }
  if (locals.troubledSince !== undefined) locals.warned.clear();
  locals.troubledSince = undefined;
  Object.assign(state, { Problem: "", TimeStamp: self.now() });
  self.notify();
  for (const side of locals.reckoning.contraryWheels(self.elapsed())) {
    const field = side.replace("Wheel", "Counts");
    warnOnce(self, `The encoder of ${side} counts against its motor, so the pose is wrong. Check ${field}`);
  }
}

/** Some drives count without announcing it. The request is made outside the lock. */
function poll(self: OdometrySelf): void {
  const { locals } = self;
  const askedAt = self.elapsed();
  const again = (self: OdometrySelf) => self.after(self.state.PollingInterval, poll);
  if (askedAt - locals.heardAt <= self.state.PollingInterval) return void again(self);
  const answer = self.partners.Drive.get({}, SHORT_TIMEOUT).then(
    (drive) => ({ drive }),
    (error: unknown) => ({ error }),
  );
  self.observe(answer, (self, answer) => {
    again(self);
    if ("error" in answer) showProblem(self, answer.error);
    // An announcement that came meanwhile may be the newer of the two.
    else if (locals.heardAt < askedAt) take(self, answer.drive);
  });
}

export default service(DriveOdometry, {
  path: "/odometry",
  initialState: { optional: true },
  // The state file says where a run begins.
  persist: "manual",
  partners,
  locals: () => new Locals(),
  start(self) {
    self.state.Speeds = { ...AT_REST };
    self.observe(self.partners.Drive.subscribe({ operations: ["update", "resetEncoders"] }), (self, { op, body }) => {
      if (op === "resetEncoders") self.locals.reckoning.resetAt = self.elapsed();
      if (op !== "update" && op !== "replace") return;
      self.locals.heardAt = self.elapsed();
      take(self, body);
    });
    poll(self);
  },
  handlers: {
    setPose: {
      cancels: ["moveToPose"],
      run(self, { X, Y, Heading }) {
        Object.assign(self.state, { Pose: { X, Y, Heading: wrapAngle(Heading) }, TimeStamp: self.now() });
        self.notify();
      },
    },
    moveToPose: {
      whenBusy: "preempt",
      async run(self, goal) {
        const { Drive } = self.partners;
        const whole = distance(self.state.Pose, goal);
        const reports = self.every(PROGRESS_MS, ({ state: { Pose } }) => {
          const Distance = distance(Pose, goal);
          self.progress({ Fraction: Math.max(0, 1 - Distance / whole) || 0, Distance, Pose: { ...Pose } });
        });
        const locate = async () => {
          // A count that may be a reset is put off for a moment, so the reading is repeated until it is taken.
          for (;;) {
            const drive = await Drive.get({}, SHORT_TIMEOUT);
            await self.update((self) => take(self, drive));
            if (self.state.Problem) throw new Fault("ActionNotSupported", self.state.Problem);
            if (!self.locals.reckoning.isInDoubt) return { ...self.state.Pose };
            await self.sleep(PROGRESS_MS);
          }
        };
        try {
          return { Pose: await moveToPose(self, Drive, goal, locate) };
        } finally {
          reports.cancel();
        }
      },
    },
  },
});
