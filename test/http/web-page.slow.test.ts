import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import path from "node:path";
import { build } from "esbuild";
import { describe, expect, onTestFinished, test } from "vitest";
import { noChromium, useBrowser } from "../console/browser.js";
import { repository, runningNode } from "../e2e/support.js";
import { eventually } from "../support.js";
import { TOKENS } from "./access-support.js";

const open = useBrowser();

/** A web server of its own, and so an origin of its own. */
async function site(files: Record<string, string>) {
  const server = createServer(({ url = "" }, response) =>
    response.setHeader("content-type", url.endsWith(".js") ? "text/javascript" : "text/html").end(files[url]),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

describe.skipIf(noChromium)("in Chromium", () => {
  test("examples/web-page works on the allowed origin, and is refused on another", async () => {
    const files: Record<string, string> = {};
    const [allowed, other] = [await site(files), await site(files)];
    const node = await runningNode(["tutorial", "--allow-origin", allowed]);
    const example = readFileSync(path.join(repository, "examples/web-page/index.html"), "utf8");
    files["/"] = example.replace("http://127.0.0.1:50000", node.url);
    await node.post("/serviceb", { Interval: 400 });

    const page = await open(allowed);
    await page.getByText("every 400 ms").waitFor();
    await page.getByRole("button").click();
    await page.getByText("every 200 ms").waitFor();
    const seen = new Set<string>();
    await eventually(async () => expect(seen.add(await page.locator("#value").innerText()).size).toBeGreaterThan(2));

    const refused = await open(other);
    await refused.getByText(`--allow-origin ${other}`).waitFor();
    await refused.getByRole("button").click();
    await refused.getByText("The node did not answer.").waitFor();
    expect(await refused.locator("#value").innerText()).toBe("–");
    expect((await node.get("/serviceb")).Interval).toBe(200);
  });

  test("a page links over the WebSocket with its token, and never with the console's cookie", async () => {
    const entryPoints = [path.join(repository, "dist/runtime/client/index.js")];
    const { outputFiles } = await build({ entryPoints, bundle: true, format: "esm", write: false });
    const files = { "/": "<p>A page</p>", "/client.js": outputFiles[0]!.text };
    const [allowed, other] = [await site(files), await site(files)];
    const node = await runningNode(["tutorial", "--allow-origin", allowed, "--token", TOKENS.operator]);
    const page = await open(allowed);
    await page.request.post(`${node.url}/.session`, { data: { Token: TOKENS.operator } });
    const setInterval = (Interval: number, token?: string) =>
      page.evaluate(`import("/client.js")
        .then(({ connect }) => connect("${node.url}", ${JSON.stringify({ token })}))
        .then((link) => link.call("/serviceb", "setInterval", { Interval: ${Interval} }))
        .then(() => "done", (fault) => fault.subcode)`);

    expect(await setInterval(301, TOKENS.operator)).toBe("done");
    expect(await setInterval(302)).toBe("ActionNotSupported");
    await page.goto(other);
    expect(await setInterval(303, TOKENS.operator)).toBe("DestinationUnreachable");
    // This request has only the cookie, so that is good.
    expect((await (await page.request.get(`${node.url}/serviceb`)).json()).Interval).toBe(301);
  });
});
