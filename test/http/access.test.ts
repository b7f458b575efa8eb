import { copyFileSync, existsSync, linkSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { get } from "node:https";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { TokenAuthenticator } from "../../runtime/http/access/token-authenticator.js";
import { readSecurityFile } from "../../runtime/http/access/security-file.js";
import { loadSecurity } from "../../runtime/http/access/security.js";
import { addressOf } from "../../runtime/http/address.js";
import { OriginCheck } from "../../runtime/http/origin-check.js";
import { scratchFolder } from "../support.js";
import { bearer, certificateIn, lacksOpenssl, rule, securedRoot, settings, TOKENS, user } from "./access-support.js";
import { BROWSER, FORM_BODY, served } from "./support.js";

async function secured() {
  const { root, security } = securedRoot();
  return { ...(await served({ security }, { root })), security };
}

describe("roles by path", () => {
  test("the longest rule wins, by whole segments and in any case", () => {
    const Rules = [
      { Path: "/Arm", Role: "operator" },
      { Path: "/arm/grip/", Role: "none" },
    ] as const;
    const caller = new TokenAuthenticator([{ Name: "", Token: "t", Role: "viewer", Rules: [...Rules] }]).admit("t")!;
    const paths = ["/", "/arm", "/ARM/wrist", "/armour", "//arm//Grip/left"];
    expect(paths.map((each) => caller.roleAt(each))).toEqual(["viewer", "operator", "operator", "viewer", undefined]);
  });

  test("a user reaches its own paths, and learns nothing of the others", async () => {
    const { http } = await secured();
    const statusOf = async (method: string, url: string) =>
      (await http(method, url, undefined, bearer(TOKENS.driver))).status;
    expect([await statusOf("POST", "/ROVER/addCount"), await statusOf("GET", "/console/output")]).toEqual([204, 200]);
    for (const url of [
      "/directory",
      "/directry",
      "/mountpoint/store/a",
      "/rover%2f..%2fdirectory",
      "/.console/view/directory",
    ]) {
      const { status, text } = await http("GET", url, undefined, bearer(TOKENS.driver));
      expect([url, status > 400, text.includes("RecordList") || text.includes("did you mean")]).toEqual([
        url,
        true,
        false,
      ]);
    }
    expect((await http("GET", "/.session?path=/rover", undefined, bearer(TOKENS.driver))).json).toEqual({
      secured: true,
      name: "dee",
      role: "operator",
      rules: [
        { path: "/console", role: "viewer" },
        { path: "/rover", role: "operator" },
        { path: "/", role: "none" },
      ],
    });
  });

  test("a viewer's page offers only what a viewer may do", async () => {
    const { text } = await (await secured()).http("GET", "/rover", undefined, { ...BROWSER, ...bearer(TOKENS.viewer) });
    expect([">Save<", "operation=addCount", "operation=echo"].map((each) => text.includes(each))).toEqual([
      false,
      false,
      true,
    ]);
  });
});

describe("signing in", () => {
  const FROM_A_PAGE = { ...BROWSER, ...FORM_BODY };

  test("gives a cookie that scripts and other sites cannot use, and that does not hold the token", async () => {
    const { http } = await secured();
    expect(await http("GET", "/rover", undefined, BROWSER)).toMatchObject({
      status: 401,
      text: expect.stringContaining('name="Next" value="/rover"'),
    });
    const refused = await http("POST", "/.session", `Token=${TOKENS.wrong}`, FROM_A_PAGE);
    expect([refused.status, refused.headers["set-cookie"], refused.text.includes(TOKENS.wrong)]).toEqual([
      401,
      undefined,
      false,
    ]);

    const { status, headers } = await http("POST", "/.session", `Token=${TOKENS.operator}&Next=/rover`, FROM_A_PAGE);
    expect([status, headers.location]).toEqual([303, "/rover"]);
    const [cookie = "", ...attributes] = headers["set-cookie"]![0]!.split("; ");
    expect(attributes).toEqual(expect.arrayContaining(["HttpOnly", "SameSite=Strict"]));
    expect(cookie).not.toContain(TOKENS.operator);
    expect((await http("POST", "/rover/headers", "", { cookie: `a=b; ${cookie}` })).json).toEqual({ Json: "{}" });
    expect((await http("POST", "/rover/addCount", "", { cookie, origin: "http://localhost:1" })).status).toBe(403);
    expect((await http("GET", "/rover", undefined, { ...BROWSER, cookie })).text).toContain("Sign out");
    expect((await http("POST", "/.session", "SignOut=true", { cookie })).headers["set-cookie"]![0]).toContain(
      "=; Max-Age=0",
    );
  });

  test("leads only to a path of this node, and reads only a small body", async () => {
    const { http } = await secured();
    for (const next of ["//other.example", "/\\other.example", "http://other.example", "/\t/other.example"]) {
      const form = `Token=${TOKENS.viewer}&Next=${encodeURIComponent(next)}`;
      expect((await http("POST", "/.session", form, FROM_A_PAGE)).headers.location).toBe("/");
    }
    expect(await http("POST", "/.session", `Token=${"x".repeat(9000)}`)).toMatchObject({
      status: 413,
      text: expect.stringContaining("limit of 8192 bytes"),
    });
  });

  test("a ticket outlives a restart, but not its time, its port or its token", () => {
    const gateWith = (Token: string) => new TokenAuthenticator([{ Name: "ann", Token, Role: "viewer", Rules: [] }]);
    const later = Date.now() + 3_600_000;
    const ticket = gateWith("a").ticketFor("a", 80, later);
    expect(gateWith("a").redeem(ticket, 80)?.name).toBe("ann");
    expect([
      gateWith("a").redeem(ticket, 81),
      gateWith("b").redeem(ticket, 80),
      gateWith("a").redeem(ticket.replace(String(later), String(later + 1)), 80),
      gateWith("a").redeem(gateWith("a").ticketFor("a", 80, Date.now() - 1), 80),
      gateWith("a").admit(ticket),
    ]).toEqual(Array(5).fill(undefined));
  });
});

describe("what a node keeps to itself", () => {
  test("a token reaches no service and no log, and counts for nothing in a URL", async () => {
    const { http, node } = await secured();
    expect((await http("POST", "/rover/headers", "", bearer(TOKENS.viewer))).json).toEqual({ Json: "{}" });
    expect((await http("GET", `/rover?token=${TOKENS.operator}`)).status).toBe(401);
    node.log.write({
      level: "error",
      source: "/",
      message: `Oops ${TOKENS.viewer}`,
      error: new Error(TOKENS.operator),
    });
    const { text } = await http("GET", "/console/output", undefined, bearer(TOKENS.viewer));
    expect(text).toContain("Oops [token]");
    expect(text).not.toContain("token-0123");
  });

  test("the mount point hides the security file under every name, even once it is saved anew", async () => {
    const { http, root, security } = await secured();
    const at = (name: string) => path.join(root, "store", name);
    symlinkSync(security, at("soft.xml"));
    linkSync(security, at("hard.xml"));
    copyFileSync(security, at("security.xml~"));
    writeFileSync(at("plain.txt"), "plain");
    const ask = (method: string, url: string, body?: string) => http(method, url, body, bearer(TOKENS.operator));
    expect((await ask("POST", "/mountpoint/list")).json.Files).toMatchObject([{ Path: "store/plain.txt" }]);
    for (const name of ["security.xml", "soft.xml", "hard.xml", "security.xml~"]) {
      expect((await ask("GET", `/mountpoint/store/${name}`)).status).toBe(404);
      expect((await ask("POST", "/mountpoint/queryBytes", `Path=store/${name}`)).status).toBe(404);
    }
    const { status, text } = await ask("POST", "/manifestloader/load", "Manifest=store/security.xml");
    expect([status, text.includes("token-0123")]).toEqual([400, false]);
  });

  test("no request loads code from a path that it names", async () => {
    const { http, root } = await secured();
    const [module, marker] = [path.join(root, "store/code.mjs"), path.join(root, "ran")];
    writeFileSync(module, `(await import("node:fs")).writeFileSync(${JSON.stringify(marker)}, "");`);
    const record = `<ServiceRecordType><Contract xmlns="http://schemas.microsoft.com/xw/2004/10/dssp.html">file://${module}</Contract></ServiceRecordType>`;
    const manifest = `<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"><CreateServiceList>${record}</CreateServiceList></Manifest>`;
    writeFileSync(path.join(root, "a.xml"), manifest);
    const requests = [module, `file://${module}`, "./store/code.mjs"].flatMap((name) => [
      ["/constructor/create", { Contract: name }],
      ["/contractdirectory/describe", { Contract: name }],
      ["/manifestloader/load", { Manifest: name }],
    ]);
    for (const [url, body] of [...requests, ["/manifestloader/load", { Manifest: "a.xml" }]]) {
      expect((await http("POST", url as string, JSON.stringify(body), bearer(TOKENS.operator))).json.subcode).toBe(
        "UnknownEntry",
      );
    }
    expect(existsSync(marker)).toBe(false);
  });
});

describe("addresses", () => {
  test("only a node with tokens may leave loopback", () => {
    for (const bind of ["0.0.0.0", "::", "192.0.2.1"]) {
      expect(() => addressOf({ bind }, false)).toThrow("DSS_TOKEN");
      expect(addressOf({ bind, hostname: "robot" }, true)).toMatchObject({ isLoopback: false, names: { 0: "robot" } });
    }
  });

  test("there it takes any Host, and still no other site's Origin", () => {
    const check = (origin?: string) =>
      new OriginCheck([], true).check({ headers: { host: "robot.example:1", origin } } as IncomingMessage)?.status;
    expect([undefined, "https://robot.example:1", "https://robot.example:2", "null"].map(check)).toEqual([
      undefined,
      undefined,
      403,
      403,
    ]);
  });
});

describe("the security file", () => {
  const SECRET = "hunter2hunter2";
  const viewer = "<Role>viewer</Role>";
  const one = (rest: string, token = SECRET) => settings([user("a", token, rest)]);

  test("reads the same as people save it", async () => {
    const saved = `\ufeff${one("<Role> Viewer </Role>", `\n  ${SECRET}\n`).replaceAll("\n", "\r\n")}`;
    const { Users } = await readSecurityFile(securedRoot(Buffer.from(saved, "utf16le")).security);
    expect(Users).toEqual([{ Name: "a", Token: SECRET, Role: "viewer", Rules: [] }]);
  });

  test.each([
    [":2: This user has no <Role>", one("")],
    ['did you mean "operator"', one("<Role>operater</Role>")],
    [":2: Users[0].Role", one(`<Role>${SECRET}</Role>`)],
    ['did you mean "Rules"', one(`${viewer}<Rulez></Rulez>`)],
    [":2: This rule has no <Role>", one("<Rules><Rule><Path>/a</Path></Rule></Rules>")],
    ["no wildcard", one(`<Rules>${rule("/a/*", "none")}</Rules>`)],
    ["has a rule already", one(`<Rules>${rule("/a", "none")}${rule("/A/", "viewer")}</Rules>`)],
    [":2: A token is", one(viewer, "")],
    [":2: ", one(viewer, `a&${SECRET}`)],
    [":2: ", one(viewer, `a&${SECRET};`)],
    [":2: ", one(viewer, `a<${SECRET}`)],
    [":2: ", one(viewer + SECRET)],
    [":3: Two users", settings([user("a", SECRET, viewer), user("b", SECRET, viewer)])],
    ["no <User>", "<SecuritySettings/>"],
    [":1: ", SECRET],
  ])("stops the node with %s, and quotes no token", async (message, content) => {
    const error = await readSecurityFile(securedRoot(content).security).then(() => "", String);
    expect(error).toContain(message);
    expect(error).not.toContain("hunter2");
  });

  test("one that is absent, and a token that no header can carry, are refused", async () => {
    await expect(loadSecurity({ security: "absent.xml" }, scratchFolder())).rejects.toThrow("does not exist");
    for (const token of ["", "two words"]) await expect(loadSecurity({ token }, ".")).rejects.toThrow("no space");
  });
});

describe.skipIf(lacksOpenssl)("TLS (apt install openssl)", () => {
  test("serves https, hides its key, and closes without waiting for a handshake", async () => {
    const { root } = securedRoot();
    const tls = certificateIn(path.join(root, "store"));
    const { url, raw, server, http } = await served({ token: TOKENS.operator, tls }, { root });
    const options = { ca: readFileSync(tls.certificate), headers: bearer(TOKENS.operator), agent: false };
    const statusOf = (where: string) =>
      new Promise((resolve, reject) =>
        get(url + where, options, (answer) => resolve(answer.resume().statusCode)).on("error", reject),
      );
    raw("");
    expect([await statusOf("/mountpoint/store/cert.pem"), await statusOf("/mountpoint/store/key.pem")]).toEqual([
      200, 404,
    ]);
    await expect(http("GET", "/rover")).rejects.toThrow();
    await server.close();
  });

  test("files that do not belong together are named", async () => {
    const [one, other] = [certificateIn(scratchFolder()), certificateIn(scratchFolder())];
    await expect(loadSecurity({ tls: { ...one, key: other.key } }, ".")).rejects.toThrow("another certificate's");
    await expect(loadSecurity({ tls: { certificate: one.key, key: one.certificate } }, ".")).rejects.toThrow(
      "no certificate",
    );
  });
});
