import { once } from "node:events";
import { expect, test } from "vitest";
import { WebSocket } from "ws";
import { PROTOCOL } from "../../runtime/link/protocol.js";
import { testNode } from "../support.js";
import { bearer, securedRoot, TOKENS } from "./access-support.js";
import { JSON_BODY, served } from "./support.js";

const PAGE = "http://localhost:8080";
const ALLOW = "access-control-allow-origin";
const from = (origin: string, more = {}) => ({ origin, "sec-fetch-site": "cross-site", ...more });
const PREFLIGHT = { "access-control-request-method": "POST", "access-control-request-headers": "authorization" };

test("an allowed page reads states, answers and faults, and no other page changes anything", async () => {
  const { http, rover } = await served({ allowOrigins: ["HTTP://LocalHost:8080/", "https://lab.example:443"] });
  for (const origin of [PAGE, "https://lab.example"]) {
    const answers = [
      await http("GET", "/rover", undefined, from(origin)),
      await http("POST", "/rover/addCount", "{}", from(origin, JSON_BODY)),
      await http("GET", "/nothing", undefined, from(origin)),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 204, 404]);
    for (const { headers } of answers) {
      expect(headers[ALLOW]).toBe(origin);
      expect(headers["access-control-expose-headers"]).toContain("ETag");
      expect(headers).not.toHaveProperty("access-control-allow-credentials");
    }
  }
  for (const origin of ["http://localhost:8081", "https://localhost:8080", `${PAGE}.example`, "null"]) {
    for (const method of ["POST", "OPTIONS"]) {
      const { status, headers, json } = await http(method, "/rover/addCount", undefined, from(origin, PREFLIGHT));
      expect([status, headers[ALLOW]]).toEqual([403, undefined]);
      expect(json.reason).toContain("--allow-origin");
    }
  }
  expect((await http("GET", "/rover", undefined, from(PAGE, { host: "other.example" }))).status).toBe(403);
  expect((await http("GET", "/rover")).headers[ALLOW]).toBeUndefined();
  expect((await rover.get()).Count).toBe(2);
});

test("an allowed page needs a token of its own, as the console's cookie does not count for it", async () => {
  const { root, security } = securedRoot();
  const { http, rover, url } = await served({ security, allowOrigins: [PAGE] }, { root });
  const signedIn = await http("POST", "/.session", JSON.stringify({ Token: TOKENS.operator }), JSON_BODY);
  const cookie = signedIn.headers["set-cookie"]![0]!.split(";")[0]!;
  const add = async (headers: Record<string, string>) => (await http("POST", "/rover/addCount", "{}", headers)).status;

  const preflight = await http("OPTIONS", "/rover/addCount", undefined, from(PAGE, PREFLIGHT));
  expect([preflight.status, preflight.headers["access-control-allow-headers"]]).toEqual([204, "authorization"]);
  expect(await add({ cookie, origin: url })).toBe(204);
  expect(await add(from(PAGE, { cookie }))).toBe(401);
  expect(await add(from(PAGE, bearer(TOKENS.viewer)))).toBe(403);
  expect(await add(from(PAGE, bearer(TOKENS.operator)))).toBe(204);
  expect((await rover.get()).Count).toBe(2);
});

test.each([
  [[PAGE], "open"],
  [["http://localhost:8081"], "403"],
  [undefined, "403"],
])("with %j allowed, the page's WebSocket is %s", async (allowOrigins, outcome) => {
  const { url } = await served({ allowOrigins });
  const socket = new WebSocket(url.replace("http", "ws"), PROTOCOL, { origin: PAGE });
  expect(await once(socket, "open").then(() => "open", String)).toContain(outcome);
  socket.terminate();
});

test.each([
  ["*", "wildcard"],
  ["https://*.example.org", "wildcard"],
  ["null", "opened as a file"],
  ["file:///home/page.html", "opened as a file"],
  ["localhost:8080", "one scheme, host and port"],
  ["http://a,http://b", "one scheme, host and port"],
  ["", "one scheme, host and port"],
  [`${PAGE}/index.html`, `give ${PAGE}.`],
  ["http://name:word@localhost:8080", `Give ${PAGE}.`],
])("the origin %j keeps the node from listening", async (origin, advice) => {
  const { node } = await testNode();
  await expect(node.listen({ port: 0, allowOrigins: [origin] })).rejects.toThrow(advice);
});
