import { readFileSync } from "node:fs";
import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { Oven, oven, rig, CHANNELS } from "../history/services.js";
import { asking, diagnosticsOf } from "../history/support.js";
import { listeningNode } from "../link/support.js";
import { eventually } from "../support.js";
import { noChromium, useBrowser } from "./browser.js";

const open = useBrowser();
const legend = (page: Page) => page.locator(".plot-value").allInnerTexts();
const shows = (page: Page, ...values: string[]) =>
  eventually(async () => expect((await legend(page)).map((text) => text.trim())).toEqual(values));
const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();

async function savedRows(page: Page) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Save CSV")]);
  const lines = readFileSync(await download.path(), "utf8")
    .trimEnd()
    .split("\r\n");
  return lines.map((line) => line.split(","));
}

/** How many pixels of the canvas have a colour, which neither the axes nor the grid have. */
const colouredPixels = (page: Page) =>
  page.locator(".plot canvas").evaluate((canvas: any) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && data[at + 3] > 80 && Math.abs(red - data[at + 2]) > 100).length;
  });

describe.skipIf(noChromium)("the plot page", () => {
  it("plots fields of two nodes, keeps them in its URL, and says what is wrong with one", async () => {
    const [here, far] = [await listeningNode(), await listeningNode()];
    const near: any = await here.node.create(oven);
    await near.replace({ ...(await near.get()), Celsius: 20, Fans: [{ Speed: 900 }] });
    await far.node.create(oven);
    await here.node.client(Oven, `${far.tcpUrl}/oven`).measure({ Celsius: 180 });

    const page = await open(`${here.url}/oven`);
    await page.locator("[data-field='Fans[0]']").click();
    await page.locator("[data-field='Fans[0].Speed']").click();
    await page.getByRole("link", { name: "Open in Plot" }).click();
    await page.getByLabel("Node", { exact: true }).selectOption(far.tcpUrl);
    await page.getByLabel("Service", { exact: true }).selectOption("/oven");
    await page.getByRole("checkbox", { name: "Celsius" }).check();
    await page.getByLabel("Span").selectOption("10");
    await shows(page, "900 rpm", "180 °C");
    await page.getByRole("img", { name: "Plot with axes for rpm, °C" }).waitFor();
    const query = `?field=/oven:Fans.0.Speed&field=${far.tcpUrl}/oven:Celsius&seconds=10`;
    expect(page.url()).toBe(`${here.url}/diagnostics${query}#plot`);

    await page.goto(`${here.url}/diagnostics${query}&field=/oven:Label&field=<b>#plot`);
    await shows(page, "900 rpm", "180 °C", "–", "–");
    await page.getByText('"Label" is not a number').waitFor();
    await page.getByText("This is no address of a field").waitFor();
    await far.node.close();
    await page.getByText("This node has no link to").waitFor();
    await shows(page, "900 rpm", "– °C", "–", "–");
  });

  it("opens with the past, pauses, zooms and saves what it shows", async () => {
    const { node, url } = await listeningNode();
    const client: any = await node.create(oven);
    await diagnosticsOf(node).history(asking("/oven", "Celsius"));
    for (const Celsius of [-5, 250, 30]) await client.measure({ Celsius });
    const page = await open(`${url}/diagnostics?field=/oven:Celsius&field=/oven:Offsets.a;=1&seconds=120#plot`);
    await shows(page, "30 °C", "–");
    await eventually(async () => expect(await colouredPixels(page)).toBeGreaterThan(100));

    await press(page, "Pause");
    await client.measure({ Celsius: 31 });
    const other = await open(page.url());
    await shows(other, "31 °C", "–");
    await shows(page, "30 °C", "–");
    const [titles, ...rows] = await savedRows(page);
    expect(titles!.slice(2)).toEqual(['"/oven:Celsius (°C)"', `"/oven:Offsets.a;'=1"`]);
    expect([...new Set(rows.map((row) => row[2]))]).toEqual(["0", "-5", "250", "30"]);

    const range = page.getByRole("status", { name: "Range" });
    await press(page, "Zoom in");
    await range.getByText("Paused: 60.0 s").waitFor();
    const { x, y, width } = (await page.locator(".u-over").boundingBox())!;
    await page.mouse.move(x + 0.25 * width, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + 0.5 * width, y + 50, { steps: 3 });
    await page.mouse.up();
    await range.getByText(/Paused: 1[45]\.\d s/).waitFor();
    await press(page, "Resume");
    await shows(page, "31 °C", "–");
  });

  it("loses no sample of twenty fields at 100 Hz", async () => {
    const { node, url } = await listeningNode();
    await node.create(rig);
    const page = await open(`${url}/diagnostics?${CHANNELS.map((name) => `field=/rig:${name}`).join("&")}#plot`);
    const count = async () => parseFloat((await legend(page))[0]!);
    await eventually(async () => expect(await count()).toBeGreaterThan(0));
    const first = await count();
    await eventually(async () => expect(await count()).toBeGreaterThan(first + 300));
    const rows = (await savedRows(page)).slice(1);
    expect(rows.length).toBeGreaterThan(300);
    expect(rows.map((row) => Number(row[2]))).toEqual(rows.map((_, at) => Number(rows[0]![2]) + at));
    expect(rows.every((row) => row.length === 22 && !row.includes(""))).toBe(true);
  });
});
