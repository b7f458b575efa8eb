import { contract, Fault, service, t, type StateOf } from "dsshost";
import { Intake, Translation2d } from "dsshost/contracts";
import { bindEntity, enginePartner, shape, type Binding, type Entity, type ShapeSpec } from "dsshost/simulation";
import { toEngine } from "./axes.js";
import { distance, mean, rotate } from "./control/geometry.js";
import { refusal } from "./control/refusal.js";
import { sizeOfRobot } from "./drive/body.js";
import { robotPartner } from "./drive/service.js";
import { fieldPartner } from "./field/service.js";
import { gamePiece } from "./field/pieces.js";
import { IntakeBody } from "./intake-body.js";

/** In metres. The engine starts to push a piece away 2 cm before it touches the bumper. */
const IN_FRAME_REACH = 0.025;
/** In metres, inside the bumper, where a fast piece may be found after one step. */
const DEPTH = 0.05;
const SIDES = { Front: 0, Left: Math.PI / 2, Back: Math.PI, Right: -Math.PI / 2 };

const length = (value: number, description: string) =>
  t.double({ default: value, minimum: 0.01, maximum: 5, unit: "m", description });

export const SimulatedIntake = contract({
  id: "urn:dsshost:2026/12/simulatedintake",
  description: "An intake on a simulated swerve robot. While it runs, it gets what it touches",
  extends: Intake,
  state: t.extend(Intake.state, "SimulatedIntakeState", {
    Kind: t.enum("IntakeKind", ["InFrame", "OverBumper", "Custom"], { default: "OverBumper" }),
    Side: t.enum("IntakeSide", ["Front", "Left", "Back", "Right"], { default: "Front" }),
    Width: length(0.6, "Along its side"),
    Extension: length(0.2, "Beyond the bumper, for OverBumper"),
    Height: length(0.25, "From the floor"),
    IsSolid: t.bool({ default: false, description: "While it runs, it pushes all that it does not collect" }),
    Corners: t.list(Translation2d, { default: [], maxItems: 32, description: "For Custom: convex, on the robot" }),
  }),
  operations: {},
});
type IntakeState = StateOf<typeof SimulatedIntake>;

function checkIntake({ Kind, Corners, Count, Capacity }: IntakeState): void {
  if (Count > Capacity) throw refusal(`Count: ${Count} is more than the Capacity of ${Capacity}`);
  if (Kind !== "Custom") return;
  if (Corners.length < 3) throw refusal(`Corners: a custom intake needs at least 3, not ${Corners.length}`);
  // Twice the area between each edge and each corner. In a convex outline they all have one sign.
  const areas = Corners.flatMap((from, i) => {
    const to = Corners[(i + 1) % Corners.length]!;
    return Corners.map(({ X, Y }) => (to.X - from.X) * (Y - from.Y) - (to.Y - from.Y) * (X - from.X));
  });
  const [least, most] = [Math.min(...areas), Math.max(...areas)];
  if (least < -1e-9 && most > 1e-9)
    throw refusal("Corners: the outline is not convex, or they are not in order around it");
  if (most - least < 1e-4) throw refusal("Corners: they enclose no area");
  if (Corners.some(({ X, Y }) => Math.hypot(X, Y) > 10))
    throw refusal("Corners: they must be within 10 m of the robot's centre");
}

function reachOf({ Kind, Side, Width, Extension, Corners }: IntakeState, robot: Translation2d): Translation2d[] {
  if (Kind === "Custom") return Corners;
  const edge = (Side === "Front" || Side === "Back" ? robot.X : robot.Y) / 2;
  const [near, far] = [edge - DEPTH, edge + Math.max(IN_FRAME_REACH, Kind === "InFrame" ? 0 : Extension)];
  const corner = (X: number, side: number) => rotate({ X, Y: (side * Width) / 2 }, SIDES[Side]);
  return [corner(near, -1), corner(far, -1), corner(far, 1), corner(near, 1)];
}

function piecesWithin(robot: Entity, outline: readonly Translation2d[], height: number, type: string): Set<Entity> {
  const touching = (probe: ShapeSpec) =>
    robot.world
      .overlap(probe, robot.pose, { ignore: robot })
      .map((hit) => hit.shape.entity)
      .filter((entity) => gamePiece.of(entity)?.type === type);
  // A hull is slow to build, so a bounding sphere is tested first.
  const centre = { X: mean(outline.map(({ X }) => X)), Y: mean(outline.map(({ Y }) => Y)), Z: height / 2 };
  const radius = Math.hypot(height / 2, Math.max(...outline.map((corner) => distance(corner, centre))));
  if (touching(shape.sphere(radius, { LocalPose: { Position: toEngine(centre) } })).length === 0) return new Set();
  return new Set(touching(shape.hull(outline.flatMap(({ X, Y }) => [0, height].map((Z) => toEngine({ X, Y, Z }))))));
}

function checkType(types: readonly { Name: string }[], { PieceType }: IntakeState): void {
  if (types.some(({ Name }) => Name === PieceType)) return;
  throw new Fault("UnknownEntry", `PieceType: the field has no piece type "${PieceType}"`);
}

/** An `Intake` that takes game pieces off the simulated field. It runs at /swerve/intake. */
export const simulatedIntake = service(SimulatedIntake, {
  path: "/swerve/intake",
  persist: "manual",
  partners: { Engine: enginePartner, Drive: robotPartner, Field: fieldPartner },
  // A piece is counted in the step that takes it off the field, so the count cannot wait for the service's lock.
  locals: () => ({}) as { count: number; robotSize: Binding<Translation2d> },
  async start(self) {
    const { locals, partners } = self;
    checkIntake(self.state);
    checkType((await partners.Field.get()).PieceTypes, self.state);
    locals.count = self.state.Count;
    self.observe(partners.Field.subscribe({ operations: ["reset"] }), (self, { op }) => {
      if (op !== "reset") return;
      locals.count = self.state.Count;
      self.notify();
    });
    const { Entity: name } = await partners.Drive.get();
    locals.robotSize = await bindEntity(self, { name }, ({ world, entity, scope, run }) => {
      const size = sizeOfRobot(entity);
      const body = new IntakeBody(
        entity,
        scope,
        (other) => locals.count < self.state.Capacity && gamePiece.of(other)?.type === self.state.PieceType,
      );
      scope.beforeStep(() => {
        const { IsSolid, IsRunning, Kind, Height } = self.state;
        if (IsSolid && IsRunning && Kind !== "InFrame") body.extend(reachOf(self.state, size), Height);
        else body.retract();
      });
      scope.afterStep(() => {
        const { IsRunning, Capacity, PieceType, Height } = self.state;
        if (!IsRunning || locals.count >= Capacity) return;
        for (const piece of piecesWithin(entity, reachOf(self.state, size), Height, PieceType)) {
          if (locals.count >= Capacity) return;
          world.delete(piece);
          const Count = ++locals.count;
          run((self) => self.notify("collected", { PieceType, Count }));
        }
      });
      return size;
    });
  },
  snapshot({ state, locals: { count, robotSize } }) {
    const settings = structuredClone(state) as IntakeState;
    return { ...settings, Count: count, Reach: robotSize.current ? reachOf(settings, robotSize.current) : [] };
  },
  handlers: {
    setRunning: ({ state }, { IsRunning }) => void (state.IsRunning = IsRunning),
    takePiece({ state, locals }) {
      if (locals.count === 0) throw new Fault("UnknownEntry", "The intake holds no piece");
      return { PieceType: state.PieceType, Count: --locals.count };
    },
    async replace(self, state) {
      checkIntake(state);
      checkType((await self.partners.Field.get()).PieceTypes, state);
      self.state = state;
      self.locals.count = state.Count;
    },
  },
});
