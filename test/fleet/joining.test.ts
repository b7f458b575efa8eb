import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { nkeys } from "@nats-io/transport-node";
import { VirtualClock } from "dsshost";
import { expect, it } from "vitest";
import { certificateIn, lacksOpenssl } from "../http/access-support.js";
import { logOf } from "../link/support.js";
import { folderWith } from "../manifest/support.js";
import { scratchFolder } from "../support.js";
import { freePorts } from "./nats-server.js";
import { Counter, counter } from "./services.js";
import { describeWithNats, fleetOn, ownServer, sharedServer } from "./support.js";

const join = (servers: string, more = {}, node = "a") => fleetOn(servers).join(node, {}, more);

describeWithNats("joining a fleet", () => {
  const newFleet = sharedServer();

  it("names a server that is not there, and one without JetStream", async () => {
    const url = `nats://127.0.0.1:${(await freePorts(1))[0]}`;
    await expect(join(url)).rejects.toThrow(`NATS at ${url} cannot be reached: connection refused`);
    await expect(join((await ownServer({ jetstream: false })).url)).rejects.toThrow(
      /JetStream is switched off.*--jetstream/,
    );
    const { url: accounts } = await ownServer({ config: "accounts { A { users: [{ user: u, password: p }] } }" });
    await expect(join(accounts, { user: "u", password: "p" })).rejects.toThrow(/switched off.*for this account/);
  });

  it("refuses options that are wrong before it connects", async () => {
    const fleet = newFleet();
    const port = new URL(fleet.servers as string).port;
    for (const [more, message] of [
      [
        { servers: `http://ann:secret@127.0.0.1:${port}` },
        `"http://127.0.0.1:${port}" is not the URL of a NATS server`,
      ],
      [{ servers: " , " }, "No NATS server is named"],
      [{ node: "robot 1" }, `"robot 1" cannot be a node's name`],
      [{ node: "Fleet" }, "A node cannot be named fleet"],
      [{ name: "a.>" }, "cannot be a fleet's name"],
      [{ lease: 7 }, "lease is from 500 ms"],
      [{ user: "ann" }, "needs a name and a password"],
      [{ credentials: import.meta.filename }, "is not a NATS credentials file"],
      [{ ca: import.meta.filename }, "must be in PEM form"],
      [{ ca: "absent.pem" }, "CA file absent.pem cannot be read"],
      [{ key: import.meta.filename }, "both the certificate and its key"],
    ] as const) {
      await expect(fleet.join("a", {}, more)).rejects.toThrow(message);
    }
    await expect(fleet.join("a", { clock: new VirtualClock() })).rejects.toThrow("virtual clock");
    await expect(fleet.join("a", {}, { replicas: 3 })).rejects.toThrow(/store on NATS .* cannot be opened.*--replicas/);
  });

  it("refuses a name that is in use, does its owner no harm, and takes the fleet's lease", async () => {
    const fleet = newFleet();
    const outcomes = await Promise.allSettled([fleet.join("twin"), fleet.join("Twin"), fleet.join("twin")]);
    const [winner, ...more] = outcomes.flatMap((each) => (each.status === "fulfilled" ? each.value : []));
    expect(more).toEqual([]);
    await expect(fleet.join("twin")).rejects.toThrow(/Another node named twin is running in the fleet f\d+. .*--name/);
    await winner.create(counter);
    const other = await fleet.join("other", {}, { lease: 1000 });
    expect(await (await other.find(Counter)).increment({})).toEqual({ Count: 1 });
    expect(logOf(other)).toMatch(/has a lease of 7000 ms/);
  });

  it("signs in with a password, a token or an NKey, and shows none of them", async () => {
    const key = nkeys.createUser();
    const users = `[{ user: ann, password: "p@ss/word-0123" }, { nkey: ${key.getPublicKey()} }]`;
    const { url } = await ownServer({ config: `authorization { users: ${users} }` });
    await expect(join(url)).rejects.toThrow(`NATS at ${url} wants credentials`);
    await expect(join(url.replace("//", "//ann:wrong@"))).rejects.toThrow(`NATS at ${url} refused the credentials`);
    const node = await join(url.replace("//", "//ann:p%40ss%2Fword-0123@"));
    node.log.write({ level: "info", source: "/", message: "It is p@ss/word-0123" });
    expect(logOf(node)).not.toMatch(/word-0123/);

    const seed = Buffer.from(key.getSeed()).toString();
    const creds = `-----BEGIN NATS USER JWT-----\nx\n------END NATS USER JWT------\n\n-----BEGIN USER NKEY SEED-----\n${seed}\n------END USER NKEY SEED------`;
    const folder = folderWith({
      "plain.nk": seed,
      "notepad.nk": Buffer.from(`\ufeff ${seed} \r\n`, "utf16le"),
      "windows.creds": creds.replaceAll("\n", "\r\n"),
    });
    for (const name of ["plain.nk", "notepad.nk", "windows.creds"])
      await join(url, { credentials: path.join(folder, name) });

    const { url: guarded } = await ownServer({ config: 'authorization { token: "open-sesame" }' });
    await join(guarded.replace("//", "//open-sesame@"));
    await expect(join(guarded, { token: "shut" })).rejects.toThrow("refused the credentials");
  });

  it.skipIf(lacksOpenssl)("speaks TLS, checks the server, and shows a client certificate", async () => {
    const [server, client] = [certificateIn(scratchFolder()), certificateIn(scratchFolder())];
    const files = `cert_file: "${server.certificate}", key_file: "${server.key}", ca_file: "${client.certificate}"`;
    const { port } = await ownServer({ config: `tls { ${files}, verify: true, timeout: 20 }` });
    const url = `tls://127.0.0.1:${port}`;
    const ca = path.join(scratchFolder(), "ca.pem");
    writeFileSync(ca, `\ufeff${readFileSync(server.certificate, "utf8").replaceAll("\n", "\r\n")}`);
    const fleet = fleetOn(url, { ca, ...client });
    const [a, b] = await Promise.all([fleet.join("a"), fleet.join("b")]);
    await a.create(counter);
    expect(await (await b.find(Counter)).increment({})).toEqual({ Count: 1 });

    await expect(join(url, client)).rejects.toThrow(/TLS with NATS .* failed: self.signed.*--nats-ca/);
    await expect(join(`tls://localhost:${port}`, { ca, ...client })).rejects.toThrow(
      /TLS with NATS .* failed: Hostname/,
    );
    await expect(join((newFleet().servers as string).replace("nats:", "tls:"))).rejects.toThrow(
      /TLS with NATS .* failed/,
    );
  });
});
