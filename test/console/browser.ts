/** One Chromium for a test file, and tabs that fail their test on any script error or breach of the page's policy. */
import { existsSync } from "node:fs";
import path from "node:path";
import { chromium, type Browser, type BrowserContextOptions } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { chromiumOptions, chromiumPath, HOW_TO_INSTALL } from "./chromium.js";

const PATIENCE_MS = 20_000;

if (chromiumPath === undefined && process.env.CI === "true") throw new Error(HOW_TO_INSTALL);
if (chromiumPath === undefined) console.warn(`Skipping the browser tests. ${HOW_TO_INSTALL}`);

/** For `describe.skipIf`. */
export const noChromium = chromiumPath === undefined;

/** Call it at the top of a test file. The function that it returns opens a tab, which is closed after the test. */
export function useBrowser() {
  let browser: Promise<Browser> | undefined;
  afterAll(async () => (await browser)?.close());

  return async function open(url: string, options: BrowserContextOptions = {}) {
    if (!existsSync(path.join(import.meta.dirname, "../../dist/console"))) throw new Error("Run npm run build first.");
    const context = await (await (browser ??= chromium.launch(chromiumOptions))).newContext(options);
    context.setDefaultTimeout(PATIENCE_MS);
    const problems: string[] = [];
    context.on("weberror", (error) => problems.push(error.error().stack ?? error.error().message));
    context.on("dialog", (dialog) => void dialog.dismiss().then(() => problems.push(`A script opened a dialog`)));
    context.on(
      "console",
      (message) => void (/Content.Security.Policy/.test(message.text()) && problems.push(message.text())),
    );
    context.on("request", (request) => {
      const { protocol, hostname } = new URL(request.url());
      if (protocol.startsWith("http") && hostname !== new URL(url).hostname)
        problems.push(`It fetched ${request.url()}`);
    });
    onTestFinished(async () => {
      await context.close();
      expect(problems).toEqual([]);
    });
    const page = await context.newPage();
    await page.goto(url);
    return Object.assign(page, { problems });
  };
}
