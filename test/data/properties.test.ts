import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { conform } from "../../runtime/data/conform.js";
import { copierFor } from "../../runtime/data/copy.js";
import { equal } from "../../runtime/data/equal.js";
import { fromJson, toJson } from "../../runtime/data/json.js";
import { plainCopy } from "../../runtime/data/plain-copy.js";
import { problemWith } from "../../runtime/data/problem.js";
import { defaultValue } from "../../runtime/data/defaults.js";
import { formatScalar, parseScalar } from "../../runtime/data/scalar-text.js";
import { jsonSchemaOf, typeFromSchema } from "../../runtime/data/schema.js";
import { declarationOf, type Type } from "../../runtime/data/type.js";
import { validatorFor } from "../../runtime/data/validate.js";
import { anyScalar, anyStruct, anyType, valueOf } from "./arbitraries.js";

// A strict comparison takes a map's key "constructor" for its class.
const isMap = (value: unknown): value is object =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === null;
expect.addEqualityTesters([
  function (a, b, testers) {
    return isMap(a) && isMap(b) ? this.equals(Object.entries(a), Object.entries(b), testers, true) : undefined;
  },
]);

const seed = 20261221;
const types = fc.sample(fc.oneof(anyType, anyStruct), { seed, numRuns: 50 });
/** For the tests that have ajv compile each type. */
const fewTypes = types.slice(0, 16);

function forValuesOf(some: Type[], check: (type: Type, value: any, other: any) => void) {
  for (const [at, type] of some.entries()) {
    const values = valueOf(type);
    const property = fc.property(values, values, (value, other) => void check(type, value, other));
    fc.assert(property, { seed: seed + at, numRuns: 3 });
  }
}

function objectsIn(value: any): object[] {
  return typeof value === "object" ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
}

function expectFreshTwin(type: Type, twin: unknown, value: unknown) {
  expect(twin).toStrictEqual(value);
  // The JSON shows the digits and zones of dates, which comparing Dates does not.
  expect(toJson(type, twin)).toBe(toJson(type, value));
  const originals = new Set(objectsIn(value));
  expect(objectsIn(twin).filter((part) => originals.has(part))).toEqual([]);
}

/** The value with `junk` in each of its places in turn. */
function* damaged(value: any, junk: unknown): Generator<unknown> {
  yield junk;
  if (Array.isArray(value)) {
    yield [...value, value[0]];
    if (value.length > 0) for (const item of damaged(value[0], junk)) yield value.with(0, item);
  } else if (value?.constructor === Object) {
    yield { ...value, Stray: junk };
    for (const key in value) for (const part of damaged(value[key], junk)) yield { ...value, [key]: part };
  }
}

describe("for random types and values", () => {
  it("JSON gives back the value", () => {
    forValuesOf(types, (type, value, other) => {
      const json = JSON.parse(toJson(type, value));
      expectFreshTwin(type, fromJson(type, json), value);
      expect(fromJson(type, json, { lenient: true })).toStrictEqual(value);
      if (type.kind === "struct") expectFreshTwin(type, fromJson(type, {}, { onto: other }), other);
    });
  });

  it("scalar text gives back the value", () => {
    const scalars = [...new Set(fc.sample(anyScalar, { seed, numRuns: 80 }))];
    expect(new Set(scalars.map((type) => type.kind)).size).toBe(10);
    forValuesOf(scalars, (type, value) => expectFreshTwin(type, parseScalar(type, formatScalar(type, value)), value));
  });

  it("both copiers and conform give a twin that shares nothing", () => {
    forValuesOf(types, (type, value) => {
      expectFreshTwin(type, copierFor(type)(value), value);
      expectFreshTwin(type, plainCopy(declarationOf(type), value), value);
      expectFreshTwin(type, conform(type, value), value);
    });
  });

  it("values are equal exactly when their JSON is", () => {
    forValuesOf(types, (type, value, other) => {
      expect(equal(type, value, copierFor(type)(value))).toBe(true);
      expect(equal(type, value, other)).toBe(toJson(type, value) === toJson(type, other));
    });
  });

  it("valid values and the default value pass validation", () => {
    forValuesOf(fewTypes, (type, value) => expect(validatorFor(type)(value)).toBeUndefined());
    for (const type of types) expect(problemWith(declarationOf(type), defaultValue(type))).toBeUndefined();
  });

  it("ajv refuses every damaged value that the plain check has words for", () => {
    const junk = [undefined, null, NaN, Infinity, 0.5, 2 ** 31, -7, 2n ** 63n, "abcd", true, [], {}, new Date(NaN)];
    let refused = 0;
    for (const type of fewTypes) {
      const [valid] = fc.sample(valueOf(type), { seed, numRuns: 1 });
      const values = junk.flatMap((one) => [...damaged(valid, one)]);
      const problems = values.map((value) => problemWith(declarationOf(type), value));
      expect(values.map(validatorFor(type))).toEqual(problems);
      refused += problems.filter(Boolean).length;
    }
    expect(refused).toBeGreaterThan(500);
  });

  it("the schema, sent as JSON, gives back the type", () => {
    for (const type of types) {
      const schema = jsonSchemaOf(type);
      expect(typeFromSchema(schema)).toStrictEqual(type);
      // JSON.stringify drops the sign of a default of -0.
      const sent = JSON.stringify(schema);
      expect(JSON.stringify(jsonSchemaOf(typeFromSchema(JSON.parse(sent))))).toBe(sent);
    }
  });

  it("the schema is standard and accepts the JSON form", () => {
    const ajv = new Ajv2020({ strictTypes: false, code: { optimize: false } });
    ajv.addVocabulary(["x-kind", "x-unit", "x-namespace", "x-base", "x-minimum", "x-maximum"]);
    for (const type of fewTypes) {
      const accepts = ajv.compile(jsonSchemaOf(type));
      forValuesOf([type], (_, value) => expect(accepts(JSON.parse(toJson(type, value)))).toBe(true));
      expect(accepts(null)).toBe(false);
    }
  });
});
