import path from "node:path";
import { describe, expect, it } from "vitest";
import { locate } from "../../runtime/store/locate.js";
import { scratch } from "./scratch.js";

// Elsewhere the file system usually ignores case itself.
describe.runIf(process.platform === "linux")("locate", () => {
  const names = ["Config/Left Arm (1).Config.xml", "a.xml", "A.xml", "Twin/one.xml", "twin/two.xml", "Café.xml"];
  const files = Object.fromEntries(names.map((name) => [`app/${name}`, ""]));
  const app = () => path.join(scratch({ ...files, "APP/café.xml": "" }), "app");

  it.each([
    ["config\\left arm (1).config.XML", "Config/Left Arm (1).Config.xml", true],
    [".\\Twin\\..\\A.xml", "A.xml", true],
    ["a.xml", "a.xml", true],
    ["TWIN/two.xml", "twin/two.xml", true],
    ["Twin/two.xml", "twin/two.xml", true],
    ["cafe\u0301.xml", "Café.xml", true],
    ["CONFIG\\New\\B.xml", "Config/New/B.xml", false],
    ["twin/three.xml", "twin/three.xml", false],
  ])("finds %s", (reference, expected, exists) => {
    const folder = app();
    expect(locate(reference, folder)).toEqual({ path: path.join(folder, expected), exists });
  });

  it("forgives case in an absolute path and above the folder", () => {
    const folder = app();
    const found = { path: path.join(folder, "Twin/one.xml"), exists: true };
    expect(locate(found.path.toUpperCase(), "/")).toEqual(found);
    expect(locate("..\\twin\\ONE.xml", path.join(folder, "Config"))).toEqual(found);
  });

  it("names the candidates when several match", () => {
    const folder = app();
    expect(() => locate("a.XML", folder)).toThrow(`${folder}/A.xml or ${folder}/a.xml`);
    expect(() => locate("TWIN/three.xml", folder)).toThrow(`${folder}/Twin or ${folder}/twin`);
  });
});
