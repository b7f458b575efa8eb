import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { contract, createNode, offer, op, service, t, type Fault } from "dsshost";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { connect } from "../../runtime/client/index.js";
import { PROTOCOL } from "../../runtime/link/protocol.js";
import { eventually, faultOf } from "../support.js";
import { bearer, certificateIn, lacksOpenssl, rule, securedRoot, settings, TOKENS, user } from "./access-support.js";
import { envelope, SOAP_BODY, subscriber, subscribeTo } from "./soap-support.js";
import { Rover, served } from "./support.js";

async function secured(content?: string) {
  const { root, security } = securedRoot(content);
  const rig = await served({ security, tcpPort: 0 }, { root });
  return { ...rig, tcpUrl: rig.server.tcpUrl! };
}
type Rig = Awaited<ReturnType<typeof secured>>;

type Outcome = "done" | "unknown" | "forbidden";
type Attempt = (rig: Rig, token: string | undefined) => Promise<Outcome>;

function outcomeOf(status: number): Outcome {
  if (status >= 300 && status !== 401 && status !== 403) throw new Error(`Status ${status}`);
  return status < 300 ? "done" : status === 401 ? "unknown" : "forbidden";
}

const byHttp =
  (method: string, where: string, body?: string, headers = {}): Attempt =>
  async ({ url }, token) => {
    const answer = await fetch(url + where, { method, body, headers: { ...headers, ...bearer(token) } });
    await answer.body?.cancel();
    return outcomeOf(answer.status);
  };

const bySoap = (verb: string, body: string) => byHttp("POST", "/rover", envelope(verb, body), SOAP_BODY);

const cookieFor = async ({ http }: Rig, token = "") =>
  (await http("POST", "/.session", `Token=${token}`)).headers["set-cookie"]?.[0]!.split(";")[0] ?? "";

const byCookie =
  (method: string, where: string): Attempt =>
  async (rig, token) =>
    byHttp(method, where, undefined, { cookie: await cookieFor(rig, token) })(rig, undefined);

const byLink =
  (way: "url" | "tcpUrl", operation: string, body?: object): Attempt =>
  async (rig, token) => {
    const connection = await connect(rig[way], { token }).catch((fault: Fault) => fault);
    if ("reason" in connection)
      return connection.reason.includes("refused the link") ? "unknown" : Promise.reject(connection);
    try {
      if (operation !== "subscribe") await connection.call("/rover", operation, body);
      else for await (const { op } of connection.subscribe("/rover")) if (op === "replace") break;
      return "done";
    } catch (error) {
      if ((error as Fault).reason.includes("needs an operator")) return "forbidden";
      throw error;
    } finally {
      await connection.close();
    }
  };

const overLink = (name: string, way: "url" | "tcpUrl"): [string, string, Attempt][] => [
  [`${name} get`, "viewer", byLink(way, "get")],
  [`${name} query`, "viewer", byLink(way, "echo", { Text: "" })],
  [`${name} subscribe`, "viewer", byLink(way, "subscribe")],
  [`${name} update`, "operator", byLink(way, "addCount")],
  [`${name} merge`, "operator", byLink(way, "$merge", { Json: '{"Count":1}' })],
  [`${name} drop`, "operator", byLink(way, "drop")],
];

const WAYS: [string, string, Attempt][] = [
  ["HTTP get", "viewer", byHttp("GET", "/rover")],
  ["HTTP page", "viewer", byHttp("GET", "/rover?format=html")],
  ["HTTP query", "viewer", byHttp("POST", "/rover/echo", '{"Text":""}')],
  ["HTTP update", "operator", byHttp("POST", "/rover/addCount")],
  ["HTTP merge", "operator", byHttp("POST", "/rover", '{"Count":1}')],
  ["HTTP drop", "operator", byHttp("DELETE", "/rover")],
  ["cookie get", "viewer", byCookie("GET", "/rover")],
  ["cookie update", "operator", byCookie("POST", "/rover/addCount")],
  ["events", "viewer", byHttp("GET", "/rover?format=events")],
  ["SOAP get", "viewer", bySoap("Get", "")],
  ["SOAP query", "viewer", bySoap("Query", "<EchoRequest><Text/></EchoRequest>")],
  ["SOAP update", "operator", bySoap("Update", "<AddCountRequest/>")],
  ["SOAP drop", "operator", bySoap("Drop", "")],
  ...overLink("WebSocket", "url"),
  ...overLink("TCP", "tcpUrl"),
];

test.each(WAYS)("%s needs at least the role %s", async (_, needed, attempt) => {
  const rig = await secured();
  const isUntouched = () =>
    rig.rover.get().then(
      ({ Count }) => Count === 0,
      () => false,
    );
  expect(await attempt(rig, undefined)).toBe("unknown");
  expect(await attempt(rig, TOKENS.wrong)).toBe("unknown");
  expect(await attempt(rig, TOKENS.viewer)).toBe(needed === "viewer" ? "done" : "forbidden");
  expect(await isUntouched()).toBe(true);
  expect(await attempt(rig, TOKENS.operator)).toBe("done");
  expect(await isUntouched()).toBe(needed === "viewer");
  expect(rig.node.log.entries.map(({ Message }) => Message).join()).not.toMatch(/token-0123|\[token\]/);
});

test("only an operator can make the node dial out", async () => {
  const rig = await secured();
  const inbox = await subscriber();
  const subscribe = byHttp("POST", "/rover", subscribeTo(inbox.url), SOAP_BODY);
  const record = JSON.stringify({ Contract: Rover.id, PartnerList: [{ Name: "A", Service: inbox.url }] });
  for (const attempt of [
    subscribe,
    byHttp("POST", "/constructor/create", record),
    byHttp("POST", "/manifestloader/load", '{"Manifest":"a.xml"}'),
  ]) {
    expect([await attempt(rig, undefined), await attempt(rig, TOKENS.viewer)]).toEqual(["unknown", "forbidden"]);
  }
  expect(inbox.heard).toEqual([]);
  expect(await subscribe(rig, TOKENS.operator)).toBe("done");
  await eventually(() => expect(inbox.heard.length).toBe(1));
  expect(JSON.stringify(inbox.heard)).not.toContain(TOKENS.operator);
});

test("an operator of a generic contract's path cannot reach the whole service by naming its contract", async () => {
  const rig = await secured(
    settings([user("lee", TOKENS.driver, `<Rules>${rule("/dimmer/lamp", "operator")}</Rules>`)]),
  );
  const Lamp = contract({ id: "urn:lamp", state: t.struct("Lamp", { On: t.bool() }) });
  const Dimmer = contract({
    id: "urn:dimmer",
    state: t.struct("Dimmer", { Lamp: Lamp.state }),
    operations: { burn: op.update(t.struct("Burn", {})) },
  });
  await rig.node.create(service(Dimmer, { offers: [offer(Lamp, { field: "Lamp" })], handlers: { burn() {} } }));
  const connection = await connect(rig.tcpUrl, { token: TOKENS.driver });
  onTestFinished(() => connection.close());
  await connection.client(Lamp, "/dimmer/lamp").replace({ On: true });
  expect((await faultOf(connection.client(Dimmer, "/dimmer/lamp").burn({}))).reason).toContain("no access");
});

test("another site's page cannot open a WebSocket with the user's cookie", async () => {
  const rig = await secured();
  const headers = { cookie: await cookieFor(rig, TOKENS.operator) };
  const socket = new WebSocket(rig.url.replace("http", "ws"), PROTOCOL, { headers, origin: "http://127.0.0.1:1" });
  await expect(once(socket, "open")).rejects.toThrow("403");
});

describe.skipIf(lacksOpenssl)("between nodes under TLS (apt install openssl)", () => {
  test("a security file gives each peer its own token and certificate, and no other peer any", async () => {
    const { root, security } = securedRoot();
    const tls = certificateIn(path.dirname(security));
    const far = await served({ token: TOKENS.operator, tls, tcpPort: 0 });
    const unlisted = await served({ token: TOKENS.operator });
    const urls = [far.url, far.server.tcpUrl!];
    expect(urls.map((url) => url.split(":")[0])).toEqual(["https", "dssp.tls"]);
    const peers = urls.map(
      (url) => `<Peer><Url>${url}</Url><Token>${TOKENS.operator}</Token><Certificate>cert.pem</Certificate></Peer>`,
    );
    writeFileSync(security, settings([], `<Peers>${peers.join("")}</Peers>`));

    const node = await createNode({ root, log: { stream: false } });
    onTestFinished(() => node.close());
    const clients = urls.map((url) => node.client(Rover, `${url}/rover`));
    await node.listen({ port: 0, security });
    for (const client of clients) await client.addCount();
    expect((await far.rover.get()).Count).toBe(2);
    expect((await faultOf(node.client(Rover, `${unlisted.url}/rover`).get())).reason).toContain("token");
    for (const url of urls) {
      expect((await faultOf(connect(url, { token: TOKENS.operator }))).reason).toContain("certificate");
      expect((await faultOf(connect(url, { ca: readFileSync(tls.certificate) }))).reason).toContain("token");
    }
  });
});
