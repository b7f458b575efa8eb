/** The guarantees, as a client sees them. Every way of reaching a service must pass this unchanged. */
import type { CreateOptions } from "dsshost";
import { describe, expect, it } from "vitest";
import { formatDateTime, parseDateTime } from "../../runtime/data/date-time.js";
import type { HostNode } from "../../runtime/node/node.js";
import { eventually, faultOf } from "../support.js";
import { Probe, Tally } from "./services/probe.js";
import { record } from "./support.js";

export interface Setup {
  /** The node of the clients. */
  readonly near: HostNode;
  /** The node that holds the far services. It may be `near`. */
  readonly far: HostNode;
  /** Starts a Probe at the far end, and gives the URI by which `near` reaches it. */
  createFar(path: string, options?: CreateOptions): Promise<string>;
  /** The URI by which the far end reaches a path of `near`. */
  nearUri(path: string): string;
}

/** Called within each test, so it may use `onTestFinished`. */
export type Rig = () => Promise<Setup>;

const everything = () => ({
  Int: -(2 ** 31),
  Longs: [1n, 2n ** 53n + 1n, -(2n ** 63n), 2n ** 63n - 1n],
  Doubles: [NaN, Infinity, -Infinity, -0, 0.1, 2 ** 40, Number.MIN_VALUE],
  Texts: ["", "é🤖", "\ufeffmark", "half \ud83e", "x".repeat(70_000)],
  Dates: [new Date(-1), new Date("0001-01-01T00:00:00Z"), parseDateTime("2012-03-08T10:15:00.1234567-08:00")],
  Bytes: Uint8Array.from({ length: 300_000 }, (_, at) => at % 251),
  Mode: "On",
});

export function describeConformance(name: string, rig: Rig) {
  async function start() {
    const setup = await rig();
    const uri = await setup.createFar("/far");
    const probe = setup.near.client(Probe, uri);
    const events = async () => (await probe.trail()).Events;
    const reached = (event: string) => eventually(async () => expect(await events()).toContain(event));
    return { ...setup, uri, probe, events, reached };
  }

  describe(`conformance ${name}`, () => {
    it("carries every value and the headers exactly, and shares nothing", async () => {
      const { probe } = await start();
      const body = everything();
      const answer = probe.echo(body);
      body.Bytes.fill(0);
      body.Texts.length = 0;
      const { Bytes, ...echoed } = await answer;
      const { Bytes: sent, ...expected } = everything();
      expect(echoed).toStrictEqual({ ...expected, Step: 7 });
      expect([Bytes.constructor, Bytes.buffer.byteLength, Buffer.compare(Bytes, sent)]).toEqual([Uint8Array, 3e5, 0]);
      expect(formatDateTime(echoed.Dates[2])).toBe("2012-03-08T10:15:00.1234567-08:00");
      const headers = { traceparent: "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01" };
      expect(JSON.parse((await probe.headers({}, { headers })).Text)).toEqual(headers);
      expect((await probe.headers()).Text).toBe("{}");
    });

    it("answers the standard operations, a generic contract, and faults", async () => {
      const { near, probe, uri } = await start();
      await probe.replace({ Count: 5, Trail: ["a"] });
      expect(await probe.get()).toEqual({ Count: 5, Trail: ["a"] });
      expect(await near.client(Tally, uri).get()).toEqual({ Count: 5 });
      expect(await probe.lookup()).toMatchObject({ Contract: Probe.id, Service: expect.stringMatching(/\/far$/) });

      const chosen = await faultOf(probe.fail({ Subcode: "OperationCancelled" }));
      expect(chosen.toJSON()).toEqual({ code: "Sender", subcode: "OperationCancelled", reason: "As you wished" });
      expect(await faultOf(probe.fail({}))).toMatchObject({ subcode: "OperationFailed", reason: "Out of cheese" });
      expect(await faultOf(probe.add({ By: -1 }))).toMatchObject({ subcode: "MessageNotSupported" });
      expect((await faultOf(near.client(Probe, `${uri}x`).get())).subcode).toBe("DestinationUnreachable");
      const other = near.client({ ...Tally, id: "http://example.org/other.html" }, uri);
      expect((await faultOf(other.get())).subcode).toBe("ActionNotSupported");
      expect(await probe.add({ By: 1 })).toEqual({ Count: 6 });
    });

    it("admits in arrival order, with readers side by side and a writer alone", async () => {
      const { probe, events, reached } = await start();
      for (let i = 0; i < 100; i++) probe.post.add({ By: 1 });
      const totals = await Promise.all(Array.from({ length: 900 }, () => probe.add({ By: 1 })));
      expect(totals.map(({ Count }) => Count)).toEqual(totals.map((_, at) => 101 + at));

      const all = ["share a", "share b", "hold c", "share d"].map((each) =>
        probe[each.split(" ")[0]]({ Name: each.at(-1) }),
      );
      await reached("b began");
      for (const Name of "dcba") await probe.open({ Name });
      await Promise.all(all);
      expect((await events()).join()).toBe("a began,b began,b ended,a ended,c began,c ended,d began,d ended");
    });

    it("never runs what expires or is cancelled in the queue, and tells a running handler", async () => {
      const { near, far, probe, reached } = await start();
      const [running, queued] = [new AbortController(), new AbortController()];
      const held = faultOf(probe.hold({ Name: "a" }, { signal: running.signal }));
      await reached("a began");
      const cancelled = faultOf(probe.add({ By: 1 }, { signal: queued.signal }));
      expect((await faultOf(probe.add({ By: 10 }, { timeout: 20 }))).subcode).toBe("ResponseTimeout");
      queued.abort();
      running.abort();
      expect([(await held).subcode, (await cancelled).subcode]).toEqual(["OperationCancelled", "OperationCancelled"]);
      await reached("a aborted");
      await probe.open({ Name: "a" });
      expect((await probe.get()).Count).toBe(0);
      expect([near.runtime.watchdog.pending, far.runtime.watchdog.pending]).toEqual([0, 0]);
    });

    it("refuses what its queue has no room for", async () => {
      const { probe } = await start();
      probe.hold({ Name: "a" }).catch(() => {});
      const refused = [];
      for (let i = 0; i < 2002; i++) probe.add({ By: 1 }).catch(({ subcode }) => refused.push(subcode));
      await eventually(() => expect(refused).toEqual(Array(3).fill("InsufficientResources")));
    });

    it("gives a subscriber a snapshot amid changes, then each change once, until the drop", async () => {
      const { near, probe, uri } = await start();
      for (let i = 0; i < 50; i++) probe.post.add({ By: 1 });
      const all = record(probe.subscribe());
      const generic = record(near.client(Tally, uri).subscribe());
      await eventually(() => expect([all.heard.length, generic.heard.length]).not.toContain(0));
      const two = record(probe.subscribe({ operations: ["tick"], count: 2 }));
      await eventually(() => expect(two.heard).toHaveLength(1));
      for (let i = 0; i < 500; i++) probe.post.add({ By: 1 });
      await faultOf(probe.fail({}));
      await probe.burst({ Count: 3 });
      await probe.drop();
      expect(await Promise.all([all.ended, generic.ended, two.ended])).toEqual([undefined, undefined, undefined]);

      const [first, ...changes] = all.heard;
      expect(first.op).toBe("replace");
      expect(first.body.Count + changes.filter(({ op }) => op === "add").length).toBe(550);
      expect(changes.map(({ seq }) => seq)).toEqual(changes.map((_, at) => first.seq + 1 + at));
      expect(all.ops().slice(-4)).toEqual(["add", "tick", "tick", "tick"]);
      expect(Object.keys(generic.heard[0].body)).toEqual(["Count"]);
      expect(two.ops()).toEqual(["replace", "tick", "tick"]);
      expect((await faultOf(probe.get())).subcode).toBe("DestinationUnreachable");
      expect(await record(probe.subscribe()).ended).toMatchObject({ subcode: "DestinationUnreachable" });
    });

    it("gives a slow subscriber a gap that counts what it missed, and holds nobody else up", async () => {
      const { probe } = await start();
      expect(await record(probe.subscribe({ buffer: 0 })).ended).toMatchObject({ subcode: "MessageNotSupported" });
      const quick = record(probe.subscribe());
      const slow = probe.subscribe({ buffer: 4 })[Symbol.asyncIterator]();
      await slow.next();
      for (let i = 0; i < 100; i++) await probe.add({ By: 1 });
      let adds = 0;
      let next;
      while ((next = (await slow.next()).value).op === "add") adds++;
      expect(adds).toBeLessThan(20);
      expect(next).toMatchObject({ op: "gap", body: { Missed: 100 - adds } });
      expect((await slow.next()).value).toMatchObject({ op: "replace", body: { Count: 100 } });
      await probe.add({ By: 2 });
      expect((await slow.next()).value).toMatchObject({ op: "add", body: { By: 2 } });
      await slow.return();
      await eventually(() => expect(quick.heard).toHaveLength(102));
    });

    it("keeps what a subscriber has not read when the service is dropped", async () => {
      const { probe } = await start();
      const slow = probe.subscribe({ buffer: 100 })[Symbol.asyncIterator]();
      await slow.next();
      await probe.burst({ Count: 90, Bytes: 100_000 });
      await probe.drop();
      const numbers = [];
      for await (const { body } of slow) numbers.push(body.N);
      expect(numbers).toEqual(Array.from({ length: 90 }, (_, at) => at + 1));
    });

    it("restarts after a failed task, and its clients and subscribers carry on", async () => {
      const { probe } = await start();
      const { heard, ops } = record(probe.subscribe());
      await eventually(() => expect(heard).toHaveLength(1));
      await probe.add({ By: 3 });
      await probe.breakDown();
      await eventually(() => expect(ops()).toEqual(["replace", "add", "gap", "replace"]));
      expect(heard[3].body.Count).toBe(0);
      expect(await probe.add({ By: 1 })).toEqual({ Count: 1 });
    });

    it.each(["breakDown", "drop"])("still reaches a partner from a finally after %s", async (ending) => {
      const { near, createFar, nearUri } = await rig();
      const heater = await near.create(Probe, { path: "/heater" });
      const pilot = near.client(Probe, await createFar("/pilot", { partners: { Next: nearUri("/heater") } }));
      const countIs = (count: number) => eventually(async () => expect((await heater.get()).Count).toBe(count));
      await pilot.heat();
      await countIs(1);
      await pilot[ending]();
      await countIs(11);
    });

    it("reaches a partner, names a deadlock A-B-A, and lets a reader pass a waiting writer", async () => {
      const { near, createFar, nearUri } = await rig();
      const a = await near.create(Probe, { path: "/a" });
      const b = await createFar("/b", { partners: { Next: nearUri("/a") } });
      expect(await near.client(Probe, b).addToPartner({ By: 4 })).toEqual({ Count: 4 });

      const fault = await faultOf(a.relay({ Route: [b, nearUri("/a")] }));
      expect(fault.subcode).toBe("Deadlock");
      expect(fault.reason).toMatch(/\/a relay waits for \S*\/b relay waits for .*\/a relay, which waits for \/a relay/);
      const back = await faultOf(near.client(Probe, b).relay({ Route: [nearUri("/a"), b] }));
      expect(back.subcode).toBe("Deadlock");

      const reading = a.ask({ Route: ["gate", b, nearUri("/a")] });
      const writing = a.add({ By: 1 });
      await a.open({ Name: "gate" });
      await reading;
      expect(await writing).toEqual({ Count: 5 });
    });

    it("names two chains that cross, and faults only one of them", async () => {
      const { near, uri, nearUri, probe, reached } = await start();
      const a = await near.create(Probe, { path: "/a" });
      const both = Promise.allSettled([a.relay({ Route: ["x", uri] }), probe.relay({ Route: ["y", nearUri("/a")] })]);
      await reached("y began");
      await Promise.all([a.open({ Name: "x" }), probe.open({ Name: "y" })]);
      const faults = (await both).flatMap((outcome) => (outcome.status === "rejected" ? outcome.reason : []));
      expect(faults.map(({ subcode }) => subcode)).toEqual(["Deadlock"]);
      expect(faults[0].reason).toMatch(/\/a relay waits for .*\/far relay/);
    });
  });
}
