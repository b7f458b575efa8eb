import { readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import serviceB from "../../services/tutorial/service-b.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { served } from "./support.js";

const open = useBrowser();

describe.skipIf(noChromium)("in Chromium", () => {
  test("without JavaScript, forms change what the user changed and nothing else", async () => {
    const { url, node, root, rover } = await served();
    const b = await node.create(serviceB);
    const page = await open(url, { javaScriptEnabled: false });
    const errors: string[] = [];
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    const save = async () => {
      await page.getByRole("button", { name: "Save" }).click();
      await page.getByText("Done.").waitFor();
    };

    await page.goto(url);
    await page.getByRole("link", { name: "/serviceb" }).click();
    await page.locator("#state-Interval").fill("250");
    await save();
    expect((await b.get()).Interval).toBe(250);
    expect(readFileSync(path.join(root, "ServiceB.Config.xml"), "utf8")).toContain("<Interval>250</Interval>");

    await rover.replace({ ...(await rover.get()), Name: "\n<b>a\0\r\n", Tags: ["é"], Lights: ["Rear", "Front"] });
    await page.goto(`${url}/rover`);
    const meanwhile = { ...(await rover.get()), Name: "Other", Count: 9, Tags: [], Lights: [], Note: "New" };
    await rover.replace(meanwhile);
    await page.getByLabel("Enabled").uncheck();
    await page.getByLabel("Mode").selectOption("Drive");
    await page.getByLabel("Y", { exact: true }).first().fill("2.5");
    await save();
    expect(await rover.get()).toEqual({ ...meanwhile, Enabled: false, Mode: "Drive", Pose: { X: 0, Y: 2.5 } });
    expect(errors).toEqual([]);
  });
});
