/** Turns a URDF or xacro file into entities. */
import path from "node:path";
import { fileURLToPath } from "node:url";
import type { InputOf } from "dsshost";
import { SIDES } from "../robots/drivetrain.js";
import type { EntitySpec, ShapeSpec } from "../scene/schema.js";
import { bodyOf, isSolid, type BodyFields } from "./bodies.js";
import { problemText, UrdfError, type Problem } from "./document.js";
import { JointWriter, named } from "./joints.js";
import { readModel, type Model, type UrdfLink } from "./model.js";
import type { UrdfOptions } from "./options.js";
import { FileFinder } from "./packages.js";
import { UrdfRobot, type RobotFields } from "./robot-type.js";
import { ShapeReader } from "./shapes.js";
import { measureWheel, withTraction } from "./wheels.js";
import { readExpanded } from "./xacro/expand.js";

const MAX_WARNINGS = 50;
const OPTIONS = "name fixed pose packages args positions endEffector wheels passive selfCollisions".split(" ");

export interface LoadedRobot {
  readonly model: Model;
  readonly entities: [EntitySpec, ...EntitySpec[]];
  readonly warnings: readonly Problem[];
}

function warningTexts(warnings: readonly Problem[]): string[] | undefined {
  const texts = [...new Set(warnings.map(problemText))];
  if (texts.length > MAX_WARNINGS) texts.splice(MAX_WARNINGS, Infinity, `and ${texts.length - MAX_WARNINGS} more`);
  return texts.length > 0 ? texts : undefined;
}

/** `fields` go to the root entity. Throws a `UrdfError`. */
export function readRobot(file: string, options: UrdfOptions, fields?: InputOf<typeof RobotFields>): LoadedRobot {
  const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (unknown) throw new UrdfError({ file }, `there is no option "${unknown}". There are ${OPTIONS.join(", ")}`);
  const warnings: Problem[] = [];
  const finder = new FileFinder(file, options.packages);
  const model = readModel(readExpanded(file, finder, options.args), warnings);
  const { root, links, element } = model;
  const written = element.attributes.get("name");
  const { name = written && !written.includes("$") ? written : path.basename(file).split(".")[0]!, endEffector } =
    options;
  const { fixed = root.name === "world" } = options;
  const entityName = (link: UrdfLink): string => `${name}/${link.name}`;
  const joints = new JointWriter(model, options, entityName);
  if (options.wheels && (fixed || joints.wheels.some((side) => side.length === 0))) {
    throw new UrdfError({ file }, "wheels: it needs a joint on the left and one on the right, and cannot be fixed");
  }

  const reader = new ShapeReader(element, finder, warnings);
  const bare = new Map([...links.values()].map((link) => [link, reader.shapesOf(link)]));
  const shapes = options.wheels ? withTraction(root, joints.wheels.flat(), bare) : bare;
  const hasShape = (link: UrdfLink): boolean => shapes.get(link)!.some(isSolid);
  const describe = (link: UrdfLink, carrier: BodyFields): EntitySpec[] => {
    const { joint, children } = link;
    const own = joint && joint.type !== "fixed" ? bodyOf(link, hasShape, false) : undefined;
    const mass = own?.State ?? (hasShape(link) && { MassDensity: { Mass: carrier.massOf(link) ?? 0 } });
    const Geometry: ShapeSpec[] = [...shapes.get(link)!, ...(own?.shapes ?? [])];
    const spec: EntitySpec = {
      State: { Name: entityName(link), Pose: joint ? joints.startPose(joint) : {}, ...mass },
      ReferenceFrame: "Local",
      ChildCount: children.length,
      Geometry,
      ...(joint && joints.fieldsOf(joint)),
    };
    return [spec, ...children.flatMap((child) => describe(child, own ?? carrier))];
  };

  const base = bodyOf(root, hasShape, true);
  const Wheels = joints.wheels.flatMap((side, at) =>
    side.map((joint) => ({
      Side: SIDES[at]!,
      Joint: joint.name,
      Effort: joint.effort,
      ...measureWheel(joint, shapes),
    })),
  );
  const [wrapper] = UrdfRobot.create(
    { name, pose: options.pose, shapes: fixed ? [] : base.shapes },
    {
      ...fields,
      EndEffector: endEffector === undefined ? undefined : entityName(named(model, links, "endEffector", endEffector)),
      Wheels: Wheels.length > 0 ? Wheels : undefined,
      Warnings: warningTexts(warnings),
    },
  );
  const Flags = [
    ...((!fixed && base.State.Flags) || []),
    ...(options.selfCollisions ? [] : ["DisableSelfCollisions" as const]),
  ];
  const State = { ...wrapper.State, ...(!fixed && base.State), Flags };
  return { model, warnings, entities: [{ ...wrapper, State, ChildCount: 1 }, ...describe(root, base)] };
}

/**
 * Reads a URDF or xacro file with its meshes, and gives entities for `insertEntities`. It rejects with a fault that names
 * the file and the line. What it leaves out, such as a missing mesh, becomes the root entity's warning.
 */
export function loadUrdf(file: string | URL, options: UrdfOptions = {}): Promise<[EntitySpec, ...EntitySpec[]]> {
  return Promise.resolve().then(
    () => readRobot(file instanceof URL ? fileURLToPath(file) : path.resolve(file), options).entities,
  );
}
