import { writeFileSync } from "node:fs";
import path from "node:path";
import { mqttDevice } from "dsshost/devices";
import { describe, expect, test } from "vitest";
import { eventually, faultOf, scratchFolder } from "../support.js";
import { mosquitto, noMosquitto, realNode, relayTo, run } from "./mosquitto.js";

const plug = mqttDevice({
  id: "urn:lab:plug",
  topicPrefix: "plug",
  fields: {
    Watts: { topic: "data", path: "energy.power[0]", unit: "W" },
    On: { topic: "data", path: "state", type: "bool", words: ["OFF", "ON"], writable: true },
    Level: { topic: "data", path: "level", type: "int", writable: true, maximum: 254 },
    Limit: { topic: "limit", writable: true, commandTopic: "cmnd/limit" },
  },
});

const shows = (client: { get(): Promise<object> }, fields: object) =>
  eventually(async () => expect(await client.get()).toMatchObject(fields));

describe.skipIf(noMosquitto)("an MQTT device", () => {
  test("reads topics and JSON paths, counts what it cannot read, and writes commands", async () => {
    const broker = await mosquitto();
    await broker.publish("plug/limit", " 12.5\r\n", "-r");
    const device = await (await realNode()).create(plug, { state: { Url: broker.url } });
    const first = await device.get();
    expect([first.Connected, first.Limit, first.LastReading]).toEqual([true, 12.5, undefined]);

    await broker.publish("plug/data", '\uFEFF{"energy":{"power":[40,1]},"state":"ON"}');
    await broker.publish("plug/data", '{"level":"7"}');
    await shows(device, { Watts: 40, On: true, Level: 7, LastReading: expect.any(Date) });
    for (const noise of ["{", '{"level":1.5}', '{"state":"maybe"}']) await broker.publish("plug/data", noise);
    await broker.publish("plug/limit", "0x10");
    await shows(device, { Watts: 40, On: true, Level: 7, Limit: 12.5, Statistics: { BadAnswers: 4 } });
    expect((await device.get()).Status).toContain('Limit cannot be read from plug/limit: "0x10" is no number');

    expect((await faultOf(device.write({ Limit: 1 }))).reason).toContain("No device listens on plug/cmnd/limit");
    const heard = await broker.watch("plug/#");
    for (const bad of [{ Level: 255 }, { On: false, Limit: NaN }]) await faultOf(device.write(bad));
    await device.write({ On: false, Level: 9, Limit: 3 });
    await eventually(() => expect(heard.on("plug/cmnd/limit")).toEqual(["3"]));
    expect(heard.on("plug/data/set")).toEqual(['{"state":"OFF","level":9}']);
    expect(await device.read()).toMatchObject({ On: true, Level: 7 });
    expect((await broker.watch("plug/#")).on("plug/data/set")).toEqual([]);
  });

  test("comes back after a restart of the broker, and no write from the outage arrives", async () => {
    const broker = await mosquitto();
    const device = await (await realNode()).create(plug, { state: { Url: broker.url } });
    await broker.kill();
    await faultOf(device.write({ Limit: 1 }));
    await shows(device, { Connected: false, Status: expect.stringContaining(broker.url) });
    expect((await faultOf(device.write({ Limit: 2 }))).reason).toContain("nothing was sent");
    await broker.start();
    const heard = await broker.watch("plug/#");
    await shows(device, { Connected: true, Statistics: { Reconnections: 1 } });
    await device.write({ Limit: 3 });
    await broker.publish("plug/limit", "3");
    await shows(device, { Limit: 3 });
    await eventually(() => expect(heard.on("plug/cmnd/limit")).toEqual(["3"]));
  });

  test.each([5, 4])("in protocol %i, a write that got no answer is not sent again", async (version) => {
    const broker = await mosquitto();
    const relay = await relayTo(broker.port, { refusesVersion5: version === 4 });
    const heard = await broker.watch("plug/#");
    const device = await (await realNode()).create(plug, { state: { Url: relay.url, Timeout: 1500 } });
    await shows(device, { Connected: true });
    relay.holdAfter("cmnd/limit");
    expect((await faultOf(device.write({ Limit: 1 }))).reason).toContain("is not sent again");
    relay.release();
    await shows(device, { Connected: true, Statistics: { Reconnections: 1 } });
    await device.write({ Limit: 2 });
    await eventually(() => expect(heard.on("plug/cmnd/limit")).toEqual(["1", "2"]));
  });

  test("a broker that has stalled finds no write when it goes on", async () => {
    const broker = await mosquitto();
    const heard = await broker.watch("plug/#");
    const device = await (await realNode()).create(plug, { state: { Url: broker.url, Timeout: 1500 } });
    await shows(device, { Connected: true });
    broker.signal("SIGSTOP");
    await faultOf(device.write({ Limit: 1 }, { timeout: 100 }));
    expect((await faultOf(device.write({ Limit: 2 }))).reason).toMatch(/Nothing was written|nothing was sent/);
    broker.signal("SIGCONT");
    await eventually(() => device.write({ Limit: 3 }));
    await eventually(() => expect(heard.on("plug/cmnd/limit")).toEqual(["3"]));
  });

  test("follows the device's will, and polls only while it is there", async () => {
    const broker = await mosquitto();
    const heard = await broker.watch("lamp/#");
    const lamp = mqttDevice({
      ...{ id: "urn:lab:lamp", url: broker.url, pollingInterval: 20 },
      availability: { topic: "lamp/will" },
      poll: { topic: "lamp/get", payload: "all" },
      fields: { Text: { type: "string", writable: true, commandTopic: "lamp/text" } },
    });
    const device = await (await realNode()).create(lamp);
    expect((await faultOf(device.write({ Text: "early" }))).reason).toContain("not online");
    await broker.publish("lamp/will", "Online");
    await shows(device, { Connected: true });
    await device.write({ Text: "hello" });
    await eventually(() => expect([heard.on("lamp/text"), heard.on("lamp/get").length > 3]).toEqual([["hello"], true]));
    await broker.publish("lamp/will", "Offline");
    await shows(device, { Connected: false, Text: "hello" });
  });

  test("uses TLS and a password, trusts no stranger, and never gives the password out", async () => {
    const root = scratchFolder();
    const at = (name: string) => path.join(root, name);
    await run("openssl", [
      ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=broker".split(" "),
      ...["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", at("key.pem"), "-out", at("cert.pem")],
    ]);
    writeFileSync(at("users"), "");
    await run("mosquitto_passwd", ["-b", at("users"), "ann", "open sesame"]);
    const files = `certfile ${at("cert.pem")}\nkeyfile ${at("key.pem")}\ncafile ${at("cert.pem")}`;
    const broker = await mosquitto(`${files}\nrequire_certificate true\npassword_file ${at("users")}`);
    const node = await realNode({ root });
    const good = {
      ...{ Url: `mqtts://127.0.0.1:${broker.port}`, Username: "ann", Password: "open sesame" },
      ...{ CaFile: "cert.pem", CertificateFile: "cert.pem", KeyFile: "key.pem" },
    };
    for (const [change, reason] of [
      [{ CaFile: "" }, /self.signed/],
      [{ CaFile: "absent.pem" }, /CaFile: ENOENT/],
      [{ Password: "wrong" }, /Not authorized/],
    ] as const) {
      const refused = await node.create(plug, { state: { ...good, ...change } });
      await shows(refused, { Connected: false, Status: expect.stringMatching(reason) });
      await refused.drop();
    }
    const device = await node.create(plug, { state: good });
    await shows(device, { Connected: true, Password: "********" });
    const moved = device.replace({ ...(await device.get()), Url: "mqtt://127.0.0.1:1" });
    expect((await faultOf(moved)).reason).toContain("not sent to a new address");
    await device.replace({ ...(await device.get()), CaFile: "users", TopicPrefix: "other" });
    await shows(device, { Connected: true, CaFile: "cert.pem", TopicPrefix: "other" });
  });
});
