import { contract, op, t } from "dsshost";
import { Power, TimeStamp } from "./fields.js";
import { WheeledMotorState } from "./motor.js";

const id = "http://schemas.microsoft.com/robotics/2006/05/drive.html";

const Stage = t.enum("DriveStage", ["InitialRequest", "Started", "Canceled", "Completed"], {
  default: "InitialRequest",
});
const ACTIVITIES = ["NotSpecified", "Stopped", "DriveDistance", "DrivePower", "RotateDegrees", "DriveSpeed"] as const;

// The bounds are far beyond any robot. They are there to refuse NaN and infinity.
const Speed = t.double({ minimum: -100, maximum: 100, unit: "m/s" });
const Extent = t.double({ minimum: -1e6, maximum: 1e6 });

const CalibrationPoint = t.struct("CalibrationPoint", {
  Power: t.double({ minimum: 0, maximum: 1 }),
  Speed: t.double({ minimum: 0, maximum: 100, unit: "m/s", description: "Straight ahead at that power" }),
  TurnRate: t.optional(t.double({ minimum: 0, maximum: 1e4, unit: "deg/s" }), {
    description: "On the spot at that power. Without it, it follows from Speed and DistanceBetweenWheels",
  }),
});

const state = t.struct(
  "DriveDifferentialTwoWheelState",
  {
    TimeStamp,
    LeftWheel: WheeledMotorState,
    RightWheel: WheeledMotorState,
    DistanceBetweenWheels: t.double({ default: 0, minimum: 0, unit: "m" }),
    IsEnabled: t.bool({ default: true }),
    DriveDistanceStage: Stage,
    RotateDegreesStage: Stage,
    DriveState: t.enum("DriveState", ACTIVITIES, { default: "NotSpecified" }),
    Calibration: t.optional(t.list(CalibrationPoint, { maxItems: 100 }), {
      description: "Measured speeds, by which a drive without encoders times its moves. The original has no such field",
    }),
  },
  { namespace: id },
);

export const SetDrivePowerRequest = t.struct(
  "SetDrivePowerRequest",
  { LeftWheelPower: Power, RightWheelPower: Power },
  { namespace: id },
);

const RenewHoldRequest = t.struct("RenewHoldRequest", {
  Holder: t.string({ default: "", description: "The command's Holder header" }),
});
const RenewHoldResponse = t.struct("RenewHoldResponse", {
  Held: t.bool({ description: "False once that command has ended, lapsed or been replaced" }),
});

/**
 * A differential drive: two driven wheels, steered by the difference between them.
 *
 * @example
 * const drive = await node.find(Drive);
 * await drive.driveDistance({ Distance: 0.5, Power: 0.4 });
 */
export const Drive = contract({
  id,
  description: "Two driven wheels, steered by the difference between them",
  state,
  operations: {
    /** Sets the drive's geometry. Subscribers hear it, with the whole state, after every change. */
    update: op.update(state, { description: "Sets the geometry. Subscribers hear it after every change" }),
    /** Enables or disables the drive. A disabled drive stops, and faults each command to move. */
    enableDrive: op.update(t.struct("EnableDriveRequest", { Enable: t.bool() })),
    /**
     * Sets each wheel's power, from -1 to 1, until the next command. It answers when the hardware has the power. Of
     * several that wait, only the newest runs.
     */
    setDrivePower: op.update(SetDrivePowerRequest),
    /** Sets each wheel's speed in m/s, until the next command. Of several that wait, only the newest runs. */
    setDriveSpeed: op.update(t.struct("SetDriveSpeedRequest", { LeftWheelSpeed: Speed, RightWheelSpeed: Speed })),
    /**
     * Drives straight for `Distance` metres, and answers on arrival. Another command faults it with
     * `OperationCancelled`.
     */
    driveDistance: op.update(
      t.struct("DriveDistanceRequest", { Distance: t.field(Extent, { unit: "m" }), Power, DriveDistanceStage: Stage }),
      { description: "Drives straight, and answers on arrival" },
    ),
    /**
     * Turns on the spot, counter-clockwise for positive `Degrees`, and answers on arrival. Another command faults it
     * with `OperationCancelled`.
     */
    rotateDegrees: op.update(
      t.struct("RotateDegreesRequest", {
        Degrees: t.field(Extent, { unit: "deg", description: "Positive is counter-clockwise" }),
        Power,
        RotateDegreesStage: Stage,
      }),
      { description: "Turns on the spot, and answers on arrival" },
    ),
    /** Stops at once, ahead of all requests that wait. The drive stays enabled. */
    allStop: op.update(t.struct("AllStopRequest", {}), { description: "Stops at once, ahead of all that waits" }),
    /** Keeps a command with the `HoldFor` header going. `Held` is false once that command has ended. */
    renewHold: op.submit(RenewHoldRequest, RenewHoldResponse, {
      description: "Keeps a command with the HoldFor header going. The original has no such operation",
    }),
    /** Zeroes the wheels' encoders. A drive without any faults with `ActionNotSupported`. */
    resetEncoders: op.update(t.struct("ResetEncodersRequest", {})),
  },
});
