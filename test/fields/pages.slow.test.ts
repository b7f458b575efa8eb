import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { noChromium, useBrowser } from "../console/browser.js";
import { eventually } from "../support.js";
import { PLANTED } from "./oven.js";
import { servedOven } from "./support.js";

const open = useBrowser();

async function filledOven() {
  const rig = await servedOven();
  await rig.http("POST", "/oven", { ...PLANTED, Offsets: { constructor: 1, b: 2 } });
  await rig.client.measure({ Value: 50 });
  return rig;
}

describe.skipIf(noChromium)("fields with options", () => {
  it("in the console: a map is edited by key, a secret is replaced, and a reading is no input", async () => {
    const { url, client, saved } = await filledOven();
    const page = await open(`${url}/oven`);
    await page.locator('[data-field="Offsets.constructor"]').waitFor();
    await page.getByRole("button", { name: "Edit", exact: true }).click();
    const editor = page.getByRole("form", { name: "Edit the state" });
    await editor.getByLabel("Shelves", { exact: true }).fill("1.000");
    await editor.getByText("1.000 is ambiguous").waitFor();
    expect(await editor.getByLabel("Celsius").count()).toBe(0);
    await editor.getByLabel("Password", { exact: true }).click();
    await page.keyboard.type("changed");
    await editor.getByLabel("Remove Accounts[0]").click();
    await editor.getByLabel("Key of Offsets[1]").fill("constructor");
    await editor.getByText('the key "constructor" is given twice').waitFor();
    await editor.getByLabel("Key of Offsets[1]").fill("__proto__");
    await page.getByRole("button", { name: "Save", exact: true }).click();
    await eventually(async () =>
      expect(JSON.stringify((await client.get()).Offsets)).toBe('{"constructor":1,"__proto__":2}'),
    );
    await eventually(() =>
      expect(saved()).toMatch(/<Password>changed<[^]*planted-nested[^]*planted-bob[^]*planted-key/),
    );
    expect(saved()).not.toContain("planted-ann");
    expect(await page.content()).not.toContain("planted");
  });

  it("on the page without scripts: a key that is deleted from the box goes, and the secrets stay", async () => {
    const { url, client, saved } = await filledOven();
    const context = await (await open(`${url}/oven`)).context().browser()!.newContext({ javaScriptEnabled: false });
    const page = await context.newPage();
    await page.goto(`${url}/oven`);
    expect(await page.locator("#state-Celsius").isDisabled()).toBe(true);
    await page.locator("#state-Offsets").fill('{"b":3}');
    await page.getByRole("button", { name: "Save" }).click();
    await eventually(async () => expect(JSON.stringify((await client.get()).Offsets)).toBe('{"b":3}'));
    expect(saved()).toContain("planted-top");
    await context.close();
  });
});

it("dsshost set warns of 1.000", async () => {
  const { url } = await servedOven();
  const command = [path.join(import.meta.dirname, "../../bin/dsshost.js"), "set", `${url}/oven`, "Shelves=1.000"];
  expect((await promisify(execFile)(process.execPath, command)).stderr).toContain(
    "Warning: Shelves: 1.000 is ambiguous",
  );
});
