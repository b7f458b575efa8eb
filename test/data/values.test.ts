import { describe, expect, it } from "vitest";
import { conform } from "../../runtime/data/conform.js";
import { copierFor } from "../../runtime/data/copy.js";
import { defaultValue } from "../../runtime/data/defaults.js";
import { equal } from "../../runtime/data/equal.js";
import { DataError } from "../../runtime/data/error.js";
import { fromJson, toJson } from "../../runtime/data/json.js";
import { plainCopy } from "../../runtime/data/plain-copy.js";
import { sizeOf } from "../../runtime/data/size.js";
import { t } from "../../runtime/data/t.js";
import { declarationOf, type Type } from "../../runtime/data/type.js";
import { validatorFor } from "../../runtime/data/validate.js";

const Wheel = t.struct("Wheel", { Radius: t.double({ minimum: 0 }), Teeth: t.int({ default: 20 }) });
const Motor = t.extend(Wheel, "Motor", { Power: t.double() });
const Part = t.union("Part", [Wheel, Motor]);
const Sides = t.flags("Sides", ["Left", "Right"]);
const Robot = t.struct("Robot", {
  Name: t.string(),
  Note: t.optional(t.string()),
  Wheels: t.list(Wheel, { default: [{ Radius: 1 }] }),
  Spare: t.optional(Wheel),
  Part: t.optional(Part),
});

describe("validation", () => {
  it.each<[Type, unknown, string]>([
    [Robot, { Name: "", Wheels: [{ Radius: 1 }, { Radius: -2 }] }, "Wheels[1].Radius: expected at least 0, but got -2"],
    [Robot, { Nmae: "" }, 'Robot has no field "Nmae"; did you mean "Name"?'],
    [Wheel, { Radius: 1, Colour: 2 }, 'Wheel has no field "Colour"; its fields are Radius, Teeth'],
    [Robot, {}, "Name: is missing; expected a string"],
    [Robot, { Name: "", Note: null }, "Note: expected a string, but got null"],
    [Wheel, { Radius: NaN }, "Radius: expected at least 0, but got NaN"],
    [Part, { $type: "motor" }, 'expected "$type" to be one of Wheel, Motor, but got "motor"; did you mean "Motor"?'],
    [t.int(), 2 ** 31, "expected -2147483648 to 2147483647, but got 2147483648; an int has 32 bits"],
    [t.int(), 1.5, "expected a whole number, but got 1.5"],
    [t.long({ maximum: 5n }), 6n, "expected at most 5, but got 6n"],
    [t.string({ maxLength: 1 }), "😀😀", 'expected a length of at most 1, but got "😀😀", of length 2'],
    [t.string({ pattern: "^COM\\d$" }), "USB", 'expected a string that matches /^COM\\d$/, but got "USB"'],
    [t.list(t.int(), { minItems: 2, maxItems: 2 }), [1], "expected a list of exactly 2, but got a list of 1"],
    [
      t.dateTime(),
      new Date("+020000-01-01"),
      "expected a Date in the years 1 to 9999, but got +020000-01-01T00:00:00.000Z",
    ],
    [Sides, ["Left", "Left"], 'expected each flag once, but got "Left" twice'],
    [t.bool(), "x".repeat(1e6), `expected true or false, but got "${"x".repeat(60)}…"`],
  ])("says what is wrong and where (%#)", (type, value, problem) => {
    expect(validatorFor(type)(value)).toBe(problem);
  });

  it("passes non-finite numbers where there is no range, and an absent optional", () => {
    for (const value of [NaN, Infinity, -Infinity]) expect(validatorFor(t.double())(value)).toBeUndefined();
    expect(validatorFor(t.optional(t.int()))(undefined)).toBeUndefined();
  });

  it("does not fill in the defaults that it lets pass", () => {
    const value = { Radius: 1 };
    expect(validatorFor(Wheel)(value)).toBeUndefined();
    expect(value).toStrictEqual({ Radius: 1 });
  });

  it("passes each member of a union, frozen, whatever the order of the members", () => {
    const [Box, Ball] = [t.struct("Box", { Side: t.int() }), t.struct("Ball", { Radius: t.int() })];
    for (const Shape of [t.union("Shape", [Box, Ball]), t.union("Shape", [Ball, Box])]) {
      expect(validatorFor(Shape)(Object.freeze({ $type: "Box", Side: 1 }))).toBeUndefined();
      expect(validatorFor(Shape)(Object.freeze({ $type: "Ball", Radius: 1 }))).toBeUndefined();
      expect(validatorFor(Shape)(Object.freeze({ $type: "Ball", Side: 1 }))).toContain("Side");
    }
  });

  it("and copying are compiled once for a type", () => {
    expect(validatorFor(Robot)).toBe(validatorFor(Robot));
    expect(copierFor(Robot)).toBe(copierFor(Robot));
  });
});

describe.each<[string, (type: Type, value: unknown) => any]>([
  ["the generated copy", (type, value) => copierFor(type)(value)],
  ["the plain copy", (type, value) => plainCopy(declarationOf(type), value)],
])("%s", (_, copy) => {
  it("fills in defaults afresh, at any depth", () => {
    copy(Robot, { Name: "" }).Wheels[0].Radius = 9;
    expect(copy(Robot, { Name: "" })).toStrictEqual({ Name: "", Wheels: [{ Radius: 1, Teeth: 20 }] });
  });

  it("keeps declared order and drops an optional that is undefined", () => {
    const keys = Object.keys(copy(Robot, { Wheels: [], Spare: undefined, Note: "", Name: "" }));
    expect(keys).toEqual(["Name", "Note", "Wheels"]);
  });

  it("projects an extended struct onto its base", () => {
    expect(copy(Wheel, { Radius: 1, Teeth: 2, Power: 3 })).toStrictEqual({ Radius: 1, Teeth: 2 });
  });

  it("gives a Buffer's bytes memory of their own", () => {
    const source = Buffer.from([1, 2]);
    const bytes = copy(t.bytes(), source);
    source.fill(0);
    expect([...new Uint8Array(bytes.buffer)]).toEqual([1, 2]);
  });

  it("takes any field name as data, even in a type that t did not check", () => {
    const name = '"]; throw 1; //\n`${';
    const type = { kind: "struct", name, fields: { [name]: t.int() } } as Type;
    expect(copy(type, { [name]: 1 })).toEqual({ [name]: 1 });
  });
});

describe("a default value", () => {
  it.each<[Type, string]>([
    [Robot, '{"Name":"","Wheels":[{"Radius":1,"Teeth":20}]}'],
    [Part, '{"$type":"Wheel","Radius":0,"Teeth":20}'],
    [t.int({ minimum: 3 }), "3"],
    [t.double({ maximum: -0.5 }), "-0.5"],
    [t.long({ minimum: 7n }), '"7"'],
    [t.bool(), "false"],
    [t.enum("Mode", ["Idle", "Run"]), '"Idle"'],
    [Sides, "[]"],
    [t.bytes(), '""'],
    [t.dateTime(), '"0001-01-01T00:00:00"'],
    [t.list(t.int(), { minItems: 2 }), "[0,0]"],
  ])("is the declared one, or the nearest to zero (%#)", (type, json) => {
    expect(toJson(type, defaultValue(type))).toBe(json);
  });

  it("is fresh each time", () => {
    (defaultValue(Robot) as any).Wheels.pop();
    expect(defaultValue(Robot)).toHaveProperty("Wheels.length", 1);
  });
});

it("equality follows meaning", () => {
  expect(equal(t.double(), NaN, NaN)).toBe(true);
  expect(equal(t.double(), 0, -0)).toBe(false);
  expect(equal(t.int(), 0, -0)).toBe(true);
  expect(equal(Sides, ["Left", "Right"], ["Right", "Left"])).toBe(true);
  expect(equal(Wheel, { Radius: 1 }, { Radius: 1, Teeth: 20 })).toBe(true);
  expect(equal(Robot, { Name: "" }, { Name: "", Note: "" })).toBe(false);
  expect(equal(t.bytes(), Buffer.from([1, 2]), Uint8Array.of(1, 3))).toBe(false);
});

it("a size grows with what the value holds", () => {
  const growth = (fields: object) => sizeOf(Robot, { Name: "", ...fields }) - sizeOf(Robot, { Name: "" });
  expect(growth({ Name: "x".repeat(1000) })).toBe(1000);
  expect(growth({ Wheels: Array(1000).fill({ Radius: 1 }) })).toBeGreaterThanOrEqual(16_000);
  expect(growth({ Part: { $type: "Motor", Radius: 1, Power: 1 } })).toBeGreaterThanOrEqual(24);
  expect(sizeOf(t.list(t.bytes()), [new Uint8Array(1e6), new Uint8Array(1e6)]) / 2e6).toBeCloseTo(1);
});

describe("a value of another version", () => {
  it("loses unknown fields and gains missing ones", () => {
    expect(conform(Robot, { Age: 3, Note: null, Wheels: [{ Width: 2 }] })).toStrictEqual({
      Name: "",
      Wheels: [{ Radius: 0, Teeth: 20 }],
    });
  });

  it("changes between kinds of number only where nothing is lost", () => {
    expect(conform(t.long(), 5)).toBe(5n);
    expect(conform(t.int(), 5n)).toBe(5);
    expect(() => conform(t.double(), 2n ** 60n + 1n)).toThrow(DataError);
    expect(() => conform(t.int(), 0.5)).toThrow(DataError);
  });

  it("is refused for a wrong kind", () => {
    expect(() => conform(Robot, { Wheels: [{ Radius: "1" }] })).toThrow(
      'Wheels[0].Radius: expected a number, but got "1"',
    );
  });
});

describe("JSON", () => {
  it("spells what JSON has no form for", () => {
    expect(toJson(t.list(t.double()), [NaN, Infinity, -Infinity, 1.5])).toBe('["NaN","INF","-INF",1.5]');
    expect(toJson(t.list(t.double()), [1, -0])).toBe("[1,-0]");
    expect(toJson(t.long(), 2n ** 63n - 1n)).toBe('"9223372036854775807"');
    expect(toJson(t.bytes(), Uint8Array.of(0, 104, 105).subarray(1))).toBe('"aGk="');
    expect(toJson(t.dateTime(), new Date(0))).toBe('"1970-01-01T00:00:00.000Z"');
    expect(toJson(t.string(), "\0\ud800")).toBe('"\\u0000\\ud800"');
    expect(toJson(Wheel, { Radius: 1 })).toBe('{"Radius":1,"Teeth":20}');
  });

  it("is never written from a value of the wrong kind", () => {
    expect(() => toJson(Robot, { Name: "", Wheels: [{ Radius: "1}" }] })).toThrow(
      "Wheels[0].Radius: expected a number",
    );
    expect(() => toJson(Robot, {})).toThrow("Name: is missing");
    expect(() => toJson(t.list(t.int()), Array(2))).toThrow("[0]: expected a whole number, but got nothing");
  });

  it.each<[Type, string, string]>([
    [
      Robot,
      '{"Name":"","Wheels":[{"Radius":1},{"Radius":"big"}]}',
      'Wheels[1].Radius: expected a number, but got "big"',
    ],
    [Robot, '{"Name":"","Spare":{"radius":1}}', 'Spare: Wheel has no field "radius"; did you mean "Radius"?'],
    [Robot, '{"Name":"","__proto__":{}}', 'Robot has no field "__proto__"'],
    [Robot, "{}", "Name: is missing; expected a string"],
    [Robot, '{"Name":null}', "Name: expected a string, but got null"],
    [Robot, "[]", "expected an object (Robot), but got a list of 0"],
    [Part, '{"Radius":1}', 'expected "$type" to be one of Wheel, Motor, but got nothing'],
    [t.int(), "1.5", "expected a whole number, but got 1.5"],
    [t.long(), "9007199254740993", "expected a whole number in quotes"],
    [t.bytes(), '"a*b="', "expected a base64 string"],
    [t.dateTime(), '"2026-02-30T00:00:00Z"', "expected a date and time that exists"],
    [Sides, '["Lfet"]', 'did you mean "Left"?'],
  ])("is refused with the path and the cause (%#)", (type, json, message) => {
    const read = () => fromJson(type, JSON.parse(json));
    expect(read).toThrow(DataError);
    expect(read).toThrow(message);
  });

  it("is read without checking ranges, and leniently on request", () => {
    expect(fromJson(Wheel, { Radius: -1 })).toStrictEqual({ Radius: -1, Teeth: 20 });
    expect(fromJson(Wheel, { Width: 1 }, { lenient: true })).toStrictEqual({ Radius: 0, Teeth: 20 });
  });

  describe("read onto a value", () => {
    const onto = {
      Name: "R",
      Note: "n",
      Wheels: [{ Radius: 1, Teeth: 5 }],
      Spare: { Radius: 2, Teeth: 6 },
      Part: { $type: "Motor", Radius: 3, Teeth: 7, Power: 1 },
    };
    const patched = (json: object) => fromJson(Robot, json, { onto }) as any;

    it("keeps what is not given, through nested structs", () => {
      expect(patched({ Spare: { Radius: 9 } })).toStrictEqual({ ...onto, Spare: { Radius: 9, Teeth: 6 } });
    });

    it("replaces lists whole and clears an optional with null", () => {
      expect(patched({ Wheels: [{ Radius: 9 }] }).Wheels).toEqual([{ Radius: 9, Teeth: 20 }]);
      expect(patched({ Note: null })).not.toHaveProperty("Note");
    });

    it("keeps a union's fields only while its member stays", () => {
      expect(patched({ Part: { Power: 0 } }).Part).toEqual({ ...onto.Part, Power: 0 });
      expect(patched({ Part: { $type: "Wheel", Radius: 9 } }).Part).toEqual({ $type: "Wheel", Radius: 9, Teeth: 20 });
    });
  });
});

it("a struct of thousands of fields is validated, alone and in a union", () => {
  const fields = Object.fromEntries(Array.from({ length: 3000 }, (_, i) => [`F${i}`, t.int({ default: 0 })]));
  const Wide = t.struct("Wide", fields);
  const [alone, inUnion] = [validatorFor(Wide), validatorFor(t.union("Either", [Wide, Wheel]))];
  expect([alone({ F7: 1 }), inUnion({ $type: "Wide", F7: 1 })]).toEqual([undefined, undefined]);
  expect(alone({ F2999: 0.5 })).toMatch(/^F2999: /);
  expect(inUnion({ $type: "Wide", F2999: 0.5 })).toMatch(/^F2999: /);
});
