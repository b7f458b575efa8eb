import { describe, expect, it } from "vitest";
import { copierFor } from "../../runtime/data/copy.js";
import { formatDateTime, parseDateTime } from "../../runtime/data/date-time.js";
import { equal } from "../../runtime/data/equal.js";
import { DataError } from "../../runtime/data/error.js";
import { nearest } from "../../runtime/data/nearest.js";
import { formatScalar, parseScalar } from "../../runtime/data/scalar-text.js";
import { t } from "../../runtime/data/t.js";
import type { Type } from "../../runtime/data/type.js";
import { validatorFor } from "../../runtime/data/validate.js";

const Sides = t.flags("Sides", ["Left", "Right"]);
const Mode = t.enum("Mode", ["Idle", "Mm", "MM"]);

describe("scalar text", () => {
  it.each<[Type, string[], unknown]>([
    [t.double(), [".112", " 0.112\r\n", "+1.12E-1", "112e-3"], 0.112],
    [t.float(), ["5.", "+5", "005"], 5],
    [t.double(), ["INF", "+inf", "Infinity"], Infinity],
    [t.double(), ["-INF", "-Infinity"], -Infinity],
    [t.double(), ["NaN", "nan"], NaN],
    [t.int(), ["1000", "+1000", "1000.0", "1e3"], 1000],
    [t.int(), ["-0"], 0],
    [t.long(), [" +9223372036854775807 "], 2n ** 63n - 1n],
    [t.bool(), ["true", "True", " TRUE ", "1"], true],
    [t.bool(), ["false", "False", "0"], false],
    [t.string(), [" 007 "], " 007 "],
    [Mode, ["Idle", " idle "], "Idle"],
    [Mode, ["MM"], "MM"],
    [Sides, ["Left Right", " left\n right Left", "Left, Right"], ["Left", "Right"]],
    [Sides, ["", " ", "None"], []],
    [t.flags("Axes", ["None", "X"]), ["None"], ["None"]],
    [t.bytes(), ["aGk=", "aG\r\n  k=\n", "aGk"], Uint8Array.of(104, 105)],
  ])("is read as people write it (%#)", (type, texts, value) => {
    for (const text of texts) expect(parseScalar(type, text)).toStrictEqual(value);
  });

  it.each<[Type, string, string]>([
    [t.double(), "0,5", 'expected a number, but got "0,5"; write a decimal point'],
    [t.int(), "1,000", "write digits only"],
    [t.double(), " ", "expected a number, but got nothing; write one, such as 0"],
    [t.int(), "1.5", 'expected a whole number, but got "1.5"; leave out the fraction'],
    [t.int({ unit: "ms" }), "5 s", "write the number alone, in ms"],
    [t.double(), "−1", "plain hyphen"],
    [t.double(), "0x10", "expected a number"],
    [t.double(), "1e999", "too large"],
    [t.long(), "1.2345678901234567e18", "write out every digit"],
    [t.int(), "NaN", "expected a whole number"],
    [t.bool(), "yes", 'expected true or false, but got "yes"'],
    [Mode, "mm", 'expected one of Mm, MM, but got "mm"; these differ only in case'],
    [Mode, "Idel", 'did you mean "Idle"?'],
    [Sides, "Left Up", 'expected one of Left, Right, but got "Up"'],
    [t.bytes(), "aGk=aGk=", "base64"],
    [t.dateTime(), "12/31/2026", "like 2026-12-31T23:59:00Z"],
  ])("is refused with a mend (%#)", (type, text, message) => {
    expect(() => parseScalar(type, text)).toThrow(DataError);
    expect(() => parseScalar(type, text)).toThrow(message);
  });

  it("is written as .NET reads it", () => {
    const numbers = [Infinity, -Infinity, NaN, -0, 1e21, 1e-7].map((value) => formatScalar(t.double(), value));
    expect(numbers).toEqual(["INF", "-INF", "NaN", "-0", "1E+21", "1E-7"]);
    expect(formatScalar(Sides, ["Left", "Right"])).toBe("Left Right");
  });
});

describe("a date", () => {
  it.each([
    ["2007-06-14T09:30:15.1234567-07:00", "2007-06-14T16:30:15.123Z"],
    ["2007-06-14T09:30:15.0000000+05:30", "2007-06-14T04:00:15.000Z"],
    ["2008-02-29T09:30:15.5", "2008-02-29T09:30:15.500Z"],
    ["0001-01-01T00:00:00", "0001-01-01T00:00:00.000Z"],
    ["0001-01-01T00:00:00+01:00", "0000-12-31T23:00:00.000Z"],
    ["9999-12-31T23:59:59.9999999-08:00", "+010000-01-01T07:59:59.999Z"],
    ["2007-06-14T24:00:00Z", "2007-06-15T00:00:00.000Z"],
  ])("%s survives reading, copying and writing", (text, instant) => {
    const copy = copierFor(t.dateTime())(parseDateTime(text)) as Date;
    expect(copy).toStrictEqual(new Date(instant));
    expect(validatorFor(t.dateTime())(copy)).toBeUndefined();
    expect(formatDateTime(copy)).toBe(text);
    expect(parseDateTime(formatDateTime(new Date(instant)))).toEqual(copy);
  });

  it("is written in UTC once it has changed", () => {
    const date = parseDateTime("2007-06-14T09:30:15.1234567-07:00")!;
    date.setUTCMilliseconds(500);
    expect(formatDateTime(date)).toBe("2007-06-14T16:30:15.5Z");
    expect(formatDateTime(new Date(10_000))).toBe("1970-01-01T00:00:10Z");
  });

  it("may leave out the seconds or the time, as forms do", () => {
    expect(formatDateTime(parseDateTime("2026-12-31 23:59")!)).toBe("2026-12-31T23:59:00");
    expect(formatDateTime(parseDateTime("2026-12-31")!)).toBe("2026-12-31T00:00:00");
  });

  it("is compared to the last digit, whatever the zone", () => {
    const same = (a: string, b: string) => equal(t.dateTime(), parseDateTime(a), parseDateTime(b));
    expect(same("2007-01-01T01:00:00.0000000+01:00", "2007-01-01T00:00:00.000Z")).toBe(true);
    expect(same("2007-01-01T00:00:00.0000001Z", "2007-01-01T00:00:00Z")).toBe(false);
  });

  it("that does not exist is refused", () => {
    const days = ["2007-02-29", "1900-02-29", "2007-04-31", "2007-13-01", "2007-00-10", "2007-01-00", "0000-06-01", ""];
    const times = ["25:00:00", "24:00:01", "10:60:00", "10:00:60", "10:00:00+14:01", "10:00:00+01:60", "10:00:00."];
    expect([...days, ...times.map((time) => `2007-01-01T${time}`)].filter(parseDateTime)).toEqual([]);
  });
});

describe("the nearest name", () => {
  it("is the one with a slip of case, a typing mistake or a longer form", () => {
    expect(nearest("count", ["mount", "COUNT"])).toBe("COUNT");
    expect(nearest("Intreval", new Set(["Internal", "Interval"]))).toBe("Interval");
    expect(nearest("Interval", ["Count", "IntervalInMilliseconds"])).toBe("IntervalInMilliseconds");
  });

  it("is none when all are far off", () => {
    expect(nearest("Z", ["X", "Y"])).toBeUndefined();
    expect(nearest("Colour", ["Count", "Step"])).toBeUndefined();
    expect(nearest("x".repeat(1e6), ["xxx"])).toBeUndefined();
  });

  it("of a contract depends on its last segment first", () => {
    const id = (tail: string) => `http://example.org/robotics/${tail}.html`;
    const known = [id("2006/05/drive"), id("2009/02/drive"), id("2006/06/sonar")];
    expect(nearest(id("2006/06/drive"), known)).toBe(known[0]);
    expect(nearest(id("2009/02/Drve"), known)).toBe(known[1]);
    expect(nearest("sonar", known)).toBe(known[2]);
    expect(nearest(id("2006/05/motor"), known)).toBeUndefined();
  });
});
