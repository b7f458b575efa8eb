/** The game pieces on the field and in flight. A flight is computed at launch, and the steps only play it back. */
import { Fault, type ValueOf } from "dsshost";
import type { Flight, FlightEnd, Translation3d } from "dsshost/contracts";
import { entity, type Entity, type Scope, type World } from "dsshost/simulation";
import { gravityOf, poseFromEngine, toEngine } from "../axes.js";
import { refusal } from "../control/refusal.js";
import { positionAt, predictFlight, type Launch } from "../model/ballistics.js";
import { MAX_PIECES, type FieldState, type LaunchRequest, type PieceType } from "./contract.js";
import { obstaclesOf } from "./obstacles.js";
import { describePiece, restingHeight, shapeOfPiece } from "./pieces.js";
import { Targets } from "./targets.js";

const MAX_PROJECTILES = 200;
const TRAJECTORY_COLOR = { X: 1, Y: 0.8, Z: 0.3, W: 0.8 };

interface Projectile {
  readonly type: PieceType;
  readonly launch: Launch;
  readonly gravity: number;
  /** The height of its centre when it lands. */
  readonly floor: number;
  /** Whether it was aimed at the field's targets, and not at one of its own. */
  readonly seeksField: boolean;
  flight: ValueOf<typeof Flight>;
  readonly since: number;
  readonly shown: Entity;
}

function typeNamed({ PieceTypes }: FieldState, name: string, path = "Type"): PieceType {
  const type = PieceTypes.find(({ Name }) => Name === name);
  if (type) return type;
  const known = PieceTypes.map(({ Name }) => `"${Name}"`).join(", ") || "none";
  throw new Fault("UnknownEntry", `${path}: the field has no piece type "${name}". It has ${known}`);
}

/** The height of a piece's centre when this flight lands. */
function floorOf(type: PieceType, { Position, Velocity, GroundHeight }: LaunchRequest, gravity: number): number {
  const raised = restingHeight(type) + (GroundHeight ?? type.GroundHeight ?? 0);
  const apex = Position.Z + Math.max(0, Velocity.Z) ** 2 / (2 * gravity);
  return apex >= raised ? raised : restingHeight(type);
}

function checkOnField({ Size }: FieldState, { X, Y }: { X: number; Y: number }, path: string): void {
  if (X < 0 || Y < 0 || X > Size.X || Y > Size.Y) {
    throw refusal(`${path}: (${X}, ${Y}) is off the field, which reaches from (0, 0) to (${Size.X}, ${Size.Y})`);
  }
}

export function checkField(field: FieldState): void {
  for (const list of ["PieceTypes", "Targets"] as const) {
    const names = field[list].map(({ Name }) => Name);
    const twice = names.find((name, i) => names.indexOf(name) < i);
    if (twice !== undefined) throw refusal(`${list}: the name "${twice}" is used twice`);
  }
  field.Layout.forEach((piece, i) => {
    typeNamed(field, piece.Type, `Layout[${i}].Type`);
    checkOnField(field, piece, `Layout[${i}]`);
  });
}

export class Arena {
  private readonly pieces = new Map<Entity, { Id: number; Type: string }>();
  private readonly projectiles = new Set<Projectile>();
  private readonly hits = new Map<string, number>();
  private targets!: Targets;
  private lastId = 0;

  constructor(
    private readonly world: World,
    scope: Scope,
    private field: FieldState,
    private readonly onEnd: (end: ValueOf<typeof FlightEnd>) => void,
  ) {
    scope.onDelete((gone) => this.pieces.delete(gone));
    scope.afterStep(() => this.projectiles.forEach((projectile) => this.fly(projectile)));
    scope.onEnd(() => this.clear());
    scope.draw("Trajectories", () => {
      const paths = [...this.projectiles].map(({ flight }) => flight.Trajectory.map(toEngine));
      const points = paths.flatMap((path) => path.slice(1).flatMap((point, i) => [path[i]!, point]));
      return { kind: "Lines", points, color: TRAJECTORY_COLOR };
    });
    this.reset(field);
  }

  get live(): Pick<FieldState, "Pieces" | "Projectiles" | "Scores" | "Obstacles" | "Targets"> {
    const flying = [...this.projectiles];
    const shown = new Set(flying.map((projectile) => projectile.shown));
    return {
      Pieces: [...this.pieces].map(([{ pose }, piece]) => ({ ...piece, Pose: poseFromEngine(pose) })),
      Projectiles: flying.map((one) => ({ Type: one.type.Name, Position: this.positionOf(one), Flight: one.flight })),
      Targets: this.targets.at(this.world.time),
      Scores: [...this.hits].map(([Target, Hits]) => ({ Target, Hits })),
      Obstacles: obstaclesOf([...this.world.entities].filter((one) => !this.pieces.has(one) && !shown.has(one))),
    };
  }

  /** Pieces in flight are removed without a notification. */
  reset(field = this.field): void {
    this.clear();
    this.field = field;
    this.targets = new Targets(field.Targets, this.world.time);
    for (const { Name } of field.Targets) this.hits.set(Name, 0);
    for (const piece of field.Layout) this.addPiece(piece);
  }

  addPiece({ Type, X, Y }: FieldState["Layout"][number]): number {
    const type = typeNamed(this.field, Type);
    checkOnField(this.field, { X, Y }, "X and Y");
    this.checkRoom();
    return this.drop(++this.lastId, type, { X, Y, Z: restingHeight(type) });
  }

  removePiece(id: number): void {
    const [found] = [...this.pieces].find(([, { Id }]) => Id === id) ?? [];
    if (!found) throw new Fault("UnknownEntry", `There is no piece ${id} on the field`);
    this.world.delete(found);
  }

  /** The flights that are under way are predicted again from where they are. */
  moveTarget(request: Parameters<Targets["move"]>[0]): void {
    const { time } = this.world;
    this.targets.move(request, time);
    for (const projectile of this.projectiles) {
      const { launch, gravity, floor, since, flight, seeksField } = projectile;
      if (!seeksField) continue;
      const velocity = { ...launch.velocity, Z: launch.velocity.Z - gravity * (time - since) };
      const airspace = { gravity, floor, size: this.field.Size, targets: this.targets.at(time) };
      const rest = predictFlight({ position: this.positionOf(projectile), velocity }, airspace);
      projectile.flight = { ...rest, Id: flight.Id, FlightTime: time - since + rest.FlightTime };
    }
  }

  /** Predicts a flight, and refuses whatever `launch` would refuse. */
  preview(request: LaunchRequest): ValueOf<typeof Flight> {
    const { Type, Position, Velocity, Target } = request;
    const type = typeNamed(this.field, Type);
    const gravity = gravityOf(this.world);
    if (!(gravity >= 0.1))
      throw refusal("Nothing would land: the engine's gravity must be 0.1 m/s² or more, downwards");
    this.checkRoom();
    if (this.projectiles.size >= MAX_PROJECTILES) {
      throw new Fault("InsufficientResources", `${MAX_PROJECTILES} projectiles are in the air already`);
    }
    const targets = Target ? [Target] : this.targets.at(this.world.time);
    const airspace = { gravity, floor: floorOf(type, request, gravity), size: this.field.Size, targets };
    return { Id: 0, ...predictFlight({ position: Position, velocity: Velocity }, airspace) };
  }

  launch(request: LaunchRequest): ValueOf<typeof Flight> {
    const { world } = this;
    const flight = { ...this.preview(request), Id: ++this.lastId };
    const type = typeNamed(this.field, request.Type);
    const launch = { position: request.Position, velocity: request.Velocity };
    const looks = {
      pose: { Position: toEngine(launch.position) },
      shapes: [{ ...shapeOfPiece(type), IsSolid: false }],
    };
    const shown = world.insert(entity({ name: this.nameFor(type, flight.Id), ...looks }), { transient: true });
    const gravity = gravityOf(world);
    const [floor, seeksField] = [floorOf(type, request, gravity), !request.Target];
    this.projectiles.add({ type, launch, flight, shown, gravity, floor, seeksField, since: world.time });
    return flight;
  }

  private positionOf({ launch, gravity, since }: Projectile): Translation3d {
    return positionAt(launch, gravity, this.world.time - since);
  }

  private fly(projectile: Projectile): void {
    const { type, launch, gravity, floor, flight, shown, since } = projectile;
    if (this.world.time - since < flight.FlightTime)
      return shown.setPose({ Position: toEngine(this.positionOf(projectile)) });
    this.projectiles.delete(projectile);
    this.world.delete(shown);
    const { Trajectory: _, ...end } = flight;
    const { Id, Outcome, Target = "", FlightTime, Position } = end;
    if (Outcome === "Hit" && this.hits.has(Target)) this.hits.set(Target, this.hits.get(Target)! + 1);
    if (Outcome === "Landed" && type.OnLanding === "BecomePiece") {
      const velocity = { ...launch.velocity, Z: launch.velocity.Z - gravity * FlightTime };
      this.drop(Id, type, { ...Position, Z: floor }, velocity);
    }
    if (Outcome === "LeftField" && type.OnLeaving === "BecomePiece") {
      const inside = (axis: "X" | "Y") =>
        Math.min(this.field.Size[axis] - type.Width, Math.max(type.Width, Position[axis]));
      this.drop(Id, type, { X: inside("X"), Y: inside("Y"), Z: restingHeight(type) });
    }
    this.onEnd(end);
  }

  private drop(Id: number, type: PieceType, position: Translation3d, velocity?: Translation3d): number {
    const piece = this.world.insert(describePiece(this.nameFor(type, Id), type, position, velocity), {
      transient: true,
    });
    this.pieces.set(piece, { Id, Type: type.Name });
    return Id;
  }

  /** A scene, or a second field, may have taken the plain name. */
  private nameFor({ Name }: PieceType, id: number): string {
    let name = `${Name} ${id}`;
    while (this.world.find(name)) name += "'";
    return name;
  }

  /** Pieces in flight count toward the limit, so that they can always land. */
  private checkRoom(): void {
    if (this.pieces.size + this.projectiles.size < MAX_PIECES) return;
    throw new Fault("InsufficientResources", `The field has ${MAX_PIECES} pieces already`);
  }

  private clear(): void {
    for (const piece of [...this.pieces.keys(), ...[...this.projectiles].map(({ shown }) => shown)])
      this.world.delete(piece);
    this.pieces.clear();
    this.projectiles.clear();
    this.hits.clear();
  }
}
