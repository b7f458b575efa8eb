import { readFileSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { equal } from "../../runtime/data/equal.js";
import { fromJson, toJson } from "../../runtime/data/json.js";
import { kindTestFor, wrongKindIn } from "../../runtime/data/kinds.js";
import { adopt } from "../../runtime/data/msgpack/fit.js";
import { BinaryReader } from "../../runtime/data/msgpack/reader.js";
import { BinaryWriter } from "../../runtime/data/msgpack/writer.js";
import { t } from "../../runtime/data/t.js";
import { validatorFor } from "../../runtime/data/validate.js";
import { StateContent } from "../../runtime/store/state-content.js";
import { StateFile } from "../../runtime/store/state-file.js";
import { anyStruct, valueOf } from "../data/arbitraries.js";
import { scratch } from "./scratch.js";

const namespace = "urn:notes";

/** Saves each value over the one before, and checks it in every codec. */
function expectKept(type: any, values: unknown[], bytes?: Uint8Array) {
  for (const value of values) {
    expect([validatorFor(type)(value), kindTestFor(type)(value)]).toEqual([undefined, true]);
    bytes = (new StateContent(type, namespace).revise(bytes, value) as any).bytes ?? bytes;
    const writer = new BinaryWriter();
    writer.value(value);
    const copies = [
      new StateContent(type, namespace).load(bytes!).state!.value,
      fromJson(type, JSON.parse(Buffer.from(toJson(type, value)).toString())),
      adopt(type, new BinaryReader().read(Buffer.concat(writer.take()))),
    ];
    expect(copies.map((copy) => equal(type, copy, value))).toEqual([true, true, true]);
  }
}

it("keeps any value of any type, in a new file and over another value", () => {
  const cases = anyStruct.chain((type) => fc.tuple(fc.constant(type), fc.array(valueOf(type), { maxLength: 3 })));
  fc.assert(
    fc.property(cases, ([type, values]) => expectKept(type, values)),
    { seed: 14, numRuns: 150 },
  );
});

const Notes = t.struct("Notes", { Text: t.string(), All: t.list(t.string()) });
const PIECES = ["\uD800", "\uDC00", "_x001B_", "_x005F_", "]]>", "\r\n", ..."_x \t\n\r\0\v\x1B\x85\uFEFF\uFFFEé€<&"];
const text = fc.array(fc.constantFrom(...PIECES), { maxLength: 5 }).map((pieces) => pieces.join(""));
const BODY = `<Notes xmlns="${namespace}" xmlns:dss="urn:other">\r\n <Text> a <!-- c --></Text>\r\n</Notes>`;

it.each([
  ["UTF-8", Buffer.from(BODY)],
  ["UTF-16", Buffer.from(`\uFEFF${BODY}`, "utf16le")],
  ["a code page", Buffer.from(`<?xml version="1.0" encoding="windows-1252"?>${BODY}`)],
])("keeps any string in a file in %s", (_, file) => {
  const values = fc.array(fc.record({ Text: text, All: fc.array(text, { maxLength: 3 }) }), { maxLength: 4 });
  fc.assert(
    fc.property(values, (each) => expectKept(Notes, each, file)),
    { seed: 14, numRuns: 200 },
  );
});

it("keeps the ends of every range", () => {
  const type = t.struct("Ends", { D: t.list(t.dateTime()), F: t.list(t.float()), L: t.list(t.long()) });
  const D = ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59.999-14:00", "1969-12-31T23:59:59.999Z"];
  const F = [NaN, Infinity, -Infinity, -0, Number.MAX_VALUE, Number.MIN_VALUE];
  expectKept(type, [{ D: D.map((each) => new Date(each)), F, L: [-(2n ** 63n), 2n ** 63n - 1n] }]);
});

it("leaves text that only looks escaped as it is, and takes the mark away with the character", async () => {
  const plain = `<Notes xmlns="${namespace}"><Text>_x001B_</Text></Notes>`;
  const file = path.join(scratch({ "notes.xml": plain }), "notes.xml");
  const store = new StateFile(file, Notes, { namespace, warn: () => {} });
  expect(await store.load()).toEqual({ Text: "_x001B_", All: [] });
  await store.save({ Text: "\x1B", All: [] });
  expect(await store.load()).toEqual({ Text: "\x1B", All: [] });
  await store.save({ Text: "_x001B_", All: [] });
  expect(readFileSync(file, "utf8")).toBe(plain);
});

it("names the field of any value that the kind test refuses, and passes only what can be encoded", () => {
  const junk = fc.constantFrom<unknown>(undefined, null, 0.5, "?", 1n, true, [], [null], {}, new Date(NaN));
  const cases = anyStruct.chain((type) => fc.tuple(fc.constant(type), valueOf(type), fc.nat(), junk));
  const property = fc.property(cases, ([type, valid, pick, wrong]) => {
    const names = Object.keys((type as any).fields);
    const name = names[pick % names.length]!;
    const value = { ...valid, [name]: wrong };
    if (kindTestFor(type)(value)) adopt(type, fromJson(type, JSON.parse(toJson(type, value))));
    else expect(wrongKindIn(type, value).path[0]).toBe(name);
  });
  fc.assert(property, { seed: 14, numRuns: 300 });
});
