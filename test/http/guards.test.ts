import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { serve } from "../../runtime/http/server.js";
import { JSON_BODY, served } from "./support.js";

describe("other web sites", () => {
  test.each<Record<string, string>>([
    { host: "other.example" },
    { host: "localhost.other.example" },
    { origin: "http://other.example" },
    { origin: "http://localhost:1" },
    { origin: "null" },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site", "sec-fetch-dest": "document" },
  ])("a POST with %j is refused and changes nothing", async (headers) => {
    const { http, rover } = await served();
    expect((await http("POST", "/rover", "Count=1", headers)).status).toBe(403);
    expect((await rover.get()).Count).toBe(0);
  });

  test("its own pages, its hostname, a tunnel's port and a followed link are let in", async () => {
    const { http, url } = await served({ hostname: "Robot.example" });
    const allowed: Record<string, string>[] = [
      { host: new URL(url).host, origin: url, "sec-fetch-site": "same-origin" },
      { host: "localhost:8080", origin: "http://localhost:8080" },
      { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" },
    ];
    for (const headers of allowed) expect((await http("GET", "/rover", undefined, headers)).status).toBe(200);
    expect(url).toMatch(/^http:\/\/robot\.example:/);
  });
});

describe("limits", () => {
  test("a body that is too large is refused by its declared length, before it is sent", async () => {
    const { raw } = await served();
    const socket = raw(
      "POST /rover HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/xml\r\nContent-Length: 9000000\r\n\r\n",
    );
    expect(String(await socket.toArray())).toMatch(/^HTTP\/1.1 413[^]*limit of 8 MB/);
  });

  test.each([
    ["deep JSON", "[".repeat(65), {}, 400, "64 levels"],
    ["a deep form", `${"a.".repeat(65)}a=1`, {}, 400, "64 levels"],
    ["deep XML", "<a>".repeat(5000), {}, 400, "Line 1"],
    ["many fields", "a=1&".repeat(10_001), {}, 400, "10000 fields"],
    ["long headers", "", { "x-long": "x".repeat(17_000) }, 431, "16 kB"],
    ["an unknown type", "x", { "content-type": "image/png" }, 415, "image/png"],
    ["compression", "x", { ...JSON_BODY, "content-encoding": "gzip" }, 415, "gzip"],
  ])("%s is refused with the cause", async (_, body, headers, status, reason) => {
    const { http } = await served();
    const answer = await http("POST", "/rover", body, headers);
    expect(answer).toMatchObject({ status, json: { reason: expect.stringContaining(reason) } });
  });

  test("bytes that are no HTTP get a fault, and the server lives on", async () => {
    const { raw, http } = await served();
    expect(String(await raw("\x16\x03\x01 hello\r\n\r\n").toArray())).toContain("HTTP/1.1 400");
    expect((await http("GET", "/rover")).status).toBe(200);
  });

  test("a port in use and a hostname that is a URL are named", async () => {
    const { node, port } = await served();
    await expect(serve(node.runtime, { port })).rejects.toThrow(`Port ${port} is in use`);
    await expect(serve(node.runtime, { port: 0, hostname: "http://robot" })).rejects.toThrow("not a host name");
  });
});

describe("files", () => {
  async function withStore() {
    const rig = await served();
    const at = (name: string) => path.join(rig.root, name);
    mkdirSync(at("store"));
    for (const name of ["outside.txt", "store/.hidden", "store/A b.html"])
      writeFileSync(at(name), "<script>1</script>");
    symlinkSync(at("outside.txt"), at("store/link.txt"));
    return rig;
  }

  test("one in store/ is served as inert text, and cannot be written", async () => {
    const { http } = await withStore();
    const { text, headers } = await http("GET", "/mountpoint/store/A%20b.html");
    expect([text, headers["content-type"]]).toEqual(["<script>1</script>", "text/plain; charset=utf-8"]);
    expect(headers["content-security-policy"]).toContain("sandbox");
    expect((await http("PUT", "/mountpoint/store/A%20b.html", "x")).status).toBe(405);
  });

  test("no other is served", async () => {
    const { http } = await withStore();
    const inStore = ["", ".hidden", "link.txt", "../outside.txt", "%2e%2e/outside.txt", "..%5coutside.txt", "a%00"];
    for (const name of ["outside.txt", ...inStore.map((name) => `store/${name}`)]) {
      expect((await http("GET", `/mountpoint/${name}`)).status, name).toBe(404);
    }
  });
});
