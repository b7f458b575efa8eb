import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { noChromium, useBrowser } from "../console/browser.js";
import { eventually } from "../support.js";
import { copyOfLab, PASSWORD } from "./support.js";

/** Starts the example as its README says, on a free port. */
async function runLab() {
  const root = copyOfLab();
  const command = [path.join(import.meta.dirname, "../../bin/dsshost.js"), "lab.manifest.xml", "--port", "0"];
  const child = spawn(process.execPath, command, { cwd: root, env: { ...process.env, OVEN_PASSWORD: PASSWORD } });
  const closed = once(child, "close");
  onTestFinished(async () => void (child.kill("SIGKILL"), await closed));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  await eventually(() => expect(output).toMatch(/ready at \S+\s/));
  return { root, url: /ready at (\S+)/.exec(output)![1]! };
}

describe.skipIf(noChromium)("the page of an oven in examples/lab", () => {
  const open = useBrowser();

  it("saves a setpoint, hides the password, and starts and cancels a bake", async () => {
    const { root, url } = await runLab();
    const page = await open(`${url}/left/oven`);
    const button = (name: string) => page.getByRole("button", { name, exact: true });
    const shown = (field: string) =>
      page.getByRole("tree", { name: "State" }).locator(`[data-field="${field}"] .tree-value`).innerText();
    const temperature = async () => parseFloat(await shown("Temperature"));
    expect(await shown("Label")).toContain("Drying");
    expect(await shown("Password")).toContain("********");

    await button("Edit").click();
    const editor = page.getByRole("form", { name: "Edit the state" });
    await editor.getByRole("textbox", { name: "Setpoint", exact: true }).fill("250");
    expect(await editor.getByRole("textbox", { name: "Temperature", exact: true, disabled: false }).count()).toBe(0);
    expect(await page.content()).not.toContain(PASSWORD);
    await button("Save").click();
    await eventually(async () => expect(await shown("Setpoint")).toBe("250 °C"));
    expect(readFileSync(path.join(root, "store/left/oven.config.xml"), "utf8")).toContain("<Setpoint>250</Setpoint>");

    // The heater comes on only if the save has kept the password.
    await page.getByRole("textbox", { name: "Minutes", exact: true }).fill("40");
    await button("Start").click();
    await page.getByRole("progressbar", { name: "Progress" }).waitFor();
    await eventually(async () => expect(await temperature()).toBeGreaterThan(30));
    expect(await shown("Heating")).toBe("true");

    await button("Cancel").click();
    await page.getByText("bake was cancelled").first().waitFor();
    await eventually(async () => expect(await shown("Heating")).toBe("false"));
    const warm = await temperature();
    await eventually(async () => expect(await temperature()).toBeLessThan(warm));

    await page.goto(`${url}/right/oven`);
    expect([await shown("Setpoint"), await temperature()]).toEqual(["180 °C", 20]);
  });
});
