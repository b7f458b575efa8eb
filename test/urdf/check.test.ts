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
