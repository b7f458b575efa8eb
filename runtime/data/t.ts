import { declare, extend, redeclare } from "./declare.js";
import type { Annotations, Fields, Flat, InputOf, StructType, Type, ValueOf, XmlRole } from "./type.js";

interface Options<Value> extends Annotations {
  /** Used where a request or a file leaves the field out. */
  readonly default?: Value;
}
interface RangeOptions<Value> extends Options<Value> {
  readonly minimum?: Value;
  readonly maximum?: Value;
}
interface StringOptions extends Options<string> {
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly pattern?: string;
  readonly xml?: XmlRole;
}
interface ListOptions<Item> extends Options<readonly Item[]> {
  readonly minItems?: number;
  readonly maxItems?: number;
}
interface StructOptions<Input> extends Options<Input> {
  /** The XML namespace of the fields. Without one the struct takes its container's. */
  readonly namespace?: string;
}

/** Remembers that a default was given, which makes the field optional for senders. */
export type Defaulted<T, Given> = Given extends { readonly default: unknown }
  ? T & {
      /** The value that the field gets when a sender leaves it out. */
      readonly default: NonNullable<unknown>;
    }
  : T;

/** Inferring `Given` turns off the compiler's own check for misspelt options, so this brings it back. */
type Only<Given, Allowed> = Allowed & { readonly [Unknown in Exclude<keyof Given, keyof Allowed>]: never };

type Tagged<Member extends StructType, Shape> = Flat<{ $type: Member["name"] } & Shape>;
type UnionValue<Member> = Member extends StructType ? Tagged<Member, ValueOf<Member>> : never;
type UnionInput<Member> = Member extends StructType ? Tagged<Member, InputOf<Member>> : never;

function scalar<Value, Allowed extends object>(kind: Type["kind"]) {
  return <Given extends Only<Given, Allowed>>(options?: Given): Defaulted<Type<Value>, Given> =>
    declare({ kind }, options);
}

/** Declares data once, for TypeScript, validation, copying, JSON and XML. */
export const t = {
  /** A 32-bit signed integer. */
  int: scalar<number, RangeOptions<number>>("int"),
  /** A 64-bit signed integer, as a `bigint`. */
  long: scalar<bigint, RangeOptions<bigint>>("long"),
  /** Any number. With a minimum or a maximum, NaN is refused. */
  double: scalar<number, RangeOptions<number>>("double"),
  /** A double that XML lists name `float`. It is not rounded. */
  float: scalar<number, RangeOptions<number>>("float"),
  /** True or false. */
  bool: scalar<boolean, Options<boolean>>("bool"),
  /** Text. The options can bound its length, or make it a `secret`. */
  string: scalar<string, StringOptions>("string"),
  /** A moment in time. It is a `Date` in memory, and ISO 8601 text in JSON and XML. */
  dateTime: scalar<Date, Options<Date>>("dateTime"),
  /** Binary data. It is a `Uint8Array` in memory, and base64 in JSON and XML. */
  bytes: scalar<Uint8Array, Options<Uint8Array>>("bytes"),

  /**
   * An array of one type. `minItems` and `maxItems` bound its length.
   *
   * @example
   * const Scan = t.struct("Scan", { Ranges: t.list(t.double(), { unit: "m", maxItems: 361 }) });
   */
  list<Item extends Type, Given extends Only<Given, ListOptions<InputOf<Item>>>>(
    item: Item,
    options?: Given,
  ): Defaulted<Type<ValueOf<Item>[], readonly InputOf<Item>[]>, Given> {
    return declare({ kind: "list", item }, options);
  },

  /**
   * Values by any string key. It is an object in JSON, and in memory an object without a prototype, so that a key such
   * as `constructor` is like any other.
   * @example
   * const State = t.struct("ScaleState", { Offsets: t.map(t.double({ unit: "g" })) });
   */
  map<Item extends Type, Given extends Only<Given, Options<Readonly<Record<string, InputOf<Item>>>>>>(
    item: Item,
    options?: Given,
  ): Defaulted<Type<Record<string, ValueOf<Item>>, Readonly<Record<string, InputOf<Item>>>>, Given> {
    return declare({ kind: "map", item }, options);
  },

  /** One of the members, by name. */
  enum<const Member extends string, Given extends Only<Given, Options<NoInfer<Member>>>>(
    name: string,
    members: readonly Member[],
    options?: Given,
  ): Defaulted<Type<Member>, Given> {
    return declare({ kind: "enum", name, members }, options);
  },

  /** Any of the members, as an array of their names. */
  flags<const Member extends string, Given extends Only<Given, Options<readonly NoInfer<Member>[]>>>(
    name: string,
    members: readonly Member[],
    options?: Given,
  ): Defaulted<Type<Member[], readonly Member[]>, Given> {
    return declare({ kind: "flags", name, members }, options);
  },

  /** A value that may be absent. */
  optional<Inner extends Type>(
    inner: Inner,
    options?: Annotations,
  ): Type<ValueOf<Inner> | undefined, InputOf<Inner> | undefined> & { readonly kind: "optional" } {
    return declare({ kind: "optional", inner }, options);
  },

  /**
   * Named fields. The names are the XML and JSON names.
   *
   * @example
   * const OvenState = t.struct("OvenState", { Setpoint: t.double({ default: 20, unit: "°C" }), On: t.bool() });
   * @throws TypeError if a name is not valid in XML, a field is no declared type, or an option is unknown.
   */
  struct<const Name extends string, F extends Fields, Given extends Only<Given, StructOptions<InputOf<StructType<F>>>>>(
    name: Name,
    fields: F,
    options?: Given,
  ): Defaulted<StructType<F, Name>, Given> {
    return declare({ kind: "struct", name, fields }, options);
  },

  /** A struct with the fields of `base`, then its own. */
  extend<const Name extends string, Inherited extends Fields, F extends Fields>(
    base: StructType<Inherited>,
    name: Name,
    fields: F,
    options?: Annotations & { readonly namespace?: string },
  ): StructType<Inherited & F, Name> {
    return extend(base, name, fields, options);
  },

  /** The same type with a default or a description of its own, for use as one field. */
  field<T extends Type, Given extends Only<Given, Options<InputOf<T>>>>(type: T, options: Given): Defaulted<T, Given> {
    return redeclare(type, options);
  },

  /** One of several structs. The value's `$type` holds the struct's name. */
  union<Member extends StructType>(
    name: string,
    members: readonly Member[],
    options?: Annotations,
  ): Type<UnionValue<Member>, UnionInput<Member>> {
    return declare({ kind: "union", name, members }, options);
  },
};
