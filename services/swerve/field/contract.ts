import { contract, op, t, type StateOf, type ValueOf } from "dsshost";
import { Flight, FlightEnd, Pose2d, SwerveDrive, Target, Translation2d, Translation3d } from "dsshost/contracts";

export const MAX_PIECES = 1000;

const Type = t.string({ default: "Ball", description: "The name of one of PieceTypes" });
const Id = t.int();
const size = (value: number, description?: string) =>
  t.double({ default: value, minimum: 0.01, maximum: 2, unit: "m", description });
const share = (value: number) => t.double({ default: value, minimum: 0, maximum: 1 });
const rate = t.double({ default: 0, minimum: -200, maximum: 200, unit: "m/s" });
const Velocity = t.struct("Velocity", { X: rate, Y: rate, Z: rate }, { default: {} });
const GroundHeight = t.optional(t.double({ minimum: 0, maximum: 100, unit: "m" }), {
  description: "Of the surface that it lands on. A flight that never gets so high lands on the floor",
});
const FATES = ["Remove", "BecomePiece"] as const;
const Color = t.string({ default: "#f2a516", pattern: "^#[0-9A-Fa-f]{6}$" });

const PieceType = t.struct("PieceType", {
  Name: t.string({ default: "Ball", minLength: 1, maxLength: 100 }),
  Shape: t.enum("PieceShape", ["Ball", "Disc", "Box"], { default: "Ball" }),
  Width: size(0.24),
  Height: size(0.05, "Of a disc or a box"),
  Mass: t.double({ default: 0.27, minimum: 0.001, maximum: 100, unit: "kg" }),
  Restitution: share(0.3),
  Damping: t.double({ default: 1, minimum: 0, maximum: 20, unit: "1/s", description: "Stands for rolling resistance" }),
  Color,
  GroundHeight,
  OnLanding: t.enum("Fate", FATES, { default: "BecomePiece" }),
  OnLeaving: t.enum("Fate", FATES, { default: "Remove", description: "BecomePiece drops it back in where it left" }),
});
export type PieceType = ValueOf<typeof PieceType>;

const Placement = t.struct("Placement", { Type, ...Translation2d.fields });

const LaunchRequest = t.struct("LaunchRequest", {
  Type,
  Position: Translation3d,
  Velocity,
  GroundHeight,
  Target: t.optional(Target, { description: "Default: those of the field" }),
});
export type LaunchRequest = ValueOf<typeof LaunchRequest>;

const live = {
  Pieces: t.list(t.struct("Piece", { Id, Type, Pose: SwerveDrive.state.fields.Pose }), { default: [] }),
  Projectiles: t.list(t.struct("Projectile", { Type, Position: FlightEnd.fields.Position, Flight }), { default: [] }),
  Scores: t.list(t.struct("Score", { Target: t.string(), Hits: t.int() }), { default: [] }),
  Obstacles: t.list(
    t.struct("Obstacle", { Name: t.string(), Pose: Pose2d, Size: Translation3d, IsRound: t.bool(), Color }),
    { default: [], description: "The scene's boxes, cylinders and spheres as seen from above, the lowest first" },
  ),
};

const extent = (value: number) => t.double({ default: value, minimum: 1, maximum: 1000, unit: "m" });

export const SimulatedField = contract({
  id: "urn:dsshost:2026/12/simulatedfield",
  description: "The game pieces, projectiles and targets of a competition field",
  state: t.struct("SimulatedFieldState", {
    Size: t.struct("FieldSize", { X: extent(16.5), Y: extent(8.2) }, { default: {}, description: "From the origin" }),
    PieceTypes: t.list(PieceType, { default: [{}], maxItems: 100 }),
    Layout: t.list(Placement, { default: [], maxItems: MAX_PIECES, description: "The pieces at the start" }),
    Targets: t.list(Target, { default: [], maxItems: 100 }),
    ...live,
  }),
  operations: {
    addPiece: op.insert(t.struct("AddPieceRequest", Placement.fields), t.struct("AddedPiece", { Id })),
    removePiece: op.delete(t.struct("RemovePieceRequest", { Id })),
    preview: op.query(LaunchRequest, Flight, { description: "What a launch would do" }),
    launch: op.insert(LaunchRequest, Flight, { description: "Answers at once, with the prediction" }),
    /** Puts a target elsewhere, also for what is in the air. */
    moveTarget: op.update(
      t.struct("MoveTargetRequest", { Name: t.string(), Position: Translation3d, Velocity: Target.fields.Velocity }),
      { description: "Puts a target elsewhere, also for what is in the air" },
    ),
    reset: op.update(t.struct("ResetRequest", {}), {
      description: "Puts pieces, intakes and scores back as they began",
    }),
    hit: op.event(FlightEnd),
    missed: op.event(FlightEnd),
  },
});
export type FieldState = StateOf<typeof SimulatedField>;
