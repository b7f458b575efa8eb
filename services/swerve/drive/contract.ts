import { contract, op, t } from "dsshost";
import { Pose2d, SwerveDrive } from "dsshost/contracts";
import { Robot } from "../model/robot.js";

const readings = (unit: string, description: string) => t.list(t.double({ unit }), { default: [], description });

export const SimulatedSwerveDrive = contract({
  id: "urn:dsshost:2026/12/simulatedswervedrive",
  description: "A swerve robot in the simulation, moved by its motors through the grip of its tyres",
  extends: SwerveDrive,
  state: t.extend(SwerveDrive.state, "SimulatedSwerveDriveState", {
    Robot,
    Start: t.field(Pose2d, { default: {}, description: "Where it is put on the field" }),
    Entity: t.string({ default: "", description: "The name of its body in the engine" }),
    TrueSpeeds: t.field(SwerveDrive.state.fields.Speeds, { default: {}, description: "Field-relative" }),
    Currents: readings("A", "Of the drive motors"),
    Slips: readings("m/s", "Of each tread over the floor"),
  }),
  operations: {
    place: op.update(t.struct("PlaceRequest", { Pose: t.optional(Pose2d, { description: "Default: Start" }) }), {
      description: "Stands the robot there, and tells it so",
    }),
  },
});
