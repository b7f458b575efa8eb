import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { expect, it } from "vitest";
import { BinaryReader } from "../../runtime/data/msgpack/reader.js";
import { BinaryWriter } from "../../runtime/data/msgpack/writer.js";
import { DataError } from "../../runtime/data/error.js";
import { createClient } from "../../runtime/dss/call/client.js";
import { Fault } from "../../runtime/dss/contract/fault.js";
import { Acceptor, linkContextOf } from "../../runtime/link/acceptor.js";
import { Destination } from "../../runtime/link/caller.js";
import type { Channel, ChannelEvents } from "../../runtime/link/channel.js";
import { ALLOW_ALL } from "../../runtime/link/grant.js";
import { Inbox } from "../../runtime/link/inbox.js";
import { Peer } from "../../runtime/link/peer.js";
import { readRecording } from "./recording.js";
import { Probe } from "./services/probe.js";
import { logOf, realNode } from "./support.js";
import { frames, hello, packr, ROUTE, welcome } from "./wire.js";

const seed = 20_261_203;
/** How a slip in our own code would read, as opposed to a check that has refused something. */
const SLIP =
  /Cannot (read|set|convert|mix)|is not (a function|iterable)|Invalid (array|typed)|call stack|outside the bounds/;

const streamOf = (side: string) =>
  Buffer.concat(readRecording("link-v1.txt").flatMap(({ from, bytes }) => (from === side ? [bytes] : [])));

const damaged = (stream: Buffer) =>
  fc
    .array(fc.tuple(fc.noBias(fc.nat(stream.length - 1)), fc.noBias(fc.nat(255))), { minLength: 1, maxLength: 3 })
    .map((edits) => {
      const copy = Buffer.from(stream);
      for (const [at, byte] of edits) copy[at] = byte;
      return copy;
    });

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.boolean(), fc.integer(), fc.string({ unit: "binary" }), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
    fc.double().filter((number) => !Object.is(number, -0)),
    fc.date({ noInvalidDate: true, min: new Date(0), max: new Date("9999-01-01") }),
    fc.array(tie("value")),
    fc.dictionary(fc.stringMatching(/^[A-Za-z]{1,40}$/), tie("value"), { noNullPrototype: true }),
  ),
}));

/** Well-formed frames, whose fields are near enough to the real ones to get past the first checks. */
const words = fc.constantFrom("/far", Probe.id, "get", "add", "echo", "gap", "replace", "constructor", "toString");
const maps = fc.dictionary(fc.constantFrom("By", "Count", "operations", "key", "count", "buffer", "toString"), value);
const field = fc.oneof(
  { arbitrary: fc.nat(3), weight: 3 },
  words,
  maps,
  fc.constant(null),
  fc.array(fc.array(words)),
  value,
);
const invented = (...opening: unknown[]) =>
  fc
    .array(fc.tuple(fc.integer({ min: 2, max: 16 }), fc.nat(3), fc.array(field, { maxLength: 6 })), { minLength: 1 })
    .map((all) => frames(...opening, ...all.map(([kind, id, rest]) => [kind, id, ...rest])));

function fakeChannel() {
  const written: Uint8Array[] = [];
  const channel: Channel & { events?: ChannelEvents } = {
    buffered: 0,
    start: (events) => (channel.events = events),
    write: (pieces) => written.push(...pieces),
    close: () => Promise.resolve(),
  };
  return Object.assign(channel, { said: () => Buffer.concat(written).toString("latin1") });
}

it("the codec agrees with msgpackr, each way", () => {
  fc.assert(
    fc.property(value, (given) => {
      const writer = new BinaryWriter();
      writer.value(given);
      expect(packr.unpack(Buffer.concat(writer.take()))).toEqual(given);
      expect(new BinaryReader().read(packr.pack(given))).toEqual(given);
    }),
    { seed, numRuns: 500 },
  );
});

it("any bytes are a value or a DataError", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 40 }), (bytes) => {
      try {
        new BinaryReader().read(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(DataError);
      }
    }),
    { seed, numRuns: 3000 },
  );
});

it("a stream gives the same frames wherever it is cut, even if each piece is overwritten afterwards", () => {
  const stream = streamOf("caller");
  const read = (cuts: number[]) => {
    const heard: unknown[] = [];
    const inbox = new Inbox((frame) => heard.push(frame) > 0);
    [0, ...cuts].forEach((from, at) => {
      const piece = Uint8Array.from(stream.subarray(from, cuts[at]));
      inbox.push(piece);
      piece.fill(0xc1);
    });
    return heard;
  };
  const whole = read([]);
  expect(read([...stream.keys()])).toEqual(whole);
  const cuts = fc.array(fc.nat(stream.length), { maxLength: 40, size: "max" });
  fc.assert(
    fc.property(cuts, (at) => void expect(read(at.toSorted((a, b) => a - b))).toEqual(whole)),
    { seed },
  );
});

it("whatever a caller sends, the node lives on and keeps nothing of it", async () => {
  const node = await realNode();
  const own = await node.create(Probe, { path: "/far" });
  const acceptor = new Acceptor(node.runtime);
  const routes = ["add", "echo", "get", "nothing"].map((name, slot) => [
    ROUTE,
    slot,
    "/far",
    slot ? null : Probe.id,
    name,
  ]);
  await fc.assert(
    fc.asyncProperty(fc.oneof(damaged(streamOf("caller")), invented(hello(), ...routes)), async (bytes) => {
      const channel = fakeChannel();
      acceptor.accept(channel, "the fuzzer", ALLOW_ALL);
      channel.events!.data(bytes);
      await own.open({ Name: "a" });
      await setImmediate();
      channel.events!.closed("it has finished");
      await setImmediate();
      expect(channel.said()).not.toMatch(SLIP);
      expect([acceptor.links.size, node.runtime.watchdog.pending]).toEqual([0, 0]);
      expect(node.runtime.registry.at("/far")!.instance.announcer?.hasSubscribers).not.toBe(true);
    }),
    { seed, numRuns: Number(process.env.FUZZ_RUNS ?? 300) },
  );
  expect(logOf(node)).not.toMatch(SLIP);
});

it("whatever a node answers, each request settles with a value of its type or with a fault", async () => {
  const { runtime } = await realNode();
  await fc.assert(
    fc.asyncProperty(fc.oneof(damaged(streamOf("callee")), invented(welcome())), async (bytes) => {
      const channel = fakeChannel();
      const peer = new Peer({ context: linkContextOf(runtime), origin: "the fuzzer", dial: () => channel });
      const probe = createClient(Probe, peer.target(new Destination("/far", "/far", Probe.id)), runtime);
      const faults: unknown[] = [];
      probe.subscribe().subscribe({ error: (fault) => faults.push(fault) });
      const answers = Promise.allSettled([probe.add({ By: 1 }), probe.get()]);
      channel.events!.data(bytes);
      channel.events!.closed("it has finished");
      for (const answer of await answers) {
        if (answer.status === "rejected") faults.push(answer.reason);
        else expect(answer.value.Count).toBeTypeOf("number");
      }
      await peer.close();
      for (const fault of faults) expect(fault instanceof Fault && fault.reason).not.toMatch(SLIP);
      expect([peer.pending, peer.feeds.size, runtime.watchdog.pending]).toEqual([0, 0, 0]);
    }),
    { seed, numRuns: Number(process.env.FUZZ_RUNS ?? 300) },
  );
});
