/** A description's joints as the engine's. */
import type { Pose } from "dsshost/contracts";
import { pose, quat, vec, X_AXIS, Y_AXIS, frameOf } from "../math.js";
import type { EntitySpec } from "../scene/schema.js";
import { childrenNamed, UrdfError } from "./document.js";
import { hasOneAxis, type Model, type UrdfJoint, type UrdfLink } from "./model.js";
import type { UrdfOptions } from "./options.js";

/** Looks up a name that an option gives. */
export function named<T>({ element }: Model, among: ReadonlyMap<string, T>, option: string, name: string): T {
  const found = among.get(name);
  if (found) return found;
  const known = [...among.keys()].join(", ") || "none";
  throw new UrdfError({ file: element.file }, `${option}: "${name}" is not one of ${known}`);
}

export class JointWriter {
  private readonly passive: ReadonlySet<UrdfJoint>;
  private readonly starts = new Map<UrdfJoint, number>();
  /** The driven joints on the left and on the right. */
  readonly wheels: readonly (readonly UrdfJoint[])[];

  constructor(
    private readonly model: Model,
    { wheels, passive, positions = {} }: UrdfOptions,
    private readonly entityName: (link: UrdfLink) => string,
  ) {
    const free = new Map([...model.joints].filter(([, joint]) => hasOneAxis(joint) && !joint.mimic));
    const turning = new Map([...free].filter(([, { type }]) => type !== "prismatic"));
    this.wheels = (wheels ? [wheels.left, wheels.right] : []).map((side) =>
      [side ?? []].flat().map((name) => named(model, turning, "wheels", name)),
    );
    const powered = childrenNamed(model.element, "transmission")
      .concat(childrenNamed(model.element, "ros2_control"))
      .flatMap((holder) => childrenNamed(holder, "joint").map(({ attributes }) => attributes.get("name")));
    const isCaster = (joint: UrdfJoint): boolean =>
      wheels !== undefined && joint.type === "continuous" && !powered.includes(joint.name);
    this.passive = new Set(
      passive?.map((name) => named(model, free, "passive", name)) ?? [...free.values()].filter(isCaster),
    );
    for (const [name, position] of Object.entries(positions)) {
      const joint = named(model, free, "positions", name);
      if (!(Number.isFinite(position) && position >= joint.lower && position <= joint.upper)) {
        throw new UrdfError(
          joint.element,
          `positions: "${name}" goes from ${joint.lower} to ${joint.upper}, and not to ${position}`,
        );
      }
      this.starts.set(joint, position);
    }
  }

  /** The child's pose in its parent at the start. */
  startPose(joint: UrdfJoint): Pose {
    const { origin, axis, type } = joint;
    if (!hasOneAxis(joint)) return origin;
    const start = this.startOf(joint);
    const moved =
      type === "prismatic" ? { Position: vec.scale(axis, start) } : { Orientation: quat.about(axis, start) };
    return pose.compose(origin, pose.from(moved));
  }

  /** The fields that join the child's entity to its parent's. */
  fieldsOf(joint: UrdfJoint): Pick<EntitySpec, "Joints" | "ParentJoint"> {
    const { name: Name, type, origin, axis, mimic } = joint;
    if (type === "fixed") return {};
    if (type === "floating" || type === "planar") {
      const mode = type === "floating" ? "Free" : "Locked";
      const connector = ({ Position, Orientation }: Pose) => ({
        JointAxis: quat.rotate(quat.multiply(Orientation, frameOf(axis)), X_AXIS),
        JointNormal: quat.rotate(quat.multiply(Orientation, frameOf(axis)), Y_AXIS),
        JointConnectPoint: Position,
      });
      const Linear = { XMotionMode: mode, YMotionMode: "Free", ZMotionMode: "Free" } as const;
      const Angular = { TwistMode: "Free", Swing1Mode: mode, Swing2Mode: mode } as const;
      return { ParentJoint: { State: { Name, Connectors: [origin, pose.from()].map(connector), Linear, Angular } } };
    }
    const isWheel = this.wheels.flat().includes(joint);
    const brake = joint.friction > 0 ? { Speed: 0, MaximumForce: joint.friction } : undefined;
    const holding = { ...(!isWheel && { Target: this.startOf(joint) }), MaximumForce: joint.effort };
    const leader = mimic && this.model.joints.get(mimic.joint)!;
    const spec = {
      Name,
      Kind: type === "prismatic" ? ("Prismatic" as const) : ("Revolute" as const),
      Other: this.entityName(joint.parent),
      OtherAnchor: origin.Position,
      Rest: origin.Orientation,
      Axis: axis,
      // A follower goes where its leader sends it. Published grippers often give it limits that forbid that.
      ...(!isWheel && !mimic && { Lower: joint.lower, Upper: joint.upper }),
      Motor: !isWheel && this.passive.has(joint) ? brake : holding,
      ...(joint.velocity < Infinity && { MaximumSpeed: joint.velocity }),
      ...((isWheel || this.passive.has(joint)) && { IsPassive: true }),
      ...(leader && {
        Mimic: {
          Entity: this.entityName(leader.child),
          Joint: leader.name,
          Multiplier: mimic.multiplier,
          Offset: mimic.offset,
        },
      }),
    };
    return { Joints: [spec] };
  }

  private startOf(joint: UrdfJoint): number {
    const { mimic, lower, upper } = joint;
    if (mimic) return mimic.multiplier * this.startOf(this.model.joints.get(mimic.joint)!) + mimic.offset;
    return this.starts.get(joint) ?? Math.max(lower, Math.min(0, upper));
  }
}
