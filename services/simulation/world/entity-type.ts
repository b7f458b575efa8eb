/** Kinds of robot and sensor. A definition holds for every world of the process, and has no state of its own. */
import { xml, type InputOf, type StructType, type ValueOf, type XmlNode } from "dsshost";
import { entity, type EntityOptions } from "../scene/build.js";
import { fieldsWriter, writeFields, type FoundShape } from "../scene/fields.js";
import { ENGINE_ID, type EntitySpec, type ShapeSpec } from "../scene/schema.js";
import type { Entity } from "./entity.js";
import type { Scope } from "./scope.js";

export interface EntityTypeOptions<Fields extends StructType, Device> {
  /** The name of its element in a scene. Defining a name again replaces the definition. */
  readonly name: string;
  /** Written by `create`. Entities are recognised in any namespace. */
  readonly namespace?: string;
  /** The elements that it reads. Others are kept. */
  readonly fields: Fields;
  /** Claims entities whose name no type has, by the names of their fields. Later definitions are asked first. */
  matches?(fieldNames: ReadonlySet<string>, typeName: string): boolean;
  /** The shapes of its body, besides its Geometry. Default: all that were found in its fields. */
  shapes?(fields: ValueOf<Fields>, found: readonly FoundShape[], spec: EntitySpec): readonly ShapeSpec[];
  /** Runs once its body exists and its children are welded on. The result is what services get to work with. */
  build(entity: Entity, fields: ValueOf<Fields>, scope: Scope): Device;
  /** The fields to save, if they change. */
  save?(device: Device, fields: ValueOf<Fields>): InputOf<Fields>;
}

/** A kind of robot or sensor, as `defineEntityType` gives it. */
export interface EntityType<Device = unknown, Fields = never> {
  /** The name of its element in a scene. */
  readonly name: string;
  /** Describes an entity of this type and its descendants, ready to insert. */
  create(options: EntityOptions, fields: Fields): [EntitySpec, ...EntitySpec[]];
  /** What `build` gave for an entity, if it is of this type and is being simulated. */
  of(entity: Entity): Device | undefined;
}

/** A type with its fields and its device erased. */
export interface Definition {
  readonly name: string;
  matches(fieldNames: ReadonlySet<string>, typeName: string): boolean;
  prepare(
    spec: EntitySpec,
    elements: XmlNode,
    found: readonly FoundShape[],
  ): { shapes: readonly ShapeSpec[]; build: (entity: Entity, scope: Scope) => () => string | undefined };
}

const definitions = new Map<string, Definition>();

export const entityTypes = {
  /** Incremented with each definition, so that worlds notice types that are defined later. */
  version: 0,
  find: (typeName: string, fieldNames: ReadonlySet<string>): Definition | undefined =>
    definitions.get(typeName) ?? [...definitions.values()].findLast((each) => each.matches(fieldNames, typeName)),
};

/**
 * Registers a kind of robot or sensor for every world of the process. Entities of that type that were loaded earlier
 * are built again.
 *
 * @example
 * const Ball = defineEntityType({
 *   name: "Ball",
 *   fields: t.struct("BallFields", { Radius: t.double({ default: 0.1 }) }),
 *   shapes: ({ Radius }) => [shape.sphere(Radius)],
 *   build: (entity) => entity.body,
 * });
 * await engine.insertEntities({ Entities: Ball.create({ name: "Red", mass: 1 }, {}) });
 */
export function defineEntityType<Fields extends StructType, Device>(
  options: EntityTypeOptions<Fields, Device>,
): EntityType<Device, InputOf<Fields>> {
  const { name, namespace: Namespace = ENGINE_ID, fields: declared } = options;
  const devices = new WeakMap<Entity, Device>();
  definitions.set(name, {
    name,
    matches: (fieldNames, typeName) => options.matches?.(fieldNames, typeName) ?? false,
    prepare(spec, elements, found) {
      const fields = xml.read(declared, elements);
      return {
        shapes: options.shapes?.(fields, found, spec) ?? found.map(({ shape }) => shape),
        build(built, scope) {
          const device = options.build(built, fields, scope);
          devices.set(built, device);
          scope.onEnd(() => devices.delete(built));
          const write = fieldsWriter(declared, spec);
          return () => options.save && write(options.save(device, fields));
        },
      };
    },
  });
  entityTypes.version++;
  return {
    name,
    of: (built) => devices.get(built),
    create(common, fields) {
      const [own, ...descendants] = entity(common);
      return [{ ...own, Type: name, Namespace, Fields: writeFields(declared, fields, { Namespace }) }, ...descendants];
    },
  };
}
