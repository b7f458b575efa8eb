import { mqttDevice } from "dsshost/devices";
import { expect, test } from "vitest";
import bridge from "../../services/devices/mqtt/bridge.js";
import { discoveryMessage } from "../../services/devices/mqtt/home-assistant.js";
import { faultOf, testNode } from "../support.js";

test.each([
  [{ topic: "a/+/b" }, /Power: topic: .* wildcard/],
  [{ topic: "a\nb" }, /Power: topic: .* control character/],
  [{}, /Power: topic: expected a topic/],
  [{ topic: "a", type: "float" }, /Power: type is one of number, int, bool, string/],
  [{ topic: "a", path: "b..c" }, /Power: path is written as/],
  [{ topic: "a", path: "__proto__.x" }, /Power: path is written as/],
  [{ topic: "a", words: ["OFF", "ON"] }, /Power: words are two texts for a bool/],
  [{ topic: "a", commandTopic: "b" }, /Power: a command needs writable/],
  [{ topic: "a", writable: true, commandTopic: "#" }, /Power: commandTopic: .* wildcard/],
  [{ topic: "a", retain: true }, /Power: there is no option "retain"/],
])("the field %j is refused by its name", (field, message) => {
  expect(() => mqttDevice({ id: "urn:lab:plug", fields: { Power: field as never } })).toThrow(message);
});

test.each(["tcp://host:1883", "host", "mqtt://host/topic", "mqtt://", "mqtt://host:0"])("%s is no broker", (url) => {
  expect(() => mqttDevice({ id: "urn:lab:plug", url, fields: { Power: { topic: "a" } } })).toThrow(
    /url: .*mqtt:\/\/HOST/,
  );
});

test.each([
  [{ Url: "mqtt://ann:sesame@host" }, /^(?!.*sesame).*Url: .*use Username and Password/],
  [{ Prefix: "a/#" }, /Prefix: .* wildcard/],
  [{ Prefix: "" }, /Prefix: expected a topic/],
  [{ Services: [{ Path: "/a/+" }] }, /Services\[0\].Path: .* wildcard/],
  [{ Services: [{ Path: "http://robot/a" }] }, /Services\[0\].Path: expected a path/],
  [{ Services: [{ Path: "/a" }, { Path: "/A/" }] }, /Services\[1\].Path: .* twice/],
  [{ Services: [{ Path: "/a" }, { Path: "/a/call" }] }, /Services\[1\].Path: .* commands of another/],
])("the bridge refuses %j, and keeps its settings", async (state, message) => {
  const { node } = await testNode();
  const client = await node.create(bridge);
  const before = await client.get();
  expect((await faultOf(client.replace(state))).reason).toMatch(message);
  expect(await client.get()).toEqual(before);
});

test("Home Assistant is told the limits of a device's table, and gets no text that is too long for it", () => {
  const Level = { topic: "a", type: "int", writable: true, minimum: 0.5, maximum: 254, unit: "lx" } as const;
  const { contract } = mqttDevice({ id: "urn:lab:lamp", fields: { Level, Watts: { topic: "b", maximum: 1 } } });
  const { components } = JSON.parse(discoveryMessage(contract, { base: "a", bridgeStatus: "b", takesCommands: true })!);
  expect(components.Level).toMatchObject({ platform: "number", min: 1, max: 254, unit_of_measurement: "lx" });
  expect(components.Watts.platform).toBe("sensor");
  expect(components.Status.value_template).toContain("[:255]");
});
