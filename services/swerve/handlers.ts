import type { Cancellable, Self } from "dsshost";
import type { Pose2d } from "dsshost/contracts";
import { holdOf } from "../robotics/drive/hold.js";
import { refusalToMove, saysStopping, STOPPING } from "../robotics/drive/stopping.js";
import type { SwerveController, SwerveRequest } from "./control/controller.js";

interface SwerveSelf extends Pick<Self, "headers" | "signal" | "log" | "defer"> {
  readonly locals: { readonly swerve: SwerveController };
  after(ms: number, task: (self: SwerveSelf) => unknown): Cancellable;
}

const holds = new WeakMap<SwerveController, Cancellable>();
/** The locals of the services that have begun to stop. A service may replace its controller, so that is not the key. */
const latched = new WeakSet<object>();

function refuseIfLatched(self: SwerveSelf): void {
  if (latched.has(self.locals)) throw refusalToMove("drive");
}

/** Starts a motion that lasts until it is answered. */
function move<Result>(self: SwerveSelf, give: (swerve: SwerveController) => Promise<Result>): Promise<Result> {
  refuseIfLatched(self);
  return self.defer(command(self, give));
}

/** Starts a motion that lasts until the next command. A latched drive is braking, so it accepts a command to stand. */
function steer(self: SwerveSelf, isAtRest: boolean, give: (swerve: SwerveController) => void): void {
  if (isAtRest && latched.has(self.locals)) return;
  refuseIfLatched(self);
  command(self, give, holdOf(self.headers));
}

const standsStill = ({ Vx, Vy, Omega, Facing }: SwerveRequest<"drive">): boolean =>
  Vx === 0 && Vy === 0 && Omega === 0 && Facing === undefined;

/** Runs a command. If it is accepted, its `HoldFor` timer replaces that of the previous command. */
function command<Result>(self: SwerveSelf, give: (swerve: SwerveController) => Result, holdMs?: number): Result {
  const { swerve } = self.locals;
  const result = give(swerve);
  holds.get(swerve)?.cancel();
  if (holdMs === undefined) return result;
  const lapse = (self: SwerveSelf): void => {
    self.log.warning(`Stopping: the held command was not renewed within ${holdMs} ms`);
    swerve.stop().catch(() => {});
  };
  holds.set(swerve, self.after(holdMs, lapse));
  return result;
}

/** A handler for each operation of the swerve contract, for a service that keeps its controller in `locals.swerve`. */
export const swerveHandlers = {
  /** Hands the speeds to the controller. Of several requests that wait, only the newest runs. */
  drive: {
    queue: "latest",
    run: (self: SwerveSelf, request: SwerveRequest<"drive">): void =>
      steer(self, standsStill(request), (swerve) => swerve.drive(request)),
  },
  /** Hands the modules' states to the controller. Of several requests that wait, only the newest runs. */
  setModuleStates: {
    queue: "latest",
    run: (self: SwerveSelf, request: SwerveRequest<"setModuleStates">): void =>
      steer(
        self,
        request.States.every(({ Speed }) => Speed === 0),
        (swerve) => swerve.setModuleStates(request),
      ),
  },
  /** Starts the move, and answers at rest. It ends if its caller gives up. */
  moveToPose: (self: SwerveSelf, request: SwerveRequest<"moveToPose">): Promise<void> =>
    move(self, (swerve) => swerve.moveToPose(request, self.signal)),
  /** Starts the ramp of voltage, and answers with the fit. It ends if its caller gives up. */
  measureFeedforward: (self: SwerveSelf): Promise<{ Ks: number; Kv: number }> =>
    move(self, (swerve) => swerve.measureFeedforward(self.signal)),
  /** Starts the turn on the spot, and answers with the radius in metres. It ends if its caller gives up. */
  measureWheelRadius: (self: SwerveSelf): Promise<{ WheelRadius: number }> =>
    move(self, (swerve) => swerve.measureWheelRadius(self.signal).then((WheelRadius) => ({ WheelRadius }))),
  /** Slows within the limits, and answers at rest without holding the lock. */
  stop: (self: SwerveSelf): Promise<void> => self.defer(command(self, (swerve) => swerve.stop())),
  /** Brakes ahead of the queue, and cancels the commands that wait. It is also the drive's fail-safe. */
  emergencyStop: {
    queue: "first",
    // A release that was sent before it must not undo it.
    cancels: ["drive", "setModuleStates", "moveToPose", "measureFeedforward", "measureWheelRadius", "release"],
    failSafe: true,
    run(self: SwerveSelf): void {
      const isLast = saysStopping(self.headers);
      if (isLast) latched.add(self.locals);
      command(self, (swerve) => swerve.emergencyStop(isLast ? STOPPING : undefined));
    },
  },
  /** Ends an emergency stop, so that the drive takes commands again. */
  release(self: SwerveSelf): void {
    refuseIfLatched(self);
    self.locals.swerve.release();
  },
  /** Resets the estimated pose. The robot does not move. */
  setPose: (self: SwerveSelf, pose: Pose2d): void => self.locals.swerve.setPose(pose),
  /** Makes the present heading 0, and the driver's forward. */
  zeroHeading({ locals: { swerve } }: SwerveSelf): void {
    swerve.setPose({ ...swerve.localizer.pose, Heading: 0 });
    swerve.localizer.driverForward = 0;
  },
  /** Sets the field heading that the driver calls forward, by default the present one. */
  setDriverForward({ locals: { swerve } }: SwerveSelf, { Heading }: SwerveRequest<"setDriverForward">): void {
    swerve.localizer.driverForward = Heading ?? swerve.localizer.pose.Heading;
  },
  /** Gives a camera's pose to the estimator, and answers whether it was accepted. */
  addVisionMeasurement: (self: SwerveSelf, seen: SwerveRequest<"addVisionMeasurement">): { Accepted: boolean } => ({
    Accepted: self.locals.swerve.localizer.addVision(seen),
  }),
} as const;
