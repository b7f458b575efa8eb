/** Any entity with driven wheels on its left and its right, whatever its type is called. */
import { t } from "dsshost";
import { checkRange, refusal } from "../checks.js";
import { vec } from "../math.js";
import { findShapes, parseFields, type FoundShape } from "../scene/fields.js";
import type { EntitySpec, ShapeSpec } from "../scene/schema.js";
import { defineEntityType } from "../world/entity-type.js";
import type { Entity } from "../world/entity.js";
import { Drivetrain, SIDES, type Side } from "./drivetrain.js";
import { MODELS, type Model } from "./models.js";
import { PAINT, painted } from "../scene/paint.js";

const limit = (unit: string, description: string) =>
  t.optional(t.double({ minimum: 0.000001, maximum: 1e6, unit }), { description });

const DriveFields = t.struct("DriveBase", {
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
/** Casters are raised by this many metres. If they all touched the ground, the wheels might carry no weight. */
const CASTER_LIFT = 0.0015;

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

/** A caster is a ball that slides freely. */
function rolling(casters: readonly ShapeSpec[], axle: number): ShapeSpec[] {
  const sides = new Set(casters.map((each) => Math.sign(placeOf(each).Z - axle)));
  const lift = vec.of(0, sides.size > 1 ? CASTER_LIFT : 0);
  return casters.map((each) => ({
    ...painted(each, PAINT.slate),
    Material: { DynamicFriction: 0 },
    LocalPose: { Position: vec.add(placeOf(each), lift) },
  }));
}

function shapesOf(found: readonly FoundShape[], { Geometry = [] }: EntitySpec, model?: Model): ShapeSpec[] {
  const isCaster = ({ field, shape }: FoundShape): boolean => shape.ShapeId === "Sphere" && /wheel|caster/i.test(field);
  const [casters, chassis] = [isCaster, ({ field }: FoundShape) => /chassis/i.test(field)].map((test) =>
    found.filter(test).map(({ shape }) => shape),
  ) as [ShapeSpec[], ShapeSpec[]];
  // The other shapes are copies of child entities, which stock robots hold in fields. Only a base with no chassis needs
  // them.
  const rest = found.filter((each) => each.shape.ShapeId !== "Wheel" && !isCaster(each)).map(({ shape }) => shape);
  const hasOwnBody = Geometry.some(({ IsSolid = true }) => IsSolid);
  const body = chassis.length > 0 || hasOwnBody ? chassis : model ? [model.chassis] : rest;
  const axle = placeOf(wheelsOf(found, model).left[0]!).Z;
  return [
    ...body.flatMap((each) => withBodywork(each, model)),
    ...rolling(casters.length > 0 ? casters : (model?.casters ?? []), axle),
  ];
}

const drivetrains = new WeakMap<Entity, Drivetrain>();

function defineBase(name: string, model?: Model) {
  return defineEntityType({
    name,
    fields: DriveFields,
    matches: (fields) => !model && SIDES.every((side) => [...fields].some((field) => isWheelField(field, side))),
    shapes: (_, found, spec) => shapesOf(found, spec, model),
    build(entity, fields, scope) {
      if (entity.body?.entity !== entity) throw refusal("It needs a chassis of its own to carry its wheels");
      if (entity.body.motion !== "dynamic") entity.world.warn(entity, "it cannot drive, since it is not dynamic");
      const MotorTorqueScaling = fields.MotorTorqueScaling ?? model?.scaling ?? DEFAULT_SCALING;
      const gearing = { ...fields, MotorTorqueScaling, TireFriction: fields.TireFriction ?? TIRE_FRICTION };
      const drivetrain = new Drivetrain(entity, wheelsOf(findShapes(parseFields(entity.spec)), model), gearing, scope);
      drivetrains.set(entity, drivetrain);
      return drivetrain;
    },
  });
}

defineBase("DifferentialDriveEntity");

export const BASES = Object.fromEntries(
  Object.entries(MODELS).map(([name, model]) => [name, defineBase(name, model)]),
) as Record<keyof typeof MODELS, ReturnType<typeof defineBase>>;

export const AnyBase = { name: "drive base", of: (entity: Entity): Drivetrain | undefined => drivetrains.get(entity) };
