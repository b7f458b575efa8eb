/** A seven-joint arm like the original's KUKA LBR3, as the chain of entities that its scenes hold. */
import { X_AXIS, Y_AXIS } from "../../math.js";
import { entity, shape, type EntityOptions } from "../../scene/build.js";
import type { EntitySpec } from "../../scene/schema.js";
import { defineEntityType } from "../../world/entity-type.js";
import { ALONG_X, at, PAINT, trim } from "../../scene/paint.js";
import { ArmFields } from "./end-effector.js";

const BASE_HEIGHT = 0.11;
const LENGTHS = [0.2, 0.2, 0.2, 0.2, 0.19, 0.1, 0.03];
const LIMITS = { twisting: 2.96, bending: 2.09 };
const DRIVE = { Spring: { SpringCoefficient: 500_000, DamperCoefficient: 5000 }, ForceLimit: 300 };

const ArmBase = defineEntityType({
  name: "KukaLBR3Entity",
  fields: ArmFields,
  matches: (_, typeName) => typeName.includes("LBR3"),
  build: () => ({}),
});

/** A parallel gripper that opens to 8 cm and squeezes with 40 N. */
function fingers(armName: string): EntitySpec[][] {
  const pad = shape.box(0.01, 0.07, 0.03, { DiffuseColor: PAINT.slate, Material: { DynamicFriction: 2 } });
  const slide = { Kind: "Prismatic", Other: `${armName}/Segment6`, Motor: { Target: 0, MaximumForce: 40 } } as const;
  const lead = { Name: "Finger", Axis: X_AXIS, Lower: 0, Upper: 0.04, MaximumSpeed: 0.1 };
  const follow = { Name: "Finger2", Axis: { X: -1 }, Mimic: { Entity: `${armName}/Finger1`, Joint: "Finger" } };
  return [lead, follow].map((joint, index) =>
    entity({
      name: `${armName}/Finger${index + 1}`,
      pose: at(0.005 * joint.Axis.X, LENGTHS.at(-1)! + 0.035, 0),
      mass: 0.1,
      shapes: [pad],
      joints: [{ ...slide, ...joint }],
    }),
  );
}

function tool(armName: string, hasGripper: boolean): EntitySpec[] {
  const shapes = (hasGripper ? [] : [-0.018, 0.018]).map((X) =>
    shape.box(0.008, 0.05, 0.02, trim(PAINT.slate, at(X, -0.025, 0))),
  );
  return entity({ name: `${armName}/Tool`, pose: at(0, LENGTHS.at(-1)! + 0.05, 0), shapes });
}

/** Each segment's origin is at its joint. They twist about their length and bend about X by turns. */
function segments(armName: string, index: number, hasGripper: boolean): EntitySpec[] {
  const length = LENGTHS[index]!;
  const [below, radius, bends] = [LENGTHS[index - 1] ?? BASE_HEIGHT, 0.062 - 0.004 * index, index % 2 === 1];
  const DiffuseColor = index === LENGTHS.length - 1 ? PAINT.steel : PAINT.orange;
  const [own, ...descendants] = entity({
    name: `${armName}/Segment${index}`,
    pose: at(0, below, 0),
    mass: 2.4 - 0.2 * index,
    shapes: [
      shape.cylinder(radius, length, { DiffuseColor, LocalPose: at(0, length / 2, 0) }),
      bends
        ? shape.cylinder(radius * 1.15, radius * 2.3, trim(PAINT.slate, at(0, 0, 0, ALONG_X)))
        : shape.cylinder(radius * 1.1, 0.012, trim(PAINT.slate)),
    ],
    children:
      index < LENGTHS.length - 1
        ? [segments(armName, index + 1, hasGripper)]
        : [tool(armName, hasGripper), ...(hasGripper ? fingers(armName) : [])],
  });
  const axes = bends ? { JointAxis: X_AXIS, JointNormal: Y_AXIS } : { JointAxis: Y_AXIS, JointNormal: X_AXIS };
  const limit = bends ? LIMITS.bending : LIMITS.twisting;
  const State = {
    Name: `Joint${index}`,
    Connectors: [{ ...axes, JointConnectPoint: { Y: below } }, axes],
    Angular: {
      TwistMode: "Limited" as const,
      LowerTwistLimit: { LimitThreshold: -limit },
      UpperTwistLimit: { LimitThreshold: limit },
      TwistDrive: DRIVE,
    },
  };
  return [{ ...own, ParentJoint: { State } }, ...descendants];
}

/** With `Gripper` it has two fingers that move. `EndEffector` names the entity to bring to a pose, in place of its tool. */
export function lbr3(
  options: EntityOptions,
  { Gripper = false, EndEffector }: { Gripper?: boolean; EndEffector?: string } = {},
): [EntitySpec, ...EntitySpec[]] {
  const foot = shape.cylinder(0.09, BASE_HEIGHT, { DiffuseColor: PAINT.slate, LocalPose: at(0, BASE_HEIGHT / 2, 0) });
  const children = [segments(options.name, 0, Gripper), ...(options.children ?? [])];
  return ArmBase.create({ shapes: [foot], ...options, children }, { EndEffector });
}
