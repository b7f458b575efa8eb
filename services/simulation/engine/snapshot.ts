/** Builds geometry and frame snapshots for views. They are built only on request, and never affect the motion. */
import type { InputOf } from "dsshost";
import type { Vector3 } from "dsshost/contracts";
import type { Shape } from "../scene/shapes.js";
import type { Entity } from "../world/entity.js";
import { tell, type Drawing } from "../world/scope.js";
import type { World } from "../world/world.js";
import type { Frame, Geometry } from "./snapshot-types.js";

type FrameParts = Omit<InputOf<typeof Frame>, "Pause" | "TimeScale" | "Camera">;

const JOINT_COLOR = { X: 0.95, Y: 0.75, Z: 0.2, W: 1 };
/** How long contact points are collected after a view last asked for them. */
const SAMPLED_STEPS = 200;

const serials = new WeakMap<World, number>();
let worldsSeen = 0;

function serialOf(world: World): number {
  if (!serials.has(world)) serials.set(world, ++worldsSeen);
  return serials.get(world)!;
}

const flat = (points: readonly Vector3[]): number[] => points.flatMap(({ X, Y, Z }) => [X, Y, Z]);

const shapeGeometry = (shape: Shape) => ({
  Kind: shape.kind,
  Name: shape.name,
  Pose: shape.pose,
  Size: shape.size,
  Radius: shape.radius,
  Color: shape.color,
  IsVisible: shape.isVisible,
  IsSolid: shape.isSolid,
  IsSensor: shape.isSensor,
  Vertices: shape.mesh && [...shape.mesh.vertices],
  Indices: shape.mesh && [...shape.mesh.indices],
});

const entityGeometry = (entity: Entity) => ({
  Id: entity.id,
  Name: entity.name,
  Type: entity.type,
  Parent: entity.parent?.name,
  Motion: entity.body?.motion ?? ("none" as const),
  Error: entity.error,
  Warning: entity.warning,
  Services: [...(entity.services ?? [])],
  Parts: entity.parts.map(({ id, shapes }) => ({ Id: id, Shapes: shapes.map(shapeGeometry) })),
});

export function geometryOf({ index }: World, since: number): InputOf<typeof Geometry> {
  const entities = index.roots.flatMap((root) => root.family());
  // A version above the world's own comes from an earlier run.
  const changed = entities.filter(({ version }) => version > since || since > index.version);
  return { Version: index.version, Ids: entities.map(({ id }) => id), Entities: changed.map(entityGeometry) };
}

function jointLines(world: World): Drawing {
  const points = [...world.space.joints].flatMap((joint) =>
    joint.outline().flatMap((point, at, all) => (at === 0 ? [] : [all[at - 1]!, point])),
  );
  return { kind: "Lines", points, color: JOINT_COLOR };
}

export function frameOf(world: World, withContacts: boolean): FrameParts {
  const { contacts } = world.space;
  if (withContacts) contacts.sampleFor(SAMPLED_STEPS);
  const Poses: number[] = [];
  for (const { parts, scope } of world.entities) {
    scope?.guard(() => {
      for (const { id, pose } of parts) {
        const { Position: at, Orientation: turn } = pose;
        Poses.push(id, at.X, at.Y, at.Z, turn.X, turn.Y, turn.Z, turn.W);
      }
    });
  }
  const Drawings: FrameParts["Drawings"][number][] = [];
  const add = (Name: string, { kind, color, points }: Drawing): void => {
    if (points.length > 0) Drawings.push({ Name, Kind: kind, Color: color, Points: flat(points) });
  };
  add("Joints", jointLines(world));
  tell(world.hooks.draw, add);
  const Contacts = flat((withContacts && contacts.samples) || []);
  return { Time: world.time, World: serialOf(world), Version: world.index.version, Poses, Contacts, Drawings };
}
