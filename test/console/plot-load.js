// Shows that twenty fields at 100 Hz plot with flat memory, and what their history costs the node.
// After a build: node test/console/plot-load.js [seconds] [screenshot.png]
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createNode, Diagnostics } from "dsshost";
import { chromium } from "playwright-core";
import { CHANNELS, rig } from "../history/services.js";
import { chromiumOptions } from "./chromium.js";

const SECONDS = Number(process.argv[2] ?? 60);
const WARM_UP_MS = 15_000;
const MOST_GROWTH_MB = 1;

const node = await createNode({ log: { stream: false } });
const browser = await chromium.launch(chromiumOptions);
try {
  const { url } = await node.listen({ port: 0 });
  await node.create(rig);
  const page = await browser.newPage();
  page.on("pageerror", assert.fail);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable");
  async function measure() {
    const changes = parseFloat(await page.locator(".plot-value").first().innerText());
    const { metrics } = await devtools.send("Performance.getMetrics");
    // A frame may be drawn between a collection and its reading, so the least of several counts.
    const usages = [];
    while (usages.length < 5) {
      await devtools.send("HeapProfiler.collectGarbage");
      usages.push(await devtools.send("Runtime.getHeapUsage"));
    }
    const least = (name) => Math.min(...usages.map((usage) => usage[name])) / 2 ** 20;
    return {
      ...Object.fromEntries(metrics.map(({ name, value }) => [name, value])),
      heap: least("usedSize"),
      buffers: least("backingStorageSize"),
      changes,
    };
  }
  await page.goto(`${url}/diagnostics?${CHANNELS.map((name) => `field=/rig:${name}`).join("&")}#plot`);
  await sleep(WARM_UP_MS);
  const readings = [await measure()];
  while (readings.length <= 4) readings.push(await sleep(SECONDS * 250).then(measure));
  if (process.argv[3] !== undefined) await page.screenshot({ path: process.argv[3], fullPage: true });
  await page.close();

  const request = { Path: "/rig", Fields: CHANNELS.map((Field) => ({ Field })) };
  const times = [];
  while (times.length < 101) {
    const began = process.cpuUsage();
    await node.client(Diagnostics, "/diagnostics").history(request);
    const { user, system } = process.cpuUsage(began);
    times.push((user + system) / 1000);
  }
  times.sort((a, b) => a - b);

  const grown = (name) => readings.at(-1)[name] - readings[0][name];
  console.table({
    "changes/s": (grown("changes") / grown("Timestamp")).toFixed(1),
    "heap MB": readings.map(({ heap }) => heap.toFixed(2)).join(" "),
    "buffers MB": readings.map(({ buffers }) => buffers.toFixed(2)).join(" "),
    "DOM growth": grown("Nodes"),
    "page's CPU %": ((100 * grown("ThreadTime")) / grown("Timestamp")).toFixed(1),
    "largest answer, CPU ms, median and 95%": `${times[50].toFixed(2)} ${times[95].toFixed(2)}`,
  });
  assert(grown("changes") > 50 * SECONDS, "The plot has fallen behind");
  assert(grown("heap") + grown("buffers") < MOST_GROWTH_MB, "The page's memory grows");
} finally {
  await browser.close();
  await node.close();
}
