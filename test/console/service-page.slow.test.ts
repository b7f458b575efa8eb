import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { contract, op, service, t } from "dsshost";
import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { eventually, scratchFolder } from "../support.js";
import { noChromium, useBrowser } from "./browser.js";
import { Fan, fan as fanService } from "./greenhouse/services.js";
import { greenhouse } from "./support.js";

const open = useBrowser();
const field = (page: Page, id: string) => page.getByRole("tree", { name: "State" }).locator(`[data-field="${id}"]`);
const valueOf = (page: Page, id: string) => field(page, id).locator(".tree-value").innerText();
const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });

async function operation(page: Page, name: string) {
  await page.locator("summary", { hasText: name }).click();
  return page.getByRole("form", { name });
}

describe.skipIf(noChromium)("a service's page", () => {
  it("saves only what was edited, and a second tab follows", async () => {
    const { url, climate } = await greenhouse();
    const page = await open(`${url}/climate`);
    const second = await page.context().newPage();
    await second.goto(`${url}/climate`);
    await eventually(async () => expect(await valueOf(second, "Target")).toBe("21 °C"));

    await button(page, "Edit").click();
    const editor = page.getByRole("form", { name: "Edit the state" });
    await editor.getByRole("textbox", { name: "Target", exact: true }).fill("99");
    await button(page, "Save").click();
    await editor.getByText("expected 5 to 35, but got 99").waitFor();
    await editor.getByRole("textbox", { name: "Target", exact: true }).fill("24.5");
    await editor.getByLabel("Remove Schedule[0]").click();
    await editor.getByLabel("Side").check();
    await editor.getByLabel("Set Note").check();
    await editor.getByRole("textbox", { name: "Note" }).fill("Tomatoes");
    await climate.measure({ Temperature: 19, Humidity: 50 });
    await climate.setTarget({ Target: 8, Mode: "Heating" });
    await editor.getByText("Changed on the node since you began: Target.").waitFor();
    await button(page, "Save").click();

    await eventually(async () => expect(await valueOf(second, "Target")).toBe("24.5 °C"));
    expect(await climate.get()).toMatchObject({
      Mode: "Heating",
      Air: { Temperature: 19 },
      Readings: 1n,
      Schedule: [{ From: 20, Target: 16 }],
      Vents: ["Roof", "Side"],
      Note: "Tomatoes",
    });
    await button(page, "JSON").click();
    await page.getByText('"Readings": "1"').waitFor();
    await button(page, "XML").click();
    await page.getByText("<Target>24.5</Target>").waitFor();
  });

  it("sends operations, shows answers and faults in place, and gives a curl line that works", async () => {
    const { url, climate } = await greenhouse();
    const page = await open(`${url}/climate`, { permissions: ["clipboard-read", "clipboard-write"] });
    const forecast = await operation(page, "forecast");
    await forecast.getByText("0 to 23").waitFor();
    await forecast.getByRole("textbox", { name: "Hour" }).fill("22");
    await page.keyboard.press("Enter");
    await forecast.getByRole("tree", { name: "Answer" }).getByText("16 °C").waitFor();

    const setTarget = await operation(page, "setTarget");
    await setTarget.getByRole("combobox", { name: "Mode" }).selectOption("Off");
    await setTarget.getByRole("button", { name: "Send" }).click();
    await eventually(async () =>
      expect(await setTarget.getByRole("alert").innerText()).toMatch(/^OperationFailed .*must stay on/),
    );
    await setTarget.getByRole("combobox", { name: "Mode" }).selectOption("Cooling");
    await setTarget.getByRole("button", { name: "Send" }).click();
    await eventually(async () => expect(await valueOf(page, "Mode")).toBe("Cooling"));

    await setTarget.getByRole("slider").fill("30");
    await setTarget.getByLabel("Copy the curl line").click();
    const copied = () => page.evaluate<string>("navigator.clipboard.readText()");
    await eventually(async () => expect(await copied()).toContain("curl"));
    const line = await copied();
    await promisify(execFile)("sh", ["-c", `${line} --noproxy '*'`]);
    expect((await climate.get()).Target).toBe(30);

    await page.getByRole("link", { name: "Notifications" }).click();
    await page.getByText('{ Target: 30, Mode: "Cooling" }').waitFor();
    await page.getByRole("link", { name: "Partners" }).click();
    await page.getByRole("table", { name: "Subscribers" }).getByText("127.0.0.1").waitFor();
    await page.getByRole("table", { name: "Partners" }).getByRole("link", { name: "/fan" }).click();
    await page.getByRole("link", { name: "Partners" }).click();
    await page.getByRole("table", { name: "Partner of" }).getByRole("link", { name: "/climate" }).waitFor();
  });

  it("goes to a service and plots a field by keyboard alone", async () => {
    const { url, climate } = await greenhouse();
    const page = await open(`${url}/directory`);
    await page.getByRole("link", { name: "/climate" }).waitFor();
    await page.keyboard.press("Control+k");
    await page.getByRole("combobox").waitFor();
    await page.keyboard.type("clim");
    await page.keyboard.press("Enter");
    await field(page, "Name").waitFor();
    const focused = () => page.evaluate<string | undefined>("document.activeElement.dataset.field");
    for (let presses = 0; presses < 15 && (await focused()) === undefined; presses++) await page.keyboard.press("Tab");
    for (const key of ["Down", "Down", "Down", "Right"]) await page.keyboard.press(`Arrow${key}`);
    expect(await focused()).toBe("Air.Temperature");
    await page.keyboard.press("Enter");

    const plot = page.getByRole("group", { name: "Plot of Air.Temperature" });
    await plot.locator("canvas").waitFor();
    await climate.measure({ Temperature: 23.25, Humidity: 50 });
    await plot.getByText("23.25 °C").waitFor();
    for (const key of ["Left", "Left"]) await page.keyboard.press(`Arrow${key}`);
    await field(page, "Air.Temperature").waitFor({ state: "detached" });
  });

  it("shows who holds the lock and who waits, while the service is stuck", async () => {
    const { url, climate } = await greenhouse();
    await climate.setTarget({ Mode: "Off" }).catch(() => {});
    climate.flush().catch(() => {});
    climate.forecast({ Hour: 1 }).catch(() => {});
    const page = await open(`${url}/climate#diagnostics`);
    await page.getByRole("table", { name: "Holding the lock" }).getByText("flush").waitFor();
    await page.getByRole("table", { name: "Waiting" }).getByText("forecast").waitFor();
    await page.getByRole("table", { name: "Latest faults" }).getByText("must stay on").waitFor();
    await page.getByRole("navigation", { name: "Console" }).getByRole("link", { name: "Diagnostics" }).click();
    await page.getByRole("row", { name: "/climate blocked" }).last().waitFor();
  });

  it("mounts a service's own view, cleans it up, and outlasts a drop", async () => {
    const { url, node, fan } = await greenhouse();
    const page = await open(`${url}/fan`);
    const power = page.locator("output");
    await eventually(async () => expect(await power.innerText()).toBe("0 %"));
    expect((await power.boundingBox())!.height).toBeGreaterThan(48);
    await button(page, "Full power").click();
    await eventually(async () => expect(await power.innerText()).toBe("100 %"));
    expect(await fan.get()).toEqual({ Power: 1 });

    await button(page, "Drop /fan").click();
    await button(page, "Drop").click();
    await page.getByText("No service runs at this path now").waitFor();
    await eventually(async () => expect(await page.locator("body").getAttribute("data-fan-view")).toBe("unmounted"));
    await node.create(fanService);
    await eventually(async () => expect(await power.innerText()).toBe("0 %"));
  });

  it("says why a view fails, and keeps the other tabs", async () => {
    const file = path.join(scratchFolder(), "broken.view.js");
    const broken = service(Fan, { path: "/broken", view: pathToFileURL(file), handlers: { setPower() {} } });
    const { url, node } = await greenhouse();
    await node.create(broken);
    const page = await open(`${url}/broken`);
    await page.getByText('Cannot serve "broken.view.js". It does not exist.').waitFor();
    writeFileSync(file, 'export default () => { throw new Error("No canvas"); };');
    await page.reload();
    await page.getByText("The view broken.view.js failed: No canvas").waitFor();
    await page.getByRole("link", { name: "Overview" }).click();
    await eventually(async () => expect(await valueOf(page, "Power")).toBe("0"));
  });

  it("shows markup in states, names, faults and logs as text, under a policy that stops scripts", async () => {
    const markup = `<img src=x onerror="alert('x')"></script><b>bold</b>`;
    const Text = t.struct("Text", { Text: t.string({ default: markup, description: markup, unit: markup }) });
    const operations = { say: op.update(Text, { description: markup }) };
    const Loud = contract({ id: "http://example.org/loud.html", description: markup, state: Text, operations });
    const loud = service(Loud, {
      handlers: {
        say(_, { Text }) {
          throw new Error(Text);
        },
      },
    });
    const { url, node } = await greenhouse({}, { services: [loud] });
    await node.create(loud);
    const page = await open(`${url}/loud`);
    const showsText = async (within: string) => {
      await page.locator(within).getByText("<b>bold</b>").first().waitFor();
      expect(await page.locator("img, main b").count()).toBe(0);
    };
    await showsText(".tree");
    await button(page, "Send").click();
    await showsText("[role=alert]");
    await page.getByRole("navigation", { name: "This service" }).getByRole("link", { name: "Log" }).click();
    await showsText(".log");
    await page.getByRole("link", { name: "Control panel" }).click();
    await page.getByRole("group", { name: "loud" }).click();
    await showsText(".definitions");

    await page.evaluate(`document.body.append(Object.assign(document.createElement("script"), { text: "ran = 1" }))`);
    expect(await page.evaluate("typeof ran")).toBe("undefined");
    await eventually(() => expect(page.problems.length).toBe(1));
    expect(page.problems.pop()).toContain("script-src 'self'");
  });
});
