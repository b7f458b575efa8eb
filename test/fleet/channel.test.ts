import { connect } from "@nats-io/transport-node";
import { expect, it, onTestFinished } from "vitest";
import type { NatsChannel } from "../../runtime/features/fleet/nats/channel.js";
import { NatsTransport } from "../../runtime/features/fleet/nats/transport.js";
import { Probe } from "../link/services/probe.js";
import { eventually } from "../support.js";
import { describeWithNats, sharedServer } from "./support.js";

function listenTo(channel: NatsChannel) {
  const heard = { channel, text: "", reason: undefined as string | undefined };
  const data = (bytes) => (heard.text += Buffer.from(bytes).toString());
  channel.start({ data, drained() {}, closed: (reason) => (heard.reason = reason) });
  return heard;
}

describeWithNats("a channel over NATS", () => {
  // A server cuts off a client that has this much unread.
  const newFleet = sharedServer({ config: "max_pending: 4MB" });

  async function ends(answerers = 1) {
    const { servers, name } = newFleet();
    const connections = await Promise.all([connect({ servers }), connect({ servers })]);
    onTestFinished(async () => void (await Promise.all(connections.map((each) => each.close()))));
    const [here, there] = connections.map((connection, i) => new NatsTransport(connection, `${name}.${i}`));
    const far: ReturnType<typeof listenTo>[] = [];
    for (let i = 0; i < answerers; i++) there.answer(name, (channel) => far.push(listenTo(channel)));
    await connections[1].flush();
    const near = listenTo(here.dial({ subject: name, from: "test", absence: "nobody", retryForMs: 0 }));
    const say = (text: string) => near.channel.write([Buffer.from(text)]);
    say("one ");
    await eventually(() => expect(far[0].text).toBe("one "));
    return { near, far, say, connections };
  }

  it("carries messages far above the server's payload limit whole, both ways", async () => {
    const fleet = newFleet();
    const [a, b] = await Promise.all([fleet.join("a"), fleet.join("b")]);
    await a.create(Probe);
    const Bytes = new Uint8Array(new Uint32Array(3 * 2 ** 20).map((_, at) => at).buffer);
    const body = { Int: 0, Longs: [], Doubles: [], Texts: [], Dates: [], Mode: "On", Bytes };
    const echoed = await (await b.find(Probe)).echo(body);
    expect(Buffer.compare(echoed.Bytes, Bytes)).toBe(0);
  });

  it("closes at a lost message, and delivers nothing after it", async () => {
    const { near, far, say, connections } = await ends();
    const { publish } = connections[0];
    connections[0].publish = () => {};
    say("two ");
    connections[0].publish = publish;
    say("three");
    await eventually(() => expect([near.reason, far[0].reason]).toEqual(Array(2).fill("NATS has lost a message")));
    expect(far[0].text).toBe("one ");
  });

  it("keeps to the first of two that answer, and notices when that one is gone", async () => {
    const { near, far, say, connections } = await ends(2);
    await eventually(() => expect(far[1].reason).toBeDefined());
    expect([far[1].text, near.reason]).toEqual(["", undefined]);
    await connections[1].close();
    await eventually(() => (say("two"), expect(near.reason).toBe("the other end has left NATS")));
  });

  it("lets nothing pass a guard that objects", async () => {
    for (const direction of ["in", "out"]) {
      const { near, far, say } = await ends();
      far[0].channel.guard = () => "the lease is over";
      if (direction === "in") say("two");
      else far[0].channel.write([Buffer.from("acknowledged")]);
      await eventually(() => expect(near.reason).toBe("the lease is over"));
      expect([near.text, far[0].text]).toEqual(["", "one "]);
    }
  });
});
