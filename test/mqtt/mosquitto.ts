/** Debian's mosquitto and its clients, on loopback, for one test. */
import { execFile, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import net from "node:net";
import { userInfo } from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { createNode, type NodeOptions } from "dsshost";
import { expect, onTestFinished } from "vitest";
import { eventually, scratchFolder } from "../support.js";

export const run = promisify(execFile);
const folders = [...process.env.PATH!.split(path.delimiter), "/usr/sbin"];
const find = (name: string) => folders.map((folder) => path.join(folder, name)).find(existsSync);

/** For `describe.skipIf`. With CI=true the tests run, and fail. */
export const noMosquitto = !(find("mosquitto") && find("mosquitto_sub")) && process.env.CI !== "true";
if (noMosquitto) console.warn("Skipping the MQTT tests. Run: apt-get install mosquitto mosquitto-clients");

export async function listening(server: net.Server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as net.AddressInfo).port;
}

async function end(child: ChildProcess) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill("SIGKILL");
  await once(child, "exit");
}

export async function mosquitto(settings = "allow_anonymous true") {
  const probe = net.createServer();
  const port = await listening(probe);
  await once(probe.close(), "close");
  const file = path.join(scratchFolder(), "mosquitto.conf");
  const common = `user ${userInfo().username}\npersistence false\nset_tcp_nodelay true`;
  writeFileSync(file, `${common}\nlistener ${port} 127.0.0.1\n${settings}\n`);
  const address = ["-h", "127.0.0.1", "-p", String(port)];
  let server: ChildProcess;

  async function start() {
    server = spawn(find("mosquitto")!, ["-c", file], { stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    server.stderr!.on("data", (text) => (log += text));
    await eventually(() => expect(log).toContain(" running"));
  }
  const publish = (topic: string, message: string, ...flags: string[]) =>
    run("mosquitto_pub", [...address, "-V", "5", "-q", "1", "-t", topic, "-m", message, ...flags]);

  /** A mosquitto_sub that has subscribed. `on` gives the payloads that it has heard on one topic. */
  async function watch(filter: string) {
    await publish("ready", "yes", "-r");
    const child = spawn("mosquitto_sub", [...address, "-v", "-t", filter, "-t", "ready"]);
    onTestFinished(() => end(child));
    const lines: string[] = [];
    createInterface(child.stdout).on("line", (line) => lines.push(line));
    await eventually(() => expect(lines).toContain("ready yes"));
    const on = (topic: string) =>
      lines.filter((line) => line.startsWith(`${topic} `)).map((line) => line.slice(topic.length + 1));
    return { lines, on, last: (topic: string) => JSON.parse(on(topic).at(-1)!) };
  }
  async function request(topic: string, message: string) {
    const { stdout } = await run("mosquitto_rr", [...address, "-t", topic, "-e", "reply", "-m", message, "-W", "30"]);
    return JSON.parse(stdout);
  }

  onTestFinished(() => end(server));
  await start();
  const signal = (name: NodeJS.Signals) => server.kill(name);
  return { port, url: `mqtt://127.0.0.1:${port}`, signal, start, kill: () => end(server), publish, watch, request };
}

/** A relay that can hold back what the broker sends, and that can answer as a broker that lacks MQTT 5. */
export async function relayTo(port: number, { refusesVersion5 = false } = {}) {
  const sockets: net.Socket[] = [];
  let held: (() => void)[] | undefined;
  let trigger: string | undefined;
  const server = net.createServer((client) => {
    client.on("error", () => {});
    client.once("data", (first) => {
      const version = first[first.indexOf("MQTT") + 4];
      if (refusesVersion5 && version === 5) return void client.end(Buffer.from([0x20, 2, 0, 1]));
      const broker = net.connect(port, "127.0.0.1").on("error", () => {});
      sockets.push(client, broker);
      broker.write(first);
      client.on("data", (bytes) => trigger !== undefined && bytes.includes(trigger) && (held ??= []));
      client.on("data", (bytes) => broker.write(bytes)).on("close", () => broker.destroy());
      broker.on("data", (bytes) => (held ? held.push(() => client.write(bytes)) : client.write(bytes)));
    });
  });
  onTestFinished(() => void [server.close(), sockets.map((socket) => socket.destroy())]);
  function release() {
    for (const write of held!) write();
    held = trigger = undefined;
  }
  return {
    url: `mqtt://127.0.0.1:${await listening(server)}`,
    hold: () => void (held = []),
    holdAfter: (text: string) => void (trigger = text),
    release,
  };
}

export async function realNode(options: NodeOptions = {}) {
  const node = await createNode({ root: scratchFolder(), log: { stream: false }, ...options });
  onTestFinished(() => node.close());
  return node;
}
