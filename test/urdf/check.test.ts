import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { dsshost } from "../e2e/support.js";
import { filesWith, link, robotOf } from "./support.js";

test("dsshost check reads descriptions by their name or their first element", async () => {
  const visual = `<visual><geometry><mesh filename="gone.stl"/></geometry></visual>`;
  const folder = filesWith({ "a.urdf": robotOf(link("a"), link("b")), "b.xml": robotOf(link("a", visual)) });
  const { code, stdout } = await dsshost(["check", "a.urdf", "b.xml"], folder).ended;
  expect(stdout.split("\n")).toEqual([
    expect.stringMatching(/^a\.urdf:3: error: there are two roots/),
    expect.stringMatching(/^b\.xml:2: warning: the visual mesh "gone\.stl"/),
    "Checked 2 robot descriptions: 1 error, 1 warning.",
    "",
  ]);
  expect(code).toBe(1);
});

test("dsshost check of a manifest reads the robots of its scene", async () => {
  const example = (name: string) => readFileSync(new URL(`../../manifests/urdf/${name}`, import.meta.url), "utf8");
  const scene = example("Rover.Scene.xml");
  const second = "<UrdfEntity><State><Name>B</Name></State><File>gone.urdf</File></UrdfEntity></SerializedEntities>";
  const folder = filesWith({
    "m.manifest.xml": example("urdf-rover.manifest.xml"),
    "rover.urdf.xacro": example("rover.urdf.xacro"),
    "Rover.Scene.xml": scene.replace("left_wheel", "lft").replace("</SerializedEntities>", second),
  });
  const { code, stdout } = await dsshost(["check", "m.manifest.xml"], folder).ended;
  expect(stdout).toMatch(/rover\.urdf\.xacro: error: wheels: "lft" is not one of/);
  expect(stdout).toMatch(/Rover\.Scene\.xml: error: Entity "B": "gone\.urdf" was not found/);
  expect(code).toBe(1);
});
