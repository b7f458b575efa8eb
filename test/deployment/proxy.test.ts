import { writeFileSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { contract, op, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import { localPath } from "../../runtime/dss/contract/path.js";
import { splitAtNode } from "../../runtime/link/dial.js";
import { BROWSER, FORM_BODY, JSON_BODY, served } from "../http/support.js";

const TOKEN = "a-token-that-is-long-enough";
const PUBLIC = { publicUrl: "https://lab.example/robot/" };
const PREFIX = { "x-forwarded-prefix": "/robot" };

/** Every link of a page, as a browser at that address would resolve it. */
const linksOf = (html: string, address: string) =>
  [...html.matchAll(/ (?:href|src|action)="(?!data:)([^"]*)"/g)].map(([, link]) => new URL(link!, address).href);

describe("under a sub-path", () => {
  it.each([
    ["X-Forwarded-Prefix", {}, PREFIX],
    ["a public URL and its Host", PUBLIC, { host: "lab.example" }],
    ["a public URL, whatever a header says", PUBLIC, { "x-forwarded-prefix": "/other" }],
    ["a public URL and a proxy that adds no header", PUBLIC, {}],
  ])("pages, redirects and OpenAPI stay below it, given %s", async (_, options, headers) => {
    const { http } = await served(options);
    const base = "https://lab.example/robot";
    const page = await http("GET", "/rover", undefined, { ...BROWSER, ...headers });
    expect(page.text).toMatch(/<script type="module" src=/);
    for (const at of ["/rover", "/directory", "/console/output", "/no/such/thing/", "/%zz"]) {
      const links = linksOf((await http("GET", at, undefined, { ...BROWSER, ...headers })).text, base + at);
      expect(links).toContain(`${base}/directory`);
      expect(links.filter((link) => !link.startsWith(`${base}/`))).toEqual([]);
    }
    const front = await http("GET", "/", undefined, headers);
    expect(new URL(front.headers.location!, `${base}/`).href).toBe(`${base}/directory`);
    const form = await http("POST", "/rover/addCount", "By=1", { ...BROWSER, ...FORM_BODY, ...headers });
    expect(new URL(form.headers.location!, `${base}/rover/addCount`).href).toBe(`${base}/rover#done`);
    const { servers } = (await http("GET", "/openapi.json", undefined, headers)).json;
    expect(new URL(`${servers[0].url}/rover`, `${base}/openapi.json`).href).toBe(`${base}/rover`);
  });

  it("the node's own port still serves pages that work", async () => {
    const { http, url } = await served(PUBLIC);
    const links = linksOf((await http("GET", "/console/output", undefined, BROWSER)).text, `${url}/console/output`);
    expect(links).toContain(`${url}/directory`);
    expect(links.filter((link) => link.includes("/robot"))).toEqual([]);
  });

  it("the cookie goes to that path alone, and signing in leads back to it", async () => {
    const { http } = await served({ ...PUBLIC, token: TOKEN });
    const browser = { ...BROWSER, ...FORM_BODY, origin: "https://lab.example" };
    const { headers } = await http("POST", "/.session", `Token=${TOKEN}&Next=/rover`, browser);
    expect(headers.location).toBe("/robot/rover");
    expect(headers["set-cookie"]![0]).toMatch(/; Path=\/robot\/; .*Secure/);
  });

  it("the node gives out its public URL, and knows it from a neighbour's", async () => {
    const { http } = await served(PUBLIC);
    expect((await http("GET", "/directory")).text).toContain('"https://lab.example/robot/rover"');
    const own = ["https://lab.example/robot"];
    expect(localPath("https://lab.example/robot/robot/Arm", own)).toBe("/robot/arm");
    expect(localPath("https://lab.example/robot2/arm", own)).toBeUndefined();
    expect(splitAtNode("https://lab.example/robot/arm", own)).toEqual({ origin: own[0], path: "/arm" });
    expect(splitAtNode("https://lab.example/robot2/arm", own).origin).toBe("https://lab.example");
  });

  it.each(["//elsewhere.example", '/a"><b', "/a;Domain=x", "robot", "/a/../b", "/a, /b"])(
    "the prefix %s is refused by name",
    async (prefix) => {
      const { status, json } = await (await served()).http("GET", "/", undefined, { "x-forwarded-prefix": prefix });
      expect([status, json.reason]).toEqual([400, expect.stringContaining("X-Forwarded-Prefix")]);
    },
  );

  it.each([
    ["lab.example/robot", "Give a scheme"],
    ["https://lab.example/?a=1", "Give a scheme"],
    ["https://lab.example/my robot", "cannot have the path"],
    ["https://ann:secret@lab.example/", /^The public URL must not hold a name or a password\.$/],
  ])("the public URL %s is refused", (publicUrl, reason) => expect(served({ publicUrl })).rejects.toThrow(reason));
});

describe("access through a proxy", () => {
  const FROM_PAGE = { ...JSON_BODY, origin: "https://lab.example", "sec-fetch-site": "same-origin" };
  const FORWARDED = { "x-forwarded-host": "lab.example", "x-forwarded-for": "127.0.0.1" };

  it("a page whose Host was rewritten is refused with the cure, and the cure works", async () => {
    for (const [options, count, reason] of [
      [{}, 0, /a proxy has sent the Host .* Start the node with .*--public-url/],
      [{ publicUrl: "http://lab.example" }, 0, /names another scheme, host or port/],
      [PUBLIC, 1, /^$/],
    ] as const) {
      const { http, rover } = await served(options);
      const { json } = await http("POST", "/rover/addCount", '{"By":1}', { ...FROM_PAGE, ...FORWARDED });
      expect(json?.reason ?? "").toMatch(reason);
      expect((await rover.get()).Count).toBe(count);
    }
  });

  it("forwarded headers stand in for no token, Host or Origin", async () => {
    const { http } = await served({ ...PUBLIC, token: TOKEN });
    const status = async (headers: object) =>
      (await http("GET", "/rover", undefined, { ...FORWARDED, ...headers })).status;
    const authorization = `Bearer ${TOKEN}`;
    expect(await status({ authorization, host: "lab.example" })).toBe(200);
    expect(await status({ host: "lab.example" })).toBe(401);
    expect(await status({ authorization, host: "other.example" })).toBe(403);
    for (const origin of ["https://other.example", "http://lab.example", "https://lab.example:8443"]) {
      expect(
        await status({ authorization, origin, host: "lab.example", "x-forwarded-host": new URL(origin).host }),
      ).toBe(403);
    }
  });

  it("a node without tokens says once that a proxy lets everybody in", async () => {
    const warnings = async ({ http }: Awaited<ReturnType<typeof served>>) =>
      (await http("GET", "/console/output", undefined, { authorization: `Bearer ${TOKEN}` })).text.split(
        "can control this node",
      ).length - 1;
    const [open, named, secured] = [await served(), await served(PUBLIC), await served({ ...PUBLIC, token: TOKEN })];
    expect([await warnings(open), await warnings(named)]).toEqual([0, 1]);
    for (const { http } of [open, open, secured]) await http("GET", "/rover", undefined, FORWARDED);
    expect([await warnings(open), await warnings(secured)]).toEqual([1, 0]);

    const bare = await served();
    await bare.raw(`GET /rover HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n`).toArray();
    expect(await warnings(bare)).toBe(1);
  });
});

it("a stylesheet's form may name its only submit button, and its links follow the sub-path", async () => {
  const { node, root, http } = await served();
  const Level = { Level: t.int() };
  const Lamp = contract({
    id: "urn:test:lamp",
    state: t.struct("Lamp", Level),
    operations: { dim: op.update(t.struct("Dim", Level)) },
  });
  writeFileSync(
    path.join(root, "lamp.xslt"),
    `<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"><xsl:template match="/">
      <form method="post"><input name="Level"/><input type="submit" name="Go" value="Apply"/></form>
      <form method="post" action="/lamp/dim"><input name="Level"/><input type="image" name="Dim"/></form>
      <form method="post"><input name="Level"/><button>Save</button><button name="Cancel">Cancel</button></form>
      <p>Write href="/lamp"</p>
    </xsl:template></xsl:stylesheet>`,
  );
  const view = pathToFileURL(path.join(root, "lamp.xslt"));
  const lamp = await node.create(
    service(Lamp, { path: "/lamp", view, handlers: { dim: (self, { Level }) => void (self.state.Level = Level) } }),
  );
  const send = async (at: string, form: string) => [
    (await http("POST", at, form, { ...BROWSER, ...FORM_BODY })).status,
    (await lamp.get()).Level,
  ];
  expect(await send("/lamp?view", "Level=3&Go=Apply")).toEqual([303, 3]);
  expect(await send("/lamp/dim", "Level=2&Dim.x=1&Dim.y=1")).toEqual([303, 2]);
  expect(await send("/lamp?view", "Levle=9&Go=Apply")).toEqual([400, 2]);
  expect(await send("/lamp?view", "Level=9&Cancel=")).toEqual([400, 2]);

  const { text } = await http("GET", "/lamp?view", undefined, PREFIX);
  expect(text).toContain('action="/robot/lamp/dim"');
  expect(text).toContain('Write href="/lamp"');
});
