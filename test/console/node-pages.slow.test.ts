import { writeFileSync } from "node:fs";
import path from "node:path";
import { ConsoleOutput, contract, Diagnostics, service, t } from "dsshost";
import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { eventually, scratchFolder } from "../support.js";
import { noChromium, useBrowser } from "./browser.js";
import { Sensor, sensor } from "./greenhouse/services.js";
import { greenhouse, SECURITY } from "./support.js";

const open = useBrowser();
const go = (page: Page, name: string) =>
  page.getByRole("navigation", { name: "Console" }).getByRole("link", { name }).click();

const MANIFEST = `<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList><ServiceRecordType>
    <dssp:Contract>http://example.org/2026/12/fan.html</dssp:Contract>
    <dssp:Service>http://localhost/roof-fan</dssp:Service>
  </ServiceRecordType></CreateServiceList>
</Manifest>`;

describe.skipIf(noChromium)("the console", () => {
  it("lists, searches and draws services as they come and go, remote partners included", async () => {
    const [here, far] = [await greenhouse(), await greenhouse()];
    const page = await open(here.url);
    const application = page.getByRole("table", { name: "Application" });
    const listed = () => application.locator("a.path").allInnerTexts();
    await eventually(async () => expect(await listed()).toEqual(["/climate", "/fan"]));

    const reader = await here.node.create(sensor, { partners: { Climate: `${far.url}/climate` } });
    await here.node.create(sensor, { path: "/near", partners: { Climate: "/climate" } });
    const climateRow = application.getByRole("row", { name: "/climate" });
    await eventually(async () =>
      expect(Number(await climateRow.getByRole("cell").last().innerText())).toBeGreaterThan(0),
    );
    await page.keyboard.press("/");
    await page.keyboard.type("sensor.html");
    await eventually(async () => expect(await listed()).toEqual(["/near", "/sensor"]));

    await go(page, "Graph");
    const remote = page.getByRole("link", { name: `${far.url}/climate, on another node` });
    await remote.waitFor();
    expect(await page.locator(".arrow").allTextContents()).toEqual(["Fan", "Climate", "Climate"]);
    await reader.drop();
    await remote.waitFor({ state: "detached" });
    await here.fan.drop();
    await page.getByLabel("/fan, not running").waitFor();
  });

  it("shows failures on the front page as they come and go, with their reasons as text", async () => {
    const { url, node } = await greenhouse();
    const page = await open(url);
    await page.getByText("all healthy").waitFor();
    const Oven = contract({ id: "urn:oven", state: t.struct("OvenState", {}) });
    const reason = "<img src=x onerror=alert(1)> is unplugged";
    const start = (self: any) => void self.after(0, () => Promise.reject(new Error(reason)));
    await node.create(service(Oven, { path: "/oven", restart: { limit: 0 }, start }));
    const problems = page.getByRole("table", { name: "Problems" });
    await eventually(async () => expect(await problems.innerText()).toMatch(/\/oven\s+failed\s+\d+ s/));
    expect(await problems.innerText()).toContain(reason);
    await page.getByText("1 not healthy").waitFor();
    await problems.getByRole("link", { name: "/oven" }).click();
    await page.locator(".notice", { hasText: reason }).waitFor();
    await go(page, "Services");
    await problems.waitFor();
    await node.create(service(Oven, { path: "/oven" }));
    await problems.waitFor({ state: "detached" });
  });

  it("starts and drops services, and loads a manifest", async () => {
    const { url, root, node } = await greenhouse();
    const running = async () => (await node.client(Diagnostics, "/diagnostics").get()).Services.map(({ Path }) => Path);
    const page = await open(`${url}/contractdirectory?search=example.org`);
    const entry = page.getByRole("group", { name: "sensor" });
    await entry.click();
    await entry.getByText(Sensor.id).waitFor();
    await entry.getByLabel("Path").fill("/east");
    await entry.getByLabel("Climate").fill("/climate");
    await entry.getByRole("button", { name: "Start" }).click();
    await entry.getByText("1 running").waitFor();
    expect(await running()).toContain("/east");
    await entry.getByRole("button", { name: "Drop /east" }).click();
    await page.getByRole("dialog").getByRole("button", { name: "Drop" }).click();
    await entry.getByText("Not running.").waitFor();

    await page.getByLabel("Manifest file").fill("roof.manifest.xml");
    await page.keyboard.press("Enter");
    await page.getByText("There is no manifest roof.manifest.xml").waitFor();
    writeFileSync(path.join(root, "roof.manifest.xml"), MANIFEST);
    await page.keyboard.press("Enter");
    await page.getByRole("table", { name: "Loaded manifests" }).getByRole("link", { name: "/roof-fan" }).waitFor();
    expect((await running()).filter((each) => /east|roof/.test(each))).toEqual(["/roof-fan"]);
  });

  it("follows the log, filtered by level and service", async () => {
    const { url, node, climate } = await greenhouse();
    const page = await open(`${url}/console/output?service=/climate`);
    const lines = () => page.locator(".log .message").allInnerTexts();
    await page.getByLabel("Search messages").fill("target");
    await climate.setTarget({ Target: 12, Mode: "Heating" });
    await eventually(async () => expect(await lines()).toEqual(["The target of North house is 12 °C"]));

    await page.getByLabel("Search messages").fill("");
    await page.getByLabel("Level").selectOption("warning");
    await eventually(async () => expect(await lines()).toEqual([]));
    await node.create(sensor, { partners: { Climate: "/fan" } }).catch(() => {});
    await page.getByLabel("Service", { exact: true }).selectOption("");
    const { Entries } = await node.client(ConsoleOutput, "/console/output").query({ Level: "warning" });
    expect(Entries).not.toEqual([]);
    await eventually(async () => expect(await lines()).toEqual(Entries.map(({ Message }) => Message)));
  });

  it("says when the node is unreachable, and carries on when it is back", async () => {
    const first = await greenhouse();
    const page = await open(`${first.url}/fan#overview`);
    const power = () => page.locator("[data-field=Power] .tree-value").innerText();
    await eventually(async () => expect(await power()).toBe("0"));
    await first.node.close();
    const banner = page.getByText("The node is unreachable.");
    await banner.waitFor();

    const second = await greenhouse({ port: Number(new URL(first.url).port) });
    await second.fan.setPower({ Power: 0.5 });
    await eventually(async () => expect(await power()).toBe("0.5"));
    await banner.waitFor({ state: "detached" });
  });

  it("shows a viewer no control that changes anything", async () => {
    const security = path.join(scratchFolder(), "security.xml");
    writeFileSync(security, SECURITY);
    const { url } = await greenhouse({ security });
    const page = await open(`${url}/climate`);
    await page.getByLabel("Token").fill("a-token-for-the-visitor");
    await page.keyboard.press("Enter");
    const buttons = async () => (await page.locator("main button").allTextContents()).filter(Boolean);
    await page.getByText("Visitor").waitFor();
    await page.getByText("For operators only: setTarget, measure, flush.").waitFor();
    await page.getByRole("tree", { name: "State" }).waitFor();
    expect(await buttons()).toEqual(["Tree", "JSON", "XML", "Send"]);
    await page.getByRole("button", { name: "Send" }).click();
    await page.getByRole("tree", { name: "Answer" }).waitFor();

    await page.goto(`${url}/fan`);
    await page.getByText("0 %").waitFor();
    expect(await page.getByRole("button", { name: "Full power" }).count()).toBe(0);
    await page.goto(`${url}/contractdirectory?search=example.org/2026/12/fan`);
    await page.getByText("Visitor").waitFor();
    await page.getByRole("group", { name: "fan" }).click();
    await page.getByRole("link", { name: "/fan" }).waitFor();
    expect(await buttons()).toEqual([]);
    await page.getByRole("button", { name: "Sign out" }).click();
    await page.getByLabel("Token").waitFor();
  });

  it("fits a phone, follows the system's theme, and remembers another", async () => {
    const { url, climate } = await greenhouse();
    await climate.setTarget({ Mode: "Heating" });
    const page = await open(`${url}/climate`, { viewport: { width: 360, height: 700 }, colorScheme: "dark" });
    const fits = async (selector: string) => {
      await page.locator(selector).first().waitFor();
      expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    };
    await fits(".tree");
    const pages = {
      Services: "table",
      Graph: ".box",
      Log: ".log-line",
      Manifests: "form",
      "Control panel": ".entry",
      Diagnostics: "table",
    };
    for (const [name, selector] of Object.entries(pages)) await go(page, name).then(() => fits(selector));

    const scheme = () => page.evaluate("getComputedStyle(document.documentElement).colorScheme");
    await eventually(async () => expect(await scheme()).toBe("dark"));
    await page.getByRole("button", { name: "Use the light theme" }).click();
    await page.reload();
    await eventually(async () => expect(await scheme()).toBe("light"));
  });

  it("leaves the plain page to a browser without scripts", async () => {
    const { url } = await greenhouse();
    const page = await open(`${url}/climate`, { javaScriptEnabled: false });
    expect(await page.locator("#plain input[name=Target]").first().inputValue()).toBe("21");
  });
});
