import { once } from "node:events";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { FoxgloveClient, type Channel } from "@foxglove/ws-protocol";
import { contract, defineRosTopic, service, t } from "dsshost";
import { Drive } from "dsshost/contracts";
import { PNG } from "pngjs";
import { expect, it, onTestFinished } from "vitest";
import { WebSocket, type ClientOptions } from "ws";
import { rosMessageType } from "../../runtime/features/ros2/message-type.js";
import { FoxgloveBridge } from "../../services/ros2/foxglove-bridge.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { eventually } from "../support.js";
import { decode, pause, realNode } from "./support.js";

const [OPERATOR, VIEWER, STRANGER] = ["operator-0123456789", "viewer-0123456789ab", "stranger-0123456789"];
const SECURITY = `<SecuritySettings><Users>
  <User><Name>v</Name><Token>${VIEWER}</Token><Role>viewer</Role>
    <Rules><Rule><Path>/pioneer/camera</Path><Role>none</Role></Rule></Rules></User>
  <User><Name>s</Name><Token>${STRANGER}</Token><Role>none</Role></User>
</Users></SecuritySettings>`;
const bearer = (token: string): ClientOptions => ({ headers: { authorization: `Bearer ${token}` } });

async function bridge(...manifests: string[]) {
  const { node, root } = await realNode();
  writeFileSync(path.join(root, "users.xml"), SECURITY);
  const { url } = await node.listen({ port: 0, token: OPERATOR, security: "users.xml" });
  await node.load([...manifests, "foxglove"]);
  return { node, url: url.replace("http", "ws") };
}

async function view(url: string, options = bearer(OPERATOR), protocol: string = FoxgloveClient.SUPPORTED_SUBPROTOCOL) {
  const ws = new WebSocket(url, [protocol], options);
  onTestFinished(() => ws.terminate());
  const client = new FoxgloveClient({ ws: ws as any });
  const [channels, statuses] = [new Map<string, Channel>(), [] as string[]];
  client.on("advertise", (added) => added.forEach((each) => channels.set(each.topic, each)));
  client.on("unadvertise", (ids) => channels.forEach(({ id, topic }) => ids.includes(id) && channels.delete(topic)));
  client.on("status", ({ message }) => statuses.push(message));
  await new Promise((resolve, reject) => client.on("advertise", resolve) ?? client.on("error", reject));
  const subscribe = (topic: string) => {
    const { id, encoding, schema } = channels.get(topic)!;
    const [subscription, messages] = [client.subscribe(id), [] as any[]];
    client.on("message", ({ subscriptionId, data }) => {
      if (subscriptionId !== subscription) return;
      messages.push(encoding === "json" ? JSON.parse(new TextDecoder().decode(data)) : decode(schema, data));
    });
    return Object.assign(messages, { stop: () => client.unsubscribe(subscription) });
  };
  const publisher = (topic: string, encoding = "json", schemaName = "geometry_msgs/Twist") => {
    const id = client.advertise({ topic, encoding, schemaName });
    return (message: object) =>
      client.sendMessage(id, message instanceof Uint8Array ? message : Buffer.from(JSON.stringify(message)));
  };
  return {
    ws,
    channels,
    subscribe,
    publisher,
    heard: (text: string) => eventually(() => expect(statuses.join()).toContain(text)),
  };
}

async function commandsTo(node: Awaited<ReturnType<typeof bridge>>["node"]) {
  const drive = await node.find(Drive);
  const commands: any[] = [];
  drive
    .subscribe({ operations: ["setDriveSpeed"] })
    .subscribe({ next: ({ op, body }) => op === "setDriveSpeed" && commands.push(body), error() {} });
  return { drive, commands };
}

it("Foxglove's client gets a scan and an image, and drives the Pioneer until it falls silent", async () => {
  const { node, url } = await bridge("pioneer");
  const { drive, commands } = await commandsTo(node);
  const { subscribe, publisher } = await view(url);
  const [scans, images, tf] = ["/pioneer/laser/scan", "/pioneer/camera/image/compressed", "/tf"].map(subscribe);
  await eventually(() => expect(scans![0].ranges).toHaveLength(361));
  await eventually(() =>
    expect(PNG.sync.read(Buffer.from(images![0].data))).toMatchObject({ width: 320, height: 240 }),
  );
  images!.stop();

  const places = () =>
    tf!
      .flatMap(({ transforms }) => transforms)
      .flatMap((each) => (each.child_frame_id === "pioneer/drive" ? each.transform.translation : []));
  const publish = publisher("/cmd_vel");
  await eventually(() => {
    publish({ linear: { x: 0.4 } });
    expect(Math.hypot(places().at(-1).x - places()[0].x, places().at(-1).y - places()[0].y)).toBeGreaterThan(0.2);
  });
  await eventually(async () => expect((await drive.get()).DriveState).toBe("Stopped"));

  const stamped = publisher("/pioneer/drive/cmd_vel", "cdr", "geometry_msgs/msg/TwistStamped");
  const turn = rosMessageType("geometry_msgs/msg/TwistStamped").encode({ twist: { angular: { z: 1 } } });
  await eventually(() => {
    stamped(turn);
    expect(commands.at(-1)).toEqual({ LeftWheelSpeed: expect.closeTo(-0.157), RightWheelSpeed: expect.closeTo(0.157) });
  });
});

it("a viewer's token sees what its rules allow, and cannot drive", async () => {
  const { node, url } = await bridge("pioneer");
  const { commands } = await commandsTo(node);
  const { channels, subscribe, publisher, heard } = await view(url.replace("//", `//me:${VIEWER}@`), {});
  expect([...channels.keys()].filter((topic) => topic.includes("camera"))).toEqual([]);
  const scans = subscribe("/pioneer/laser/scan");
  publisher("/cmd_vel")({ linear: { x: 0.4 } });
  await heard("driving needs an operator's");
  await eventually(() => expect(scans.length).toBeGreaterThan(1));
  expect(commands).toEqual([]);
});

it("refuses strangers and other sites, and ends with its service", async () => {
  const { node, url } = await bridge();
  const refusal = async (options: ClientOptions, to = url) =>
    String(await once(new WebSocket(to, ["foxglove.sdk.v1"], options), "open").catch(String));
  expect(await refusal({}, `${url}/?token=${OPERATOR}`)).toContain("401");
  expect(await refusal(bearer("wrong"))).toContain("401");
  expect(await refusal(bearer(STRANGER))).toContain("403");
  expect(await refusal({ ...bearer(OPERATOR), origin: "https://example.org" })).toContain("403");
  const newer = new WebSocket(url, ["foxglove.sdk.v1"], bearer(OPERATOR));
  expect(JSON.parse(String((await once(newer, "message"))[0]))).toMatchObject({ op: "serverInfo" });
  const closing = once(newer, "close");
  await (await node.find(FoxgloveBridge)).drop();
  expect((await closing)[0]).toBe(1001);
  expect(await refusal(bearer(OPERATOR))).toContain("404");
});

it("drops the twists that a stalled connection has delayed", async () => {
  const { node, url } = await bridge("pioneer");
  const { commands } = await commandsTo(node);
  const { ws, publisher, heard } = await view(url);
  const publish = publisher("/cmd_vel");
  await eventually(() => (publish({ linear: { x: 0.1 } }), expect(commands).not.toEqual([])));
  (ws as any)._socket.cork();
  publish({ linear: { x: 0.9 } });
  await pause(800);
  (ws as any)._socket.uncork();
  await heard("the connection lags");
  await eventually(() => (publish({ linear: { x: 0.2 } }), expect(commands.at(-1).LeftWheelSpeed).toBe(0.2)));
  expect(commands.filter(({ LeftWheelSpeed }) => LeftWheelSpeed === 0.9)).toEqual([]);
});

it("answers malformed messages with errors, and serves the others on", async () => {
  const { node, url } = await bridge("pioneer");
  const { commands } = await commandsTo(node);
  const [good, bad] = [await view(url), await view(url)];
  const mistakes: [() => void, string][] = [
    [() => bad.ws.send("{"), "not valid"],
    [() => bad.ws.send("null"), "The op is"],
    [() => bad.ws.send('{"op":"subscribe"}'), "needs subscriptions"],
    [() => bad.ws.send('{"op":"subscribe","subscriptions":[{"id":-1}]}'), "32 bits"],
    [() => bad.ws.send('{"op":"subscribe","subscriptions":[{"id":1,"channelId":999}]}'), "no channel 999"],
    [() => bad.ws.send(Buffer.of(1)), "A binary message"],
    [() => bad.publisher("/cmd_vel", "json", "std_msgs/String"), "Only Twist"],
    [() => bad.publisher("/elsewhere")({}), "/pioneer/drive/cmd_vel"],
    [() => bad.publisher("/cmd_vel")({ linear: { x: "1" } }), "finite numbers"],
    [() => bad.publisher("/cmd_vel")({ Linear: { x: 1 } }), "linear, angular"],
    [() => bad.publisher("/cmd_vel", "cdr")(Uint8Array.of(0, 1, 0, 0, 7)), "bounds"],
    [() => Array.from({ length: 1200 }, () => bad.ws.send("{}")), "500 messages a second"],
  ];
  for (const [make, answer] of mistakes) {
    make();
    await bad.heard(answer);
  }
  bad.ws.send(Buffer.alloc(300_000));
  expect((await once(bad.ws, "close"))[0]).toBe(1009);
  const scans = good.subscribe("/pioneer/laser/scan");
  await eventually(() => expect(scans.length).toBeGreaterThan(0));
  expect(commands).toEqual([]);
});

it("converts only for listeners, hides secrets, and lets a slow viewer lose frames alone", async () => {
  const Flood = contract({
    id: "urn:test:flood",
    state: t.struct("FloodState", { Count: t.int({ default: 0 }), Key: t.string({ default: "", secret: true }) }),
  });
  let conversions = 0;
  defineRosTopic(Flood, {
    name: "image",
    type: "sensor_msgs/msg/Image",
    convert: ({ Count }) => (conversions++, { width: Count, data: new Uint8Array(500_000) }),
  });
  const { node, url } = await bridge();
  const [fast, slow] = [await view(url), await view(url)];
  const flood = await node.create(service(Flood, {}), { path: "/flood", state: { Key: "hunter2" } });
  await eventually(() => expect([fast, slow].every(({ channels }) => channels.has("/flood/image"))).toBe(true));
  const states = fast.subscribe("/flood/state");
  await flood.replace({ Count: 1, Key: "hunter3" });
  await eventually(() => expect(states.at(-1).Count).toBe(1));
  expect(JSON.stringify(states)).not.toContain("hunter");
  expect(conversions).toBe(0);

  const [all, some] = [fast.subscribe("/flood/image"), slow.subscribe("/flood/image")];
  await eventually(() => expect([all.length, some.length]).toEqual([1, 1]));
  slow.ws.pause();
  for (let Count = 2; Count <= 100; Count++) {
    await flood.replace({ Count });
    await eventually(() => expect(all.length).toBe(Count));
  }
  slow.ws.resume();
  await eventually(() => expect(some.at(-1).width).toBe(100));
  await slow.heard("messages were skipped");
  expect(some.length).toBeLessThan(50);
  expect(conversions).toBe(100);

  slow.ws.terminate();
  all.stop();
  await eventually(async () => {
    const before = conversions;
    await flood.replace({ Count: 0 });
    await pause(20);
    expect(conversions).toBe(before);
  });
  await flood.drop();
  await eventually(() => expect(fast.channels.has("/flood/image")).toBe(false));
});

const openPage = useBrowser();

it.skipIf(noChromium)("a browser gets in with the token as the URL's password", async () => {
  const { url } = await bridge();
  // The page stands in for a viewer, whose own policy would let it connect.
  const page = await openPage(`${url.replace("ws", "http")}/healthz`, { bypassCSP: true });
  const greeting = (token: string) =>
    page.evaluate(`new Promise((resolve) => Object.assign(
      new WebSocket("${url.replace("//", `//me:${token}@`)}", ["foxglove.sdk.v1"]),
      { onmessage: ({ data }) => resolve(JSON.parse(data).op), onerror: () => resolve("refused") },
    ))`);
  expect([await greeting("wrong"), await greeting(VIEWER)]).toEqual(["refused", "serverInfo"]);
});
