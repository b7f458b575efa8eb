import { writeFileSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { service } from "dsshost";
import { expect, it } from "vitest";
import { BROWSER, served } from "../http/support.js";
import { Fan } from "./greenhouse/services.js";

const fanWith = (view: unknown) => service(Fan, { view: view as URL, handlers: { setPower() {} } });

it("a page names a bundle that the node serves for keeps", async () => {
  const { http } = await served();
  const page = await http("GET", "/rover", undefined, BROWSER);
  const script = await http("GET", /<script type="module" src="([^"]+)"/.exec(page.text)![1]!);
  expect(script).toMatchObject({ status: 200, headers: { "content-type": "text/javascript; charset=utf-8" } });
  expect(script.headers["cache-control"]).toContain("immutable");
  expect((await http("GET", "/.console/..%2Fruntime%2Findex.js")).status).toBe(404);
});

it("only a view's own files are served, as UTF-8 however they were saved", async () => {
  const { http, node, root } = await served();
  const source = 'export default (element) => void (element.textContent = "21 °C");';
  writeFileSync(path.join(root, "my fan.view.js"), Buffer.from(`\uFEFF${source}`, "utf16le"));
  writeFileSync(path.join(root, "fan.js"), "// private");
  await node.create(fanWith(pathToFileURL(path.join(root, "my fan.view.js"))));

  const { json } = await http("GET", "/.console/view/fan");
  expect(json).toEqual({ Module: "/.console/view/fan/my%20fan.view.js", Styles: [] });
  expect((await http("GET", json.Module)).text).toBe(source);
  expect((await http("GET", "/.console/view/fan/fan.js")).json.reason).toContain('only files with ".view."');
  expect((await http("GET", "/.console/view/fan/..%2Fmy%20fan.view.js")).status).toBe(404);
  expect((await http("GET", "/.console/view/rover")).status).toBe(204);
});

it.each(["./fan.view.js", new URL("file:///fan.js"), new URL("https://example.org/fan.view.js")])(
  "%s is refused as a view, where the service is written",
  (view) => expect(() => fanWith(view)).toThrow('new URL("./lamp.view.js", import.meta.url)'),
);
