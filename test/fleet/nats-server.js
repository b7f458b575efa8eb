// Starts nats-server on loopback, on free ports. The tests and the benchmarks share it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import net from "node:net";
import { tmpdir } from "node:os";
import path from "node:path";

export const HOW_TO_INSTALL = "Install nats-server (apt-get install nats-server), or name the program in NATS_SERVER.";

// Debian puts it where only root's PATH looks.
const folders = [...(process.env.PATH ?? "").split(path.delimiter), "/usr/sbin"];
export const natsServerPath =
  process.env.NATS_SERVER ?? folders.map((folder) => path.join(folder, "nats-server")).find(existsSync);

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => net.createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export class NatsServer {
  log = "";
  #folder = mkdtempSync(path.join(tmpdir(), "dsshost-nats-"));
  #child;
  #onExit = () => this.#child?.kill("SIGKILL");

  /** `config` is more of its configuration file. */
  constructor(port, { jetstream = true, config = "" } = {}) {
    this.port = port;
    this.url = `nats://127.0.0.1:${port}`;
    const store = jetstream ? `jetstream { store_dir: ${JSON.stringify(this.#folder)} }` : "";
    this.file = path.join(this.#folder, "nats.conf");
    writeFileSync(this.file, `listen: "127.0.0.1:${port}"\nserver_name: "s${port}"\n${store}\n${config}\n`);
  }

  get pid() {
    return this.#child.pid;
  }

  /** Also after `kill`, with the data that it had. */
  async start() {
    if (natsServerPath === undefined) throw new Error(HOW_TO_INSTALL);
    const child = (this.#child = spawn(natsServerPath, ["-c", this.file], { stdio: ["ignore", "ignore", "pipe"] }));
    process.once("exit", this.#onExit);
    this.log = "";
    await new Promise((resolve, reject) => {
      child.stderr.setEncoding("utf8").on("data", (text) => {
        if ((this.log += text).includes("Server is ready")) resolve();
      });
      child.on("error", reject).on("close", () => reject(new Error(`nats-server has ended:\n${this.log}`)));
    });
    return this;
  }

  async kill() {
    const child = this.#child;
    this.#child = undefined;
    process.off("exit", this.#onExit);
    if (child?.kill("SIGKILL")) await once(child, "close");
  }

  loseData() {
    rmSync(path.join(this.#folder, "jetstream"), { recursive: true });
  }

  async remove() {
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

export const startServer = async (options) => new NatsServer((await freePorts(1))[0], options).start();

/** `configOf` gives more configuration for each of the three. */
export async function startCluster(configOf = () => "") {
  const ports = await freePorts(6);
  const routes = JSON.stringify(ports.slice(3).map((port) => `nats://127.0.0.1:${port}`));
  const servers = ports.slice(0, 3).map((port, i) => {
    const cluster = `cluster { name: "test", listen: "127.0.0.1:${ports[3 + i]}", routes: ${routes} }`;
    return new NatsServer(port, { config: `${cluster}\n${configOf(i, port)}` });
  });
  return Promise.all(servers.map((server) => server.start()));
}
