import { createServer, type RequestListener } from "node:http";
import { once } from "node:events";
import { contract, Fault, op, service, t } from "dsshost";
import { realClock } from "../../runtime/ccr/clock.js";
import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import call from "../../runtime/cli/commands/call.js";
import get from "../../runtime/cli/commands/get.js";
import ls from "../../runtime/cli/commands/ls.js";
import set from "../../runtime/cli/commands/set.js";
import watch from "../../runtime/cli/commands/watch.js";
import { addressOf } from "../../runtime/cli/remote/address.js";
import { notificationsIn } from "../../runtime/cli/remote/event-stream.js";
import { fieldsText, jsonText, treeText } from "../../runtime/cli/remote/value-text.js";
import type { ListenOptions } from "../../runtime/http/server.js";
import { certificateIn, lacksOpenssl, rule, securedRoot, settings, TOKENS, user } from "../http/access-support.js";
import { scratchFolder, testNode } from "../support.js";
import { perform } from "./support.js";

const fields = {
  Name: t.string({ default: "" }),
  Ticks: t.long({ default: 0n }),
  Mode: t.field(t.enum("Mode", ["Idle", "Roam"]), { default: "Idle" }),
  Pose: t.field(t.struct("Pose", { X: t.double({ default: 0 }), Y: t.double({ default: 0 }) }), {
    default: { X: 0, Y: 0 },
  }),
  Wheels: t.list(t.struct("Wheel", { Radius: t.double({ minimum: 0 }), Driven: t.bool() }), { default: [] }),
};
const Body = t.struct("Body", fields);
const Nothing = t.struct("Nothing", {});
const Rover = contract({
  id: "urn:rover",
  state: t.struct("RoverState", fields),
  operations: { echo: op.query(Body, Body), jam: op.update(Nothing), stall: op.query(Nothing, Nothing) },
});
const rover = service(Rover, {
  path: "/rover",
  handlers: {
    echo: (_, body) => body,
    jam() {
      throw new Fault("OperationFailed", "The wheel is stuck");
    },
    stall: (self) => once(self.signal, "abort").then(() => ({})),
  },
});

async function running(options: ListenOptions = {}) {
  const { node } = await testNode({ clock: realClock });
  const client = await node.create(rover);
  const { url, tcpUrl } = await node.listen({ port: 0, ...options });
  return { node, client, url, tcpUrl, at: `${url}/rover` };
}

/** An HTTP server that is no node. */
async function stranger(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

describe("an address", () => {
  const urlOf = (given: string, options = {}) => {
    const { node, path } = addressOf(given, options);
    return node.origin + path;
  };

  it.each([
    ["/Drive/", {}, "http://127.0.0.1:50000/drive"],
    ["robot/drive", {}, "http://127.0.0.1:50000/robot/drive"],
    [":50001/drive", {}, "http://127.0.0.1:50001/drive"],
    ["localhost:80/drive", {}, "http://localhost/drive"],
    ["[::1]:5/drive", {}, "http://[::1]:5/drive"],
    ["https://localhost/arm%5B1%5D#state", {}, "https://localhost/arm[1]"],
    ["/drive", { node: "localhost" }, "http://localhost:50000/drive"],
    ["/drive", { node: "https://localhost:1/", port: 2 }, "https://localhost:2/drive"],
  ])("%s with %j is %s", (given, options, url) => expect(urlOf(given, options)).toBe(url));

  it("takes its node from DSS_NODE unless it is told another", () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv("DSS_NODE", " :7\r");
    expect([urlOf("/a"), urlOf(":8/a"), urlOf("/a", { node: ":9" })].join()).toMatch(/:7\/a,.*:8\/a,.*:9\/a/);
  });

  it.each([
    ["dssp.tcp://localhost:1/a", {}, "Give the node's HTTP URL"],
    ["http://ann:secret@localhost/a", {}, /^A URL must not hold a password\. Set DSS_TOKEN\.$/],
    [":99999/a", {}, "is not a node's URL"],
    [":1/a", { port: 2 }, "Keep one"],
    [":1/a", { token: "two words" }, /^The token holds a blank/],
    [":1/a", { ca: "cert.pem" }, "https://127.0.0.1:1"],
    ["https://localhost:1/a", { ca: import.meta.filename }, "holds no certificate"],
  ])("%s with %j is refused", (given, options, reason) => expect(() => urlOf(given, options)).toThrow(reason));
});

it("ls lists the user's services first, with their health, or those below a path", async () => {
  const { node, client, url } = await running();
  await node.create(rover, { path: "/rover2" });
  await client.jam().catch(() => {});
  expect(await perform(ls, url)).toMatch(/^PATH.*\n\/rover .*\n\/rover2 .*\n\/console\/output /);
  expect(await perform(ls, "/rover", "--node", url)).toBe(
    "PATH    HEALTH    REQUESTS  FAULTS  QUEUE  CONTRACT\n/rover  faulting  1         1       0      urn:rover\n",
  );
  expect(JSON.parse(await perform(ls, `${url}/rover2`, "/json"))).toMatchObject([
    { Path: "/rover2", Service: `${url}/rover2`, Contract: "urn:rover", Health: "ok" },
  ]);
  await expect(perform(ls, `${url}/rovr`)).rejects.toThrow("Did you mean /rover?");
});

it("set changes only the given fields, and get prints the state or a part of it", async () => {
  const { at } = await running();
  await perform(set, at, "Pose.Y=2", 'Wheels=[{"Radius":0.5,"Driven":true}]');
  await perform(set, at, "Pose.X=-1.5", "Name=Big Red");
  expect(await perform(get, at)).toBe(`Name: "Big Red"
Ticks: "0"
Mode: Idle
Pose:
  X: -1.5
  Y: 2
Wheels:
  - Radius: 0.5
    Driven: true
`);
  expect(await perform(get, at, "Name")).toBe("Big Red\n");
  expect(await perform(get, at, "Wheels[0].Radius")).toBe("0.5\n");
  expect(await perform(get, at, "Pose", "--json")).toBe('{"X":-1.5,"Y":2}\n');
  await expect(perform(get, at, "Wheels[0].Raduis")).rejects.toThrow(/^Wheels\[0\]: .*did you mean "Radius"/);
  await expect(perform(get, at, "Wheels[1]")).rejects.toThrow("no item 1 in a list of 1");
  await expect(perform(get, at, "Wheels.length")).rejects.toThrow("no item length");
});

it("call reads each value by its field's type", async () => {
  const { at } = await running();
  const echo = (...words: string[]) => perform(call, at, "ECHO", "--json", ...words);
  const words =
    "Name=007 Ticks=9007199254740993 Mode=Roam Pose.X=-0 Pose.Y=INF Wheels[0].Radius=1e2 Wheels[0].Driven=true";
  const json =
    '{"Name":"007","Ticks":"9007199254740993","Mode":"Roam","Pose":{"X":-0,"Y":"INF"},"Wheels":[{"Radius":100,"Driven":true}]}\n';
  expect(await echo(...words.split(" "))).toBe(json);
  expect(await echo(json)).toBe(json);
  for (const Name of ["a=b&c=d", " 100% + é\n", "", "{}", "@file"]) {
    expect(JSON.parse(await echo(`Name=${Name}`))).toMatchObject({ Name });
  }
});

it.each([
  ["ecko", /did you mean "echo"/],
  ["echo Pose.x=1", /^Pose: .*did you mean "X"/],
  ["echo Mode=Rome", /^Mode: .*Idle, Roam/],
  ["echo Pose.X=fast", /^Pose\.X: expected a number/],
  ["echo Wheels[0].Radius=-1 Wheels[0].Driven=true", /Wheels\[0\]\.Radius: expected at least 0/],
  ["echo Wheels[0].Radius=1", /Driven: is missing/],
  ["echo Name = a", /"Name" is not Field=value/],
  ["echo {} Name=a", /either Field=value words or one whole body/],
  ["Name=a", /\/rover has echo, jam, stall, get/],
  ["subscribe", /dsshost watch/],
  ["jam", /^OperationFailed: The wheel is stuck/],
  ["stall --timeout 20ms", /^ResponseTimeout/],
])("call /rover %s names what is wrong", async (words, reason) => {
  const { at } = await running();
  await expect(perform(call, at, ...words.split(" "))).rejects.toThrow(reason);
});

it("hints at the nearest service and operation", async () => {
  const { url, at } = await running();
  await expect(perform(get, `${url}/rovre`)).rejects.toThrow('did you mean "/rover"');
  await expect(perform(watch, `${url}/rovre`)).rejects.toThrow('did you mean "/rover"');
  await expect(perform(watch, at, "jamm", "--retry")).rejects.toThrow('did you mean "jam"');
});

it("shows a token, and needs no role beyond the service", async () => {
  const { url, at } = await running({ security: securedRoot().security });
  await expect(perform(ls, url)).rejects.toThrow("wants a token");
  await expect(perform(watch, at, "--retry", "--token", TOKENS.wrong)).rejects.toThrow("does not know this token");
  await expect(perform(call, at, "jam", "--token", TOKENS.viewer)).rejects.toThrow("needs an operator's");
  expect(await perform(call, at, "echo", "Pose.X=3", "--token", TOKENS.driver)).toContain("X: 3");
});

it("ls falls back to the directory for a token that may not read /diagnostics", async () => {
  const { security } = securedRoot(
    settings([user("dee", TOKENS.driver, `<Rules>${rule("/directory", "viewer")}</Rules>`)]),
  );
  const { at } = await running({ security });
  expect(await perform(ls, at, "--token", TOKENS.driver)).toBe("PATH    CONTRACT\n/rover  urn:rover\n");
});

it.skipIf(lacksOpenssl)("speaks https, to a node that it trusts (apt install openssl)", async () => {
  const tls = certificateIn(scratchFolder());
  const { at } = await running({ tls });
  expect(await perform(watch, at, "--ca", tls.certificate, "--count", "1")).toMatch(/replace {2}Name="" .* Pose\.X=0 /);
  await expect(perform(get, at)).rejects.toThrow("Give its file as --ca");
  await expect(perform(get, at.replace("https", "http"))).rejects.toThrow("write https://");
  await expect(perform(get, (await running()).at.replace("http", "https"))).rejects.toThrow("does not speak TLS");
});

it("tells another kind of server from a node, and follows no redirect", async () => {
  const asked: string[] = [];
  const url = await stranger(({ url }, response) => {
    asked.push(url!);
    if (url === "/moved") response.writeHead(307, { location: "/elsewhere" }).end();
    else response.setHeader("content-type", url === "/page" ? "text/html" : "application/json").end("{}");
  });
  await expect(perform(get, `${url}/moved`)).rejects.toThrow("answered with 307, and not as a dsshost");
  await expect(perform(get, `${url}/page`)).rejects.toThrow("not as a dsshost");
  await expect(perform(watch, `${url}/page`)).rejects.toThrow("not as a dsshost");
  await expect(perform(ls, url)).rejects.toThrow("not as a dsshost");
  expect(asked).not.toContain("/elsewhere");
});

it("sends a call once, and says that a lost answer leaves its outcome open", async () => {
  let calls = 0;
  const url = await stranger((request) => (calls++, request.socket.destroy()));
  await expect(perform(call, `${url}/rover`, "jam")).rejects.toThrow("may or may not have run");
  expect(calls).toBe(1);
});

it("gives up on a node that goes silent, before or after its answer has begun", async () => {
  let onRequest = () => {};
  const url = await stranger(({ url }, response) => {
    if (url === "/stream") response.writeHead(200, { "content-type": "text/event-stream" }).write(":\n\n");
    onRequest();
  });
  await expect(perform(watch, `${url}/mute`, "--for", "10ms")).rejects.toThrow("has not answered");

  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  onRequest = () => void vi.advanceTimersByTime(32_000);
  await expect(perform(call, `${url}/mute`, "jam")).rejects.toThrow("within 30 s. The request may or may not");
  onRequest = () => {};
  const { node } = addressOf(url, {});
  const first = notificationsIn(await node.subscribe("/stream", {}), node).next();
  vi.advanceTimersByTime(35_000);
  await expect(first).rejects.toThrow("silent for 35 s");
});

it("prints any value with no control code and no forged line, and as exact JSON", () => {
  const unit = fc.constantFrom(...'\x1b\x07\x7f\x9b\r\n\t\u202e\u2028\ud800é😀a: ="\\');
  const anyJson = fc.jsonValue({ stringUnit: unit });
  const property = fc.property(anyJson, fc.string({ unit }), (value, text) => {
    const lines = [
      jsonText(value),
      fieldsText(value),
      treeText({ [text]: text }),
      treeText(value).replaceAll("\n", ""),
    ];
    expect(lines.join("")).not.toMatch(/[\p{Cc}\u202e\u2028]/u);
    expect(JSON.parse(jsonText(value))).toEqual(value);
  });
  fc.assert(property, { seed: 3, numRuns: 300 });
});

it("cuts a long value for people, and says by how much", () => {
  const Scan = Array.from({ length: 25 }, () => 1);
  expect(treeText({ Image: "A".repeat(300), Scan })).toMatch(
    /^Image: "A{200}"… 100 more\nScan: \[(1, ){20}… 5 more\]$/,
  );
  expect(JSON.parse(treeText(Scan))).toEqual(Scan);
});
