/** Peers that are real processes. Only silence is waited for in real time, and all who wait for it do so at once. */
import { readFileSync } from "node:fs";
import path from "node:path";
import { Constructor, Diagnostics } from "dsshost";
import { expect, it, onTestFinished } from "vitest";
import { linkContextOf } from "../../runtime/link/acceptor.js";
import { dsshost } from "../e2e/support.js";
import { eventually, faultOf, scratchFolder } from "../support.js";
import { Ledger } from "./services/ledger.js";
import { Probe } from "./services/probe.js";
import { absentNode, listeningNode, logOf, portOf, realNode, record } from "./support.js";
import { BYE, hello, rawPeer } from "./wire.js";

const LANES = 16;

async function startPeer(service: string, root: string, urls: string[] = []) {
  const [port = 0, tcpPort = 0] = urls.map(portOf);
  const module = path.join(import.meta.dirname, "services", service);
  const peer = dsshost(["-p", `${port}`, "-t", `${tcpPort}`, "-d", module], root);
  const [, tcpUrl, url] = await peer.shows("stdout", /listens on (\S+) and is ready at (\S+)/);
  return { ...peer, urls: [url!, tcpUrl!] };
}

/** Keeps requests in flight, each with an id of its own, and notes how each ends. */
function load(client, nextId: () => number) {
  const outcomes = { answered: [] as number[], unsent: [] as number[], inDoubt: [] as number[], other: [] as string[] };
  let running = true;
  const lane = async () => {
    while (running) {
      const Id = nextId();
      try {
        const answer = await client.enter({ Id });
        if (answer.Id === Id) outcomes.answered.push(Id);
        else outcomes.other.push(`${Id} got the answer to ${answer.Id}`);
      } catch ({ subcode, reason }: any) {
        if (subcode !== "DestinationUnreachable") outcomes.other.push(reason);
        else outcomes[reason.includes("may have run") ? "inDoubt" : "unsent"].push(Id);
      }
    }
  };
  const lanes = Array.from({ length: LANES }, lane);
  const stop = async () => {
    running = false;
    await Promise.all(lanes);
  };
  onTestFinished(() => void (running = false));
  return { outcomes, stop };
}

it("a peer under load is killed, restarted, frozen and thawed: all settles once, and nothing runs twice", async () => {
  const root = scratchFolder();
  const [node, first] = await Promise.all([realNode(), startPeer("ledger.js", root)]);
  let sent = 0;
  const clients = first.urls.map((url) => node.client(Ledger, `${url}/ledger`));
  const feeds = clients.map((client) => record(client.subscribe({ operations: [] })));
  const loads = clients.map((client) => load(client, () => ++sent));
  const counts = (kind: string) => loads.map(({ outcomes }) => outcomes[kind].length);
  const gains = (kind: string, more: number, before = counts(kind)) =>
    eventually(() =>
      counts(kind).forEach((count, at) => expect(count, kind).toBeGreaterThanOrEqual(before[at]! + more)),
    );
  const hear = (...ops: string[]) => eventually(() => feeds.forEach((feed) => expect(feed.ops()).toEqual(ops)));

  await Promise.all([gains("answered", 300), hear("replace")]);
  await Promise.all([gains("inDoubt", 1), first.stop("SIGKILL")]);
  const held = await Promise.all(first.urls.map((url) => absentNode(portOf(url))));
  await gains("unsent", LANES);
  await Promise.all(held.map((each) => each.close()));
  const second = await startPeer("ledger.js", root, first.urls);
  await Promise.all([gains("answered", 300), hear("replace", "gap", "replace")]);

  // The node's turn to meet silence: one peer never greets, and one says nothing after its greeting.
  const other = await listeningNode();
  const mutes = await Promise.all([rawPeer(other.tcpUrl), rawPeer(other.url)]);
  mutes[1].send(hello());

  // Timed in ticks of this process, so that a busy machine stretches the limit as it does the heartbeat.
  let ticks = 0;
  const timer = setInterval(() => ticks++, 500);
  onTestFinished(() => clearInterval(timer));
  second.child.kill("SIGSTOP");
  const givenUp = gains("inDoubt", LANES);
  await eventually(() => expect(ticks).toBeGreaterThan(0));
  const stale = await Promise.all(clients.map((client, at) => faultOf(client.enter({ Id: -1 - at }))));
  expect(stale.map(({ subcode }) => subcode)).toEqual(["DestinationUnreachable", "DestinationUnreachable"]);
  await givenUp;
  expect(ticks).toBeLessThan(10);
  expect(logOf(node).match(/nothing was heard for 3.5 s/g)).toHaveLength(2);
  second.child.kill("SIGCONT");
  await Promise.all([gains("answered", 300), hear("replace", "gap", "replace", "gap", "replace")]);
  await Promise.all(loads.map(({ stop }) => stop()));

  const all = (kind: string) => loads.flatMap(({ outcomes }) => outcomes[kind]);
  const lines = readFileSync(path.join(root, "ledger.txt"), "utf8").trim().split("\n").map(Number);
  const ran = new Set(lines);
  expect(all("other")).toEqual([]);
  expect(new Set(["answered", "unsent", "inDoubt"].flatMap(all)).size).toBe(sent);
  expect(ran.size).toBe(lines.length);
  expect([ran.has(-1), ran.has(-2)], "what came while it was frozen").toEqual([false, false]);
  expect(all("answered").filter((id) => !ran.has(id))).toEqual([]);
  expect(all("unsent").filter((id) => ran.has(id))).toEqual([]);
  expect([node.runtime.watchdog.pending, ...[...node.peers.byOrigin.values()].map(({ pending }) => pending)]).toEqual([
    0, 0, 0,
  ]);
  const { Services } = await node.client(Diagnostics, `${second.urls[1]}/diagnostics`).get();
  expect(Services.find(({ Path }) => Path === "/ledger")).toMatchObject({ Queue: 0, Subscribers: 2 });

  const reasons = await Promise.all(mutes.map(async (mute) => (await mute.awaits(BYE))[0]![2]));
  expect(reasons).toEqual(["no greeting came for 3.5 s", "nothing was heard for 3.5 s"]);
});

it("a deadlock A-B-A across two processes is named, and both go on", async () => {
  const [near, far] = await Promise.all([listeningNode(), startPeer("probe.js", scratchFolder())]);
  const a = await near.node.create(Probe, { path: "/a" });
  const constructor = near.node.client(Constructor, `${far.urls[0]}/constructor`);
  const b = (await constructor.create({ Contract: Probe.id, Service: "/b" })).Service;
  const fault = await faultOf(a.relay({ Route: [b, `${near.tcpUrl}/a`] }));
  expect(fault.subcode).toBe("Deadlock");
  expect(fault.reason).toContain(`/a relay waits for ${b} relay waits for `);
  await a.relay({ Route: [b] });
  expect([near.node.runtime.watchdog.pending, linkContextOf(near.node.runtime).chains.size]).toEqual([0, 0]);
});
