import { setTimeout as sleep } from "node:timers/promises";
import { contract, Directory, op, partner, service, t, VirtualClock } from "dsshost";
import { describe, expect, it } from "vitest";
import { PeerClock } from "../../runtime/link/peer-clock.js";
import { describeWithNats, fleetOn, ownServer } from "../fleet/support.js";
import { eventually, faultOf } from "../support.js";
import { proxyTo } from "./proxy.js";
import { connected, listeningNode, logOf, realNode, record } from "./support.js";

const MIB = 2 ** 20;
const Rover = contract({
  id: "urn:test:rover",
  state: t.struct("RoverState", { Map: t.bytes() }),
  operations: {
    drive: op.submit(t.struct("Drive", { Power: t.int() })),
    halt: op.submit(t.struct("Halt", {})),
    upload: op.submit(t.struct("Upload", { Data: t.bytes() })),
    block: op.update(t.struct("Block", {})),
  },
});

/** A service that notes each effect. */
function rover() {
  const effects: (number | string)[] = [];
  const gate = makeGate();
  const definition = service(Rover, {
    path: "/rover",
    handlers: {
      drive: (_, { Power }) => void effects.push(Power),
      halt: { queue: "first", cancels: ["drive"], run: () => void effects.push("halt") },
      upload: (_, { Data }) => void effects.push(`${Data.length} bytes`),
      block: () => (effects.push("block"), gate.promise),
    },
  });
  return { effects, definition, unblock: gate.resolve };
}

function makeGate() {
  let resolve!: () => void;
  const promise = new Promise<void>((given) => (resolve = given));
  return { promise, resolve };
}

async function behindProxy(which: "url" | "tcpUrl", rate?: number, mapBytes = 0) {
  const far = await listeningNode({ stopTimeout: 5000 });
  const parts = rover();
  await far.node.create(parts.definition, { state: { Map: new Uint8Array(mapBytes).fill(7) } });
  const proxy = await proxyTo(far[which], rate);
  const near = await realNode();
  return { ...parts, far, near, proxy, client: near.client(Rover, `${proxy.url}/rover`) };
}

async function expectStopToOvertake(client, effects: unknown[]) {
  const upload = client.upload({ Data: new Uint8Array(MIB) });
  const overtaken = faultOf(client.drive({ Power: 1 }));
  const halt = client.halt({});
  const later = client.drive({ Power: 2 });
  await Promise.all([upload, halt, later]);
  expect(effects).toEqual(["halt", `${MIB} bytes`, 2]);
  expect((await overtaken).reason).toBe("/rover drive was cancelled by halt before it ran");
}

describe.each(["tcpUrl", "url"] as const)("over a node's %s", (which) => {
  it("after a stall, only the requests that are still in time run", async () => {
    const { client, proxy, effects } = await behindProxy(which);
    await client.drive({ Power: 1 }, { headers: { HoldFor: "5000" } });
    proxy.stall();
    const lapsed = faultOf(client.drive({ Power: 2 }, { headers: { HoldFor: "100" } }));
    const patient = client.drive({ Power: 3 });
    await sleep(150);
    proxy.resume();
    await patient;
    expect((await lapsed).subcode).toBe("ResponseTimeout");
    expect(effects).toEqual([1, 3]);
  });

  it("a stalled request waits for the cancellation that is behind it", async () => {
    const { client, proxy, effects, far } = await behindProxy(which);
    await client.drive({ Power: 1 });
    proxy.stall();
    const giveUp = new AbortController();
    const cancelled = faultOf(client.drive({ Power: 2 }, { signal: giveUp.signal }));
    await eventually(() => expect(proxy.held()).toBeGreaterThan(0));
    await sleep(350);
    giveUp.abort();
    await cancelled;
    proxy.passOne();
    await sleep(50);
    await far.node.client(Rover, "/rover").get();
    proxy.resume();
    await client.drive({ Power: 3 });
    expect(effects).toEqual([1, 3]);
  });

  it("a stop overtakes an upload, and cancels the command that it has passed", async () => {
    const { client, effects } = await behindProxy(which, 2 * MIB);
    await expectStopToOvertake(client, effects);
  });

  it("small answers pass a large one, which arrives whole", async () => {
    const { client, proxy } = await behindProxy(which, 2 * MIB, MIB);
    const download = client.get();
    await eventually(() => expect(proxy.carried()).toBeGreaterThan(10_000));
    expect(await Promise.race([download, client.drive({ Power: 1 }).then(() => "small")])).toBe("small");
    expect(Buffer.alloc(MIB, 7).equals((await download).Map)).toBe(true);
  });

  it("what is given up while it waits to be sent is not sent", async () => {
    const { client, proxy, effects } = await behindProxy(which, MIB);
    await client.drive({ Power: 1 });
    const expired = await faultOf(client.upload({ Data: new Uint8Array(20 * MIB) }, { timeout: 100 }));
    expect(expired.reason).toContain("never sent");
    await client.upload({ Data: new Uint8Array(100_000) });
    expect(effects).toEqual([1, "100000 bytes"]);
    expect(proxy.carried()).toBeLessThan(2 * MIB);
  });
});

it("a WebSocket that takes 4.6 s for one answer is alive", async () => {
  const { client } = await behindProxy("url", 50_000, 230_000);
  expect((await client.get()).Map).toHaveLength(230_000);
});

it("a burst of large snapshots does not close the link", async () => {
  const far = await listeningNode();
  await far.node.create(rover().definition, { state: { Map: new Uint8Array(10 * MIB) } });
  const connection = await connected(far.tcpUrl);
  const status = record(connection.status);
  const client = connection.client(Rover, "/rover");
  const feeds = Array.from({ length: 15 }, () => record(client.subscribe()));
  await eventually(() => expect(feeds.flatMap((feed) => feed.ops())).toEqual(Array(15).fill("replace")));
  expect(status.heard).toEqual([{ state: "connected" }]);
});

it("a one-way request outlives its sender's node, and an awaited one does not", async () => {
  const { client, effects, near, far, unblock } = await behindProxy("tcpUrl");
  const own = far.node.client(Rover, "/rover");
  const blocked = own.block({});
  client.post.drive({ Power: 1 });
  const awaited = faultOf(client.drive({ Power: 2 }));
  await Promise.all([near.close(), awaited]);
  await eventually(() => expect(far.node.runtime.watchdog.pending).toBe(2));
  unblock();
  await Promise.all([blocked, own.get()]);
  expect(effects).toEqual(["block", 1]);
});

it("a node that is shutting down takes a stop over a new link, and nothing else", async () => {
  const { client, effects, far, unblock } = await behindProxy("tcpUrl");
  const blocked = far.node.client(Rover, "/rover").block({});
  await eventually(() => expect(effects).toEqual(["block"]));
  const closing = far.node.close();
  const halt = client.halt({});
  expect((await faultOf(client.drive({ Power: 1 }))).subcode).toBe("DestinationUnreachable");
  unblock();
  await Promise.all([blocked, halt, closing]);
  expect(effects).toEqual(["block", "halt"]);
});

it("one-way requests of start wait for a late partner, and later requests stay behind them", async () => {
  const [far, near] = [await listeningNode(), await realNode()];
  const { definition, effects } = rover();
  const Pilot = contract({
    id: "urn:test:pilot",
    state: t.struct("PilotState", {}),
    operations: { go: op.submit(t.struct("Go", {})) },
  });
  const pilot = service(Pilot, {
    partners: { Rover: partner(Rover, "UsePartnerListEntry") },
    start: (self) => [1, 2].forEach((Power) => self.partners.Rover.post.drive({ Power })),
    handlers: { go: (self) => self.partners.Rover.post.drive({ Power: 3 }) },
  });
  const client = await near.create(pilot, { partners: { Rover: `${far.url}/rover` } });
  await eventually(() => expect(near.log.entries.some(({ Message }) => Message.includes("waits for"))).toBe(true));
  await far.node.create(definition);
  await client.go({});
  await eventually(() => expect(effects).toEqual([1, 2, 3]));
});

it("a stop from anybody stays behind a command of start that waits for its service", async () => {
  const [far, near] = await Promise.all([listeningNode(), realNode()]);
  const uri = `${far.tcpUrl}/rover`;
  const pilot = service(contract({ id: "urn:test:pilot", state: t.struct("PilotState", {}) }), {
    partners: { Rover: partner(Rover, "UseExisting") },
    start: (self) => self.partners.Rover.post.drive({ Power: 1 }),
  });
  await near.create(pilot, { partners: { Rover: uri } });
  const client = near.client(Rover, uri);
  for (let i = 0; i < 5; i++)
    expect((await faultOf(client.halt({}, { timeout: 2000 }))).reason).toMatch(/not sent.*no service at/);
  const { definition, effects } = rover();
  await far.node.create(definition);
  await client.drive({ Power: 0 });
  expect(effects).toEqual([1, 0]);
});

it("what stop awaits still runs after its node has given up waiting and closed", async () => {
  const [far, near] = await Promise.all([listeningNode(), realNode({ stopTimeout: 1 })]);
  const { definition, effects, unblock } = rover();
  (await far.node.create(definition)).post.block({});
  const pilot = service(contract({ id: "urn:test:pilot", state: t.struct("PilotState", {}) }), {
    partners: { Rover: partner(Rover, "UseExisting") },
    stop: (self) => self.partners.Rover.drive({ Power: 0 }),
  });
  await near.create(pilot, { partners: { Rover: `${far.tcpUrl}/rover` } });
  await near.close();
  expect(logOf(near)).toMatch(/stop did not finish in time: it waits for .*\/rover drive/);
  // A round trip on another link shows that the node has read the end of the first.
  await (await connected(far.tcpUrl)).client(Directory, "/directory").get();
  unblock();
  await eventually(() => expect(effects).toEqual(["block", 0]));
});

it("a subscription outlasts ten minutes in which its service has failed", async () => {
  const clock = new VirtualClock();
  const far = await listeningNode({ clock });
  let isAway = false;
  const device = service(Rover, {
    path: "/rover",
    start(self) {
      if (isAway) throw new Error("no device");
      self.every(1000, () => {
        if (isAway) throw new Error("no device");
      });
    },
    handlers: { drive() {}, halt() {}, upload() {}, block() {} },
  });
  const own = await far.node.create(device);
  const feed = record((await connected(far.tcpUrl)).client(Rover, "/rover").subscribe());
  await eventually(() => expect(feed.heard).toHaveLength(1));
  isAway = true;
  await clock.advance(600_000);
  expect(far.node.runtime.registry.at("/rover")!.instance.status).toBe("failed");
  isAway = false;
  await clock.advance(20_000);
  await own.replace({ Map: Uint8Array.of(9) });
  await eventually(() => expect(feed.heard.at(-1).body).toEqual({ Map: Uint8Array.of(9) }));
});

it("the estimate of a peer's clock is never ahead, and lags by the least delay and the drift", () => {
  let here = 0;
  const estimate = new PeerClock({ elapsed: () => here } as never, 0.001);
  const there = (time: number) => 7e6 + 0.9995 * time;
  for (let second = 1; second <= 3600; second++) {
    here = 1000 * second;
    estimate.take(there(here - (second % 10 === 1 ? 5 : 900)));
    expect(there(here) - estimate.now).toBeGreaterThanOrEqual(0);
    expect(there(here) - estimate.now).toBeLessThan(10);
  }
});

describeWithNats("over NATS", () => {
  it("a stop overtakes an upload", async () => {
    const server = await ownServer();
    const fleet = fleetOn(server.url);
    const proxy = await proxyTo(server.url.includes("://") ? server.url : `nats://${server.url}`, 2 * MIB);
    const [near, far] = await Promise.all([fleet.join("near", {}, { servers: proxy.url }), fleet.join("far")]);
    const { definition, effects } = rover();
    await far.create(definition);
    await expectStopToOvertake(near.client(Rover, "dssp.nats://far/rover"), effects);
  });
});
