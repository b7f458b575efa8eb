import { Fault, type Self, type ValueOf } from "dsshost";
import type { Drive } from "dsshost/contracts";
import { warnIfFailed } from "../tasks.js";
import type { DriveState } from "./calibration.js";
import { announceState, type DriveController, type DriveSelf } from "./controller.js";
import { planDistance, planRotation } from "./move.js";
import { saysStopping } from "./stopping.js";

interface HandlerSelf extends DriveSelf, Pick<Self, "files" | "saveState"> {
  readonly locals: { readonly drive: DriveController };
}

type Operations = (typeof Drive)["operations"];
type Request<Name extends keyof Operations> = ValueOf<Operations[Name]["request"]>;

function controllerOfEnabled(self: HandlerSelf): DriveController {
  if (self.state.IsEnabled) return self.locals.drive;
  throw new Fault("OperationFailed", "The drive is not enabled. Send enableDrive first.", { code: "Sender" });
}

/**
 * Stops first, since a move would continue with the old geometry. The sender cannot set the drive's status fields. The
 * change stands whether or not the motors can be reached, so only the save decides the answer; the stop is tried again.
 */
function configure(self: HandlerSelf, state: DriveState): Promise<unknown> {
  const wasMoving = self.state.DriveState !== "Stopped";
  const halting = self.locals.drive.halt(self, "the drive's state was replaced");
  const stopping = wasMoving ? warnIfFailed(self, halting) : halting.catch(() => {});
  self.state = state;
  self.locals.drive.start(self, self.locals.drive.wheels);
  return self.defer(Promise.all([stopping, self.files.state !== undefined && self.saveState()]));
}

/** A handler for each operation of the drive contract. They announce a command once it has taken effect. */
export const driveHandlers = {
  /** Configures the drive from a whole state. */
  replace: configure,
  /** Configures the drive like `replace`, but keeps the fields that a service has added to the state. */
  update: {
    notify: false,
    run: (self: HandlerSelf, state: DriveState): unknown => {
      // The request lacks the fields that a service has added to the state.
      const { Calibration: _, ...kept } = self.state;
      return configure(self, { ...kept, ...state });
    },
  },
  /** Sets `IsEnabled`, and halts a drive that it disables. */
  enableDrive: {
    notify: false,
    run(self: HandlerSelf, request: Request<"enableDrive">): unknown {
      self.state.IsEnabled = request.Enable;
      self.notify("enableDrive", request);
      announceState(self);
      return request.Enable || self.defer(self.locals.drive.halt(self, "the drive was disabled"));
    },
  },
  /** Sends the powers to the wheels. Of several requests that wait, only the newest runs. */
  setDrivePower: {
    queue: "latest",
    notify: false,
    run(self: HandlerSelf, request: Request<"setDrivePower">): unknown {
      const power = { left: request.LeftWheelPower, right: request.RightWheelPower };
      const announce = (self: DriveSelf): void => self.notify("setDrivePower", request);
      return self.defer(controllerOfEnabled(self).setPower(self, power, announce));
    },
  },
  /** Runs the wheels at speeds in m/s. Of several requests that wait, only the newest runs. */
  setDriveSpeed: {
    queue: "latest",
    notify: false,
    run(self: HandlerSelf, request: Request<"setDriveSpeed">): unknown {
      const speed = { left: request.LeftWheelSpeed, right: request.RightWheelSpeed };
      const announce = (self: DriveSelf): void => self.notify("setDriveSpeed", request);
      return self.defer(controllerOfEnabled(self).setSpeed(self, speed, announce));
    },
  },
  /** Starts a straight move, and answers on arrival without holding the lock. */
  driveDistance: {
    notify: false,
    run: (self: HandlerSelf, request: Request<"driveDistance">): unknown =>
      self.defer(
        controllerOfEnabled(self).move(self, {
          kind: "DriveDistance",
          plan: planDistance(request.Distance, request.Power),
          announce: (self, DriveDistanceStage) => self.notify("driveDistance", { ...request, DriveDistanceStage }),
        }),
      ),
  },
  /** Starts a turn on the spot, and answers on arrival without holding the lock. */
  rotateDegrees: {
    notify: false,
    run: (self: HandlerSelf, request: Request<"rotateDegrees">): unknown =>
      self.defer(
        controllerOfEnabled(self).move(self, {
          kind: "RotateDegrees",
          plan: planRotation(request.Degrees, request.Power, self.state),
          announce: (self, RotateDegreesStage) => self.notify("rotateDegrees", { ...request, RotateDegreesStage }),
        }),
      ),
  },
  /** Halts ahead of the queue, and cancels the commands that wait. It is also the drive's fail-safe. */
  allStop: {
    queue: "first",
    cancels: ["setDrivePower", "setDriveSpeed", "driveDistance", "rotateDegrees"],
    failSafe: true,
    notify: false,
    run(self: HandlerSelf): unknown {
      const { drive } = self.locals;
      // Subscribers would take an allStop for an operator's, and would not go on when the drive is back.
      if (saysStopping(self.headers)) return self.defer(drive.latch(self));
      return self.defer(drive.halt(self, "allStop came", (self) => self.notify("allStop", {})));
    },
  },
  /** Extends the held command of this `Holder`, if that is still in force. */
  renewHold: {
    behavior: "exclusive",
    run: (self: HandlerSelf, { Holder }: Request<"renewHold">): { Held: boolean } => ({
      Held: self.locals.drive.renew(self, Holder),
    }),
  },
  /** Interrupts a move and zeroes the encoders. It faults if the wheels have no `resetEncoders`. */
  resetEncoders(self: HandlerSelf): unknown {
    const { drive } = self.locals;
    if (drive.wheels.resetEncoders === undefined) throw new Fault("ActionNotSupported", "This drive has no encoders");
    if (drive.isMakingMove) drive.interrupt(self, "the encoders were reset");
    return self.defer(Promise.resolve(drive.wheels.resetEncoders()));
  },
} as const;
