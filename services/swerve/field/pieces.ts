import { t } from "dsshost";
import type { Translation3d } from "dsshost/contracts";
import { defineEntityType, shape, type EntitySpec, type ShapeSpec } from "dsshost/simulation";
import { sizeToEngine, toEngine } from "../axes.js";
import type { PieceType } from "./contract.js";

/** What an intake looks for. */
export const gamePiece = defineEntityType({
  name: "GamePieceEntity",
  fields: t.struct("GamePiece", { PieceType: t.string() }),
  build: (_entity, { PieceType }) => ({ type: PieceType }),
});

/** Of its centre, when it lies on the floor. */
export const restingHeight = ({ Shape, Width, Height }: PieceType): number => (Shape === "Ball" ? Width : Height) / 2;

export function shapeOfPiece({ Shape, Width, Height, Restitution, Color }: PieceType): ShapeSpec {
  const [X, Y, Z] = [1, 3, 5].map((at) => parseInt(Color.slice(at, at + 2), 16) / 255);
  const more = { DiffuseColor: { X, Y, Z, W: 1 }, Material: { DynamicFriction: 0.6, Restitution } };
  if (Shape === "Ball") return shape.sphere(Width / 2, more);
  return Shape === "Disc"
    ? shape.cylinder(Width / 2, Height, more)
    : shape.box(...sizeToEngine(Width, Width, Height), more);
}

export function describePiece(
  name: string,
  type: PieceType,
  position: Translation3d,
  velocity?: Translation3d,
): EntitySpec[] {
  return gamePiece.create(
    {
      name,
      pose: { Position: toEngine(position) },
      velocity: velocity && toEngine(velocity),
      mass: type.Mass,
      linearDamping: type.Damping,
      angularDamping: type.Damping,
      flags: ["Dynamic", "ContinuousCollision"],
      shapes: [shapeOfPiece(type)],
    },
    { PieceType: type.Name },
  );
}
