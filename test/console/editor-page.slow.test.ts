import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { Diagnostics } from "dsshost";
import { describe, expect, it } from "vitest";
import { eventually, scratchFolder } from "../support.js";
import { noChromium, useBrowser } from "./browser.js";
import { Climate } from "./greenhouse/services.js";
import { greenhouse, HOUSE, SECURITY } from "./support.js";

const open = useBrowser();
const MARKUP = "<img src=x onerror=alert(1)>";

describe.skipIf(noChromium)("the manifest editor", () => {
  it("builds a manifest and runs it", async () => {
    const { url, node } = await greenhouse();
    const page = await open(`${url}/manifesteditor`);
    await page.getByLabel("Name of a new manifest").fill("east");
    await page.keyboard.press("Enter");
    await page.getByLabel("Search services").fill("example.org");
    await page.getByRole("button", { name: "Add sensor" }).press("Enter");
    await page.getByRole("button", { name: "Add fan" }).press("Enter");
    const card = (name: string) => page.getByRole("region", { name, exact: true });
    await card("Sensor").getByText("Partner Climate: Nothing names it.").waitFor();
    await card("Fan").getByLabel("Path").fill("/east/fan");

    const choice = card("Sensor").getByLabel("Climate");
    await choice.focus();
    expect(await choice.locator("option").allTextContents()).toEqual(["Choose…", "A new climate", "A path or URL…"]);
    await choice.selectOption({ label: "A new climate" });
    await card("Climate").getByLabel("Fan").selectOption({ label: "Fan" });
    await card("Climate").getByLabel("Path").fill("/east/climate");
    await card("Climate").getByRole("button", { name: "Edit initial state" }).click();
    await card("Climate").getByLabel("Name", { exact: true }).fill(MARKUP);
    const target = card("Climate").getByRole("textbox", { name: "Target", exact: true });
    await target.fill("99");
    await page.keyboard.press("Control+s");
    await page.getByText("Not saved. Correct Target in Climate.Config.xml.").waitFor();
    await target.fill("17");
    await page.getByText("No problems").waitFor();
    await page.getByRole("button", { name: "Save and run" }).click();

    await page.getByRole("link", { name: "/east/climate" }).waitFor();
    await page.getByText("Saved", { exact: true }).waitFor();
    expect(await node.client(Climate, "/east/climate").get()).toMatchObject({ Name: MARKUP, Target: 17 });
    const { Service } = await node.client(Diagnostics, "/diagnostics").inspect({ Path: "/east/climate" });
    expect(JSON.stringify(Service)).toContain("/east/fan");
  });

  it("checks typed XML, undoes, keeps a draft, and spares a file that has changed, on a phone", async () => {
    const { url, root } = await greenhouse();
    const file = path.join(root, "house.manifest.xml");
    const windows = HOUSE.replaceAll("\n", "\r\n");
    writeFileSync(file, windows);
    const page = await open(`${url}/manifesteditor?file=house.manifest.xml`, { viewport: { width: 360, height: 700 } });
    const xml = page.getByLabel("The manifest's XML");
    await eventually(async () => expect(await xml.inputValue()).toBe(HOUSE));
    await xml.fill(HOUSE.replace(Climate.id, MARKUP.replace("<", "&lt;")));
    await page.getByRole("group", { name: "Findings" }).getByText(MARKUP).waitFor();
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    await page.getByRole("button", { name: "Undo" }).click();
    await page.getByText("No problems").waitFor();

    await xml.fill(HOUSE.replace("/north", "/south"));
    await page.getByRole("link", { name: "All manifests" }).click();
    await page.getByRole("link", { name: "house.manifest.xml" }).click();
    await eventually(async () => expect(await page.getByLabel("Path").inputValue()).toBe("/south"));
    const save = page.getByRole("button", { name: "Save", exact: true });
    writeFileSync(file, `${windows}<!-- theirs -->`);
    await save.click();
    await page.getByText("has changed on disk").waitFor();
    expect(readFileSync(file, "utf8")).toContain("theirs");
    writeFileSync(file, windows);
    await save.click();
    await eventually(() => expect(readFileSync(file, "utf8")).toBe(windows.replace("/north", "/south")));
  });

  it("shows a viewer the manifest, and nothing to change it with", async () => {
    const security = path.join(scratchFolder(), "security.xml");
    writeFileSync(security, SECURITY);
    const { url, root } = await greenhouse({ security });
    writeFileSync(path.join(root, "house.manifest.xml"), HOUSE);
    const page = await open(`${url}/manifesteditor`);
    await page.getByLabel("Token").fill("a-token-for-the-visitor");
    await page.keyboard.press("Enter");
    await page.getByText("Visitor").waitFor();
    await page.getByRole("link", { name: "house.manifest.xml" }).click();
    expect(await page.getByLabel("Path").inputValue()).toBe("/north");
    expect(await page.locator("main :is(button, :read-write, select:enabled)").count()).toBe(0);
  });
});
