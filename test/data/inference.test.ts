/** The compiler checks this file. At run time it shows that what does not compile is refused in plain JavaScript too. */

import { expect, expectTypeOf, it } from "vitest";
import { t } from "../../runtime/data/t.js";
import type { InputOf, ValueOf } from "../../runtime/data/type.js";
import { validatorFor } from "../../runtime/data/validate.js";

const Wheel = t.struct("Wheel", { Radius: t.double(), Teeth: t.int({ default: 20 }) });
const Motor = t.extend(Wheel, "Motor", { Power: t.float({ minimum: -1 }) });
const Part = t.union("Part", [Wheel, Motor]);
const Robot = t.struct("Robot", {
  Serial: t.long(),
  On: t.bool({ default: false }),
  Note: t.optional(t.string()),
  Built: t.dateTime(),
  Photo: t.bytes(),
  Mode: t.enum("Mode", ["Idle", "Run"], { default: "Idle" }),
  Sides: t.flags("Sides", ["Left", "Right"], { default: ["Left"] }),
  Wheels: t.list(Wheel, { default: [{ Radius: 1 }] }),
  Spare: t.field(Wheel, { default: { Radius: 2 } }),
  Part,
});

type WheelValue = { Radius: number; Teeth: number };

it("a value has every field but the optional ones", () => {
  expectTypeOf<ValueOf<typeof Robot>>().toEqualTypeOf<{
    Serial: bigint;
    On: boolean;
    Note?: string | undefined;
    Built: Date;
    Photo: Uint8Array;
    Mode: "Idle" | "Run";
    Sides: ("Left" | "Right")[];
    Wheels: WheelValue[];
    Spare: WheelValue;
    Part:
      | { $type: "Wheel"; Radius: number; Teeth: number }
      | { $type: "Motor"; Radius: number; Teeth: number; Power: number };
  }>();
  expectTypeOf<ValueOf<typeof Robot>>().toExtend<InputOf<typeof Robot>>();
  expectTypeOf<ValueOf<typeof Motor>>().toExtend<ValueOf<typeof Wheel>>();
  expect(Object.keys(Motor.fields)).toEqual(["Radius", "Teeth", "Power"]);
});

it("an input may leave out defaults at any depth, and nothing else", () => {
  const accepts = (input: InputOf<typeof Robot>) => validatorFor(Robot)(input) === undefined;
  const least = {
    Serial: 1n,
    Built: new Date(0),
    Photo: new Uint8Array(),
    Part: { $type: "Wheel", Radius: 1 },
  } as const;
  expect(accepts(least)).toBe(true);
  expect(accepts({ ...least, Wheels: [{ Radius: 1 }] })).toBe(true);
  // @ts-expect-error Radius has no default
  expect(accepts({ ...least, Wheels: [{ Teeth: 1 }] })).toBe(false);
  // @ts-expect-error a long is a bigint
  expect(accepts({ ...least, Serial: 1 })).toBe(false);
  // @ts-expect-error no such member
  expect(accepts({ ...least, Mode: "Fly" })).toBe(false);
  // @ts-expect-error a Motor has Power
  expect(accepts({ ...least, Part: { $type: "Motor", Radius: 1 } })).toBe(false);
});

it("wrong options do not compile", () => {
  // @ts-expect-error a misspelt option beside a right one
  expect(() => t.int({ default: 1, min: 0 })).toThrow('no option "min"; did you mean "minimum"?');
  // @ts-expect-error an option of another kind
  expect(() => t.list(t.int(), { default: [], maximum: 3 })).toThrow('no option "maximum"');
  // @ts-expect-error a misspelt option
  expect(() => t.struct("A", {}, { description: "", nameSpace: "urn:a" })).toThrow('did you mean "namespace"?');
  // @ts-expect-error a default of another kind
  expect(() => t.long({ default: 1 })).toThrow("expected a bigint");
  // @ts-expect-error a default does not add a member
  expect(() => t.enum("Mode", ["Idle"], { default: "Run" })).toThrow("expected one of Idle");
  // @ts-expect-error a default does not add a flag
  expect(() => t.flags("Sides", ["Left"], { default: ["Up"] })).toThrow("expected one of Left");
  // @ts-expect-error the default lacks Radius
  expect(() => t.field(Wheel, { default: {} })).toThrow("Radius: is missing");
  // @ts-expect-error the type was not called
  expect(() => t.struct("A", { X: t.int })).toThrow("call it, as in t.int()");
  // @ts-expect-error a union holds structs
  expect(() => t.union("A", [t.int()])).toThrow("to be a struct, but one is t.int");
});
