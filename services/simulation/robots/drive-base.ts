/** Any entity with driven wheels on its left and its right, whatever its type is called. */
import { t, type ValueOf } from "dsshost";
import { checkRange, refusal } from "../checks.js";
import { vec } from "../math.js";
import { findShapes, parseFields, type FoundShape } from "../scene/fields.js";
import type { EntitySpec, ShapeSpec } from "../scene/schema.js";
import { defineEntityType } from "../world/entity-type.js";
import type { Entity } from "../world/entity.js";
import type { Scope } from "../world/scope.js";
import { mountSprungCasters, rigidCasters } from "./casters.js";
import { Drivetrain, SIDES, type MountedWheel, type Side } from "./drivetrain.js";
import { MODELS, type Model } from "./models.js";
import { PAINT, painted } from "../scene/paint.js";

const limit = (unit: string, description: string) =>
  t.optional(t.double({ minimum: 0.000001, maximum: 1e6, unit }), { description });

export const DriveFields = t.struct("DriveBase", {
  MotorTorqueScaling: t.optional(t.double({ minimum: 0, maximum: 1e6, unit: "rad/s" }), {
    description: "The wheels' speed at full power",
  }),
  MotorTorque: limit("N m", "Of each wheel"),
  Acceleration: limit("m/s²", "How fast the motors take up a new speed"),
  TireFriction: t.optional(t.double({ minimum: 0, maximum: 100 })),
});

const DEFAULT_SCALING = 20;
/** With a ground friction of 0.5, this gives a combined coefficient of 1. */
const TIRE_FRICTION = 2;

const isWheelField = (field: string, side: Side): boolean => /wheel/i.test(field) && field.toLowerCase().includes(side);
const placeOf = (spec: ShapeSpec) => vec.from(spec.LocalPose?.Position);

function wheelsOf(found: readonly FoundShape[], model: Model | undefined): Record<Side, readonly ShapeSpec[]> {
  const [left, right] = SIDES.map((side) => {
    const own = found.filter(({ field, shape }) => shape.ShapeId === "Wheel" && isWheelField(field, side));
    const wheels = own.length > 0 ? own.map(({ shape }) => shape) : model?.[side];
    if (!wheels) throw refusal(`It has no ${side} wheel: expected a field with a WheelShape/WheelState in it`);
    for (const { Radius = 0 } of wheels) checkRange(`The Radius of its ${side} wheel`, Radius, 0.002, 100);
    return wheels;
  }) as [ShapeSpec[], ShapeSpec[]];
  if (Math.abs(placeOf(left[0]!).X - placeOf(right[0]!).X) < 0.001) {
    throw refusal("Its left and right wheels need different places along X");
  }
  return { left, right };
}

function withBodywork(chassis: ShapeSpec, model: Model | undefined): ShapeSpec[] {
  const solid = painted(chassis, model?.paint ?? PAINT.blue);
  const differs = (of: (spec: ShapeSpec) => ShapeSpec["Dimensions"]): boolean =>
    vec.length(vec.sub(vec.from(of(chassis)), vec.from(of(model!.chassis)))) > 0.01;
  if (!model?.bodywork || differs(placeOf) || differs(({ Dimensions }) => Dimensions)) return [solid];
  return [{ ...solid, IsVisible: false }, ...model.bodywork({ ...vec.from(solid.DiffuseColor), W: 1 })];
}

const isCaster = ({ field, shape }: FoundShape): boolean => shape.ShapeId === "Sphere" && /wheel|caster/i.test(field);
const axleOf = (found: readonly FoundShape[], model?: Model): number => placeOf(wheelsOf(found, model).left[0]!).Z;

function castersOf(found: readonly FoundShape[], model?: Model): readonly ShapeSpec[] {
  const own = found.filter(isCaster).map(({ shape }) => shape);
  return own.length > 0 ? own : (model?.casters ?? []);
}

function shapesOf(found: readonly FoundShape[], { Geometry = [] }: EntitySpec, model?: Model): ShapeSpec[] {
  const chassis = found.filter(({ field }) => /chassis/i.test(field)).map(({ shape }) => shape);
  // The other shapes are copies of child entities, which stock robots hold in fields. Only a base with no chassis needs
  // them.
  const rest = found.filter((each) => each.shape.ShapeId !== "Wheel" && !isCaster(each)).map(({ shape }) => shape);
  const hasOwnBody = Geometry.some(({ IsSolid = true }) => IsSolid);
  const body = chassis.length > 0 || hasOwnBody ? chassis : model ? [model.chassis] : rest;
  return [
    ...body.flatMap((each) => withBodywork(each, model)),
    ...rigidCasters(castersOf(found, model), axleOf(found, model)),
  ];
}

const drivetrains = new WeakMap<Entity, Drivetrain>();

/** Makes an entity one that the drive service can bind to. */
export function addDrivetrain(
  entity: Entity,
  wheels: Record<Side, readonly MountedWheel[]>,
  fields: ValueOf<typeof DriveFields>,
  scope: Scope,
): Drivetrain {
  const fastest = Math.min(DEFAULT_SCALING, ...wheels.left.map(({ mount }) => mount?.speed ?? Infinity));
  const { MotorTorqueScaling = fastest, TireFriction = TIRE_FRICTION } = fields;
  const drivetrain = new Drivetrain(entity, wheels, { ...fields, MotorTorqueScaling, TireFriction }, scope);
  drivetrains.set(entity, drivetrain);
  return drivetrain;
}

function defineBase(name: string, model?: Model) {
  return defineEntityType({
    name,
    fields: DriveFields,
    matches: (fields) => !model && SIDES.every((side) => [...fields].some((field) => isWheelField(field, side))),
    shapes: (_, found, spec) => shapesOf(found, spec, model),
    build(entity, fields, scope) {
      if (entity.body?.entity !== entity) throw refusal("It needs a chassis of its own to carry its wheels");
      if (entity.body.motion !== "dynamic") entity.world.warn(entity, "it cannot drive, since it is not dynamic");
      const MotorTorqueScaling = fields.MotorTorqueScaling ?? model?.scaling;
      const found = findShapes(parseFields(entity.spec));
      const drivetrain = addDrivetrain(entity, wheelsOf(found, model), { ...fields, MotorTorqueScaling }, scope);
      mountSprungCasters(entity, castersOf(found, model), axleOf(found, model));
      return drivetrain;
    },
  });
}

defineBase("DifferentialDriveEntity");

export const BASES = Object.fromEntries(
  Object.entries(MODELS).map(([name, model]) => [name, defineBase(name, model)]),
) as Record<keyof typeof MODELS, ReturnType<typeof defineBase>>;

export const AnyBase = { name: "drive base", of: (entity: Entity): Drivetrain | undefined => drivetrains.get(entity) };
