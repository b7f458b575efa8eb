/** Runs the nginx and Caddy texts of docs/deployment.md, with only their host, ports and folder of keys replaced. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import path from "node:path";
import { createNode } from "dsshost";
import { connect } from "dsshost/client";
import { describe, expect, it, onTestFinished } from "vitest";
import { Heater, heater, oven, Oven } from "../actions/oven.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { climate as climateService, fan, sensor } from "../console/greenhouse/services.js";
import { dsshost, launch, repository } from "../e2e/support.js";
import { freePorts } from "../fleet/nats-server.js";
import { eventually, scratchFolder } from "../support.js";
import { programNamed } from "./programs.js";

const TOKEN = "a-token-that-is-long-enough";
const open = useBrowser();
const programs = { nginx: programNamed("nginx", "nginx-light"), caddy: programNamed("caddy") };
const manual = readFileSync(path.join(repository, "docs/deployment.md"), "utf8");

function startProxy(kind: keyof typeof programs, folder: string, port: number, nodePort: string) {
  const text = new RegExp("```" + kind + "\\w*\n(.*?)```", "s")
    .exec(manual)![1]!
    .replaceAll("/etc/ssl/lab", folder)
    .replace(":50000", `:${nodePort}`)
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replace("lab.example {", `localhost:${port} {`);
  const file = path.join(folder, "config");
  if (kind === "caddy") {
    writeFileSync(file, `{\nadmin off\nauto_https off\ndefault_bind 127.0.0.1\n}\n${text}`);
    const env = { HOME: folder, XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder };
    return launch(programs.caddy!, ["run", "--adapter", "caddyfile", "--config", file], { env });
  }
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${folder};`);
  writeFileSync(
    file,
    `daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off; ${temporary.join(" ")}\n${text}}`,
  );
  return launch(programs.nginx!, ["-p", folder, "-c", file, "-e", "stderr"], {});
}

async function quietNode(options: Parameters<typeof createNode>[0] = {}) {
  const node = await createNode({ root: scratchFolder(), log: { stream: false }, ...options });
  onTestFinished(() => node.close());
  return node;
}

async function behind(kind: keyof typeof programs) {
  const folder = scratchFolder();
  const newKey = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem";
  const name = "-subj /CN=localhost -addext subjectAltName=DNS:localhost";
  execFileSync("openssl", `${newKey} ${name}`.split(" "), { cwd: folder, stdio: "ignore" });
  const caFile = path.join(folder, "cert.pem");
  const ca = readFileSync(caFile);
  const [port] = await freePorts(1);
  const base = `https://localhost:${port}/robot`;
  const node = await quietNode({ services: [climateService, fan, sensor] });
  const { url } = await node.listen({ port: 0, token: TOKEN, publicUrl: `${base}/` });
  // A service's path may begin as the sub-path does.
  const coil = await node.create(heater, { path: "/robot/heater" });
  const stove = await node.create(oven, { path: "/oven" });
  const proxy = startProxy(kind, folder, port!, new URL(url).port);

  async function send(method: string, to: string, headers = {}, body?: string) {
    const sent = request(new URL(to, base), {
      method,
      ca,
      agent: false,
      headers: { authorization: `Bearer ${TOKEN}`, ...headers },
    });
    return ((await once(sent.end(body), "response")) as [IncomingMessage])[0];
  }
  await eventually(async () =>
    expect((await send("GET", `${base}/healthz`)).resume().statusCode, proxy.output.stderr).toBe(200),
  );
  const isOn = (expected: boolean) => eventually(async () => expect((await stove.get()).On).toBe(expected));
  return { node, base, ca, caFile, coil, send, isOn };
}

describe.for(["nginx", "caddy"] as const)("through %s with TLS at /robot/", { timeout: 120_000 }, (kind) => {
  const test = it.skipIf(!programs[kind]);

  test("streams arrive at once, a run is where Location says, and a caller that leaves cancels its action", async () => {
    const { base, coil, send, isOn } = await behind(kind);
    const events = await send("GET", `${base}/robot/heater`, { accept: "text/event-stream" });
    let heard = "";
    events.on("data", (part) => (heard += part)).on("error", () => {});
    await coil.set({ On: true });
    await eventually(() => expect(heard).toContain('"op":"set"'));
    events.destroy();

    const json = { "content-type": "application/json" };
    const started = await send("POST", `${base}/oven/bake`, { ...json, prefer: "respond-async" }, '{"Steps":1}');
    const { Url } = JSON.parse((await started.toArray()).join(""));
    expect([started.statusCode, started.headers.location]).toEqual([202, Url]);
    await isOn(true);
    expect((await send("DELETE", Url)).resume().statusCode).toBe(200);
    await isOn(false);

    const followed = await send("POST", `${base}/oven/bake`, { ...json, accept: "text/event-stream" }, '{"Steps":1}');
    await isOn(true);
    followed.on("error", () => {}).destroy();
    await isOn(false);
  });

  test("a client and another node link to it", async () => {
    const { base, ca, coil } = await behind(kind);
    const connection = await connect(`${base}/`, { ca, token: TOKEN });
    onTestFinished(() => connection.close());
    await connection.client(Heater, `${base}/robot/heater`).set({ On: true });
    await expect(connect(base, { ca, token: TOKEN })).rejects.toThrow("with a final slash");

    const other = await quietNode();
    const security = path.join(scratchFolder(), "security.xml");
    writeFileSync(path.join(security, "../cert.pem"), ca);
    const peer = `<Url>${base}/</Url><Token>${TOKEN}</Token><Certificate>cert.pem</Certificate>`;
    writeFileSync(security, `<SecuritySettings><Peers><Peer>${peer}</Peer></Peers></SecuritySettings>`);
    await other.listen({ port: 0, security });
    expect(await other.client(Oven, `${base}/oven`).bake({ Steps: 1, StepMs: 1 })).toEqual({ Steps: 1 });
    expect((await coil.get()).Log).toEqual([true, true, false]);
  });

  test("the remote commands take a whole URL or --node", async () => {
    const { base, caFile, isOn } = await behind(kind);
    async function run(...words: string[]) {
      const { code, stdout, stderr } = await dsshost([...words, "--ca", caFile, "--token", TOKEN]).ended;
      expect(code, stderr).toBe(0);
      return stdout;
    }
    expect(await run("ls", base)).toContain("/robot/heater");
    expect(await run("info", `${base}/robot/heater`)).toContain("urn:test:heater");
    await run("set", "/robot/heater", "Log=[false]", "--node", base);
    expect(JSON.parse(await run("get", `${base}/robot/heater`, "--json"))).toEqual({ Log: [false] });
    for (const address of [[`${base}/oven`], ["/oven", "--node", `${base}/`]]) {
      await run("call", ...address, "bake", "Steps=1", "--detach");
      await isOn(true);
      await run("call", ...address, "bake", "--cancel");
      await isOn(false);
    }
  });

  it.skipIf(!programs[kind] || noChromium)(
    "Chromium signs in, and has the console, a form, live state and the 3D view",
    async () => {
      const { node, base } = await behind(kind);
      const climate = await node.create(climateService, { path: "/climate" });
      const page = await open(base, { ignoreHTTPSErrors: true, viewport: { width: 900, height: 600 } });
      const strays: string[] = [];
      page.on(
        "response",
        (answer) => void ((!answer.url().startsWith(base) || answer.status() >= 400) && strays.push(answer.url())),
      );
      await page.addInitScript({ path: path.join(repository, "test/simulation/page-probes.js") });
      const button = (name: string) => page.getByRole("button", { name, exact: true });
      await page.getByLabel("Token").fill(TOKEN);
      await button("Sign in").click();
      await page.locator(".console").getByRole("link", { name: "/climate", exact: true }).click();
      expect(page.url()).toBe(`${base}/climate`);
      expect(await page.context().cookies()).toMatchObject([{ path: "/robot/", secure: true }]);

      await page.goto(`${base}/climate#overview`);
      await button("Edit").click();
      await page
        .getByRole("form", { name: "Edit the state" })
        .getByRole("textbox", { name: "Target", exact: true })
        .fill("24.5");
      await button("Save").click();
      await eventually(async () => expect((await climate.get()).Target).toBe(24.5));
      await climate.setTarget({ Target: 8, Mode: "Heating" });
      await page.getByRole("tree", { name: "State" }).locator('[data-field="Target"]').getByText("8 °C").waitFor();
      const links = await page
        .locator("a[href]")
        .evaluateAll((all) => all.map((link) => (link as unknown as URL).href));
      expect(links).toContain(`${base}/directory`);
      expect(links.filter((link) => !link.startsWith(`${base}/`))).toEqual([]);

      // Drawing in software is slow, and the view asks nothing of a proxy that the rest does not.
      if (kind === "nginx") {
        await node.load(path.join(repository, "manifests/room.manifest.xml"));
        await page.setViewportSize({ width: 480, height: 700 });
        await page.goto(`${base}/simulationengine`);
        await page.locator(".viewport canvas").waitFor();
        await eventually(async () => expect(await page.evaluate("probes.pictures > 2 && probes.calls > 3")).toBe(true));
        await page.goto(`${base}/directory`);
        await page.setViewportSize({ width: 900, height: 600 });
      }
      expect(strays).toEqual([]);
      await page.locator(".console").getByRole("button", { name: "Sign out" }).click();
      await page.getByLabel("Token").waitFor();
      expect(page.url()).toBe(`${base}/`);
    },
  );
});
