/** Random types, and random valid values of them. */

import fc from "fast-check";
import { parseDateTime } from "../../runtime/data/date-time.js";
import { t } from "../../runtime/data/t.js";
import { declarationOf, type StructDeclaration, type StructType, type Type } from "../../runtime/data/type.js";

const FIELD_NAMES = ["X", "Y", "Name", "Items", "value", "length", "type", "a-b", "a.b", "_1", "Größe", "default"];
const MEMBERS = ["Off", "On", "None", "Left", "left", "Über"];
const MAP_KEYS = ["", " a ", "a.b", "7", "constructor", "toString", "__proto__", "$__proto__", "$type"];
const PATTERN = "^[a-c]*$";

/** Any character, with those that need care well represented. */
const character = fc.oneof(
  fc.constantFrom(..."<>&\"'\\ \t\n\r]é€😀\u2028"),
  fc.string({ unit: "grapheme-ascii", minLength: 1, maxLength: 1 }),
  fc.constantFrom("\uD800", "\uDFFF", ..."\0\x07\v\f\x1B\x7F\x85\xA0\uFEFF\uFFFD\uFFFE\uFFFF_x"),
);

const plainDate = fc.date({
  min: new Date("0001-01-01T00:00:00.000Z"),
  max: new Date("9999-12-31T23:59:59.999Z"),
  noInvalidDate: true,
});
const dateFromText = fc
  .tuple(plainDate, fc.constantFrom("", "4567", "0001"), fc.constantFrom("", "Z", "-08:00", "+05:30"))
  .map(([date, digits, zone]) => parseDateTime(date.toISOString().replace("Z", digits + zone)));

/** Valid values with every field that is not optional. */
export function valueOf(type: Type): fc.Arbitrary<any> {
  const declaration = declarationOf(type);
  switch (declaration.kind) {
    case "int":
      return fc.integer({ min: declaration.minimum ?? -(2 ** 31), max: declaration.maximum ?? 2 ** 31 - 1 });
    case "long":
      return fc.bigInt({ min: declaration.minimum ?? -(2n ** 63n), max: declaration.maximum ?? 2n ** 63n - 1n });
    case "float":
    case "double": {
      const { minimum: min, maximum: max } = declaration;
      if (min !== undefined || max !== undefined) return fc.double({ min, max, noNaN: true });
      return fc.oneof(fc.double(), fc.constantFrom(NaN, Infinity, -Infinity, -0, 0.1, 1e21));
    }
    case "bool":
      return fc.boolean();
    case "string": {
      const { minLength, maxLength, pattern } = declaration;
      return fc.string({ unit: pattern === PATTERN ? fc.constantFrom(..."abc") : character, minLength, maxLength });
    }
    case "dateTime":
      return fc.oneof(plainDate, dateFromText);
    case "bytes":
      return fc.uint8Array();
    case "enum":
      return fc.constantFrom(...declaration.members);
    case "flags":
      return fc.subarray([...declaration.members]);
    case "optional":
      return fc.option(valueOf(declaration.inner), { nil: undefined, freq: 3 });
    case "list": {
      const { item, minItems = 0, maxItems = minItems + 3 } = declaration;
      return fc.array(valueOf(item), { minLength: minItems, maxLength: maxItems });
    }
    case "map": {
      const entry = fc.tuple(
        fc.oneof(fc.constantFrom(...MAP_KEYS), fc.string({ unit: character })),
        valueOf(declaration.item),
      );
      return fc
        .array(entry, { maxLength: 3 })
        .map((entries) => Object.setPrototypeOf(Object.fromEntries(entries), null));
    }
    case "struct":
      return structValue(declaration);
    case "union":
      return fc.oneof(...declaration.members.map((one) => structValue(one).map((v) => ({ $type: one.name, ...v }))));
  }
}

function structValue(struct: StructDeclaration) {
  return fc
    .tuple(...Object.entries(struct.fields).map(([name, field]) => fc.tuple(fc.constant(name), valueOf(field))))
    .map((entries) => Object.fromEntries(entries.filter(([, value]) => value !== undefined)));
}

const members = fc.shuffledSubarray(MEMBERS, { minLength: 1 });
export const anyScalar: fc.Arbitrary<Type> = fc.oneof(
  fc.constantFrom<Type>(t.int(), t.long(), t.double(), t.float(), t.bool(), t.string(), t.dateTime(), t.bytes()),
  fc.constantFrom<Type>(
    t.int({ minimum: 1, maximum: 9, unit: "ms" }),
    t.int({ minimum: -(2 ** 31), maximum: -1 }),
    t.long({ minimum: 2n ** 60n }),
    t.double({ minimum: -1, maximum: 1, description: "Power" }),
    t.double({ minimum: 0.5 }),
    t.float({ maximum: Infinity }),
    t.string({ maxLength: 3 }),
    t.string({ pattern: PATTERN }),
  ),
  fc.oneof(
    members.map((names) => t.enum("Mode", names)),
    members.map((names) => t.flags("Modes", names)),
  ),
);

const perhapsDefaulted = (types: fc.Arbitrary<Type>): fc.Arbitrary<Type> =>
  fc.oneof(
    { weight: 3, arbitrary: types },
    { weight: 1, arbitrary: types.chain((type) => valueOf(type).map((value) => t.field(type, { default: value }))) },
  );

function structOf(name: string, part: fc.Arbitrary<Type>): fc.Arbitrary<StructType> {
  const field = fc.oneof(
    { weight: 3, arbitrary: perhapsDefaulted(part) },
    { weight: 1, arbitrary: part.map((type) => t.optional(type)) },
  );
  const fields = fc.uniqueArray(fc.tuple(fc.constantFrom(...FIELD_NAMES), field), {
    selector: ([key]) => key,
    maxLength: 4,
  });
  const options = fc.constantFrom({}, {}, { namespace: "urn:a" }, { namespace: "http://example.org/b.html" });
  return fc.tuple(fields, fc.nat(4), options, options).map(([entries, inherited, own, ofBase]) => {
    if (inherited === 0 || inherited > entries.length) return t.struct(name, Object.fromEntries(entries), own);
    const base = t.struct(`${name}Base`, Object.fromEntries(entries.slice(0, inherited)), ofBase);
    return t.extend(base, name, Object.fromEntries(entries.slice(inherited)), own);
  });
}

function typeOfDepth(depth: number): fc.Arbitrary<Type> {
  if (depth === 0) return anyScalar;
  const part = typeOfDepth(depth - 1);
  return fc.oneof(
    anyScalar,
    fc.tuple(part, fc.constantFrom({}, {}, { minItems: 1, maxItems: 2 })).map(([item, size]) => t.list(item, size)),
    part.map((item) => t.map(item)),
    structOf(`Part${depth}`, part),
    fc.tuple(structOf("Circle", part), structOf("Square", part)).map((structs) => t.union("Shape", structs)),
  );
}

/** A type of any kind but optional, which appears as a field. */
export const anyType: fc.Arbitrary<Type> = typeOfDepth(3);

/** A struct, as states and requests are. */
export const anyStruct: fc.Arbitrary<StructType> = structOf("Root", typeOfDepth(2));
