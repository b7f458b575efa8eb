import http from "node:http";
import { connect } from "dsshost/client";
import { describe, expect, it } from "vitest";
import { LIMIT } from "../../runtime/link/protocol.js";
import { eventually, faultOf } from "../support.js";
import { Probe } from "./services/probe.js";
import { connected, listeningNode, logOf, rawServer, realNode, record } from "./support.js";
import { BYE, CREDIT, FAULT, NOTIFY, PING, REQUEST, RESPONSE, ROUTE, SUBSCRIBE } from "./wire.js";
import { cutter, framed, frames, hello, lengthPrefix, rawPeer, welcome } from "./wire.js";

const MIB = 2 ** 20;
const greeted = (...rest: Uint8Array[]) => Buffer.concat([frames(hello()), ...rest]);
const route = (operation: string) => [ROUTE, 0, "/far", Probe.id, operation];
const hold = [REQUEST, 1, 0, { Name: "a" }];

const BAD_STREAMS: [what: string, bytes: Uint8Array, logged: RegExp][] = [
  ["text", Buffer.from("GET / HTTP/1.1\r\n\r\n"), /first frame is not of dsshost.link/],
  ["no greeting", frames(route("get")), /first frame is not of dsshost.link/],
  ["a long greeting", lengthPrefix(20_000), /claims 20000 bytes, and the limit is 16384/],
  ["a later version", frames(hello(2)), /version 2 met version 1/],
  ["garbage", greeted(framed(Buffer.from([0xc1]))), /0xc1 begins no value/],
  ["an empty frame", greeted(lengthPrefix(0)), /ends in the middle of a value/],
  ["a list that lies", greeted(framed(Buffer.from("ddffffffff00", "hex"))), /ends in the middle of a value/],
  ["deep nesting", greeted(framed(Buffer.alloc(100_000, 0x91))), /nest at most 256 deep/],
  ["no list", greeted(frames({ kind: 3 })), /expected a list/],
  ["an unknown kind", greeted(frames([63])), /expected a kind that it may send, but got 63/],
  ["an oversized frame", greeted(lengthPrefix(32 * MIB + 1)), /claims 33554433 bytes, and the limit is 33554432/],
  ["an undeclared route", greeted(frames(hold)), /expected a route that was declared/],
  ["an id in use", greeted(frames(route("share"), hold, hold)), /the id 1 is in use/],
  ["a truncated frame", greeted(frames(route("get")).subarray(0, -3)), /in the middle of a frame/],
];

async function farProbe() {
  const far = await listeningNode();
  return { ...far, own: await far.node.create(Probe, { path: "/far" }) };
}

describe.each(["tcpUrl", "url"] as const)("at a node's %s", (which) => {
  it("each bad stream closes its own link with a logged reason, and touches no other", async () => {
    const far = await farProbe();
    const bystander = (await connected(far[which])).client(Probe, "/far");
    const waiting = bystander.share({ Name: "bystander" });
    const feed = record(bystander.subscribe());
    for (const [what, bytes, logged] of BAD_STREAMS) {
      const before = far.node.log.entries.length;
      const peer = await rawPeer(far[which]);
      peer.write(bytes);
      if (what === "a truncated frame") peer.end();
      else expect((await peer.awaits(BYE))[0], what).toEqual([BYE, expect.any(String), expect.stringMatching(logged)]);
      await peer.closed;
      const entry = { Level: "warning", Message: expect.stringMatching(logged) };
      await eventually(() => expect(far.node.log.entries.slice(before), what).toMatchObject([entry]));
    }
    await Promise.all([bystander.open({ Name: "bystander" }), bystander.open({ Name: "a" }), waiting]);
    await bystander.add({ By: 1 });
    await eventually(() => expect(feed.ops()).toEqual(["replace", "add"]));
    expect(far.node.runtime.watchdog.pending).toBe(0);
  });

  it("a subscriber that gives endless credit and never reads costs bounded memory, and later gets a gap", async () => {
    const far = await farProbe();
    const peer = await rawPeer(far[which]);
    peer.send(hello(), [SUBSCRIBE, 1, "/far", null, {}, 2 ** 30, 2 ** 50]);
    await peer.awaits(NOTIFY);
    peer.socket.pause();
    const [subscription] = [...far.node.runtime.registry.at("/far")!.instance.announcer!.publishers.values()][0]!
      .subscriptions;
    const outbox = (subscription as any).sink.outbox;
    const quick = record((await connected(far[which])).client(Probe, "/far").subscribe({ operations: ["add"] }));
    await eventually(() => expect(quick.heard).toHaveLength(1));
    for (let round = 1; round <= 25; round++) {
      peer.send([PING]);
      await far.own.burst({ Count: 8, Bytes: MIB / 2 });
      await far.own.add({ By: 1 });
      expect(outbox.backlog).toBeLessThan(2 * MIB);
      expect(subscription!.depth).toBeLessThan(40);
    }
    await eventually(() => expect(quick.heard).toHaveLength(26));

    peer.socket.resume();
    await eventually(() => expect(peer.ofKind(NOTIFY).at(-1)).toMatchObject({ 2: "replace", 4: { Count: 25 } }));
    const [, ...changes] = peer.ofKind(NOTIFY).slice(0, -1);
    const [, , op, , { Missed }] = changes.pop()!;
    expect([op, changes.length + Missed]).toEqual(["gap", 25 * 9]);
  });

  it("a lost caller fires the handler's signal, and its queued request never runs", async () => {
    const far = await farProbe();
    const peer = await rawPeer(far[which]);
    peer.send(hello(), route("hold"), hold, route("add"), [REQUEST, 2, 0, { By: 1 }]);
    await eventually(async () => expect((await far.own.trail()).Events).toEqual(["a began"]));
    peer.end();
    await eventually(async () => expect((await far.own.trail()).Events).toEqual(["a began", "a aborted"]));
    await far.own.open({ Name: "a" });
    expect((await far.own.get()).Count).toBe(0);
  });
});

it("sends no more than the credit allows, passes over optional kinds, and never leads on to another node", async () => {
  const far = await farProbe();
  const peer = await rawPeer(far.tcpUrl);
  peer.send(hello(), [64, "later"], [SUBSCRIBE, 1, "/far", null, {}, 2, MIB], route("get"));
  await peer.awaits(NOTIFY);
  await far.own.burst({ Count: 5 });
  peer.send([REQUEST, 2, 0, {}]);
  await peer.awaits(RESPONSE);
  expect(peer.ofKind(NOTIFY)).toHaveLength(2);
  peer.send([CREDIT, 1, 10, 0], [ROUTE, 0, `${far.url}/far`, null, "get"], [REQUEST, 3, 0, {}]);
  expect((await peer.awaits(NOTIFY, 6)).map((frame) => frame[4].N)).toEqual([undefined, 1, 2, 3, 4, 5]);
  expect((await peer.awaits(FAULT))[0]!.slice(1, 4)).toEqual([3, "Sender", "MessageNotSupported"]);
});

it("a WebSocket message that is text, or too long, closes the link with a logged reason", async () => {
  const far = await farProbe();
  for (const [message, logged] of [
    ["hello", "a text message came"],
    [Buffer.alloc(256 * 1024 + 1), "a WebSocket message is longer than 262144 bytes"],
  ] as const) {
    const peer = await rawPeer(far.url);
    peer.write(message);
    await peer.closed;
    expect(logOf(far.node)).toContain(logged);
  }
});

it("what is too large for a frame faults by itself, and the link lives on", async () => {
  const far = await farProbe();
  const connection = await connected(far.tcpUrl);
  const status = record(connection.status);
  const probe = connection.client(Probe, "/far");
  const feed = record(probe.subscribe());
  const tooLarge = { subcode: "InsufficientResources", reason: expect.stringContaining("a link carries 33554432") };
  expect(await faultOf(connection.call("/far", "echo", { Bytes: new Uint8Array(LIMIT.frameBytes) }))).toMatchObject(
    tooLarge,
  );
  await eventually(() => expect(feed.heard).toHaveLength(1));
  await probe.burst({ Count: 1, Bytes: LIMIT.frameBytes });
  expect(await feed.ended).toMatchObject(tooLarge);
  expect(await probe.add({ By: 1 })).toEqual({ Count: 1 });
  expect(status.heard).toEqual([{ state: "connected" }]);
});

describe("a caller", () => {
  it("faults what is pending when the answer is garbage, and connects anew for the next request", async () => {
    const server = await rawServer((socket) => {
      const answer = (id: number) =>
        id === 1 && server.sockets.length === 1 ? framed(Buffer.of(0xc1)) : frames([RESPONSE, id, { Count: 9 }]);
      socket.write(frames(welcome()));
      socket.on(
        "data",
        cutter(([kind, id]) => kind === REQUEST && socket.write(answer(id))),
      );
    });
    const node = await realNode();
    const probe = node.client(Probe, `dssp.tcp://127.0.0.1:${server.port}/far`);
    const fault = await faultOf(probe.add({ By: 1 }));
    expect(fault.subcode).toBe("DestinationUnreachable");
    expect(fault.reason).toMatch(/was sent and may have run.*0xc1 begins no value/);
    expect(logOf(node)).toContain("0xc1 begins no value");
    expect(await probe.add({ By: 1 })).toEqual({ Count: 9 });
  });

  it("is told what is wrong with an address", async () => {
    const far = await listeningNode();
    const later = await rawServer((socket) => socket.write(frames(welcome(2))));
    const answering = (status: number, body: string) => {
      const server = http.createServer((_, response) => response.writeHead(status).end(body));
      return rawServer((socket) => server.emit("connection", socket));
    };
    const [site, refusing] = await Promise.all([answering(200, "<p>"), answering(403, '{"reason":"Not\\nyou"}')]);
    for (const [url, reason] of [
      [`dssp.tcp://127.0.0.1:${later.port}`, /version 2 met version 1/],
      [`dssp.tcp://127.0.0.1:${far.ports.port}`, /speaks HTTP.*use http:/],
      [`http://127.0.0.1:${far.ports.tcpPort}`, /use dssp\.tcp:/],
      [`http://127.0.0.1:${site.port}`, /answered HTTP 200, so it is no node/],
      [`http://127.0.0.1:${refusing.port}`, /answered HTTP 403: Not you/],
      [`127.0.0.1:${far.ports.port}`, /is not a node's URL/],
      ["dssp.tcp://127.0.0.1", /needs the node's TCP port/],
      [`http://ann:secret@127.0.0.1:${far.ports.port}`, /^A URL must not hold a name or a password/],
    ] as const) {
      expect((await faultOf(connect(url))).reason).toMatch(reason);
    }
  });
});
