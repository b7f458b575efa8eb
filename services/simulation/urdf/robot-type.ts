/** The root entity of a robot that came from a description. */
import { t } from "dsshost";
import { Vector3 } from "dsshost/contracts";
import { refusal } from "../checks.js";
import { addDrivetrain, DriveFields } from "../robots/drive-base.js";
import type { MountedWheel, Side } from "../robots/drivetrain.js";
import { defineEntityType } from "../world/entity-type.js";
import type { Entity } from "../world/entity.js";

const Wheel = t.struct("Wheel", {
  Side: t.enum("Side", ["left", "right"]),
  Joint: t.string(),
  Radius: t.double({ minimum: 0.002, maximum: 100, unit: "m" }),
  Position: t.field(Vector3, { default: {}, unit: "m" }),
  Effort: t.double({ default: Infinity, unit: "N m" }),
  IsReversed: t.bool({ default: false, description: "Whether its joint counts down as the robot goes ahead" }),
});

export const RobotFields = t.extend(DriveFields, "UrdfRobot", {
  EndEffector: t.optional(t.string()),
  Wheels: t.optional(t.list(Wheel)),
  Warnings: t.optional(t.list(t.string()), { description: "What was left out when the description was read" }),
});

function linkWith(root: Entity, name: string) {
  const link = root
    .family()
    .flatMap(({ links }) => links)
    .find(({ joint }) => joint.name === name);
  if (!link) throw refusal(`Wheels: it has no joint "${name}"`);
  return link;
}

export const UrdfRobot = defineEntityType({
  name: "UrdfRobot",
  fields: RobotFields,
  build(root, { Wheels = [], Warnings = [], ...gearing }, scope) {
    if (Warnings.length > 0) root.warning = Warnings.join("\n");
    if (Wheels.length === 0) return {};
    if (!root.body) throw refusal("A robot with wheels cannot be fixed");
    const mounted = (side: Side): MountedWheel[] =>
      Wheels.filter(({ Side }) => Side === side).map(({ Joint, Radius, Position, Effort, IsReversed }) => {
        const { joint, spec } = linkWith(root, Joint);
        const limits = { torque: Effort, speed: spec?.MaximumSpeed ?? Infinity };
        return { Radius, LocalPose: { Position }, mount: { joint, sign: IsReversed ? -1 : 1, ...limits } };
      });
    addDrivetrain(root, { left: mounted("left"), right: mounted("right") }, gearing, scope);
    return {};
  },
});
