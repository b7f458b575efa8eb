import fc from "fast-check";
import { expect, it } from "vitest";
import { equal } from "../../runtime/data/equal.js";
import { t } from "../../runtime/data/t.js";
import { readRoot } from "../../runtime/data/xml/read.js";
import { updateXml } from "../../runtime/data/xml/update.js";
import { toXml } from "../../runtime/data/xml/write.js";
import { parseXml } from "../../runtime/xml/parse.js";
import { anyStruct, valueOf } from "./arbitraries.js";

const namespace = "http://example.org/rig.html";
const Pin = t.struct("Pin", { Name: t.string(), Level: t.int() });
const Rig = t.struct("Rig", {
  Gain: t.double(),
  On: t.bool(),
  Label: t.optional(t.string()),
  Limit: t.optional(t.int()),
  Pins: t.list(Pin),
  Seen: t.dateTime(),
});

function load(type, xml) {
  const document = parseXml(xml);
  const { reading, aliases, problems } = readRoot(type, document.root, { namespace, mode: "file" });
  expect(problems.filter(({ severity }) => severity === "error")).toEqual([]);
  return { ...document, reading: reading!, aliases };
}

function change(xml, changes, type: any = Rig) {
  const document = load(type, xml);
  const value = { ...(document.reading.value as object), ...changes };
  const updated = updateXml(type, value, document, namespace);
  expect(equal(type, load(type, updated).reading.value, value), updated).toBe(true);
  return updated;
}

it("keeps the spelling of unchanged values, and the comments and padding of a changed one", () => {
  const file = (gain) =>
    `<Rig><On>True</On><Gain> ${gain} <!-- dB --></Gain><Seen>2013-09-23T14:18:02.8156156+09:00</Seen><X y='1'/></Rig>`;
  expect(change(file(".112"), { Gain: 2 })).toBe(file("2"));
});

it("adds a field in its place, with the file's prefix, namespace, indentation and line ends", () => {
  const file = (...lines) =>
    [
      '<r:Rig xmlns:r="http://example.org/rig.user.html">',
      "\t<r:Gain>1</r:Gain> <!-- dB -->",
      ...lines,
      "</r:Rig>",
    ].join("\r\n");
  expect(change(file("\t<r:Pins />"), { On: true, Pins: [{ Name: "a", Level: 1 }] })).toBe(
    file(
      "\t<r:On>true</r:On>",
      "\t<r:Pins>",
      "\t\t<r:Pin>",
      "\t\t\t<r:Name>a</r:Name>",
      "\t\t\t<r:Level>1</r:Level>",
      "\t\t</r:Pin>",
      "\t</r:Pins>",
    ),
  );
});

it("keeps a one-line file on one line, and opens an empty root", () => {
  expect(change("<Rig><On>1</On></Rig>", { Pins: [{ Name: "", Level: 1 }] })).toBe(
    "<Rig><On>1</On><Pins><Pin><Name /><Level>1</Level></Pin></Pins></Rig>",
  );
  expect(change("<Rig/>", { Gain: 1, On: true })).toBe("<Rig>\n  <Gain>1</Gain>\n  <On>true</On>\n</Rig>");
});

it("removes a null reference and writes a null number as nil, and back", () => {
  const open = '<Rig xmlns:i="http://www.w3.org/2001/XMLSchema-instance">';
  const full = `${open}\n <Label>x</Label>\n <Limit>1</Limit>\n</Rig>`;
  const emptied = change(full, { Label: undefined, Limit: undefined });
  expect(emptied).toBe(`${open}\n <Limit i:nil="true" />\n</Rig>`);
  expect(change(emptied, { Label: "x", Limit: 1 })).toBe(full);
});

it("does not let a foreign namesake stand in for a removed field", () => {
  const xml = `<Rig xmlns="${namespace}"><Label>x</Label><Label xmlns="urn:notes">y</Label></Rig>`;
  expect(change(xml, { Label: undefined })).toContain('<Label xmlns="urn:notes">y</Label>');
});

it("marks a string whose padding matters", () => {
  expect(change("<Rig><Label/></Rig>", { Label: " x" })).toBe('<Rig><Label xml:space="preserve"> x</Label></Rig>');
  expect(change('<Rig><Label xml:space="default"> y </Label></Rig>', { Label: " x" })).toContain('"preserve"> x<');
});

const pin = (name, level) =>
  `\n  <!-- above ${name} -->\n  <Pin><Name>${name}</Name><Level>${level}</Level><Wire>${name}</Wire></Pin> <!-- beside ${name} -->`;
const pins = (...parts) => `<Rig>\n <Pins>${parts.join("")}\n </Pins>\n</Rig>`;
const values = (levels) => ({ Pins: Object.entries(levels).map(([Name, Level]) => ({ Name, Level })) });

it("moves comments and unknown elements with their list item, even one that changes as it moves", () => {
  const note = "\n  <Note/>";
  expect(change(pins(pin("a", 1), note, pin("b", 2), pin("c", 3)), values({ c: 3, a: 2, b: 1 }))).toBe(
    pins(pin("c", 3), note, pin("a", 2), pin("b", 1)),
  );
});

it("leaves the comments around a removed item, and gives a new one none", () => {
  expect(change(pins(pin("a", 1), pin("b", 2)), values({ b: 2, z: 9 }))).toBe(
    pins(
      "\n  <!-- above a -->\n  <!-- beside a -->",
      pin("b", 2),
      "\n  <Pin>\n   <Name>z</Name>\n   <Level>9</Level>\n  </Pin>",
    ),
  );
});

it("follows every item of a long list as it shifts", () => {
  const type = t.struct("Log", { Values: t.list(t.int()) });
  const numbers = Array.from({ length: 2000 }, (_, index) => index);
  const file = (list) => `<Log><Values>${list.map((one) => `<int>+${one}</int>`).join("")}</Values></Log>`;
  expect(change(file(numbers), { Values: numbers.slice(1) }, type)).toBe(file(numbers.slice(1)));
});

it("turns any hand-edited document into any series of values, and keeps what its author added to the root", () => {
  const cases = anyStruct.chain((type) =>
    fc.record({
      type: fc.constant(type),
      series: fc.array(valueOf(type), { minLength: 2, maxLength: 4 }),
      newline: fc.constantFrom("\n", "\r\n", "\r"),
      between: fc.array(fc.constantFrom("", "\n", " <!-- c -->\n", "\n<!-- c -->", "\n\t<?pi?>"), { minLength: 1 }),
    }),
  );
  const property = fc.property(cases, ({ type, series: [first, ...later], newline, between }) => {
    let gap = 0;
    const clean = toXml(type, first, { namespace }).replace(/^(<Root[^>]*) \/>$/, "$1></Root>");
    const added = "<!-- mine --><Mine a='1'>text</Mine>";
    let xml = clean
      .replace(/(?<=<\/[^>]+>|\/>)\n */g, () => between[gap++ % between.length])
      .replace(/<\/Root>$/, `${added}$&`)
      .replaceAll("\n", newline);
    expect(updateXml(type, first, load(type, xml), namespace)).toBe(xml);
    for (const value of later) {
      xml = updateXml(type, value, load(type, xml), namespace);
      expect(equal(type, load(type, xml).reading.value, value), xml).toBe(true);
      expect(xml).toContain(added);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
