import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { equal } from "../../runtime/data/equal.js";
import { t } from "../../runtime/data/t.js";
import { readRoot } from "../../runtime/data/xml/read.js";
import { toXml } from "../../runtime/data/xml/write.js";
import { parseXml } from "../../runtime/xml/parse.js";
import { anyType, valueOf } from "./arbitraries.js";

const namespace = "http://example.org/robot.html";
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const Wheel = t.struct("Wheel", { Name: t.string(), Radius: t.double({ minimum: 0 }) }, { namespace: "urn:motor" });
const Drive = t.struct("DriveState", { Left: Wheel, Speed: t.optional(t.double()) }, { namespace: "urn:drive" });
const Robot = t.extend(Drive, "RobotState", { Ports: t.list(t.int()), Rate: t.int({ default: 9, minimum: 1 }) });
const Shape = t.union("Shape", [t.struct("Ball", { R: t.int() }), t.struct("Box", {}, { namespace: "urn:box" })]);
const Scene = t.struct("Scene", { Main: Shape, Others: t.list(Shape) });

const read = (type, xml, mode: any = "file", onto?): any => {
  const { reading, problems } = readRoot(type, parseXml(xml).root, { namespace, mode, onto });
  return { value: reading?.value, problems };
};
const robot = (content) => `<RobotState xmlns="${namespace}" ${XSI}>${content}</RobotState>`;
const problem = (severity, line, words) => ({ severity, line, message: expect.stringContaining(words) });

describe("toXml", () => {
  it("puts each field in the namespace of the struct that declares it", () => {
    const value = { Left: { Name: "a<b", Radius: Infinity }, Ports: [1, 2] };
    expect(toXml(Robot, value, { namespace, declaration: true })).toBe(`<?xml version="1.0" encoding="utf-8"?>
<RobotState xmlns="${namespace}">
  <Left xmlns="urn:drive">
    <Name xmlns="urn:motor">a&lt;b</Name>
    <Radius xmlns="urn:motor">INF</Radius>
  </Left>
  <Speed xmlns="urn:drive" ${XSI} xsi:nil="true" />
  <Ports>
    <int>1</int>
    <int>2</int>
  </Ports>
  <Rate>9</Rate>
</RobotState>
`);
  });

  it("names items after their type and leaves out a null reference", () => {
    const type = t.struct("S", { Grid: t.list(t.list(t.bool())), Note: t.optional(t.string()) });
    expect(toXml(type, { Grid: [[true], []] }, { namespace: "" }).replace(/\n */g, "")).toBe(
      "<S><Grid><ArrayOfBoolean><boolean>true</boolean></ArrayOfBoolean><ArrayOfBoolean /></Grid></S>",
    );
  });

  it("marks a union's member by xsi:type in a field and by name in a list", () => {
    const xml = toXml(Scene, { Main: { $type: "Box" }, Others: [{ $type: "Ball", R: 1 }] }, { namespace });
    expect(xml).toContain(`<Main xmlns:q="urn:box" ${XSI} xsi:type="q:Box" />`);
    expect(xml).toContain("<Ball>");
  });

  it.each([
    ["\0", "_x0000_"],
    ["\uD800😀", "_xD800_😀"],
    ["_x0041_\uFFFF", "_x005F_x0041__xFFFF_"],
  ])("marks the element of %j, and escapes what XML lacks", (Name, text) => {
    const xml = toXml(t.struct("S", { W: t.list(Wheel) }), { W: [{ Name, Radius: 1 }] }, { namespace });
    expect(xml).toContain(`<Name xmlns="urn:motor" xmlns:dss="urn:dsshost:xml" dss:escaped="true">${text}</Name>`);
  });

  it("writes any value of any type so that every mode reads it back", () => {
    const cases = anyType.chain((type) => fc.tuple(fc.constant(type), valueOf(type)));
    const property = fc.property(cases, ([type, value]) => {
      const xml = toXml(type, value, { namespace, declaration: true });
      for (const mode of ["file", "request", "peer"]) {
        const result = read(type, Buffer.from(xml), mode);
        expect(result.problems).toEqual([]);
        expect(equal(type, result.value, value), xml).toBe(true);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe("reading XML", () => {
  const partial = robot("\n<Rat>2</Rat>\n<Ports><int>1</int></Ports>");
  const defaulted = { Left: { Name: "", Radius: 0 }, Ports: [1], Rate: 9 };

  it("defaults what a file lacks and warns of what it does not know", () => {
    expect(read(Robot, partial)).toEqual({ value: defaulted, problems: [problem("warning", 2, 'mean "Rate"')] });
  });

  it("refuses both in a request, except for a declared default", () => {
    const { problems } = read(Robot, partial, "request");
    expect(problems).toEqual([problem("error", 1, "Left: is missing"), problem("error", 2, '"Rat"')]);
  });

  it("forgives a peer both in silence", () => {
    expect(read(Robot, partial, "peer")).toEqual({ value: defaulted, problems: [] });
  });

  it("takes missing fields from another value, through structs, and shares nothing with it", () => {
    const onto = { Left: { Name: "l", Radius: 1 }, Speed: 3, Ports: [7], Rate: 2 };
    const { value, problems } = read(Robot, robot("<Left><Radius>5</Radius></Left>"), "request", onto);
    expect([value, problems]).toEqual([{ ...onto, Left: { Name: "l", Radius: 5 } }, []]);
    expect(value.Ports).not.toBe(onto.Ports);
    expect(read(Robot, robot('<Speed xsi:nil="true"/>'), "request", onto).value).not.toHaveProperty("Speed");
  });

  it("completes a struct in a file from the default declared for it", () => {
    const type = t.struct("S", { W: t.field(Wheel, { default: { Name: "left", Radius: 1 } }) });
    expect(read(type, "<S><W><Radius>2</Radius></W></S>").value).toEqual({ W: { Name: "left", Radius: 2 } });
  });

  it("reports every wrong value on its own line", () => {
    const lines = [
      "<Left>",
      "<Radius>-1</Radius>",
      "<Name><b>x</b></Name></Left>",
      '<Speed xsi:nil="true">4</Speed>',
      "<Ports><int>1</int><int>x</int>",
      "<int>2147483648</int></Ports>",
      "<Rate>1,5</Rate>",
    ];
    expect(read(Robot, robot(lines.join("\n"))).problems).toEqual([
      problem("error", 2, "Left.Radius: expected at least 0"),
      problem("error", 3, "Left.Name: expected a string"),
      problem("error", 4, "remove its xsi:nil"),
      problem("error", 5, "Ports[1]: expected a whole number"),
      problem("error", 6, "Ports[2]"),
      problem("error", 7, "comma"),
    ]);
  });

  it.each([
    ["<Ports>1 2</Ports>", "error", "such as <int>"],
    ["<Ports><Port>1</Port></Ports>", "warning", "items are called <int>"],
    ['<Left Radius="1"/>', "warning", "attribute Radius"],
    ["<Rate>1</Rate>oops", "warning", '"oops"'],
    ['<Rate>1</Rate><Rate xmlns="urn:other">2</Rate>', "warning", "urn:other"],
    ['<Rate xmlns="urn:a">1</Rate><Rate xmlns="urn:b">2</Rate>', "error", "given again"],
  ])("does not pass over %s", (content, severity, words) => {
    expect(read(Robot, robot(content)).problems).toEqual([problem(severity, 1, words)]);
  });

  it.each(["file", "request", "peer"])("never drops a repeated element in %s mode", (mode) => {
    const { problems } = read(Robot, robot("<Rate>1</Rate>\n<Rate>2</Rate>"), mode, defaulted);
    expect(problems).toEqual([problem("error", 2, "again after line 1")]);
  });

  it("demands a field whose zero would be invalid, and minds the size of a list", () => {
    const type = t.struct("S", { Id: t.string({ minLength: 1 }), L: t.list(t.int(), { minItems: 1 }) });
    expect(read(type, "<S>\n<L/></S>").problems).toEqual([
      problem("error", 1, "Id: is missing"),
      problem("error", 2, "at least 1"),
    ]);
  });

  it("lets only the type decide what text means, and trims a string only in a file", () => {
    const xml = "<Wheel><Name> 0E68 </Name><Radius>\n1e-2 </Radius></Wheel>";
    expect(read(Wheel, xml).value).toEqual({ Name: "0E68", Radius: 0.01 });
    expect(read(Wheel, xml, "request").value.Name).toBe(" 0E68 ");
  });

  it("takes the .user twin of a namespace for the namespace", () => {
    const twin = namespace.replace(".html", ".user.html");
    const { value } = read(Robot, `<RobotState xmlns="${twin}"><Rate xmlns="">1</Rate><Rate>2</Rate></RobotState>`);
    expect(value.Rate).toBe(2);
  });

  it.each([
    ["a base", '<DriveState xmlns="urn:drive"><Speed>4</Speed></DriveState>'],
    ["a state that shares fields", '<Generic xmlns="urn:g"><Speed>4</Speed></Generic>'],
    [
      "a SOAP envelope",
      `<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Header/><s:Body>${robot("<Speed>4</Speed>")}</s:Body></s:Envelope>`,
    ],
  ])("accepts as the root %s", (_name, xml) => {
    expect(read(Robot, xml)).toMatchObject({ value: { Speed: 4, Rate: 9 }, problems: [] });
  });

  it.each(["<Lamp/>", "<Lamp><Rate>1</Rate><On>true</On><Level>2</Level></Lamp>"])("refuses the root of %s", (xml) => {
    expect(read(Robot, xml).problems).toEqual([problem("error", 1, "expected the root <RobotState>")]);
  });

  it("finds a union's member by xsi:type or by a wrapped element", () => {
    const xml = `<Scene ${XSI}><Main><Ball><R>1</R></Ball></Main><Others><Shape xsi:type="Box"/></Others></Scene>`;
    expect(read(Scene, xml).value).toEqual({ Main: { $type: "Ball", R: 1 }, Others: [{ $type: "Box" }] });
    expect(read(Scene, "<Scene><Main/></Scene>").problems).toEqual([problem("error", 1, "one of Ball, Box")]);
  });

  it("lists a hundred warnings at most, and still the error after them", () => {
    const { problems } = read(Robot, robot(`${"<X/>".repeat(150)}\n<Rate>0</Rate>`));
    expect(problems.slice(100)).toEqual([
      problem("error", 2, "Rate"),
      { severity: "warning", message: "further warnings are not listed: 50" },
    ]);
  });
});
