/**
 * A random walk: drives ahead, backs away from what it bumps into, and turns at random. It uses only timed power
 * commands, so it needs no encoders and no calibration. The commands carry a hold, so the robot stops if this service
 * cannot reach it.
 */
import {
  op,
  partner,
  t,
  type Cancellable,
  type Contract,
  type Notification,
  type Notifications,
  type Self,
  type StructType,
} from "dsshost";
import { choice, Port, receive, timeout } from "dsshost/ccr";
import { ContactSensorArray, Drive, type ContactSensor } from "dsshost/contracts";
import { isDueToStopping } from "./drive/stopping.js";
import { heldBy, HeldDrive, RENEW_MS } from "./held-drive.js";
import { PressDetector } from "./press-detector.js";
import { messageOf, SHORT_TIMEOUT, warnIfFailed } from "./tasks.js";

const NO_POWER = "0 0";
const HELD = heldBy("roamer");

const Power = t.double({ minimum: 0.01, maximum: 1 });
const Duration = t.int({ minimum: 100, unit: "ms" });

export const randomWalkFields = {
  Running: t.bool({ default: true, description: "Goes false when anybody else stops the drive or sets it going" }),
  DrivePower: t.field(Power, { default: 0.4 }),
  TurnPower: t.field(Power, { default: 0.4 }),
  BackOffTime: t.field(Duration, { default: 700 }),
  TurnTime: t.field(Duration, {
    default: 700,
    description: "On average. Each turn takes from half to one and a half times that",
  }),
  CruiseTime: t.field(Duration, { default: 20_000, description: "After this long, it takes itself to be stuck" }),
  Activity: t.enum("Activity", ["Stopped", "Cruising", "BackingOff", "Turning"], { default: "Stopped" }),
  Bumps: t.int({ default: 0 }),
};

export const randomWalkOperations = { setRunning: op.update(t.struct("SetRunningRequest", { Running: t.bool() })) };

export const randomWalkPartners = {
  Drive: partner(Drive, "UseExisting"),
  Bumper: partner(ContactSensorArray, "UseExisting"),
};

type Base = Self<Contract<StructType<typeof randomWalkFields>>, typeof randomWalkPartners>;

export interface RandomWalkSelf extends Pick<Base, "state" | "partners" | "log" | "activate" | "elapsed" | "random"> {
  notify(): void;
  after(ms: number, task: () => unknown): ReturnType<Base["after"]>;
  every(ms: number, task: (self: RandomWalkSelf) => unknown): unknown;
  observe<T>(source: Notifications<T>, task: (self: RandomWalkSelf, value: T) => unknown): unknown;
}

/** 1 turns left and -1 right. */
export type Turn = 1 | -1;

export const isAtRear = ({ Name, Pose }: ContactSensor): boolean => Pose.Position.Z > 0 || /rear|back/i.test(Name);

export function turnAwayFrom({ Name, Pose }: ContactSensor): Turn | undefined {
  if (Pose.Position.X > 0 || /right/i.test(Name)) return 1;
  return Pose.Position.X < 0 || /left/i.test(Name) ? -1 : undefined;
}

export class RandomWalk {
  /** Set while a range sensor sees something close ahead. */
  obstacle: Turn | undefined = undefined;
  /** Set while a range sensor that is expected gives no readings. */
  lacksRanges = false;
  private readonly presses = new PressDetector();
  private readonly heldDrive = new HeldDrive();
  /** The powers that this service has sent, which distinguish its own commands from those of other clients. */
  private readonly sent = new Set<string>();
  /** The newest bump that is to end the current move. */
  private readonly bumps = new Port<ContactSensor>({ limit: 1, whenFull: "discardOldest" });
  /** The wait for the end of the current move. Undefined once the move is over. */
  private move: Cancellable | undefined = undefined;
  private turn: Turn = 1;
  private complaint = "";

  start(self: RandomWalkSelf): void {
    self.state.Activity = "Stopped";
    this.setRunning(self, self.state.Running);
    self.every(RENEW_MS, (self) => this.step(self));
    self.observe(self.partners.Bumper.subscribe(), (self, notification) => {
      for (const sensor of this.presses.update(notification)) this.onBump(self, sensor);
    });
    const operations = ["allStop", "setDrivePower", "setDriveSpeed", "driveDistance", "rotateDegrees"] as const;
    self.observe(self.partners.Drive.subscribe({ operations: [...operations] }), (self, notification) => {
      const isStop = notification.op === "allStop";
      if (!self.state.Running || !(isStop || this.isTakeover(notification))) return;
      // Releasing the drive would stop the motion that the other client has just started.
      if (!isStop) this.heldDrive.forget();
      this.setRunning(self, false);
      self.log.info(`Somebody has ${isStop ? "stopped" : "taken over"} the drive. Send setRunning to go on.`);
    });
  }

  stop(self: RandomWalkSelf): Promise<void> {
    return warnIfFailed(self, this.heldDrive.release());
  }

  setRunning(self: RandomWalkSelf, running: boolean): void {
    self.state.Running = running;
    if (running) this.attempt(self, self.partners.Drive.enableDrive({ Enable: true }, SHORT_TIMEOUT));
    this.step(self);
    self.notify();
  }

  /** Nothing would tell it of a wall. */
  private get isBlind(): boolean {
    return this.lacksRanges && !this.presses.hasSensors;
  }

  private isTakeover({ op, body }: Notification<typeof Drive>): boolean {
    if (op === "setDrivePower") {
      const power = `${body.LeftWheelPower} ${body.RightWheelPower}`;
      const isOwn = this.sent.has(power);
      // This service's own stop is notified first or not at all, so any later stop is another client's.
      // A walk that waits is still running, so it may hear its last command between sending its stop and hearing that.
      if (!this.isBlind || !isOwn || power === NO_POWER) this.sent.delete(NO_POWER);
      return !isOwn;
    }
    if (op === "driveDistance") return body.DriveDistanceStage === "Started";
    return op === "rotateDegrees" ? body.RotateDegreesStage === "Started" : op === "setDriveSpeed";
  }

  protected onBump(self: RandomWalkSelf, sensor: ContactSensor): void {
    if (self.state.Activity === "Stopped" || !self.state.Running) return;
    self.state.Bumps++;
    if (!isAtRear(sensor) || self.state.Activity !== "Cruising") this.bumps.post(sensor);
    self.notify();
  }

  protected backOff(self: RandomWalkSelf, turn: Turn | undefined): void {
    this.turn = turn ?? (self.random() < 0.5 ? 1 : -1);
    this.begin(self, "BackingOff", self.state.BackOffTime);
  }

  /** A move lasts until a bump or until its time is up, whichever comes first. */
  protected begin(self: RandomWalkSelf, activity: Base["state"]["Activity"], ms: number): void {
    const isNew = self.state.Activity !== activity;
    self.state.Activity = activity;
    this.move?.cancel();
    const end = choice(
      receive(this.bumps, (sensor, self: RandomWalkSelf) => this.endMove(self, sensor)),
      timeout(ms, (self: RandomWalkSelf) => this.endMove(self)),
    );
    this.move = self.activate(end, { behavior: "exclusive" });
    if (isNew) self.notify();
  }

  private endMove(self: RandomWalkSelf, bumped?: ContactSensor): void {
    this.move = undefined;
    if (bumped !== undefined && !isAtRear(bumped)) this.backOff(self, turnAwayFrom(bumped));
    this.step(self);
  }

  protected isOver(_self: RandomWalkSelf): boolean {
    return this.move === undefined;
  }

  protected turnOn(self: RandomWalkSelf): void {
    this.begin(self, "Turning", RENEW_MS);
  }

  private decide(self: RandomWalkSelf): void {
    const { Activity, TurnTime, CruiseTime } = self.state;
    const isOver = this.isOver(self);
    if (Activity === "BackingOff" && isOver) return this.begin(self, "Turning", TurnTime * (0.5 + self.random()));
    if (Activity === "BackingOff" || (Activity === "Turning" && !isOver)) return;
    const touching = this.presses.pressed.find((sensor) => !isAtRear(sensor));
    if (touching !== undefined) return this.backOff(self, turnAwayFrom(touching));
    if (Activity === "Cruising" && isOver) return this.backOff(self, undefined);
    if (this.obstacle === undefined) return void (Activity === "Cruising" || this.begin(self, "Cruising", CruiseTime));
    // A turn that has begun goes on the same way, or the robot would dither in a corner.
    if (Activity === "Turning") return this.turnOn(self);
    this.turn = this.obstacle;
    this.begin(self, "Turning", RENEW_MS);
  }

  protected step(self: RandomWalkSelf): void {
    const { state } = self;
    if (!state.Running || this.isBlind) {
      if (state.Running && state.Activity === "Stopped") return;
      const isWaiting = state.Running;
      state.Activity = "Stopped";
      this.move?.cancel();
      this.move = undefined;
      this.bumps.clear();
      this.sent.add(NO_POWER);
      if (isWaiting) self.notify();
      return this.attempt(self, this.heldDrive.release());
    }
    this.decide(self);
    const ahead = state.Activity === "BackingOff" ? -state.DrivePower : state.DrivePower;
    const turn = this.turn * state.TurnPower;
    const [LeftWheelPower, RightWheelPower] = state.Activity === "Turning" ? [-turn, turn] : [ahead, ahead];
    const drive = self.partners.Drive;
    this.sent.add(`${LeftWheelPower} ${RightWheelPower}`);
    this.heldDrive.take(self, drive);
    this.attempt(
      self,
      drive.setDrivePower({ LeftWheelPower, RightWheelPower }, HELD).then(() => void (this.complaint = "")),
    );
  }

  /** A disabled or unplugged drive refuses ten commands a second, so only one warning is logged. */
  private attempt(self: RandomWalkSelf, request: Promise<void>): void {
    request.catch((error: unknown) => {
      if (isDueToStopping(error)) return;
      if (this.complaint !== messageOf(error)) self.log.warning(`The drive does not obey: ${messageOf(error)}`);
      this.complaint = messageOf(error);
    });
  }
}
