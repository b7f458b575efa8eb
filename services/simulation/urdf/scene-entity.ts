/** A scene's <UrdfEntity>, which names a file and stands for the entities that the file describes. */
import { t, xml } from "dsshost";
import { refusal } from "../checks.js";
import { DriveFields } from "../robots/drive-base.js";
import { parseFields } from "../scene/fields.js";
import type { MeshLibrary } from "../scene/meshes.js";
import type { EntitySpec } from "../scene/schema.js";
import { readRobot, type LoadedRobot } from "./load.js";

export const URDF_ENTITY = "UrdfEntity";

const names = t.optional(t.string(), { description: "Joints, with spaces between" });

const UrdfFields = t.extend(DriveFields, URDF_ENTITY, {
  File: t.string(),
  Fixed: t.optional(t.bool()),
  SelfCollisions: t.optional(t.bool()),
  EndEffector: t.optional(t.string()),
  LeftWheels: names,
  RightWheels: names,
  Passive: names,
  Positions: t.list(t.struct("Position", { Joint: t.string(), Value: t.double() }), { default: [] }),
  Arguments: t.list(t.struct("Argument", { Name: t.string(), Value: t.string() }), { default: [] }),
  Packages: t.list(t.struct("Package", { Name: t.string(), Folder: t.string() }), { default: [] }),
});

const wordsOf = (text = ""): string[] => text.split(/[\s,]+/).filter(Boolean);

/** The index after an entity's last descendant. */
function endOfFamily(specs: readonly EntitySpec[], start: number): number {
  let at = start;
  for (let left = 1; left > 0 && at < specs.length; at++) left += (specs[at]!.ChildCount ?? 0) - 1;
  return at;
}

/** `locate` finds the files and folders that it names. */
export function readUrdfEntity(
  spec: EntitySpec,
  locate: (name: string) => string,
): Pick<LoadedRobot, "warnings"> & { specs: EntitySpec[] } {
  const elements = parseFields(spec);
  const unknown = elements.children.find(({ local }) => !Object.hasOwn(UrdfFields.fields, local));
  if (unknown) throw refusal(`A ${URDF_ENTITY} has no <${unknown.local}>`);
  const { File, Fixed, SelfCollisions, EndEffector, LeftWheels, RightWheels, Passive, ...more } = xml.read(
    UrdfFields,
    elements,
  );
  const { Positions, Arguments, Packages, ...gearing } = more;
  const options = {
    name: spec.State.Name,
    pose: spec.State.Pose,
    fixed: Fixed,
    selfCollisions: SelfCollisions,
    endEffector: EndEffector?.trim(),
    wheels:
      (LeftWheels ?? RightWheels) === undefined
        ? undefined
        : { left: wordsOf(LeftWheels), right: wordsOf(RightWheels) },
    passive: Passive === undefined ? undefined : wordsOf(Passive),
    positions: Object.fromEntries(Positions.map(({ Joint, Value }) => [Joint, Value])),
    args: Object.fromEntries(Arguments.map(({ Name, Value }) => [Name, Value])),
    packages: Object.fromEntries(Packages.map(({ Name, Folder }) => [Name, locate(Folder.trim())])),
  };
  const { entities, warnings } = readRobot(locate(File.trim()), options, gearing);
  const [root, ...links] = entities;
  const { CollisionGroups, CollidesWith } = spec.State;
  const grouped = (each: EntitySpec): EntitySpec => ({
    ...each,
    State: { ...each.State, CollisionGroups, CollidesWith },
  });
  const { ReferenceFrame, ParentJoint, Joints } = spec;
  const Geometry = [...(root.Geometry ?? []), ...(spec.Geometry ?? [])];
  return { specs: [{ ...root, ReferenceFrame, ParentJoint, Joints, Geometry }, ...links].map(grouped), warnings };
}

/** A child that has a link's name stands for that link, and its own children are mounted there. */
function withChildren(robot: EntitySpec[], descendants: readonly EntitySpec[]): EntitySpec[] {
  const ownNames = new Set(robot.map(({ State }) => State.Name));
  for (let start = 0, end = 0; start < descendants.length; start = end) {
    const family = descendants.slice(start, (end = endOfFamily(descendants, start)));
    const { State, ChildCount = 0 } = family[0]!;
    const isLink = ownNames.has(State.Name);
    const at = isLink ? robot.findIndex((each) => each.State.Name === State.Name) : 0;
    robot.splice(endOfFamily(robot, at), 0, ...family.slice(isLink ? 1 : 0));
    robot[at] = { ...robot[at]!, ChildCount: robot[at]!.ChildCount! + (isLink ? ChildCount : 1) };
  }
  return robot;
}

/** One that cannot be loaded stays as it is, and `failures` has the reason. */
export function expandUrdfEntities(
  given: readonly EntitySpec[],
  meshes: MeshLibrary,
  isTrusted: boolean,
): { specs: readonly EntitySpec[]; failures: ReadonlyMap<EntitySpec, unknown> } {
  const failures = new Map<EntitySpec, unknown>();
  if (!given.some(({ Type }) => Type === URDF_ENTITY)) return { specs: given, failures };
  const specs = [...given];
  for (let at = 0; at < specs.length; at++) {
    const spec = specs[at]!;
    if (spec.Type !== URDF_ENTITY) continue;
    try {
      const end = endOfFamily(specs, at);
      const robot = readUrdfEntity(spec, (name) => meshes.locate(name, isTrusted)).specs;
      specs.splice(at, end - at, ...withChildren(robot, specs.slice(at + 1, end)));
    } catch (error) {
      failures.set(spec, error);
    }
  }
  return { specs, failures };
}
