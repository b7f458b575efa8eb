/**
 * The behaviour that every drive shares. No handler waits for the hardware while it holds the lock, so a stop is never
 * held up. A command is answered, and the state changes, once the hardware has taken it. Any failure stops the motors.
 */
import { Fault, type Cancellable, type RequestOptions, type Self } from "dsshost";
import { Drive } from "dsshost/contracts";
import { underLock, messageOf, SHORT_TIMEOUT, warnIfFailed } from "../tasks.js";
import { powerFor, type DriveState } from "./calibration.js";
import { HOLD_HEADER, renewableHoldOf, type Hold } from "./hold.js";
import { LatestWriter } from "./latest-writer.js";
import { prepareMove, type MovePlan, type MoveRunner } from "./move.js";
import { refusalToMove, STOPPING } from "./stopping.js";
import type { WheelPair, Wheels } from "./wheels.js";

const STOP_RETRY_MS = 250;
const AT_REST: WheelPair = { left: 0, right: 0 };

type Base = Self<typeof Drive>;

/** What the behaviour uses of a service whose contract is the drive, or extends it. */
export interface DriveSelf extends Pick<
  Base,
  "state" | "headers" | "signal" | "log" | "now" | "elapsed" | "notify" | "defer"
> {
  after(ms: number, task: (self: DriveSelf) => unknown): Cancellable;
  observe(source: readonly [undefined], task: (self: DriveSelf) => unknown): Cancellable;
  spawn(task: (self: Pick<Base, "sleep" | "elapsed" | "signal">) => unknown): Cancellable;
}

export interface Move {
  readonly kind: "DriveDistance" | "RotateDegrees";
  readonly plan: MovePlan;
  announce(self: DriveSelf, stage: DriveState["DriveDistanceStage"]): void;
}

/** The motion that the latest command started. The next command ends it. */
interface Activity {
  task?: Cancellable;
  hold?: Hold;
  lapse?: Cancellable;
  /** When the hold lapses, on the steady clock. */
  heldUntil?: number;
  /** Set if a failure ended it, and not another command. */
  failure?: string;
  onInterrupt?: (self: DriveSelf, fault: Fault) => void;
}

function show({ state }: DriveSelf, activity: DriveState["DriveState"], power: WheelPair, speed = AT_REST): void {
  state.DriveState = activity;
  state.LeftWheel.MotorState.CurrentPower = power.left;
  state.RightWheel.MotorState.CurrentPower = power.right;
  state.LeftWheel.WheelSpeed = speed.left;
  state.RightWheel.WheelSpeed = speed.right;
}

export function announceState(self: DriveSelf): void {
  self.state.TimeStamp = self.now();
  // A service may have extended the state, and the notification takes only the drive's own fields.
  const own = Object.entries(self.state).filter(([name]) => Object.hasOwn(Drive.state.fields, name));
  self.notify("update", Object.fromEntries(own));
}

/** Keep one in `locals.drive`, call `start` and `stop` from the service's own, and use `driveHandlers`. */
export class DriveController {
  private readonly writer = new LatestWriter();
  private activity: Activity = {};
  private attached: Wheels | undefined = undefined;
  private isLatched = false;
  /**
   * @internal The options for the requests that the wheels make of other services. While the wheels are given a command
   * to move, these carry its limits, so that it cannot start late further down.
   */
  requestOptions: RequestOptions = SHORT_TIMEOUT;
  /** @internal While the wheels are given the power of a timed move, how many milliseconds it is to last. */
  runFor: number | undefined = undefined;

  /** Attaches the hardware and shows the drive as stopped. Call it from the service's `start`. */
  start(self: DriveSelf, wheels: Wheels): void {
    this.attached = wheels;
    // A state file may have been saved in mid-motion.
    show(self, "Stopped", AT_REST);
    self.state.DriveDistanceStage = self.state.RotateDegreesStage = "InitialRequest";
  }

  /** Cancels any move and stops the motors. */
  async stop(self: DriveSelf): Promise<void> {
    this.begin(self, "the drive is stopping");
    const stopping = this.writer
      .overtake(() => this.wheels.setPower(0, 0))
      .then(() => {
        show(self, "Stopped", AT_REST);
        announceState(self);
      });
    await warnIfFailed(self, stopping);
  }

  /** For when the hardware is lost: cancels any move with that reason, and stops the motors as soon as it can. */
  interrupt(self: DriveSelf, reason: string): void {
    this.activity.failure = reason;
    this.halt(self, reason).catch(() => {});
  }

  /** @internal */
  get wheels(): Wheels {
    if (this.attached !== undefined) return this.attached;
    throw new Fault("OperationFailed", "The drive has no wheels: call locals.drive.start in the service's start");
  }

  /** @internal */
  get isMakingMove(): boolean {
    return this.activity.onInterrupt !== undefined;
  }

  /** @internal Resolves once the motors have stopped. If they cannot be reached it rejects, and keeps trying. */
  async halt(self: DriveSelf, reason: string, announce?: (self: DriveSelf) => void): Promise<void> {
    const activity = this.begin(self, reason);
    try {
      await this.writer.overtake(() => this.wheels.setPower(0, 0));
    } catch (error) {
      if (this.activity === activity) activity.task = self.after(STOP_RETRY_MS, (self) => this.interrupt(self, reason));
      throw error;
    }
    await underLock(self, (self) => {
      if (this.activity === activity || !this.isMakingMove) show(self, "Stopped", AT_REST);
      announce?.(self);
      announceState(self);
    });
  }

  /** @internal Stops the motors, and refuses to start them for as long as this controller lives. */
  latch(self: DriveSelf): Promise<void> {
    this.isLatched = true;
    // If the wheels cannot be reached, `halt` keeps trying and `stop` reports it.
    return this.halt(self, STOPPING).catch(() => {});
  }

  /** @internal */
  setPower(self: DriveSelf, power: WheelPair, announce: (self: DriveSelf) => void): Promise<void> {
    return this.run(self, "setDrivePower", power, announce, {
      write: () => this.wheels.setPower(power.left, power.right),
      show: (self) => show(self, "DrivePower", power),
    });
  }

  /** @internal */
  setSpeed(self: DriveSelf, speed: WheelPair, announce: (self: DriveSelf) => void): Promise<void> {
    const { wheels } = this;
    const power = wheels.setSpeed
      ? AT_REST
      : {
          left: powerFor(self.state, speed.left, "LeftWheelSpeed"),
          right: powerFor(self.state, speed.right, "RightWheelSpeed"),
        };
    return this.run(self, "setDriveSpeed", speed, announce, {
      write: () =>
        wheels.setSpeed ? wheels.setSpeed(speed.left, speed.right) : wheels.setPower(power.left, power.right),
      show: (self) => show(self, "DriveSpeed", power, speed),
    });
  }

  /** @internal Resolves on arrival. */
  move(self: DriveSelf, move: Move): Promise<void> {
    if (this.isLatched) throw refusalToMove("drive");
    const { kind, plan } = move;
    const runner = prepareMove(plan, this.wheels, self.state);
    const activity = this.begin(self, "another move was asked for", renewableHoldOf(self.headers));
    const reach = (self: DriveSelf, stage: DriveState["DriveDistanceStage"]): void => {
      self.state[`${kind}Stage`] = stage;
      move.announce(self, stage);
    };
    show(self, kind, { left: plan.direction.left * plan.power, right: plan.direction.right * plan.power });
    reach(self, "Started");
    announceState(self);

    const ifCurrent = (task: (self: DriveSelf) => void): void =>
      void underLock(self, (self) => this.activity === activity && task(self));
    self.signal.addEventListener("abort", () => ifCurrent((self) => this.interrupt(self, "its caller has gone")));
    return new Promise((resolve, reject) => {
      activity.onInterrupt = (self, fault) => {
        reach(self, "Canceled");
        reject(fault);
      };
      const arrive = (self: DriveSelf): void => {
        activity.lapse?.cancel();
        this.activity = {};
        show(self, "Stopped", AT_REST);
        reach(self, "Completed");
        announceState(self);
        resolve();
      };
      const fail = (self: DriveSelf, error: Error): void => {
        reject(error);
        this.interrupt(self, messageOf(error));
      };
      activity.task = self.spawn((task) =>
        this.carryOut(runner, task, activity).then(
          () => ifCurrent(arrive),
          (error: Error) => ifCurrent((self) => fail(self, error)),
        ),
      );
    });
  }

  /** @internal Says whether the command that is running is this holder's. */
  renew(self: DriveSelf, holder: string): boolean {
    const { activity } = this;
    const { hold } = activity;
    if (hold?.holder !== holder) return false;
    activity.lapse?.cancel();
    activity.heldUntil = self.elapsed() + hold.ms;
    activity.lapse = self.after(hold.ms, (self) => {
      self.log.warning(`Stopping: the held command was not renewed within ${hold.ms} ms`);
      this.interrupt(self, "the held command lapsed");
    });
    return true;
  }

  /** @internal After a stall, another timer can fire before the one that ends the hold. */
  hasLapsed(self: Pick<Base, "elapsed">): boolean {
    return (this.activity.heldUntil ?? Infinity) <= self.elapsed();
  }

  private carryOut(
    runner: MoveRunner,
    task: Pick<Base, "sleep" | "elapsed" | "signal">,
    activity: Activity,
  ): Promise<void> {
    return runner({
      sleep: (ms) => task.sleep(ms),
      elapsed: () => task.elapsed(),
      setPower: (left, right, forMs) => {
        task.signal.throwIfAborted();
        // Adding 0 turns -0 into 0.
        const write = (): unknown => this.wheels.setPower(left + 0, right + 0);
        return left === 0 && right === 0 ? this.writer.send(write) : this.sendInTime(task, activity, write, forMs);
      },
    });
  }

  /** Sends a write that moves the robot. It may have to wait, so its limits are checked when its turn comes. */
  private sendInTime(
    task: Pick<Base, "elapsed" | "signal">,
    activity: Activity,
    write: () => unknown,
    forMs?: number,
  ): Promise<boolean> {
    const { signal } = task;
    return this.writer.send(() => {
      if (signal.aborted) throw new Fault("OperationCancelled", "Its caller gave up before the wheels were ready");
      const heldMs = Math.ceil((activity.heldUntil ?? Infinity) - task.elapsed());
      if (heldMs <= 0) throw new Fault("ResponseTimeout", "Its HoldFor ran out before the wheels were ready");
      this.requestOptions = {
        ...SHORT_TIMEOUT,
        signal,
        ...(heldMs < Infinity && { headers: { [HOLD_HEADER]: String(heldMs) } }),
      };
      this.runFor = forMs;
      try {
        return write();
      } finally {
        this.requestOptions = SHORT_TIMEOUT;
        this.runFor = undefined;
      }
    });
  }

  /** Ends the previous command's activity and starts a new one. */
  private begin(self: DriveSelf, reason: string, hold?: Hold): Activity {
    const { task, lapse, onInterrupt } = this.activity;
    this.activity = { hold };
    task?.cancel();
    lapse?.cancel();
    onInterrupt?.(self, new Fault("OperationCancelled", `The move was cancelled: ${reason}`));
    if (hold !== undefined) this.renew(self, hold.holder);
    return this.activity;
  }

  private run(
    self: DriveSelf,
    name: string,
    target: WheelPair,
    announce: (self: DriveSelf) => void,
    command: { write(): unknown; show(self: DriveSelf): void },
  ): Promise<void> {
    const hold = renewableHoldOf(self.headers);
    if (target.left === 0 && target.right === 0) return this.halt(self, `${name} came`, announce);
    if (this.isLatched) throw refusalToMove("drive");
    const activity = this.begin(self, `${name} came`, hold);
    const applied = (self: DriveSelf): void => {
      if (!this.isMakingMove) command.show(self);
      announce(self);
      announceState(self);
    };
    return this.sendInTime(self, activity, () => command.write()).then(
      async (stands) => {
        if (stands) return void (await underLock(self, applied));
        const { failure } = activity;
        if (failure !== undefined) throw new Fault("OperationCancelled", `The drive has stopped instead: ${failure}`);
      },
      async (error: unknown) => {
        // One wheel may have taken the command and the other not.
        await underLock(self, (self) => this.activity === activity && this.interrupt(self, messageOf(error)));
        throw error;
      },
    );
  }
}
