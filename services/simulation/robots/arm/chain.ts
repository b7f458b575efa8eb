/** The joints of an entity and of its descendants, worked as one arm. */
import { Fault, xml } from "dsshost";
import { Joint as JointState, type AxisAngle, type Pose, type Vector3 } from "dsshost/contracts";
import { checkFinite, checkRange, refusal } from "../../checks.js";
import { pose, quat, vec, X_AXIS } from "../../math.js";
import type { Joint } from "../../physics/joint.js";
import type { SixAxisSpec } from "../../physics/six-axis.js";
import type { Entity } from "../../world/entity.js";
import { findEndEffector } from "./end-effector.js";
import { Gripper } from "./gripper.js";
import { reach, TOLERANCE } from "./kinematics.js";
import { Servo } from "./servo.js";

interface Member {
  readonly name: string;
  readonly entity: Entity;
  readonly joint: Joint;
  readonly servo: Servo | undefined;
}

const MAX_TARGET_SPEED = 100;
/** A tolerance for joint limits, which scenes store as 32-bit floats. */
const LIMIT_TOLERANCE = 1e-4;

function checkAlongX({ name }: Member, field: string, { Y, Z }: Vector3): void {
  if (Y !== 0 || Z !== 0) throw refusal(`${field}: "${name}" has one axis, which is X in a joint's own frame`);
}

/** Describes a joint of either kind as MRDS JointProperties. */
function propertiesOf({ name, entity, joint, servo }: Member): SixAxisSpec {
  const { Position, Velocity, Orientation, AngularVelocity } = joint.targets;
  if (joint.kind === "SixAxis") {
    const { Linear, Angular, ...rest } = entity.layout!.parentJoint!;
    return {
      ...rest,
      Name: name,
      Linear: Linear && { ...Linear, DriveTargetPosition: Position, DriveTargetVelocity: Velocity },
      Angular: Angular && { ...Angular, DriveTargetOrientation: Orientation, DriveTargetVelocity: AngularVelocity },
    };
  }
  const { slides, lower, upper } = servo!.actuator;
  const [mode, target] = [upper < Infinity ? "Limited" : "Free", joint.motor?.Target ?? 0] as const;
  if (slides) return { Name: name, Linear: { XMotionMode: mode, DriveTargetPosition: { X: target } } };
  const limits = mode === "Limited" && {
    LowerTwistLimit: { LimitThreshold: lower },
    UpperTwistLimit: { LimitThreshold: upper },
  };
  return { Name: name, Angular: { TwistMode: mode, ...limits, DriveTargetOrientation: quat.about(X_AXIS, target) } };
}

export class Chain {
  readonly members: readonly Member[];
  private readonly tool: Entity;
  private readonly gripper: Gripper;

  constructor(private readonly base: Entity) {
    const found = base.family().flatMap((entity) =>
      entity.links.flatMap((link) => {
        const servo = Servo.of(entity, link);
        return servo || link.joint.kind === "SixAxis" ? { entity, joint: link.joint, servo } : [];
      }),
    );
    const isAmbiguous = (name: string): boolean => found.filter(({ joint }) => joint.name === name).length > 1;
    this.members = found.map((each) => {
      const { name } = each.joint;
      return { ...each, name: isAmbiguous(name) ? `${each.entity.name}/${name}` : name };
    });
    const jointed = this.members.map(({ entity }) => entity);
    this.tool = findEndEffector(base, jointed);
    this.gripper = new Gripper(
      this.tool,
      this.members.flatMap(({ servo }) => servo ?? []),
      jointed,
    );
  }

  /** In the frame of the base. */
  get endPose(): Pose {
    return pose.relative(this.base.pose, this.tool.pose);
  }

  /** Reading the joints back from XML fills in every default. */
  describe(): JointState[] {
    const text = (member: Member) => xml.write(JointState, { State: propertiesOf(member) });
    return this.members.map((member) => xml.read(JointState, text(member)));
  }

  setPose(name: string, TargetPosition: Vector3, TargetOrientation: AxisAngle): void {
    checkFinite("TargetPosition", TargetPosition);
    checkFinite("TargetOrientation", TargetOrientation);
    const member = this.member(name);
    const { Axis, Angle } = TargetOrientation;
    if (!member.servo)
      return member.joint.setTargets({ Position: TargetPosition, Orientation: quat.from(quat.about(Axis, Angle)) });
    const { slides, lower, upper } = member.servo.actuator;
    checkAlongX(member, slides ? "TargetPosition" : "TargetOrientation.Axis", slides ? TargetPosition : Axis);
    const goal = slides ? TargetPosition.X : Axis.X < 0 ? -Angle : Angle;
    if (goal < lower - LIMIT_TOLERANCE || goal > upper + LIMIT_TOLERANCE) {
      throw refusal(`"${name}" goes from ${lower} to ${upper} ${slides ? "m" : "rad"}, and not to ${goal}`);
    }
    member.servo.moveTo(goal);
  }

  setVelocity(name: string, velocity: Vector3): void {
    checkRange("The size of TargetVelocity", vec.length(velocity), 0, MAX_TARGET_SPEED);
    const member = this.member(name);
    if (!member.servo) return member.joint.setTargets({ Velocity: velocity, AngularVelocity: velocity });
    checkAlongX(member, "TargetVelocity", velocity);
    member.servo.moveTo(velocity.X < 0 ? -Infinity : Infinity, Math.abs(velocity.X));
  }

  setGripper(opening: number, force: number | undefined): void {
    if (!this.gripper.hasFingers) {
      throw new Fault(
        "OperationFailed",
        `${this.base.title} has no gripper: no joint with limits is beyond "${this.tool.name}"`,
      );
    }
    this.gripper.moveTo(opening, force);
  }

  /** An all-zero orientation means any orientation. All joints arrive at the same time. */
  setEndPose(wanted: Pose): void {
    checkFinite("EndEffectorPose", wanted);
    const servos = this.members.flatMap(({ entity, servo }) =>
      servo && entity.family().includes(this.tool) ? servo : [],
    );
    const hasOrientation = Object.values(wanted.Orientation).some((part) => part !== 0);
    const goal = hasOrientation ? pose.from(wanted) : { Position: wanted.Position };
    const axes = servos.map((servo) => servo.axisIn(this.base.pose));
    const { positions, miss } = reach(axes, this.endPose, goal);
    if (!(miss <= TOLERANCE)) {
      throw new Fault(
        "OperationFailed",
        `That pose is out of reach: the nearest one found is about ${miss.toFixed(3)} m off`,
        { code: "Sender" },
      );
    }
    const ways = axes.map(({ position }, at) => Math.abs(positions[at]! - position));
    const seconds = Math.max(0.01, ...servos.map((servo, at) => ways[at]! / servo.maxSpeed));
    servos.forEach((servo, at) => servo.moveTo(positions[at]!, Math.max(ways[at]! / seconds, servo.maxSpeed / 20)));
  }

  private member(name: string): Member {
    const member = this.members.find((each) => each.name === name);
    if (member) return member;
    const links = this.base.family().flatMap(({ links }) => links);
    const leader = links.find(({ joint }) => joint.name === name)?.spec?.Mimic?.Joint;
    if (leader !== undefined) throw refusal(`"${name}" mimics "${leader}", so move that joint`);
    const known = this.members.map((each) => each.name).join(", ") || "none";
    throw new Fault("UnknownEntry", `${this.base.title} has no joint "${name}". It has ${known}.`);
  }
}
