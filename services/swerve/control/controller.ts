/**
 * The behaviour that every swerve drive shares, with no clock and no hardware: readings go in, module commands come out.
 * One activity runs at a time. The next command ends it, and whoever waits for it gets `OperationCancelled`.
 */
import { Fault, type StateOf, type ValueOf } from "dsshost";
import type { Pose2d, SwerveDrive, SwerveModuleState } from "dsshost/contracts";
import { approachPose } from "./approach.js";
import type { ModuleCommand, NominalDrivetrain, SwerveReadings } from "./drivetrain.js";
import { FacingController } from "./facing.js";
import { AT_REST, distance, toRobotFrame, wrapAngle } from "./geometry.js";
import { SwerveKinematics } from "./kinematics.js";
import { Localizer } from "./localizer.js";
import { measureFeedforward, measureWheelRadius } from "./measuring.js";
import { ModuleCommander } from "./module-commander.js";
import { MovingHeading } from "./moving-heading.js";
import { refusal } from "./refusal.js";
import { watchProgress } from "./progress.js";

type Operations = (typeof SwerveDrive)["operations"];
export type SwerveRequest<Name extends keyof Operations> = ValueOf<Operations[Name]["request"]>;
export type SwerveSettings = Pick<StateOf<typeof SwerveDrive>, "Modules" | "Limits" | "Facing" | "Tuning">;
type Status = SwerveRequest<"report">;
type Steps<Result> = Generator<ModuleCommand[], Result, SwerveReadings>;

interface Activity {
  readonly mode: Status["Mode"];
  readonly steps: Steps<unknown>;
  readonly goal?: Pose2d;
  readonly heading?: MovingHeading;
  readonly resolve?: (result: never) => void;
  readonly reject?: (reason: unknown) => void;
}

/** The robot is at rest when its fastest wheel is below this speed, in m/s. */
const RESTING = 0.005;
/** A move plans to brake at this share of the limits, which leaves the rest for correcting. */
const BRAKING_SHARE = 0.7;

/**
 * The control of a swerve drive, apart from any hardware: it turns readings into commands for the modules. A service
 * keeps one in `locals.swerve` for `swerveHandlers`.
 */
export class SwerveController {
  /** @internal */
  readonly localizer: Localizer;
  private readonly kinematics: SwerveKinematics;
  private readonly commander: ModuleCommander;
  private activity: Activity;
  /** The heading controller outlives a command, so that a stream of commands makes one smooth turn. */
  private facing: FacingController | undefined;
  private stopped = Promise.resolve();
  private period = 0;

  /** Throws if the settings are impossible. */
  constructor(
    private readonly settings: SwerveSettings,
    nominal: NominalDrivetrain,
    first: SwerveReadings,
  ) {
    this.kinematics = new SwerveKinematics(settings.Modules);
    this.commander = new ModuleCommander(this.kinematics, settings, nominal);
    this.localizer = new Localizer(
      this.kinematics,
      this.commander.wheelRadius,
      settings.Tuning.OdometryDeviations,
      first,
    );
    this.commander.observe(first);
    this.activity = { mode: "Stopped", steps: this.braking() };
  }

  /** The readings in the drive's state. */
  get status(): Status {
    const { mode, goal } = this.activity;
    return { ...this.localizer.status, Mode: mode, ModuleTargets: this.commander.targets, ...(goal && { Goal: goal }) };
  }

  /** Call it once a period. The commands are for the next `seconds`. */
  update(readings: SwerveReadings, seconds: number): ModuleCommand[] {
    if (readings !== this.localizer.readings) this.observe(readings);
    this.period = seconds;
    const { steps, resolve, reject } = this.activity;
    try {
      const step = steps.next(readings);
      if (!step.done) return step.value;
      resolve?.(step.value as never);
    } catch (error) {
      if (!reject) throw error;
      reject(error);
    }
    this.activity = { mode: "Stopped", steps: this.braking() };
    return this.commander.brake();
  }

  /** Brings `status` up to date between periods. */
  observe(readings: SwerveReadings): void {
    this.localizer.update(readings);
    this.commander.observe(readings);
  }

  /** @internal */
  drive(request: SwerveRequest<"drive">): void {
    if (request.Facing !== undefined && request.Frame === "Robot") {
      throw refusal('Facing is a heading of the field or the driver: set Frame to "Field" or "Driver"');
    }
    const { facing } = this;
    const { Facing, Omega } = request;
    const { time } = this.localizer.readings;
    const heading = Facing === undefined ? undefined : new MovingHeading(Facing, Omega, time, this.activity.heading);
    this.begin({ mode: "Speeds", steps: this.driving(request, heading), heading }, "drive came");
    if (request.Facing !== undefined) this.facing = facing;
  }

  /** @internal */
  setModuleStates({ States, OpenLoop }: SwerveRequest<"setModuleStates">): void {
    this.kinematics.checkCount("States", States);
    this.begin({ mode: "ModuleStates", steps: this.holding(States, OpenLoop) }, "setModuleStates came");
  }

  /** @internal */
  moveToPose(request: SwerveRequest<"moveToPose">, signal?: AbortSignal): Promise<void> {
    return this.run({ mode: "Moving", steps: this.moving(request), goal: request.Pose }, "moveToPose came", signal);
  }

  /** @internal */
  measureFeedforward(signal?: AbortSignal): Promise<{ Ks: number; Kv: number }> {
    const routine = (start: SwerveReadings) => measureFeedforward(this.kinematics, start, this.commander.wheelRadius);
    return this.run({ mode: "Measuring", steps: this.measuring(routine) }, "measureFeedforward came", signal);
  }

  /** @internal */
  measureWheelRadius(signal?: AbortSignal): Promise<number> {
    const routine = (start: SwerveReadings) => measureWheelRadius(this.kinematics, start);
    return this.run({ mode: "Measuring", steps: this.measuring(routine) }, "measureWheelRadius came", signal);
  }

  /** Slows within the limits, and resolves at rest. `reason` is for the caller of what it interrupts. */
  stop(reason = "stop came"): Promise<void> {
    if (this.activity.mode === "EmergencyStop" || this.activity.mode === "Stopped") return Promise.resolve();
    // A second stop does not cancel the first: both are answered at rest.
    if (this.activity.mode === "Stopping") return this.stopped;
    return (this.stopped = this.run({ mode: "Stopping", steps: this.slowing() }, reason));
  }

  /** Brakes past the limits, and refuses all motion until `release`. */
  emergencyStop(reason = "emergencyStop came"): void {
    this.replace({ mode: "EmergencyStop", steps: this.braking() }, reason);
  }

  /** @internal Gives up what it is doing. An emergency stop stays. */
  abandon(reason: string): void {
    if (this.activity.mode !== "EmergencyStop") this.replace({ mode: "Stopped", steps: this.braking() }, reason);
  }

  /** @internal */
  release(): void {
    if (this.activity.mode === "EmergencyStop") this.activity = { mode: "Stopped", steps: this.braking() };
  }

  /** @internal After the estimate has jumped, the profile of a turn must start again from it. */
  setPose(pose: Pose2d): void {
    this.localizer.setPose(pose);
    this.facing = undefined;
  }

  private begin(activity: Activity, reason: string): void {
    const { mode } = this.activity;
    if (mode === "EmergencyStop") throw refusal("The drive is in an emergency stop. Send release first.");
    const wasLimiting = mode === "Speeds" || mode === "Moving" || mode === "Stopping";
    if (!wasLimiting) this.commander.speeds = this.localizer.speeds;
    this.replace(activity, reason);
  }

  private replace(activity: Activity, reason: string): void {
    this.activity.reject?.(new Fault("OperationCancelled", `It was cancelled: ${reason}`));
    this.activity = activity;
    this.facing = undefined;
  }

  private run<Result>(
    plan: Activity & { steps: Steps<Result> },
    reason: string,
    signal?: AbortSignal,
  ): Promise<Result> {
    let settlers!: Pick<Activity, "resolve" | "reject">;
    const answer = new Promise<Result>((resolve, reject) => (settlers = { resolve, reject }));
    const activity = { ...plan, ...settlers };
    this.begin(activity, reason);
    const giveUp = () => void (this.activity === activity && this.stop("its caller has gone").catch(() => {}));
    if (signal?.aborted) giveUp();
    signal?.addEventListener("abort", giveUp);
    return answer.finally(() => signal?.removeEventListener("abort", giveUp));
  }

  private turning(): FacingController {
    const { pose } = this.localizer;
    return (this.facing ??= new FacingController(this.settings.Facing, pose.Heading, this.commander.speeds.Omega));
  }

  private *braking(): Steps<never> {
    for (;;) yield this.commander.brake();
  }

  private *holding(states: readonly SwerveModuleState[], openLoop: boolean): Steps<never> {
    for (;;) yield this.commander.forStates(states, openLoop);
  }

  private *driving(request: SwerveRequest<"drive">, heading: MovingHeading | undefined): Steps<never> {
    const { Omega, Frame, OpenLoop, Limited, CenterOfRotation: pivot, Deadband = 0, RotationalDeadband = 0 } = request;
    const { Vx, Vy } = Math.hypot(request.Vx, request.Vy) < Deadband ? AT_REST : request;
    // Speeds in the robot's frame ask for an arc, which holding them gives as they are. So does a turn about a pivot.
    const straight = Frame !== "Robot" && !(pivot && Vx === 0 && Vy === 0);
    for (;;) {
      const { pose, driverForward, readings } = this.localizer;
      const zero = { Robot: pose.Heading, Field: 0, Driver: driverForward }[Frame];
      const goal = heading?.at(readings.time);
      const asked = goal ? this.turning().turnRate(pose.Heading, zero + goal.heading, this.period, goal.rate) : Omega;
      const rate = Math.abs(asked) < RotationalDeadband ? 0 : asked;
      const own = toRobotFrame({ Vx, Vy, Omega: rate }, pose.Heading - zero);
      const wanted = pivot ? { Vx: own.Vx + rate * pivot.Y, Vy: own.Vy - rate * pivot.X, Omega: rate } : own;
      yield this.commander.forSpeeds(wanted, this.period, { openLoop: OpenLoop, limited: Limited, straight });
    }
  }

  private *moving({ Pose: goal, MaximumSpeed, Tolerance, HeadingTolerance }: SwerveRequest<"moveToPose">): Steps<void> {
    const { Skid, TiltForward, TiltSideways } = this.settings.Limits;
    const pace = { speed: MaximumSpeed, braking: BRAKING_SHARE * Math.min(Skid, TiltForward, TiltSideways) };
    const isStuck = watchProgress();
    for (;;) {
      const { pose, readings } = this.localizer;
      const [way, turn] = [distance(pose, goal), Math.abs(wrapAngle(goal.Heading - pose.Heading))];
      if (
        way <= Tolerance &&
        turn <= HeadingTolerance &&
        this.willStopWithin(Tolerance, HeadingTolerance, pace.braking)
      ) {
        return yield* this.slowing();
      }
      if (isStuck(readings.time, way + turn)) {
        throw new Fault("OperationFailed", `It is stuck ${way.toFixed(2)} m and ${turn.toFixed(2)} rad from the goal`);
      }
      const wanted = approachPose(pose, goal, this.turning(), pace, this.period);
      yield this.commander.forSpeeds(toRobotFrame(wanted, pose.Heading), this.period);
    }
  }

  private willStopWithin(meters: number, radians: number, braking: number): boolean {
    const { Vx, Vy, Omega } = this.localizer.speeds;
    return Vx * Vx + Vy * Vy <= braking * meters && Omega * Omega <= this.settings.Limits.TurnAcceleration * radians;
  }

  private *slowing(): Steps<void> {
    const isStuck = watchProgress();
    for (;;) {
      const { time } = yield this.commander.forSpeeds(AT_REST, this.period);
      const speed = Math.max(
        ...[...this.localizer.moduleStates, ...this.commander.targets].map((one) => Math.abs(one.Speed)),
      );
      if (speed < RESTING) return;
      if (isStuck(time, speed))
        throw new Fault("OperationFailed", `It brakes, but still rolls at ${speed.toFixed(2)} m/s`);
    }
  }

  private *measuring<Result>(routine: (start: SwerveReadings) => Steps<Result>): Steps<Result> {
    yield* this.slowing();
    const result = yield* routine(this.localizer.readings);
    this.commander.speeds = this.localizer.speeds;
    yield* this.slowing();
    return result;
  }
}
