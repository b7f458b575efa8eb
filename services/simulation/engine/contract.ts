import { contract, op, t } from "dsshost";
import { Pose, Quaternion, Vector3, Vector4 } from "dsshost/contracts";
import { ENGINE_ID, EntitySpec, Groups, JointSpec, Motor, SCENE_NAMESPACE, ShapeSpec } from "../scene/schema.js";
import { Frame, FrameRequest, Geometry, GeometryRequest } from "./snapshot-types.js";

const Name = t.string({ description: "Of an entity" });
const text = t.optional(t.string());
const change = t.optional(t.double());
const vector = (unit: string, description?: string) => t.field(Vector3, { default: {}, unit, description });
const Point = t.optional(Vector3, { unit: "m", description: "In the world. Default: the centre of mass" });

const Bounds = t.struct("Bounds", {
  Min: t.field(Vector3, { default: { X: -1e4, Y: -1e3, Z: -1e4 }, unit: "m" }),
  Max: t.field(Vector3, { default: { X: 1e4, Y: 1e4, Z: 1e4 }, unit: "m" }),
});
const timeStep = { minimum: 0.0001, maximum: 0.1, unit: "s" };
const iterations = { minimum: 2, maximum: 250 };
const timeScale = { minimum: 0.001, maximum: 1000 };

const Light = t.struct("LightEntity", {
  Name: text,
  Type: t.enum("LightEntityType", ["None", "Directional", "Omni", "Spot"], { default: "None" }),
  Color: Vector4,
  Pose,
});

const SimulationState = t.struct(
  "SimulationState",
  {
    Gravity: t.field(Vector3, { default: { Y: -9.81 }, unit: "m/s²" }),
    RenderMode: t.enum("RenderMode", ["Full", "Wireframe", "Physics", "Combined", "None", "Floorplan"], {
      default: "Full",
    }),
    FramesPerSecond: t.double({ default: 0, description: "Kept, and not used" }),
    Pause: t.bool({ default: false }),
    CameraPosition: t.field(Vector3, { default: { X: 3, Y: 2.5, Z: 4 }, unit: "m" }),
    CameraLookAt: vector("m"),
    CameraFieldOfView: t.double({ default: 0.781, unit: "rad" }),
    CameraNearPlane: t.double({ default: 0.1, unit: "m" }),
    CameraFarPlane: t.double({ default: 5000, unit: "m" }),
    Lights: t.list(Light, { default: [] }),
    SerializedEntities: t.list(EntitySpec, { default: [], description: "Each before its descendants" }),
    TimeStep: t.double({ ...timeStep, default: 0.01 }),
    TimeScale: t.double({ ...timeScale, default: 1, description: "Simulated seconds for each of the node's" }),
    SolverIterations: t.int({ ...iterations, default: 30, description: "Fewer are faster, but tall stacks wobble" }),
    WorldBounds: t.field(Bounds, { default: {}, description: "A body that leaves them is stopped" }),
  },
  { namespace: SCENE_NAMESPACE },
);

const Settings = t.struct("ConfigureRequest", {
  Pause: t.optional(t.bool()),
  TimeScale: t.optional(t.double(timeScale)),
  TimeStep: t.optional(t.double(timeStep)),
  SolverIterations: t.optional(t.int(iterations)),
  Gravity: t.optional(Vector3, { unit: "m/s²" }),
  WorldBounds: t.optional(Bounds),
});

const filter = {
  Ignore: t.optional(t.string(), { description: "An entity to see through, with its descendants" }),
  Groups: t.field(Groups, { description: "Bits of the collision groups to look for" }),
};
const Range = t.double({ default: 1000, unit: "m" });
const Hit = t.struct("Hit", {
  Name,
  Shape: t.string(),
  Distance: t.double({ unit: "m", description: "For an overlap, its depth" }),
  Point: Vector3,
  Normal: Vector3,
});
const CastResponse = t.struct("CastResponse", { Hit: t.optional(Hit) });

const JointName = t.string({ description: "Of one of the entity's joints" });
const JointReading = t.struct("JointReading", {
  Name: JointName,
  Kind: t.string(),
  Position: t.double({ description: "rad, counting whole turns, or m" }),
  Speed: t.double(),
  Force: t.double({ unit: "N" }),
  Torque: t.double({ unit: "N m" }),
  IsBroken: t.bool(),
});
const Targets = t.struct("DriveTargets", {
  Position: t.optional(Vector3),
  Velocity: t.optional(Vector3),
  Orientation: t.optional(Quaternion),
  AngularVelocity: t.optional(Vector3),
});

const Problem = t.struct("EntityProblem", {
  Name,
  Severity: t.enum("Severity", ["error", "warning"]),
  Reason: t.string(),
});

/** The service that runs the physics world. Its state is the whole scene, so do not poll it. */
export const SimulationEngine = contract({
  id: ENGINE_ID,
  state: SimulationState,
  operations: {
    /** Changes the settings that are given. */
    configure: op.update(Settings, { description: "Changes the settings that are given" }),
    /** Takes steps at once, paused or not. */
    step: op.update(t.struct("StepRequest", { Steps: t.int({ default: 1, minimum: 1, maximum: 100_000 }) }), {
      description: "Takes steps at once, paused or not",
    }),
    /** Moves the scene's camera: where its eye is, and the point that it looks at. */
    updateCameraView: op.update(t.struct("CameraView", { EyePosition: vector("m"), LookAtPoint: vector("m") })),
    /** Writes the world as it is now into its scene file. */
    saveScene: op.submit(t.struct("SaveSceneRequest", {}), t.struct("SaveSceneResponse", { File: t.string() }), {
      description: "Writes the world as it is now into its scene file",
    }),
    /** Gives the simulated time, counts, the solver's memory and every entity's problem. */
    queryStatus: op.query(
      t.struct("StatusRequest", {}),
      t.struct("Status", {
        Time: t.double({ unit: "s" }),
        Steps: t.double(),
        Entities: t.int(),
        Bodies: t.int(),
        Joints: t.int(),
        Memory: t.double({ unit: "bytes", description: "What the solver uses" }),
        Problems: t.list(Problem),
      }),
    ),

    /** Adds one entity, below `Parent` if that is given. A duplicate name is a fault. */
    insertEntity: op.insert(t.struct("InsertEntityRequest", { Entity: EntitySpec, Parent: text })),
    /** Adds all entities of a list or none, listed as in a scene. Subscribers hear `insertEntity` for each. */
    insertEntities: op.insert(t.struct("InsertEntitiesRequest", { Entities: t.list(EntitySpec), Parent: text }), {
      description: "All or none, listed as in a scene. Subscribers hear insertEntity for each",
    }),
    /** Builds the entity of that name anew. Subscribers hear deleteEntity and insertEntity. */
    updateEntity: op.update(t.struct("UpdateEntityRequest", { Entity: EntitySpec }), {
      description: "Builds the entity of that name anew. Subscribers hear deleteEntity and insertEntity",
    }),
    /** Removes an entity, its descendants and the joints to them. */
    deleteEntity: op.delete(t.struct("DeleteEntityRequest", { Name })),
    /** Gives an entity as it would be saved, with its pose in the world, its relatives and its joints' loads. */
    queryEntity: op.query(
      t.struct("QueryEntityRequest", { Name }),
      t.struct("QueryEntityResponse", {
        Entity: EntitySpec,
        WorldPose: Pose,
        Parent: text,
        Children: t.list(t.string()),
        Joints: t.list(JointReading),
        Error: text,
        Warning: text,
      }),
    ),

    /** Moves an entity at once to a pose in the world. Its descendants go along. */
    setPose: op.update(t.struct("SetPoseRequest", { Name, Pose: t.field(Pose, { description: "In the world" }) })),
    /** Sets an entity's velocity in m/s, its spin in rad/s, or both. Its descendants go along. */
    setVelocity: op.update(
      t.struct("SetVelocityRequest", {
        Name,
        Velocity: t.optional(Vector3, { unit: "m/s" }),
        AngularVelocity: t.optional(Vector3, { unit: "rad/s" }),
      }),
    ),
    /** Pushes an entity with a force and a torque, for one step unless it has a `Duration`. */
    applyForce: op.update(
      t.struct("ApplyForceRequest", {
        Name,
        Force: vector("N"),
        Point,
        Torque: vector("N m"),
        Duration: t.double({ default: 0, minimum: 0, maximum: 3600, unit: "s", description: "At least one step" }),
      }),
    ),
    /** Changes an entity's momentum at once, by N s and N m s in the world's frame. */
    applyImpulse: op.update(
      t.struct("ApplyImpulseRequest", { Name, Impulse: vector("N s"), Point, AngularImpulse: vector("N m s") }),
    ),

    /** Adds a joint from the entity `Name` to another, or to the world. */
    insertJoint: op.insert(t.struct("InsertJointRequest", { Name, Joint: JointSpec })),
    /** Removes one of an entity's joints, by name. */
    deleteJoint: op.delete(t.struct("DeleteJointRequest", { Name, Joint: JointName })),
    /** Changes those fields of a live joint that it is given. */
    configureJoint: op.update(
      t.struct("ConfigureJointRequest", {
        Name,
        Joint: JointName,
        Length: change,
        Lower: change,
        Upper: change,
        Ratio: change,
        Spring: JointSpec.fields.Spring,
        MaximumTorque: change,
        BreakForce: change,
        BreakTorque: change,
      }),
      { description: "Changes those fields of a joint that it is given" },
    ),
    /** Sets the Targets of a six-axis joint or the Motor of another. With neither, a motor runs free. */
    driveJoint: op.update(
      t.struct("DriveJointRequest", { Name, Joint: JointName, Motor: t.optional(Motor), Targets: t.optional(Targets) }),
      { description: "Sets the Targets of a six-axis joint or the Motor of another. With neither, a motor runs free" },
    ),

    /** Finds what a ray meets first within `Range`. It passes through sensors. */
    castRay: op.query(
      t.struct("CastRayRequest", { Origin: vector("m"), Direction: Vector3, Range, ...filter }),
      CastResponse,
    ),
    /** Finds what a shape meets first as it moves along `Direction`. It passes through sensors. */
    castShape: op.query(
      t.struct("CastShapeRequest", { Shape: ShapeSpec, Pose, Direction: Vector3, Range, ...filter }),
      CastResponse,
    ),
    /** Lists all that a shape at this pose would penetrate. */
    overlap: op.query(
      t.struct("OverlapRequest", { Shape: ShapeSpec, Pose, ...filter }),
      t.struct("OverlapResponse", { Hits: t.list(Hit) }),
    ),

    /** Gives the shapes that a view draws, for the entities that came or changed after the version `Since`. */
    queryGeometry: op.query(GeometryRequest, Geometry, { description: "What a view draws" }),
    /** Gives the present pose of every part, for a view to draw. */
    queryFrame: op.query(FrameRequest, Frame, { description: "Where a view draws it" }),
    /** How a service on this node gets hold of the world. It does nothing for other callers. */
    attach: op.query(t.struct("AttachRequest", { Ticket: t.int() }), {
      description: "How a service on this node gets hold of the world. It does nothing for other callers",
    }),

    /** A shape that notifies has begun or ended touching another. */
    contact: op.event(
      t.struct("Contact", {
        Name,
        Shape: t.string(),
        Other: t.string(),
        OtherShape: t.string(),
        Stage: t.enum("ContactStage", ["Began", "Ended"]),
        Time: t.double({ unit: "s" }),
        Points: t.list(Vector3),
        Normal: t.field(Vector3, { description: "Towards the other" }),
        Depth: t.double({ unit: "m" }),
        Impulse: t.double({ default: 0, unit: "N s", description: "Of the impact, along Normal" }),
      }),
    ),
    /** A joint has broken under its load. */
    jointBroken: op.event(t.struct("JointBroken", { Name, Joint: JointName })),
    /** An entity has an error or a warning. */
    problem: op.event(Problem),
  },
});
