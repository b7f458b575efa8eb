import { contract, op, t, type ValueOf } from "dsshost";
import { Flight, Intake, Shooter, SwerveDrive } from "dsshost/contracts";
import { SimulatedField } from "../field/contract.js";
import { AutonomousRoutine } from "../routine/contract.js";

const stick = t.double({ default: 0, minimum: -1, maximum: 1 });

const Controls = t.struct("Controls", {
  X: stick,
  Y: stick,
  Turn: stick,
  Frame: SwerveDrive.operations.drive.request.fields.Frame,
  Collect: t.bool({ default: false }),
  Aim: t.bool({ default: false, description: "Turns the shooter to the nearest target" }),
});
export type Controls = ValueOf<typeof Controls>;

const ACTIONS = ["Shoot", "RunRoutine", "Stop", "EmergencyStop", "Release", "SetDriverForward", "Reset"] as const;
export type Action = (typeof ACTIONS)[number];

const StationSnapshot = t.struct("Picture", {
  Drive: SwerveDrive.state,
  Intake: t.optional(Intake.state),
  Shooter: t.optional(Shooter.state),
  Preview: t.optional(Flight),
  Field: t.optional(SimulatedField.state),
  Routine: t.optional(AutonomousRoutine.state),
});
export type StationSnapshot = ValueOf<typeof StationSnapshot>;

export const DriverStation = contract({
  id: "urn:dsshost:2026/12/driverstation",
  description: "Shows a swerve robot on its field, and drives it by keyboard or gamepad",
  state: t.struct("DriverStationState", {
    Speed: t.double({ default: 4, minimum: 0, maximum: 100, unit: "m/s", description: "At full stick" }),
    TurnRate: t.double({ default: 4, minimum: 0, maximum: 100, unit: "rad/s" }),
    HoldFor: t.int({ default: 500, minimum: 200, maximum: 5000, unit: "ms", description: "How long controls last" }),
  }),
  operations: {
    steer: op.submit(Controls, { description: "Takes over from the routine. The robot stops unless it is repeated" }),
    act: op.submit(t.struct("ActRequest", { Action: t.enum("StationAction", ACTIONS) })),
    look: op.query(t.struct("LookRequest", {}), StationSnapshot),
  },
});
