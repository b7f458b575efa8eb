import path from "node:path";
import { connect } from "@nats-io/transport-node";
import { Kvm } from "@nats-io/kv";
import type { NodeOptions } from "dsshost";
import { afterAll, beforeAll, describe, it, onTestFinished } from "vitest";
import type { FleetOptions } from "../../runtime/features/fleet/options.js";
import { runningNode } from "../e2e/support.js";
import { realNode } from "../link/support.js";
import { folderWith, manifest, record } from "../manifest/support.js";
import { HOW_TO_INSTALL, natsServerPath, startServer, type NatsServer } from "./nats-server.js";
import { Counter } from "./services.js";

export function describeWithNats(name: string, body: () => void) {
  if (natsServerPath !== undefined || process.env.CI === "true") return void describe(name, body);
  console.warn(`Skipping "${name}". ${HOW_TO_INSTALL}`);
  describe(name, () => it.skip(HOW_TO_INSTALL));
}

/** A server for one test. */
export async function ownServer(options?): Promise<NatsServer> {
  const server = await startServer(options);
  onTestFinished(() => server.remove());
  return server;
}

let fleets = 0;

/** A fleet of its own on a server, and ways into it. */
export function fleetOn(servers: string | string[], settings: Partial<FleetOptions> = {}) {
  const name = `f${++fleets}`;
  return {
    name,
    servers,
    join: (node: string, options: NodeOptions = {}, more: Partial<FleetOptions> = {}) =>
      realNode({ stopTimeout: 2000, ...options, fleet: { servers, name, node, ...settings, ...more } }),
    /** As the nats command would see it. */
    async bucket(kind: "directory" | "state") {
      const connection = await connect({ servers });
      onTestFinished(() => connection.close());
      return new Kvm(connection).open(`dsshost-${name}-${kind}`);
    },
  };
}

/** One server for all tests of a file. Gives how to make a fleet on it. */
export function sharedServer(options?) {
  let server: NatsServer;
  beforeAll(async () => void (server = await startServer(options)));
  afterAll(() => server?.remove());
  return (settings?: Partial<FleetOptions>) => fleetOn(server.url, settings);
}

export const manifestFor = (...records: [contract: { id: string }, fleet?: string][]) =>
  manifest(
    ...records.map(([{ id }, fleet]) =>
      record(id).replace("</ServiceRecordType>", (end) => (fleet ? `<Fleet>${fleet}</Fleet>${end}` : end)),
    ),
  );

export const counterFile = (count: number) =>
  `<CounterState xmlns="${Counter.id}"><Count>${count}</Count></CounterState>`;

/** A process of the built command that runs the manifest, with the services of these tests installed. */
export async function fleetProcess(
  fleet: { name: string; servers: string | string[] },
  name: string,
  xml: string,
  more: string[] = [],
) {
  const services = path.join(import.meta.dirname, "services.js");
  const joining = ["--nats", [fleet.servers].flat().join(), "--fleet", fleet.name, "--name", name];
  const node = await runningNode([...joining, "-d", services, ...more, "m.xml"], folderWith({ "m.xml": xml }));
  return { ...node, name };
}
