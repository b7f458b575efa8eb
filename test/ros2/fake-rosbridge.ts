/** The topics of the rosbridge protocol, and a robot behind them that drives in a round room. */
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";
import { WebSocketServer, type WebSocket } from "ws";

export async function fakeRosbridge() {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  const subscriptions = new Map<WebSocket, Map<string, string>>();
  const received: { topic: string; type: string; msg: any }[] = [];
  const listeners: ((topic: string, msg: any) => void)[] = [];
  const publish = (topic: string, msg: object) => {
    for (const [socket, topics] of subscriptions) {
      if (topics.has(topic)) socket.send(JSON.stringify({ op: "publish", topic, msg }));
    }
  };
  server.on("connection", (socket) => {
    const [advertised, subscribed] = [new Map<string, string>(), new Map<string, string>()];
    subscriptions.set(socket, subscribed);
    socket.on("error", () => {}).on("close", () => subscriptions.delete(socket));
    socket.on("message", (data) => {
      const { op, topic, type, msg } = JSON.parse(String(data as Buffer));
      if (op === "advertise") advertised.set(topic, type);
      if (op === "unadvertise") advertised.delete(topic);
      if (op === "subscribe") subscribed.set(topic, type);
      if (op === "unsubscribe") subscribed.delete(topic);
      // The real one ignores a publish on a topic whose type it does not know.
      if (op !== "publish" || !advertised.has(topic)) return;
      received.push({ topic, type: advertised.get(topic)!, msg });
      for (const listener of listeners) listener(topic, msg);
      publish(topic, msg);
    });
  });
  await once(server, "listening");
  const disconnect = () => server.clients.forEach((socket) => socket.terminate());
  onTestFinished(() => (disconnect(), void server.close()));
  const typeOf = (topic: string) => [...subscriptions.values()].find((topics) => topics.has(topic))?.get(topic);
  const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, server, received, listeners, publish, disconnect, typeOf };
}

export const ROOM_RADIUS = 1.3;

/** Like many ROS robots it stops after half a second without a twist, and scans a full turn from straight ahead. */
export function fakeRobot({ listeners, publish }: Awaited<ReturnType<typeof fakeRosbridge>>) {
  const robot = { x: 0, y: 0, heading: 0, speed: 0, turn: 0, driven: 0, farthest: 0 };
  let [commandedAt, steppedAt, steps] = [0, performance.now(), 0];
  listeners.push((topic, msg) => {
    if (topic !== "/cmd_vel") return;
    const { linear, angular } = msg.twist ?? msg;
    [robot.speed, robot.turn, commandedAt] = [linear.x, angular.z, performance.now()];
  });
  const timer = setInterval(() => {
    // A stalled test machine stalls the robot too.
    const seconds = Math.min(0.05, (performance.now() - steppedAt) / 1000);
    steppedAt = performance.now();
    if (steppedAt - commandedAt > 500) robot.speed = robot.turn = 0;
    robot.heading += robot.turn * seconds;
    robot.x += robot.speed * seconds * Math.cos(robot.heading);
    robot.y += robot.speed * seconds * Math.sin(robot.heading);
    robot.driven += Math.abs(robot.speed) * seconds;
    const { x, y, heading } = robot;
    robot.farthest = Math.max(robot.farthest, Math.hypot(x, y));
    const orientation = { x: 0, y: 0, z: Math.sin(heading / 2), w: Math.cos(heading / 2) };
    publish("/odom", { pose: { pose: { position: { x, y, z: 0 }, orientation } } });
    if (steps++ % 5 !== 0) return;
    const ranges = Array.from({ length: 360 }, (_, degrees) => {
      const along =
        x * Math.cos(heading + (degrees * Math.PI) / 180) + y * Math.sin(heading + (degrees * Math.PI) / 180);
      return Math.sqrt(along ** 2 + ROOM_RADIUS ** 2 - x ** 2 - y ** 2) - along;
    });
    publish("/scan", { angle_min: 0, angle_increment: Math.PI / 180, range_min: 0.05, range_max: 3.5, ranges });
  }, 20);
  onTestFinished(() => clearInterval(timer));
  return robot;
}
