/** The elements that an entity's type adds to the common ones. They are kept as XML, so that unknown ones survive. */
import { isDeepStrictEqual } from "node:util";
import { t, xml, type InputOf, type Type, type XmlNode } from "dsshost";
import { withErrorContext } from "../checks.js";
import { ENGINE_ID, ShapeSpec, type EntitySpec } from "./schema.js";

const Open = t.struct("Fields", { Rest: t.string({ xml: "rest", default: "" }) });

type Holder = Pick<EntitySpec, "Fields" | "Namespace">;

const documentOf = ({ Fields = "", Namespace = ENGINE_ID }: Holder): string =>
  `<Fields xmlns="${Namespace.replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`)}">${Fields}</Fields>`;

const NONE = xml.parse(documentOf({}));

export const parseFields = (spec: Holder): XmlNode =>
  spec.Fields ? withErrorContext("Fields", () => xml.parse(documentOf(spec))) : NONE;

/** Serialises the fields in canonical form, the same text that loading a saved file gives. */
export const fieldsText = (fields: XmlNode): string => xml.read(Open, fields).Rest;

/** Elements that `type` does not declare are preserved. */
export function writeFields<T extends Type>(type: T, value: InputOf<T>, spec: Holder): string {
  const { Namespace: namespace = ENGINE_ID, Fields } = spec;
  return xml.read(Open, xml.write(type, value, { namespace, onto: Fields ? documentOf(spec) : undefined })).Rest;
}

/** `writeFields` for one entity. It is slow and fields seldom change, so an equal value gets the last text again. */
export function fieldsWriter<T extends Type>(type: T, spec: Holder): (value: InputOf<T>) => string {
  let last: { readonly value: unknown; readonly text: string } | undefined;
  return (value) => {
    if (last !== undefined && isDeepStrictEqual(value, last.value)) return last.text;
    const text = writeFields(type, value, spec);
    try {
      last = { value: structuredClone(value), text };
    } catch {
      // A value with a function in it cannot be copied, and is written each time.
    }
    return text;
  };
}

export interface FoundShape {
  /** The entity's top-level field that contains the shape, such as "ChassisShape" or "LeftWheel". */
  readonly field: string;
  readonly shape: ShapeSpec;
}

/** Every BoxState, SphereState and so on, however deep. */
export function findShapes(fields: XmlNode): FoundShape[] {
  const below = (node: XmlNode): XmlNode[] =>
    /^(Box|Sphere|Capsule|Wheel|HeightField|ConvexMesh|TriangleMesh)State$/.test(node.local)
      ? [node]
      : node.children.flatMap(below);
  return fields.children.flatMap((field) =>
    below(field).map((node) => {
      const shape = withErrorContext(field.local, () => xml.read(ShapeSpec, node));
      const ShapeId = node.local.slice(0, -"State".length) as ShapeSpec["ShapeId"];
      return { field: field.local, shape: { ...shape, ShapeId } };
    }),
  );
}
