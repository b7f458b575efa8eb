// Shows that the console stays responsive, and its memory flat, beside 1,000 services of which one changes 1,000 times
// a second. After a build: node test/console/load.js [seconds for each page]
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createNode } from "dsshost";
import { chromium } from "playwright-core";
import { chromiumOptions } from "./chromium.js";
import { climate, fan } from "./greenhouse/services.js";

const SECONDS = Number(process.argv[2] ?? 30);
const WARM_UP_MS = 5000;
const MOST_GROWTH_MB = 1;
const SLOWEST_KEY_MS = 200;

const node = await createNode({ log: { stream: false } });
const { url } = await node.listen({ port: 0 });
for (let at = 0; at < 500; at++) await node.create(fan, { path: `/fan/${at}` });
const climates = [];
for (let at = 0; at < 500; at++) {
  climates.push(await node.create(climate, { path: `/climate/${at}`, partners: { Fan: `/fan/${at}` } }));
}

// Each change is also a line in the log.
let changes = 0;
const began = performance.now();
const changing = setInterval(() => {
  for (; changes < performance.now() - began; changes++) {
    climates[0].post.setTarget({ Target: 20 + Math.sin(changes / 500), Mode: "Automatic" });
  }
}, 1);

const browser = await chromium.launch(chromiumOptions);

async function measure(where, ready) {
  const page = await browser.newPage();
  page.on("pageerror", assert.fail);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable");
  async function metrics() {
    await devtools.send("HeapProfiler.collectGarbage");
    const { metrics } = await devtools.send("Performance.getMetrics");
    return { changes, ...Object.fromEntries(metrics.map(({ name, value }) => [name, value])) };
  }
  await page.goto(url + where);
  await ready(page);
  await sleep(WARM_UP_MS);

  // From a key's press until the frame after it, as the browser sees it.
  await page.evaluate(`globalThis.delays = [];
    addEventListener("keydown", ({ timeStamp }) =>
      requestAnimationFrame(() => setTimeout(() => delays.push(performance.now() - timeStamp))))`);
  const first = await metrics();
  for (const end = performance.now() + SECONDS * 1000; performance.now() < end; await sleep(170)) {
    await page.keyboard.press("Shift");
  }
  const last = await metrics();
  const delays = (await page.evaluate("delays")).sort((a, b) => a - b);
  await page.close();

  const grown = (name) => last[name] - first[name];
  const rounded = (value) => Number(value.toFixed(1));
  return {
    page: where,
    "changes/s": Math.round(grown("changes") / grown("Timestamp")),
    "key ms, median": rounded(delays[delays.length >> 1]),
    "key ms, 99%": rounded(delays[Math.floor(delays.length * 0.99)]),
    "busy %": rounded((100 * grown("TaskDuration")) / grown("Timestamp")),
    // Far below "busy %" when other programs are taking the processor.
    "CPU %": rounded((100 * grown("ThreadTime")) / grown("Timestamp")),
    "heap MB": rounded(first.JSHeapUsedSize / 2 ** 20),
    "growth MB": rounded(grown("JSHeapUsedSize") / 2 ** 20),
    "DOM growth": grown("Nodes"),
  };
}

const shows = (selector) => (page) => page.locator(selector).first().waitFor();
try {
  const results = [
    await measure("/directory", shows("table")),
    await measure("/directory#graph", shows(".box")),
    await measure("/diagnostics", shows("table")),
    await measure("/climate/0", (page) => page.locator("[data-field=Target]").click()),
    await measure("/climate/0#notifications", shows(".notification")),
    await measure("/console/output", shows(".log-line")),
  ];
  console.table(results);
  for (const result of results) {
    assert(result["growth MB"] < MOST_GROWTH_MB, `The heap of ${result.page} grows`);
    assert(result["key ms, 99%"] < SLOWEST_KEY_MS, `${result.page} is slow to answer`);
  }
} finally {
  clearInterval(changing);
  await browser.close();
  await node.close();
}
