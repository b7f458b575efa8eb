// The frames that the dashboard draws of ffmpeg's test pattern, and how long its Stop takes with and without them.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { contract, createNode, service } from "dsshost";
import { Drive, WebCam } from "dsshost/contracts";
import { chromium } from "playwright-core";
import { chromiumOptions, chromiumPath, HOW_TO_INSTALL } from "../console/chromium.js";

const STOPS = 40;

if (chromiumPath === undefined) throw new Error(HOW_TO_INSTALL);
const root = mkdtempSync(path.join(tmpdir(), "dsshost-"));
const node = await createNode({ root, log: { stream: false } });
const browser = await chromium.launch(chromiumOptions);
const now = () => performance.timeOrigin + performance.now();

let onStop = () => {};
const requests = Object.entries(Drive.operations).filter(([, { verb }]) => verb !== "event");
const handlers = { ...Object.fromEntries(requests.map(([name]) => [name, () => {}])), allStop: () => onStop(now()) };

/** Milliseconds from a click in the page to the drive's handler. */
async function timeStops(page) {
  const button = await page.getByRole("button", { name: "Stop", exact: true }).elementHandle();
  const times = [];
  while (times.length < STOPS) {
    const stopped = new Promise((resolve) => (onStop = resolve));
    const clicked = await button.evaluate((element) => {
      const time = performance.timeOrigin + performance.now();
      element.dispatchEvent(new globalThis.PointerEvent("pointerdown", { bubbles: true }));
      element.click();
      return time;
    });
    times.push((await stopped) - clicked);
    await sleep(233);
  }
  times.sort((a, b) => a - b);
  return `median ${times[STOPS / 2].toFixed(1)} ms, longest ${times.at(-1).toFixed(1)} ms`;
}

try {
  await node.create(service(contract({ id: "urn:bench:drive", extends: Drive }), { handlers }));
  await node.load("dashboard");
  const page = await browser.newPage();
  await page.goto(`${(await node.listen({ port: 0 })).url}/simpledashboard`);
  console.log(`Stop without a camera: ${await timeStops(page)}`);

  await node.load("webcam", { parameters: { Source: "testsrc" } });
  const picture = page.getByRole("img", { name: "Camera picture" });
  await picture.waitFor();
  await sleep(2000);
  await picture.evaluate((canvas) => {
    const context = canvas.getContext("2d");
    const draw = context.drawImage.bind(context);
    const create = globalThis.createImageBitmap.bind(globalThis);
    let size;
    canvas.drawn = [];
    // A frame that is drawn twice has the same length twice, and counts once.
    globalThis.createImageBitmap = (blob) => create(blob).finally(() => (size = blob.size));
    context.drawImage = (...given) => {
      if (canvas.drawn.at(-1)?.size !== size) canvas.drawn.push({ size, time: performance.now() });
      draw(...given);
    };
  });
  const captured = [];
  const camera = await node.find(WebCam);
  camera.subscribe({ operations: ["updateFrame"] }).subscribe(() => captured.push(now()));
  console.log(`Stop with the camera: ${await timeStops(page)}`);
  const { width, height, drawn } = await picture.evaluate(({ width, height, drawn }) => ({ width, height, drawn }));
  const rate = (times) => ((1000 * (times.length - 1)) / (times.at(-1) - times[0])).toFixed(1);
  console.log(`Captured: ${rate(captured.slice(1))} frames a second`);
  console.log(`Drawn: ${width} by ${height}, ${rate(drawn.map(({ time }) => time))} different frames a second`);
} finally {
  await browser.close();
  await node.close();
  rmSync(root, { recursive: true });
}
