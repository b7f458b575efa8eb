/** ROS 2 message types: the definition that a reader needs, and the encoding as CDR. The standard types are Jazzy's. */
import rosmsg from "@foxglove/rosmsg";
import common from "@foxglove/rosmsg-msgs-common";
import serialization from "@foxglove/rosmsg2-serialization";
import { didYouMean } from "../../data/messages.js";

type Definition = ReturnType<typeof rosmsg.parse>[number];
type Field = Definition["definitions"][number];

/** What recordings and viewers are told of a topic's messages. */
export interface MessageType {
  readonly name: string;
  readonly encoding: "cdr" | "json";
  readonly schemaEncoding: "ros2msg" | "jsonschema";
  readonly schema: string;
  encode(message: unknown): Uint8Array;
}

const STANDARD: Readonly<Record<string, Definition>> = common.ros2jazzy;
const SEPARATOR = `${"=".repeat(80)}\n`;
/** The library uses ROS 1's words for these. */
const BUILT_IN: Readonly<Record<string, string>> = {
  time: "builtin_interfaces/Time",
  duration: "builtin_interfaces/Duration",
};

const shortName = (name: string): string => name.replace("/msg/", "/");

function lineOf(field: Field): string {
  const { name, type, upperBound, isArray, arrayLength, arrayUpperBound, isConstant, defaultValue } = field;
  const size = arrayLength ?? (arrayUpperBound === undefined ? "" : `<=${arrayUpperBound}`);
  const kind = `${BUILT_IN[type] ?? type}${upperBound === undefined ? "" : `<=${upperBound}`}${isArray ? `[${size}]` : ""}`;
  if (isConstant) return `${kind} ${name}=${field.valueText}\n`;
  return `${kind} ${name}${typeof defaultValue === "number" ? ` ${defaultValue}` : ""}\n`;
}

/** Parses a user's text. A type without a package is in the package of the type that uses it, as in ROS. */
function parseOwn(root: string, text: string): Definition[] {
  return rosmsg.parse(text, { ros2: true, skipTypeFixup: true }).map(({ name = root, definitions }) => ({
    name: shortName(name),
    definitions: definitions.map((field) => {
      if (!field.isComplex) return field;
      const type = field.type.includes("/") ? field.type : `${name.split("/")[0]}/${field.type}`;
      return { ...field, type: shortName(type) };
    }),
  }));
}

/** The type first, and then all that it uses. */
function definitionsOf(root: string, text: string | undefined): Map<string, Definition> {
  const own = text === undefined ? [] : parseOwn(root, text);
  const found = new Map<string, Definition>();
  const add = (name: string): void => {
    if (found.has(name)) return;
    const definition = own.find((each) => each.name === name) ?? STANDARD[name];
    if (definition === undefined) {
      const hint = didYouMean(name, Object.keys(STANDARD));
      throw new Error(`${name} is no standard type, so it needs a definition${hint ? `; ${hint}` : ""}`);
    }
    found.set(name, definition);
    for (const { type, isComplex } of definition.definitions) {
      if (isComplex || type in BUILT_IN) add(BUILT_IN[type] ?? type);
    }
  };
  add(root);
  return found;
}

const textWriter = new serialization.MessageWriter([{ definitions: [{ name: "text", type: "string" }] }]);
/** The library gives a string one byte for each character, which cuts off one that is not ASCII. */
const cutsText = textWriter.calculateByteSize({ text: "é" }) === textWriter.calculateByteSize({ text: "e" });

/** Padding makes the room, and is itself what is cut off. */
const padded = (text: string): string => (cutsText ? text.padEnd(Buffer.byteLength(text)) : text);

/** A copy for the writer, which would take a misspelt field for a missing one and publish zeros in its place. */
function prepared(value: unknown, type: string, known: Map<string, Definition>): object {
  if (typeof value !== "object" || value === null) throw new Error(`A ${type} is an object, not ${String(value)}`);
  const fields = known.get(type)!.definitions;
  const members = Object.entries(value).map(([name, member]: [string, unknown]): [string, unknown] => {
    const field = fields.find((each) => each.name === name);
    if (field === undefined) {
      const names = fields.flatMap((each) => (each.isConstant ? [] : each.name));
      throw new Error(`${type} has no field "${name}". It has ${names.join(", ")}`);
    }
    const inner = BUILT_IN[field.type] ?? field.type;
    if (member === undefined || !(inner === "string" || known.has(inner))) return [name, member];
    const prepare = (item: unknown) => (inner === "string" ? padded(item as string) : prepared(item, inner, known));
    return [name, field.isArray ? (member as unknown[]).map(prepare) : prepare(member)];
  });
  return Object.fromEntries(members);
}

export interface RosMessageType extends MessageType {
  decode(bytes: Uint8Array): unknown;
}

const types = new Map<string, RosMessageType>();

/** Throws if the type, or one that it uses, is unknown. */
export function rosMessageType(name: string, text?: string): RosMessageType {
  const key = `${name}\n${text}`;
  if (types.has(key)) return types.get(key)!;
  const known = definitionsOf(shortName(name), text);
  const all = [...known.values()];
  const sections = all.map((each, at) => (at > 0 ? `MSG: ${each.name}\n` : "") + each.definitions.map(lineOf).join(""));
  const writer = new serialization.MessageWriter(all);
  const type: RosMessageType = {
    name,
    encoding: "cdr",
    schemaEncoding: "ros2msg",
    schema: sections.join(SEPARATOR),
    encode: (message) => writer.writeMessage(prepared(message, shortName(name), known)),
    decode: (bytes) => new serialization.MessageReader(all).readMessage(bytes),
  };
  types.set(key, type);
  return type;
}
