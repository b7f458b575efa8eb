import fc from "fast-check";
import { expect, it } from "vitest";
import { decodeXmlName, encodeXmlName, resolveQName } from "../../runtime/xml/names.js";
import { parseXml } from "../../runtime/xml/parse.js";

it("resolves a qualified name in the element's scope, and tells an undeclared prefix apart", () => {
  const element = parseXml('<a xmlns="urn:d" xmlns:p="urn:outer"><b xmlns:p="urn:p"/></a>').root.children[0];
  expect(resolveQName(element, " p:Drive\n")).toEqual({ namespace: "urn:p", local: "Drive" });
  expect(resolveQName(element, "Drive")).toEqual({ namespace: "urn:d", local: "Drive" });
  expect(resolveQName(element, "q:Drive")).toEqual({ namespace: "", local: "Drive", undeclaredPrefix: "q" });
});

it("escapes names as .NET does", () => {
  expect(decodeXmlName("Ackerman_x0020_Vehicle_x002f__xZZZZ_")).toBe("Ackerman Vehicle/_xZZZZ_");
  expect(encodeXmlName("3D Pan/Tilt_1")).toBe("_x0033_D_x0020_Pan_x002F_Tilt_1");
});

it("turns any text into a name that parses and decodes to it", () => {
  const unit = fc.oneof(fc.constantFrom("_x0020", "_", ":", "1"), fc.string({ unit: "binary", minLength: 1 }));
  const property = fc.property(fc.string({ unit, minLength: 1 }), (text) => {
    expect(decodeXmlName(parseXml(`<${encodeXmlName(text)}/>`).root.local)).toBe(text);
  });
  fc.assert(property, { seed: 1 });
});
