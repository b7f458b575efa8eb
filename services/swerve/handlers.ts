import type { Cancellable, Self } from "dsshost";
import type { Pose2d } from "dsshost/contracts";
import { holdOf } from "../robotics/drive/hold.js";
import type { SwerveController, SwerveRequest } from "./control/controller.js";

interface SwerveSelf extends Pick<Self, "headers" | "signal" | "log" | "defer"> {
  readonly locals: { readonly swerve: SwerveController };
  after(ms: number, task: (self: SwerveSelf) => unknown): Cancellable;
}

const holds = new WeakMap<SwerveController, Cancellable>();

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
  drive: {
    queue: "latest",
    run: (self: SwerveSelf, request: SwerveRequest<"drive">): void =>
      command(self, (swerve) => swerve.drive(request), holdOf(self.headers)),
  },
  setModuleStates: {
    queue: "latest",
    run: (self: SwerveSelf, request: SwerveRequest<"setModuleStates">): void =>
      command(self, (swerve) => swerve.setModuleStates(request), holdOf(self.headers)),
  },
  moveToPose: (self: SwerveSelf, request: SwerveRequest<"moveToPose">): Promise<void> =>
    self.defer(command(self, (swerve) => swerve.moveToPose(request, self.signal))),
  measureFeedforward: (self: SwerveSelf): Promise<{ Ks: number; Kv: number }> =>
    self.defer(command(self, (swerve) => swerve.measureFeedforward(self.signal))),
  measureWheelRadius: (self: SwerveSelf): Promise<{ WheelRadius: number }> =>
    self.defer(
      command(self, (swerve) => swerve.measureWheelRadius(self.signal)).then((WheelRadius) => ({ WheelRadius })),
    ),
  stop: (self: SwerveSelf): Promise<void> => self.defer(command(self, (swerve) => swerve.stop())),
  emergencyStop: {
    queue: "first",
    // A release that was sent before it must not undo it.
    cancels: ["drive", "setModuleStates", "moveToPose", "measureFeedforward", "measureWheelRadius", "release"],
    run: (self: SwerveSelf): void => command(self, (swerve) => swerve.emergencyStop()),
  },
  release: (self: SwerveSelf): void => self.locals.swerve.release(),
  setPose: (self: SwerveSelf, pose: Pose2d): void => self.locals.swerve.setPose(pose),
  zeroHeading({ locals: { swerve } }: SwerveSelf): void {
    swerve.setPose({ ...swerve.localizer.pose, Heading: 0 });
    swerve.localizer.driverForward = 0;
  },
  setDriverForward({ locals: { swerve } }: SwerveSelf, { Heading }: SwerveRequest<"setDriverForward">): void {
    swerve.localizer.driverForward = Heading ?? swerve.localizer.pose.Heading;
  },
  addVisionMeasurement: (self: SwerveSelf, seen: SwerveRequest<"addVisionMeasurement">): { Accepted: boolean } => ({
    Accepted: self.locals.swerve.localizer.addVision(seen),
  }),
} as const;
