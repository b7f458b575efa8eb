/** Declarations of data. They are plain objects; validators and codecs are compiled from them elsewhere. */

declare const shapes: unique symbol;

export interface Annotations {
  /** Explains the field in the console and in schemas. */
  readonly description?: string;
  /** Shown beside the value, such as "m/s". */
  readonly unit?: string;
  /** Only the service writes the field. A `POST` that names it is refused, and a replace leaves it as it is. */
  readonly readOnly?: boolean;
  /** The field is never saved or loaded, and a change to it alone costs no write. */
  readonly transient?: boolean;
  /**
   * The value can be set and is saved, but readers get `********`, and sending that back keeps it. It is for strings
   * and bytes, and for optionals, lists and maps of them.
   */
  readonly secret?: boolean;
  /** Earlier names of the field. Files, requests and peers that use one of them still fill it. */
  readonly formerly?: readonly string[];
}

/** A declared type whose values are `Value`. `Input` is what a sender may write: fields with a default are optional. */
export interface Type<Value = unknown, Input = Value> extends Annotations {
  /** Which function of `t` declared the type, such as "int" or "list". */
  readonly kind: Declaration["kind"];
  /** The value that the field gets when a sender leaves it out. */
  readonly default?: unknown;
  readonly [shapes]?: { readonly value: Value; readonly input: Input };
}

/**
 * The TypeScript type of a declared type's values, with every default filled in.
 *
 * @example
 * type Reading = ValueOf<typeof Reading>;
 */
export type ValueOf<T extends Type<unknown, unknown>> = NonNullable<T[typeof shapes]>["value"];
/** What a sender may write for a declared type. It is `ValueOf`, but fields with a default may be left out. */
export type InputOf<T extends Type<unknown, unknown>> = NonNullable<T[typeof shapes]>["input"];

export type Fields = Readonly<Record<string, Type>>;
/** Makes an editor show the fields, not the types that they were computed with. */
export type Flat<T> = { [K in keyof T]: T[K] } & {};
type KeysWhere<F extends Fields, Condition> = { [K in keyof F]: F[K] extends Condition ? K : never }[keyof F];
type Optional = { readonly kind: "optional" };
type Omissible = Optional | { readonly default: NonNullable<unknown> };

// Both halves map over `keyof F`, so that an editor shows the comment of a field's declaration.
export type StructValue<F extends Fields> = Flat<
  { -readonly [K in keyof F as Exclude<K, KeysWhere<F, Optional>>]: ValueOf<F[K]> } & {
    -readonly [K in keyof F as Extract<K, KeysWhere<F, Optional>>]?: ValueOf<F[K]>;
  }
>;
export type StructInput<F extends Fields> = Flat<
  { readonly [K in keyof F as Exclude<K, KeysWhere<F, Omissible>>]: InputOf<F[K]> } & {
    readonly [K in keyof F as Extract<K, KeysWhere<F, Omissible>>]?: InputOf<F[K]>;
  }
>;

/** A declared type with named fields, as `t.struct` makes it. States, requests and responses are structs. */
export interface StructType<F extends Fields = Fields, Name extends string = string> extends Annotations {
  /** Tells a struct from the other declared types. */
  readonly kind: "struct";
  /** The name of its XML element, and its `$type` in a union. */
  readonly name: Name;
  /** The XML namespace of its fields. Without one it takes its container's. */
  readonly namespace?: string;
  // Through a mapped type, so that the compiler compares structs by shape and takes any one for a plain StructType.
  /** All fields, inherited ones first. */
  readonly fields: Readonly<F>;
  /** The struct that it extends, whose fields keep that struct's namespace. */
  readonly base?: StructType;
  readonly [shapes]?: {
    readonly value: string extends keyof F ? object : StructValue<F>;
    readonly input: string extends keyof F ? object : StructInput<F>;
  };
}

interface Declared<Kind extends string> extends Annotations {
  readonly kind: Kind;
  readonly default?: unknown;
}
export interface NumberDeclaration extends Declared<"int" | "float" | "double"> {
  readonly minimum?: number;
  readonly maximum?: number;
}
export interface LongDeclaration extends Declared<"long"> {
  readonly minimum?: bigint;
  readonly maximum?: bigint;
}
export interface StringDeclaration extends Declared<"string"> {
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly pattern?: string;
  readonly xml?: XmlRole;
}
/** What a string field holds in place of an element of its own: its struct's XML name, or all undeclared children. */
export type XmlRole = "name" | "namespace" | "rest";
export interface ListDeclaration extends Declared<"list"> {
  readonly item: Declaration;
  readonly minItems?: number;
  readonly maxItems?: number;
}
export interface MapDeclaration extends Declared<"map"> {
  readonly item: Declaration;
}
export interface ChoiceDeclaration extends Declared<"enum" | "flags"> {
  readonly name: string;
  readonly members: readonly string[];
}
export interface OptionalDeclaration extends Declared<"optional"> {
  readonly inner: Declaration;
}
export interface StructDeclaration extends Declared<"struct"> {
  readonly name: string;
  readonly namespace?: string;
  readonly fields: Readonly<Record<string, Declaration>>;
  readonly base?: StructDeclaration;
  /** The declared struct, if this one was made from it by leaving fields out. */
  readonly whole?: StructDeclaration;
}
export interface UnionDeclaration extends Declared<"union"> {
  readonly name: string;
  readonly members: readonly StructDeclaration[];
}

/** What a `Type` is at run time. */
export type Declaration =
  | NumberDeclaration
  | LongDeclaration
  | StringDeclaration
  | Declared<"bool">
  | Declared<"dateTime">
  | Declared<"bytes">
  | ListDeclaration
  | MapDeclaration
  | ChoiceDeclaration
  | OptionalDeclaration
  | StructDeclaration
  | UnionDeclaration;

export const declarationOf = (type: Type): Declaration => type as Declaration;
