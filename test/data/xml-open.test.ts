import { t, xml } from "dsshost";
import { expect, test } from "vitest";

const Part = t.struct("Part", {
  Type: t.string({ xml: "name" }),
  Namespace: t.string({ xml: "namespace", default: "urn:kit" }),
  Count: t.int({ default: 1 }),
  Rest: t.string({ xml: "rest", default: "" }),
});
const Kit = t.struct("Kit", { Parts: t.list(Part), Spare: t.optional(Part) }, { namespace: "urn:kit" });

const file = `<Kit xmlns="urn:kit" xmlns:o="urn:other">
  <Parts>
    <o:Lamp>
      <Count>2</Count>
      <Type>Spot</Type>
      <o:Beam unit="deg">
        <!-- measured -->
        <o:Angle>30</o:Angle>
      </o:Beam>
    </o:Lamp>
  </Parts>
</Kit>`;

test("an open struct reads the name of its element and keeps what it does not declare", () => {
  const Rest = '<Type xmlns="urn:kit">Spot</Type><Beam xmlns="urn:other" unit="deg"><Angle>30</Angle></Beam>';
  expect(xml.read(Kit, file).Parts).toEqual([{ Type: "Lamp", Namespace: "urn:other", Count: 2, Rest }]);
});

test("it is written and read back, as an item and as a field", () => {
  const { Parts } = xml.read(Kit, file);
  const kit = { Parts, Spare: Parts[0] };
  expect(xml.read(Kit, xml.write(Kit, kit))).toEqual(kit);
});

test("a change in the rest touches only the element that differs", () => {
  const kit = xml.read(Kit, file);
  kit.Parts[0]!.Rest = kit.Parts[0]!.Rest.replace("30", "45");
  expect(xml.write(Kit, kit, { onto: file })).toBe(file.replace("30", "45"));
});

test.each([
  { Rest: "" },
  { Rest: '<New xmlns="urn:kit">1</New><Beam xmlns="urn:other" unit="deg"><Width>1</Width></Beam>' },
  { Type: "Horn" },
])("an edit to %j reads back", (change) => {
  const kit = { Parts: [{ ...xml.read(Kit, file).Parts[0]!, ...change }] };
  expect(xml.read(Kit, xml.write(Kit, kit, { onto: file }))).toEqual(kit);
});

test("a rest or a name that is not XML is refused", () => {
  expect(() => xml.write(Kit, { Parts: [{ Type: "A", Rest: "<b>" }] })).toThrow("Kit.Parts[0].Rest");
  expect(() => xml.write(Kit, { Parts: [{ Type: "a b" }] })).toThrow('"a b" cannot name');
});
