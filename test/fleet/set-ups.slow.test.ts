import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import net from "node:net";
import path from "node:path";
import tls from "node:tls";
import { expect, it, onTestFinished, vi } from "vitest";
import { certificateIn } from "../http/access-support.js";
import { logOf } from "../link/support.js";
import { eventually, scratchFolder } from "../support.js";
import { freePorts, startCluster } from "./nats-server.js";
import { counter, Counter } from "./services.js";
import { describeWithNats, fleetOn, ownServer } from "./support.js";

const tlsConfig = ({ certificate, key }) => `tls { cert_file: "${certificate}", key_file: "${key}", timeout: 20 }`;

async function cluster(configOf?) {
  const servers = await startCluster(configOf);
  onTestFinished(() => Promise.all(servers.map((server) => server.remove())) as any);
  return servers;
}

/** A singleton counts on one node for a caller on another, and its successor starts from the saved count. */
async function countsAndHandsOver(fleet, second = {}) {
  const owner = await fleet.join("owner", { services: [counter] });
  await owner.create(Counter, { fleet: "singleton" });
  const other = await fleet.join("other", { services: [counter] }, second);
  await other.create(Counter, { fleet: "singleton" });
  const client = other.client(Counter, "dssp.nats://fleet/counter");
  expect(await client.increment({})).toEqual({ Count: 1 });
  await owner.close();
  await eventually(async () => expect(await client.get()).toMatchObject({ Count: 1 }));
}

describeWithNats("NATS as people set it up", () => {
  it("with the TLS handshake first", async () => {
    const files = certificateIn(scratchFolder());
    const server = await ownServer({ config: `${tlsConfig(files)}\nallow_non_tls: true` });
    const proxy = tls.createServer(
      { cert: readFileSync(files.certificate), key: readFileSync(files.key) },
      (socket) => {
        const inner = net.connect(server.port, "127.0.0.1").on("error", () => socket.destroy());
        socket
          .on("error", () => inner.destroy())
          .pipe(inner)
          .pipe(socket);
      },
    );
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void proxy.close());
    const fleet = fleetOn(`tls://127.0.0.1:${(proxy.address() as any).port}`, {
      ca: files.certificate,
      handshakeFirst: true,
    });
    await countsAndHandsOver(fleet);
    await expect(fleet.join("a", {}, { handshakeFirst: false })).rejects.toThrow(/add --nats-tls-first/);
    await expect(fleet.join("a", {}, { servers: server.url })).rejects.toThrow(/Leave out --nats-tls-first/);
  });

  it("with an account that needs a size for each stream", async () => {
    const account =
      "jetstream { max_file: 100MB, max_mem: 1MB, max_bytes_required: true }, users: [{ user: a, password: b }]";
    const { url } = await ownServer({ config: `accounts { A { ${account} } }` });
    const login = { user: "a", password: "b" };
    await countsAndHandsOver(fleetOn(url, login));
    await expect(fleetOn(url, login).join("a")).rejects.toThrow(/no room .* smaller --nats-max-bytes/);
    await countsAndHandsOver(fleetOn(url, { ...login, maxBytes: 2 ** 20 }));
  });

  it("through a leaf node whose hub has a domain", async () => {
    const [port] = await freePorts(1);
    const jetstream = `jetstream { domain: hub, store_dir: ${JSON.stringify(scratchFolder())} }`;
    const hub = await ownServer({
      jetstream: false,
      config: `${jetstream}\nleafnodes { listen: "127.0.0.1:${port}" }`,
    });
    const remote = `leafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }`;
    for (const hasOwnStore of [false, true]) {
      const own = hasOwnStore ? `jetstream { domain: robot, store_dir: ${JSON.stringify(scratchFolder())} }` : "";
      const leaf = await ownServer({ jetstream: false, config: `${remote}\n${own}` });
      await countsAndHandsOver(fleetOn(leaf.url, { domain: "hub" }), { servers: hub.url, domain: undefined });
      await countsAndHandsOver(fleetOn(hub.url), { servers: leaf.url, domain: "hub" });
      if (!hasOwnStore) await expect(fleetOn(leaf.url).join("a")).rejects.toThrow(/--nats-domain/);
    }
  });

  it.each([true, false])(
    "from one URL of a cluster with a certificate for each server (trusted: %s)",
    async (isTrusted) => {
      const files = ["IP:127.0.0.1", "DNS:localhost", "DNS:localhost"].map((name) =>
        certificateIn(scratchFolder(), name),
      );
      files[2] = files[1];
      const ca = path.join(scratchFolder(), "ca.pem");
      writeFileSync(
        ca,
        files
          .slice(0, isTrusted ? 2 : 1)
          .map(({ certificate }) => readFileSync(certificate))
          .join(""),
      );
      const servers = await cluster(
        (i, port) => `${tlsConfig(files[i])}\n${i > 0 ? `client_advertise: "localhost:${port}"` : ""}`,
      );
      const node = await fleetOn(`tls://127.0.0.1:${servers[0].port}`, { ca }).join("a");
      await servers[0].kill();
      const outcome = isTrusted ? /Connected to NATS again, at localhost/ : /TLS with NATS at localhost.*--nats-ca/;
      await eventually(() => expect(logOf(node)).toMatch(outcome));
    },
  );

  it("leaves a server in lame duck mode, and no request faults", async () => {
    const servers = await cluster(() => 'lame_duck_grace_period: "5s"');
    const fleet = fleetOn(servers[1].url);
    await (await fleet.join("robot", { services: [counter] })).create(Counter);
    const node = await fleet.join("pilot", {}, { servers: servers[0].url });
    const client = node.client(Counter, "dssp.nats://robot/counter");
    let count = (await client.increment({})).Count;
    process.kill(servers[0].pid, "SIGUSR2");
    while (!/Connected to NATS again/.test(logOf(node))) expect(await client.increment({})).toEqual({ Count: ++count });
    expect(await client.increment({})).toEqual({ Count: ++count });
    expect(logOf(node)).not.toMatch(/is away/);
  });

  it("comes back to a server after the date has stepped back", async () => {
    const server = await ownServer();
    const node = await fleetOn(server.url).join("a");
    const real = Date.now;
    const stepped = vi.spyOn(Date, "now").mockImplementation(() => real() - 3_600_000);
    onTestFinished(() => stepped.mockRestore());
    await server.kill();
    await server.start();
    await eventually(() => expect(logOf(node)).toMatch(/Connected to NATS again/));
  });
});
