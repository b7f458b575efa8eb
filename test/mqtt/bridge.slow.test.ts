import { contract, op, service, t } from "dsshost";
import { describe, expect, test } from "vitest";
import bridgeService from "../../services/devices/mqtt/bridge.js";
import { eventually } from "../support.js";
import { mosquitto, noMosquitto, realNode, relayTo } from "./mosquitto.js";

const Oven = contract({
  id: "urn:lab:oven",
  state: t.struct("OvenState", {
    Target: t.double({ default: 20, minimum: 0, maximum: 250, unit: "°C" }),
    Celsius: t.double({ default: 19, readOnly: true, unit: "°C" }),
    Mode: t.enum("Mode", ["Bake", "Grill"], { default: "Bake" }),
    Door: t.struct("Door", { Locked: t.bool({ default: false }) }, { default: {} }),
    Pin: t.string({ default: "", secret: true }),
  }),
  operations: {
    heat: op.update(t.struct("HeatRequest", { By: t.int() }), t.struct("HeatResponse", { Target: t.double() })),
    bake: op.action(t.struct("BakeRequest", {})),
    bell: op.event(t.struct("Bell", { Times: t.int(), Pin: t.string({ secret: true }) })),
  },
});

async function rig(settings: object = {}, { throughRelay = false } = {}) {
  const broker = await mosquitto();
  const relay = await relayTo(broker.port);
  const node = await realNode();
  const done: unknown[] = [];
  const ovenService = service(Oven, {
    handlers: {
      heat(self, { By }) {
        done.push(self.headers.HoldFor ?? By);
        self.notify("bell", { Times: By, Pin: self.state.Pin });
        return { Target: (self.state.Target += By) };
      },
      async bake(self) {
        done.push("baking");
        await self.sleep(1e6).finally(() => done.push("ended"));
      },
    },
  });
  const oven = await node.create(ovenService, { state: { Pin: "sesame" } });
  const shown = await node.create(ovenService, { path: "/shown" });
  await node.create(ovenService, { path: "/private" });
  await broker.publish("dss/oven/call/heat", '{"By":100}', "-r");
  const heard = await broker.watch("#");
  const Services = [{ Path: "/oven", Commands: true }, { Path: "/shown" }];
  const Url = throughRelay ? relay.url : broker.url;
  const bridge = await node.create(bridgeService, { state: { Url, Services, ...settings } });
  for (const name of ["oven", "shown"])
    await eventually(() => expect(heard.on(`dss/${name}/status`)).toEqual(["online"]));
  return { broker, relay, node, oven, shown, ovenService, bridge, heard, done };
}

describe.skipIf(noMosquitto)("the MQTT bridge", () => {
  test("publishes states and events, answers commands, and keeps to what is exposed", async () => {
    const { broker, oven, shown, heard, done, bridge } = await rig();
    expect(await broker.request("dss/oven/call/heat", '{"By":5}')).toEqual({ Target: 25 });
    expect(await broker.request("dss/oven/set", '{"Mode":"Grill"}')).toEqual({});
    await eventually(() => expect(heard.last("dss/oven/state")).toMatchObject({ Target: 25, Mode: "Grill" }));
    const whole = JSON.stringify({ ...heard.last("dss/oven/state"), Celsius: 99, Target: 30 });
    expect(await broker.request("dss/oven/call/replace", whole)).toEqual({});

    const refusals = [
      ["oven/set", '{"Celsius":1}', /read-only/],
      ["oven/set", '{"Target":251}', /Target/],
      ["oven/set", '{"Pin":sesame}', /^The JSON is not valid$/],
      ["oven/call/heat", '{"By":"x"}', /By/],
      ["oven/call/replace", " ", /JSON/],
      ["oven/call/drop", "{}", /no operation "drop"/],
      ["oven/call/bell", "{}", /no operation "bell"/],
      ["shown/call/heat", '{"By":1}', /without Commands/],
      ["shown/set", '{"Target":1}', /without Commands/],
    ] as const;
    for (const [topic, body, reason] of refusals)
      expect((await broker.request(`dss/${topic}`, body)).reason).toMatch(reason);
    await broker.publish("dss/private/call/heat", '{"By":1}');
    await broker.publish("dss/oven/call/heat", '{"By":200}', "-r");
    await broker.publish("dss/oven/call/heat", '{"By":2}', "-D", "publish", "response-topic", "dss/shown/set");
    await eventually(async () => expect((await bridge.get()).RefusedCommands).toBe(refusals.length + 3));
    expect(heard.on("dss/oven/fault")[0]).toContain("A retained command never runs");
    expect(done).toEqual([5]);
    expect([await oven.get(), (await shown.get()).Target]).toMatchObject([{ Target: 30, Celsius: 19 }, 20]);

    await oven.heat({ By: 1 });
    await eventually(() => expect(heard.last("dss/oven/event/bell")).toEqual({ Times: 1, Pin: "********" }));
    await eventually(() => expect(heard.last("dss/oven/state").Target).toBe(31));
    const late = await broker.watch("dss/#");
    await eventually(() => expect(late.last("dss/oven/state")).toMatchObject({ Target: 31, Pin: "********" }));
    expect(late.on("dss/oven/event/bell")).toEqual([]);
    const fromBridge = heard.lines.filter((line) => !/^\S+\/(set|call\/\w+) /.test(line));
    expect(fromBridge.join()).not.toMatch(/sesame|private/);
  });

  test("after a restart of the broker it publishes the present, and nothing of the outage", async () => {
    const { broker, oven, bridge, done, node } = await rig();
    await broker.publish("dss/oven/call/bake", "");
    await eventually(() => expect(done).toEqual(["baking"]));
    await broker.kill();
    await eventually(async () => expect([done, (await bridge.get()).Connected]).toEqual([["baking", "ended"], false]));
    for (const By of [1, 2]) await oven.heat({ By });
    await broker.start();
    const heard = await broker.watch("#");
    await eventually(() => expect(heard.on("dss/oven/status")).toEqual(["online"]));
    expect(heard.on("dss/oven/state").map((text) => JSON.parse(text).Target)).toEqual([23]);
    expect(heard.on("dss/oven/event/bell")).toEqual([]);
    expect(await broker.request("dss/oven/call/heat", '{"By":4}')).toEqual({ Target: 27 });
    await node.close();
    await eventually(() => expect(heard.on("dss/status")).toEqual(["online", "offline"]));
  });

  test("publishes more services than the broker takes messages at once, and passes on a command's headers", async () => {
    const { broker, node, ovenService, bridge, heard, done } = await rig();
    await broker.publish("dss/oven/call/heat", '{"By":1}', "-D", "publish", "user-property", "HoldFor", "60000");
    await eventually(() => expect(done).toEqual(["60000"]));
    const Services = Array.from({ length: 60 }, (_, at) => ({ Path: `/many/${at}` }));
    for (const { Path } of Services) await node.create(ovenService, { path: Path });
    await bridge.replace({ ...(await bridge.get()), Services });
    await eventually(() =>
      expect(heard.lines.filter((line) => /^dss.many.*status online/.test(line))).toHaveLength(60),
    );
  });

  test("a command that was held back for longer than its HoldFor or its expiry does not run", async () => {
    const { broker, relay, done, heard } = await rig({ Timeout: 60_000 }, { throughRelay: true });
    const heat = (...property: string[]) =>
      broker.publish("dss/oven/call/heat", '{"By":1}', "-D", "publish", ...property);
    relay.hold();
    await heat("user-property", "holdfor", "200");
    await heat("message-expiry-interval", "2");
    await heat("user-property", "HoldFor", "60000");
    await new Promise((resolve) => setTimeout(resolve, 3100));
    relay.release();
    const refusals = () => heard.on("dss/oven/fault").filter((text) => text.includes("the connection lags"));
    await eventually(() => expect(refusals()).toHaveLength(2));
    await eventually(() => expect(done).toEqual(["60000"]));
  });

  test("a command that the network has held back never runs", async () => {
    const { broker, relay, bridge, done } = await rig({ Timeout: 1500 }, { throughRelay: true });
    relay.hold();
    await broker.publish("dss/oven/call/heat", '{"By":1}');
    relay.release();
    await eventually(() => expect(done).toEqual([1]));
    relay.hold();
    await broker.publish("dss/oven/call/heat", '{"By":2}');
    await eventually(async () => expect((await bridge.get()).Connected).toBe(false));
    relay.release();
    await eventually(async () => expect((await bridge.get()).Connected).toBe(true));
    await broker.request("dss/oven/call/heat", '{"By":3}');
    expect(done).toEqual([1, 3]);
  });

  test("follows a service that goes and comes, and announces it to Home Assistant until it is unlisted", async () => {
    const { broker, node, shown, ovenService, bridge, heard } = await rig({ HomeAssistant: true });
    const topicOf = (name: string) =>
      heard.lines.find((line) => line.startsWith(`homeassistant/device/dss_${name}_`))!.split(" ")[0]!;
    const platforms = (name: string) =>
      Object.entries<{ platform: string }>(heard.last(topicOf(name)).components).map(
        ([key, each]) => `${key} ${each.platform}`,
      );
    expect(platforms("oven")).toEqual(["Target number", "Celsius sensor", "Mode select", "Door-Locked switch"]);
    expect(platforms("shown")).toEqual(["Target sensor", "Celsius sensor", "Mode sensor", "Door-Locked binary_sensor"]);
    const { components, ...shared } = heard.last(topicOf("oven"));
    expect(shared).toMatchObject({ origin: { name: "dsshost" }, state_topic: "dss/oven/state" });
    expect(components.Target).toMatchObject({ min: 0, max: 250, unit_of_measurement: "°C" });
    const { command_topic, command_template, payload_on } = components["Door-Locked"];
    await broker.publish(command_topic, command_template.replace("{{ value }}", payload_on));
    await eventually(() => expect(heard.last("dss/oven/state").Door).toEqual({ Locked: true }));

    await shown.drop();
    await eventually(async () => expect((await bridge.get()).Status).toBe("/shown: There is no service at /shown"));
    await node.create(ovenService, { path: "/shown" });
    await eventually(() => expect(heard.on("dss/shown/status")).toEqual(["online", "offline", "online"]));

    await bridge.replace({ ...(await bridge.get()), Services: [{ Path: "/oven" }] });
    await eventually(async () => expect((await bridge.get()).Status).toBe("Connected"));
    const late = await broker.watch("#");
    await eventually(() => expect(late.on("dss/status").at(-1)).toBe("online"));
    expect(late.lines.join()).not.toContain("shown");
  });
});
