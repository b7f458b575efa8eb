/** FLEET_LEASE=7000 runs this with the default lease, and FLEET_ROUNDS repeats the failures. */
import { connect } from "@nats-io/transport-node";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { Fleet } from "../../runtime/features/fleet/fleet-contract.js";
import { Bucket } from "../../runtime/features/fleet/kv/bucket.js";
import { record } from "../link/support.js";
import { eventually } from "../support.js";
import { startCluster, type NatsServer } from "./nats-server.js";
import { Counter } from "./services.js";
import { describeWithNats, fleetOn, fleetProcess, manifestFor } from "./support.js";

const lease = Number(process.env.FLEET_LEASE ?? 1000);
const rounds = Number(process.env.FLEET_ROUNDS ?? 1);
const LANES = 8;

/** Increments in several lanes, and never repeats one. */
function putUnderLoad(counter) {
  const lanes = Array.from({ length: LANES }, () => ({ acknowledged: 0, inDoubt: 0 }));
  const counts: number[] = [];
  let isRunning = true;
  const running = lanes.map(async (lane, Lane) => {
    for (let Serial = 1; isRunning; Serial++) {
      try {
        counts.push((await counter.increment({ Lane, Serial }, { timeout: Math.max(lease, 1500) })).Count);
        lane.acknowledged++;
      } catch (fault: any) {
        if (!/was (not|never) sent/.test(fault.reason)) lane.inDoubt++;
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
    }
  });
  const stop = () => ((isRunning = false), Promise.all(running));
  onTestFinished(async () => void (await stop()));
  async function progress() {
    const wanted = lanes.map(({ acknowledged }) => acknowledged + 10);
    await eventually(() => expect(lanes.filter(({ acknowledged }, i) => acknowledged < wanted[i])).toEqual([]));
  }
  return { lanes, counts, stop, progress };
}

describeWithNats("a singleton on three nodes and three servers", () => {
  let servers: NatsServer[] = [];
  beforeAll(async () => void (servers = await startCluster()));
  afterAll(() => Promise.all(servers.map((server) => server.remove())));

  it("lets only one of several writers of one revision through", async () => {
    const connections = await Promise.all(servers.map(({ url }) => connect({ servers: url })));
    onTestFinished(async () => void (await Promise.all(connections.map((each) => each.close()))));
    const buckets = connections.map((each) => new Bucket(each, { name: "race", replicas: 3, timeout: 2000 }));
    for (const bucket of buckets) await eventually(() => bucket.open());
    let revision = 0;
    for (let round = 0; round < 50; round++) {
      const outcomes = await Promise.all(buckets.map((bucket, i) => bucket.swap("key", `${round} ${i}`, revision)));
      const winners = outcomes.filter((each) => each !== undefined);
      expect(winners).toHaveLength(1);
      revision = winners[0];
    }
  });

  it(
    "loses and repeats no acknowledged increment when owners die or freeze and a server dies",
    async () => {
      const fleet = fleetOn(
        servers.map(({ url }) => url),
        { lease },
      );
      const start = (name: string) =>
        fleetProcess(fleet, name, manifestFor([Counter, "singleton"]), [`--lease=${lease}ms`]);
      const [client, ...started] = await Promise.all([fleet.join("client"), start("a"), start("b"), start("c")]);
      const nodes = new Map(started.map((node) => [node.name, node]));
      const counter = await client.find(Counter);
      expect(counter.uri).toBe("dssp.nats://fleet/counter");

      const members = async () => (await client.client(Fleet, "/fleet").get()).Nodes;
      const owner = (except?: string) =>
        eventually(async () => {
          const owners = (await members()).filter(({ Services }) => Services.length > 0).map(({ Name }) => Name);
          expect(owners).toHaveLength(1);
          expect(owners).not.toContain(except);
          return nodes.get(owners[0])!;
        });
      const figures: string[] = [];
      const timed = async (what: string, work: Promise<unknown>) => {
        const began = performance.now();
        await work;
        figures.push(`${what}: ${Math.round(performance.now() - began)} ms`);
      };
      const { heard } = record(counter.subscribe({ buffer: 65_536 }));
      const load = putUnderLoad(counter);
      await load.progress();

      for (let round = 0; round < rounds; round++) {
        const killed = await owner();
        await killed.stop("SIGKILL");
        const gone = eventually(async () =>
          expect((await members()).map(({ Name }) => Name)).not.toContain(killed.name),
        );
        await Promise.all([timed("entries gone", gone), timed("killed owner replaced", load.progress())]);
        const returning = start(killed.name);

        const frozen = await owner(killed.name);
        const logged = frozen.output.stderr.length;
        frozen.child.kill("SIGSTOP");
        await timed("frozen owner replaced", owner(frozen.name).then(load.progress));
        frozen.child.kill("SIGCONT");
        await eventually(() => expect(frozen.output.stderr.slice(logged)).toMatch(/Stepping down/));
        nodes.set(killed.name, await returning);
        await load.progress();

        const { cluster } = (await (await fleet.bucket("state")).status()).streamInfo;
        const leader = servers.find(({ port }) => `s${port}` === cluster!.leader)!;
        await leader.kill();
        await timed("leading server replaced", load.progress());
        if (round + 1 < rounds) await leader.start();
      }

      await load.stop();
      await eventually(async () =>
        expect((await members()).map(({ Name }) => Name)).toEqual(["a", "b", "c", "client"]),
      );
      // From a fresh owner, so that it is what the store has.
      const last = await owner();
      await last.stop("SIGTERM");
      nodes.delete(last.name);
      const state = await eventually(() => counter.get());
      for (const node of nodes.values()) expect(await eventually(() => node.get("/counter"))).toEqual(state);

      // Had an acknowledged increment been lost, a later one would have been answered with the same count.
      expect(new Set(load.counts).size).toBe(load.counts.length);
      expect(state.Count).toBeGreaterThanOrEqual(load.counts.reduce((a, b) => Math.max(a, b)));
      load.lanes.forEach(({ acknowledged, inDoubt }, i) => {
        expect(state.Lanes[i].Repeats).toBe(0);
        expect(state.Lanes[i].Applied).toBeGreaterThanOrEqual(acknowledged);
        expect(state.Lanes[i].Applied).toBeLessThanOrEqual(acknowledged + inDoubt);
      });
      const followed = () =>
        heard.reduce((count, { op, body }) => (op === "replace" ? body.Count : count + Number(op === "increment")), 0);
      await eventually(() => expect(followed()).toBe(state.Count));
      expect(heard.filter(({ op }) => op === "gap").length).toBeGreaterThanOrEqual(2);
      if (process.env.FLEET_LEASE) console.log(`${load.counts.length} acknowledged, ${state.Count} applied`, figures);
    },
    120_000 * rounds,
  );
});
