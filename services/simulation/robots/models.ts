/** The stock robots. A scene that names one need not spell out its wheels, chassis or casters. */
import type { Vector4 } from "dsshost/contracts";
import { vec } from "../math.js";
import { shape } from "../scene/build.js";
import type { ShapeSpec } from "../scene/schema.js";
import { ALONG_Z, at, PAINT, trim } from "../scene/paint.js";

export interface Model {
  /** Its wheels' rad/s at full power. */
  readonly scaling: number;
  readonly paint: Vector4;
  readonly chassis: ShapeSpec;
  readonly casters: readonly ShapeSpec[];
  readonly left: readonly ShapeSpec[];
  readonly right: readonly ShapeSpec[];
  /** What is drawn in place of a chassis of the stock size, given its colour. */
  readonly bodywork?: (paint: Vector4) => ShapeSpec[];
}

const chassis = (Mass: number, Y: number, Z = 0): ShapeSpec => ({
  Name: "Chassis",
  MassDensity: { Mass },
  LocalPose: at(0, Y, Z),
});

const caster = (radius: number, Z: number): ShapeSpec =>
  shape.sphere(radius, { Name: "Caster", MassDensity: { Mass: 0.001 }, LocalPose: at(0, radius, Z) });

function axles(Radius: number, halfTrack: number, ...places: number[]): Pick<Model, "left" | "right"> {
  const side = (X: number): ShapeSpec[] =>
    places.map((Z) => ({ ShapeId: "Wheel", Radius, LocalPose: at(X, Radius, Z) }));
  return { left: side(-halfTrack), right: side(halfTrack) };
}

/** A box with its upright edges cut off. */
function octagon(width: number, length: number, cut: number, heights: number[], more: ShapeSpec): ShapeSpec {
  const [x, z] = [width / 2, length / 2];
  const corner = (X: number, Y: number, Z: number) => [
    vec.of(X * x, Y, Z * (z - cut)),
    vec.of(X * (x - cut), Y, Z * z),
  ];
  return shape.hull(
    heights.flatMap((Y) => [-1, 1].flatMap((X) => [-1, 1].flatMap((Z) => corner(X, Y, Z)))),
    more,
  );
}

const PIONEER: Model = {
  scaling: 20,
  paint: PAINT.red,
  chassis: shape.box(0.393, 0.18, 0.4, chassis(9, 0.14)),
  casters: [caster(0.025, 0.175)],
  ...axles(0.08, 0.157, -0.05),
  bodywork: (paint) => [
    octagon(0.265, 0.4, 0.05, [0.05, 0.175], trim(paint)),
    octagon(0.33, 0.39, 0.08, [0.175, 0.218], trim(paint)),
    octagon(0.393, 0.42, 0.09, [0.218, 0.23], trim(PAINT.black)),
    ...[-0.055, 0, 0.055].map((X) => shape.cylinder(0.016, 0.006, trim(PAINT.yellow, at(X, 0.196, -0.196, ALONG_Z)))),
    shape.box(0.16, 0.024, 0.47, trim(PAINT.slate, at(0, 0.056, 0))),
    shape.cylinder(0.014, 0.016, trim(PAINT.red, at(0.1, 0.238, 0.13))),
  ],
};

export const MODELS = {
  Pioneer3DX: PIONEER,
  MotorBase: { ...PIONEER, paint: PAINT.blue },
  LegoNXTTribot: {
    scaling: 30,
    paint: PAINT.white,
    chassis: shape.box(0.105, 0.12, 0.14, chassis(0.5, 0.075, 0.025)),
    casters: [caster(0.0125, 0.125)],
    ...axles(0.025, 0.0525, -0.005),
    bodywork: (paint) => [
      shape.box(0.06, 0.06, 0.13, trim(PAINT.slate, at(0, 0.05, 0.025))),
      shape.box(0.076, 0.05, 0.115, trim(paint, at(0, 0.105, 0.025))),
      shape.box(0.046, 0.003, 0.034, trim(PAINT.green, at(0, 0.131, 0))),
      shape.box(0.014, 0.004, 0.014, trim(PAINT.orange, at(0, 0.131, 0.042))),
      shape.box(0.016, 0.012, 0.06, trim(PAINT.steel, at(0, 0.029, 0.105))),
      shape.box(0.012, 0.012, 0.04, trim(PAINT.steel, at(0, 0.063, -0.055))),
    ],
  },
  IRobotCreate: {
    scaling: 20,
    paint: PAINT.white,
    chassis: shape.cylinder(0.155, 0.06, chassis(2.27, 0.055)),
    casters: [caster(0.0125, 0.13), caster(0.0125, -0.13)],
    ...axles(0.025, 0.13, 0.01),
    bodywork: (paint) => [
      shape.cylinder(0.155, 0.06, trim(paint, at(0, 0.055, 0))),
      shape.box(0.15, 0.004, 0.11, trim(PAINT.slate, at(0, 0.085, 0.065))),
      shape.cylinder(0.022, 0.006, trim(PAINT.green, at(0, 0.086, -0.05))),
    ],
  },
  ReferencePlatform2011Entity: {
    scaling: 20,
    paint: PAINT.steel,
    chassis: shape.cylinder(0.18, 0.1, chassis(9, 0.085)),
    casters: [caster(0.0378, 0.1575), caster(0.0378, -0.1575)],
    ...axles(0.0762, 0.1516, 0),
  },
  Corobot: {
    scaling: 20,
    paint: PAINT.orange,
    chassis: shape.box(0.2, 0.08, 0.28, chassis(3.6, 0.08)),
    casters: [],
    ...axles(0.06, 0.125, -0.085, 0.085),
    bodywork: (paint) => [
      octagon(0.2, 0.28, 0.025, [0.04, 0.112], trim(paint)),
      octagon(0.19, 0.25, 0.03, [0.112, 0.12], trim(PAINT.black)),
      ...[-0.05, 0.05].map((X) => shape.cylinder(0.012, 0.004, trim(PAINT.white, at(X, 0.08, -0.141, ALONG_Z)))),
    ],
  },
} as const satisfies Record<string, Model>;
