/**
 * Derives an entity's shapes, joint and type from its spec. It does not touch the solver, so a refusal needs no
 * clean-up.
 */
import { t, xml, type XmlNode } from "dsshost";
import { Joint } from "dsshost/contracts";
import { checkFinite, checkRange, withErrorContext, reasonOf, refusal } from "../checks.js";
import { quat, vec } from "../math.js";
import type { SixAxisSpec } from "../physics/six-axis.js";
import { shape } from "../scene/build.js";
import { fieldsText, findShapes, parseFields } from "../scene/fields.js";
import { unpackMesh, type Mesh, type MeshLibrary } from "../scene/meshes.js";
import { ALL_GROUPS, DEFAULT_TYPE, type EntitySpec, type ShapeSpec } from "../scene/schema.js";
import { checkMass, resolveShape, type Shape } from "../scene/shapes.js";
import { entityTypes, type Definition } from "./entity-type.js";
import type { Entity } from "./entity.js";

/** Entity types that need nothing but their shapes. */
const PLAIN_TYPES = new Set([
  DEFAULT_TYPE,
  "VisualEntity",
  "SingleShapeEntity",
  "CustomJointSingleShapeEntity",
  "HeightFieldEntity",
  "SkyEntity",
  "SkyDomeEntity",
  "LightSourceEntity",
]);
const MESH_TYPES: ReadonlyMap<string, ShapeSpec["ShapeId"]> = new Map([
  ["MeshEntity", "TriangleMesh"],
  ["TriangleMeshEnvironmentEntity", "TriangleMesh"],
  ["SimplifiedConvexMeshEnvironmentEntity", "ConvexMesh"],
]);

/** Types whose shapes MRDS made from a bitmap or a plan, and did not save. */
const SCENERY_TYPES = /terrain|floor|ground/i;
const MESH_ADVICE = "Put an OBJ file of it beside the scene and name that, or give the entity a Geometry";
const TYPE_ADVICE = "Define it with defineEntityType, or give the entity a Geometry";
/** Ends the warning of an entity that flat ground replaces. */
export const STANDS_IN = ". Until then, flat ground stands in for it";

export const CustomJointField = t.struct("Fields", { CustomJoint: t.optional(Joint) });

export interface EntityLayout {
  readonly shapes: readonly Shape[];
  readonly parentJoint: SixAxisSpec | undefined;
  readonly fieldNames: ReadonlySet<string>;
  readonly definition: Definition | undefined;
  readonly build: ReturnType<Definition["prepare"]>["build"] | undefined;
  /** Whether it was meant to be fixed and solid, but no solid shape of it could be built. */
  readonly isLostScenery: boolean;
  /** Describes what cannot be simulated. It omits the entity's name, so that equal warnings are logged once. */
  readonly warning: string | undefined;
}

function checkState({ Type = DEFAULT_TYPE, State, MeshScale, MeshRotation, MeshTranslation }: EntitySpec): void {
  const { Name, Pose, Velocity, AngularVelocity, MassDensity, CollisionGroups = 1, CollidesWith = 1 } = State;
  if (Name.trim() === "") throw refusal("Its Name is empty");
  // Either would make the scene impossible to save.
  if (/\p{Cc}/u.test(Name)) throw refusal("Its Name has a control character");
  if (!/^[\p{L}_][\p{L}\p{N}_.-]*$/u.test(Type)) throw refusal(`Type: "${Type}" cannot name an XML element`);
  const vectors = { Pose, Velocity, AngularVelocity, MeshScale, MeshRotation, MeshTranslation };
  for (const [name, value] of Object.entries(vectors)) checkFinite(name, value);
  checkMass("MassDensity", MassDensity);
  checkRange("CollisionGroups", CollisionGroups, 0, ALL_GROUPS);
  checkRange("CollidesWith", CollidesWith, 0, ALL_GROUPS);
}

/** Transforms a mesh: scales it, rotates it about Z, X and Y, and then translates it. */
function placed(mesh: Mesh, { MeshScale, MeshRotation, MeshTranslation }: EntitySpec): Mesh {
  const given = vec.from(MeshScale);
  const scale = vec.length(given) === 0 ? vec.of(1, 1, 1) : given;
  const angles = vec.scale(vec.from(MeshRotation), Math.PI / 180);
  const turn = (["Y", "X", "Z"] as const).map((axis) => quat.about({ [axis]: 1 }, angles[axis])).reduce(quat.multiply);
  const vertices = mesh.vertices.slice();
  for (let at = 0; at < vertices.length; at += 3) {
    const scaled = vec.of(vertices[at]! * scale.X, vertices[at + 1]! * scale.Y, vertices[at + 2]! * scale.Z);
    const { X, Y, Z } = vec.add(quat.rotate(turn, scaled), vec.from(MeshTranslation));
    vertices.set([X, Y, Z], at);
  }
  // A mirroring scale reverses the winding, which would turn the mesh inside out.
  return { vertices, indices: scale.X * scale.Y * scale.Z < 0 ? mesh.indices.toReversed() : mesh.indices };
}

/** A shape whose mesh cannot be read is left out, and `warn` gets the reason. */
export function resolveShapes(
  specs: readonly ShapeSpec[],
  entity: Entity,
  meshes: MeshLibrary,
  warn: (reason: string) => void,
): Shape[] {
  return specs.flatMap((spec, at) => {
    let mesh: Mesh | undefined;
    const isMesh = spec.ShapeId === "ConvexMesh" || spec.ShapeId === "TriangleMesh";
    if (isMesh && spec.MeshData) mesh = withErrorContext("MeshData", () => unpackMesh(spec.MeshData!));
    else if (isMesh && !spec.Points) {
      const file = spec.Mesh ?? entity.spec.State.Assets?.Mesh ?? "";
      try {
        mesh = placed(meshes.get(file), entity.spec);
      } catch (error) {
        warn(`the mesh "${file}" is left out, since ${reasonOf(error)}. ${MESH_ADVICE}`);
        return [];
      }
    }
    return withErrorContext(spec.Name ? `shape "${spec.Name}"` : `shape ${at + 1}`, () =>
      resolveShape(spec, entity, mesh),
    );
  });
}

function meshShapeOf(typeName: string, fields: XmlNode): ShapeSpec[] {
  const ShapeId = MESH_TYPES.get(typeName);
  const wanted = fields.children.find(({ local }) => local === "MeshEntityType")?.text.trim() ?? "Triangle";
  return ShapeId ? [{ ShapeId: wanted === "Triangle" ? ShapeId : "ConvexMesh" }] : [];
}

export function layoutOf(entity: Entity, meshes: MeshLibrary): EntityLayout {
  const { type } = entity;
  checkState(entity.spec);
  const fields = parseFields(entity.spec);
  if (entity.spec.Fields) entity.spec = { ...entity.spec, Fields: fieldsText(fields) };
  const { spec } = entity;
  const fieldNames = new Set(fields.children.map(({ local }) => local));
  const found = findShapes(fields);
  const definition = entityTypes.find(type, fieldNames);
  const prepared = definition?.prepare(spec, fields, found);
  const specs = [...(prepared?.shapes ?? found.map((each) => each.shape)), ...(spec.Geometry ?? [])];
  if (specs.length === 0) specs.push(...meshShapeOf(type, fields));

  const isKnown = definition !== undefined || PLAIN_TYPES.has(type) || MESH_TYPES.has(type);
  let warning = isKnown
    ? undefined
    : `the type ${type} is not simulated, and keeps only what shapes it has. ${TYPE_ADVICE}`;
  const resolve = (list: readonly ShapeSpec[]) => resolveShapes(list, entity, meshes, (reason) => (warning ??= reason));
  let shapes = resolve(specs);
  if (spec.State.Assets?.Mesh && specs.every(({ ShapeId, Mesh }) => Mesh || !ShapeId?.endsWith("Mesh"))) {
    const skin = resolve([shape.mesh(spec.State.Assets.Mesh, { IsSolid: false, DiffuseColor: shapes[0]?.color })]);
    if (skin.length > 0) shapes = [...shapes.map((each) => ({ ...each, isVisible: false })), ...skin];
  }
  if (warning !== undefined && spec.Flags?.includes("Ground") && !shapes.some(({ isSolid }) => isSolid)) {
    shapes = resolve([shape.ground()]);
    warning += STANDS_IN;
  }
  if (spec.Flags?.includes("DisableRendering")) shapes = shapes.map((each) => ({ ...each, isVisible: false }));
  const wasSolid = SCENERY_TYPES.test(type) || specs.some(({ IsSolid = true, IsSensor }) => IsSolid && !IsSensor);
  const isFixed = [spec.State, ...specs].every(({ MassDensity }) => !MassDensity?.Mass && !MassDensity?.Density);
  const isLostScenery = warning !== undefined && wasSolid && isFixed && !shapes.some(({ isSolid }) => isSolid);
  const custom = fieldNames.has("CustomJoint") ? xml.read(CustomJointField, fields).CustomJoint : undefined;
  const joint = custom ?? spec.ParentJoint;
  return {
    shapes,
    parentJoint: joint && (joint.State ?? {}),
    fieldNames,
    definition,
    build: prepared?.build,
    isLostScenery,
    warning,
  };
}
