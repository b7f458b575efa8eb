import { contract, offer, op, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import { faultOf, testNode } from "../support.js";
import { Empty, id, listen } from "./fixtures.js";

const Lamp = contract({
  id: id("lamp"),
  state: t.struct("LampState", { On: t.bool() }),
  operations: { update: op.update(t.struct("Switch", { On: t.bool() })) },
});
const Meter = contract({
  id: id("meter"),
  state: t.struct("MeterState", { Watts: t.int() }),
  operations: { update: op.update(t.struct("Reading", { Watts: t.int() })) },
});
const Dimmer = contract({
  id: id("dimmer"),
  extends: Lamp,
  state: t.extend(Lamp.state, "DimmerState", { Level: t.int(), Meter: Meter.state }),
  operations: { dim: op.upsert(t.struct("Dim", { Level: t.int() })), reset: op.delete(Empty) },
});

const dimmerService = service(Dimmer, {
  offers: [offer(Meter, { field: "Meter", rename: { update: "measure" } })],
  handlers: {
    update: (self, { On }) => (self.state.On = On),
    measure: (self, { Watts }) => (self.state.Meter.Watts = Watts),
    dim: (self, { Level }) => Object.assign(self.state, { Level, On: Level > 0 }),
    reset: (self) => self.port.post.measure({ Watts: 0 }),
  },
});

async function setUp() {
  const parts = await testNode();
  const dimmer = await parts.node.create(dimmerService);
  return { ...parts, dimmer, lamp: await parts.node.find(Lamp), meter: await parts.node.find(Meter) };
}

describe("a service that offers generic contracts", () => {
  it("has a path and a directory entry for each, which go with it", async () => {
    const { node, dimmer, lamp, meter } = await setUp();
    expect([lamp.uri, meter.uri]).toEqual(["/dimmer/lamp", "/dimmer/meter"]);
    expect((await dimmer.lookup()).PartnerList.map((entry) => entry.Contract)).toEqual([Meter.id, Lamp.id]);
    await lamp.drop();
    expect([Dimmer, Lamp, Meter].flatMap((each) => node.runtime.registry.listed(each.id))).toEqual([]);
  });

  it("shows and replaces only that contract's part of the state", async () => {
    const { dimmer, lamp, meter } = await setUp();
    await dimmer.dim({ Level: 4 });
    await meter.update({ Watts: 60 });
    expect([await lamp.get(), await meter.get()]).toEqual([{ On: true }, { Watts: 60 }]);
    await lamp.replace({ On: false });
    await meter.replace({ Watts: 1 });
    expect(await dimmer.get()).toEqual({ On: false, Level: 4, Meter: { Watts: 1 } });
  });

  it("answers a generic client at its own path too, but not one of another contract", async () => {
    const { node } = await setUp();
    expect(await node.client(Lamp, "/Dimmer/").get()).toEqual({ On: false });
    expect((await faultOf(node.client(Lamp, "/directory").get())).reason).toMatch(/does not offer/);
  });

  it("tells each subscriber in its own contract's terms, and only of its own part", async () => {
    const { dimmer, lamp, meter, clock } = await setUp();
    const [ofLamp, ofMeter] = [listen(lamp), listen(meter)];
    await dimmer.dim({ Level: 4 });
    await dimmer.dim({ Level: 5 });
    await meter.update({ Watts: 60 });
    await clock.advance(0);
    expect(ofLamp.heard).toEqual([
      { op: "replace", body: { On: false }, seq: 0 },
      { op: "replace", body: { On: true }, seq: 1 },
    ]);
    expect(ofMeter.heard.slice(1)).toEqual([{ op: "update", body: { Watts: 60 }, seq: 1 }]);
  });

  it("is refused where it is written if it cannot keep the offer", () => {
    const Plain = contract({ id: id("plain"), state: Empty });
    expect(() => service(Plain, { offers: [Lamp], handlers: { update() {} } })).toThrow(/lacks fields of LampState/);
    expect(() => service(Dimmer, { offers: [offer(Meter, { field: "Meter" })] } as any)).toThrow(/rename/);
    expect(() => service(Lamp, { handlers: {} as any })).toThrow(/"update" has no handler/);
    expect(() => service(Lamp, { handlers: { updat() {} } as any })).toThrow(/Did you mean "update"/);
    expect(() => contract({ id: id("x"), state: Empty, operations: { Get: op.query(Empty) } })).toThrow(/taken/);
    expect(() => contract({ id: "lamp", state: Empty })).toThrow(/URI/);
  });
});
