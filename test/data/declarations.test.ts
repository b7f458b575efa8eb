import { describe, expect, it } from "vitest";
import { defaultValue } from "../../runtime/data/defaults.js";
import { DataError } from "../../runtime/data/error.js";
import { jsonSchemaOf, typeFromSchema } from "../../runtime/data/schema.js";
import { t } from "../../runtime/data/t.js";

const Point = t.struct("Point", { X: t.double() });
const untyped = t as any;

describe("a declaration", () => {
  it.each<[string, () => unknown]>([
    ['t.enum("Mode"): the member "On" appears twice', () => t.enum("Mode", ["On", "On"])],
    ["at least one member", () => t.enum("Mode", [])],
    ['a name with no space around it, but got ""', () => t.enum("Mode", [""])],
    ["the name as the first argument", () => untyped.enum(["On", "Off"])],
    ["holds a space or a comma", () => t.flags("Sides", ["Front left"])],
    ['the member "Point" appears twice', () => t.union("Shape", [Point, Point])],
    ["t.int(): the default does not fit: expected at least 1, but got 0", () => t.int({ default: 0, minimum: 1 })],
    ["the default does not fit: [1]: expected a whole number", () => t.list(t.int(), { default: [1, 1.5] })],
    ["minimum 2 is above maximum 1", () => t.double({ minimum: 2, maximum: 1 })],
    ["minimum: expected a number, but got NaN", () => t.double({ minimum: NaN })],
    ["maximum: expected a whole number", () => t.int({ maximum: 0.5 })],
    ["minItems: expected at least 0", () => t.list(t.int(), { minItems: -1 })],
    ["pattern: Invalid regular expression", () => t.string({ pattern: "(" })],
    ["pattern to be a string", () => untyped.string({ pattern: /a/ })],
    ["expected options, such as { default: … }, but got 5", () => untyped.int(5)],
    ["items cannot be optional", () => t.list(t.optional(t.int()))],
    ["optional already", () => t.optional(t.optional(t.int()))],
    ["could never be absent", () => t.field(t.optional(t.int()), { default: 1 })],
    ['the field name "Wheel radius" is not an XML name', () => t.struct("A", { "Wheel radius": t.int() })],
    ['the field name "$type" is not an XML name', () => t.struct("A", { $type: t.int() })],
    ['the name "3D" is not an XML name', () => t.struct("3D", {})],
    ['"__proto__" belongs to every JavaScript object', () => t.struct("A", { __proto__: t.int() })],
    ['"__proto__" belongs to every JavaScript object', () => t.extend(Point, "A", { ["__proto__"]: t.int() })],
    ['"constructor" belongs to every JavaScript object', () => t.struct("A", { constructor: t.int() })],
    ["the field X to be a type made with t, but got nothing", () => untyped.struct("A", { X: undefined })],
    ['t.extend("A"): Point has a field X already', () => t.extend(Point, "A", { X: t.int() })],
    ["must be the struct to extend", () => untyped.extend("A", Point, {})],
  ])("is refused where it is written: %s", (message, declare) => {
    expect(declare).toThrow(TypeError);
    expect(declare).toThrow(message);
  });

  it("may have fields named like the parts of a declaration", () => {
    const type = t.struct("A", { kind: t.string(), fields: t.int(), default: t.bool() });
    expect(defaultValue(typeFromSchema(jsonSchemaOf(type)))).toEqual({ kind: "", fields: 0, default: false });
  });

  it("does not follow later changes to what it was given", () => {
    const members = ["Left"];
    const type = t.flags("Sides", members, { default: members });
    members.push("Right");
    expect(type).toMatchObject({ members: ["Left"], default: ["Left"] });
  });
});

describe("a schema", () => {
  it("holds descriptions, defaults, ranges and units", () => {
    const Power = t.double({ minimum: -1, maximum: 1, default: 0, unit: "W", description: "Forwards" });
    expect(jsonSchemaOf(t.struct("Drive", { Power, On: t.bool() }, { namespace: "urn:a" }))).toStrictEqual({
      "x-kind": "struct",
      "x-namespace": "urn:a",
      title: "Drive",
      type: "object",
      properties: {
        Power: {
          "x-kind": "double",
          "x-unit": "W",
          type: "number",
          minimum: -1,
          maximum: 1,
          default: 0,
          description: "Forwards",
        },
        On: { "x-kind": "bool", type: "boolean" },
      },
      required: ["On"],
      additionalProperties: false,
    });
  });

  it("that no type gives is refused", () => {
    const point = jsonSchemaOf(Point);
    let deep = point;
    for (let depth = 0; depth < 200; depth++) deep = { "x-kind": "list", items: deep };
    const schemas = [
      null,
      { type: "string" },
      { "x-kind": "union", title: "A" },
      { ...point, properties: { "a b": point } },
      { ...point, default: 1 },
      { ...point, "x-base": { "x-kind": "int" } },
      deep,
    ];
    for (const schema of schemas) expect(() => typeFromSchema(schema)).toThrow(DataError);
  });
});
