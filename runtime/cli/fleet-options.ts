/** The options with which a node joins a fleet. */
import { namesIn, type FleetOptions } from "../features/fleet/options.js";
import { UsageError } from "./command.js";
import { fromEnvironment } from "./environment.js";
import { duration, oneOf, text, type Arguments, type ValueKind } from "./options.js";

/** The units are powers of 1024, as in the configuration of NATS. */
const byteCount: ValueKind<number> = {
  placeholder: "SIZE",
  expected: "a size such as 64MB or 1GB",
  read(given) {
    const [, count, unit = ""] = /^(\d+)\s*(?:([KMG])i?)?B?$/i.exec(given) ?? [];
    return count === undefined ? undefined : Number(count) * 1024 ** ["", "K", "M", "G"].indexOf(unit.toUpperCase());
  },
};

export const FLEET_OPTIONS = {
  nats: { value: text("URL", "a NATS server's URL"), repeatable: true, help: "Join a fleet through this NATS server" },
  name: { value: text("NAME", "a name"), help: "This node's name in the fleet (default: the machine's)" },
  fleet: { value: text("NAME", "a name"), help: "The fleet's name, where several share a server" },
  "nats-creds": { value: text("FILE", "a .creds or NKey file"), help: "Sign in to NATS with it" },
  "nats-ca": { value: text("FILE", "a PEM certificate"), help: "Speak TLS to NATS, and trust this authority" },
  "nats-cert": { value: text("FILE", "a PEM certificate"), help: "With --nats-key, a client certificate for NATS" },
  "nats-key": { value: text("FILE", "a PEM private key"), help: "That certificate's key" },
  "nats-tls-first": { help: "Begin with the TLS handshake, for a server with handshake_first" },
  "nats-domain": { value: text("NAME", "a name"), help: "The JetStream domain, as of a leaf node's hub" },
  "nats-max-bytes": { value: byteCount, help: "For a new fleet: the size of each bucket, such as 64MB" },
  lease: { value: duration, help: "For a new fleet: when a silent node counts as dead (default: 7s)" },
  replicas: {
    value: oneOf("N", ["1", "2", "3", "4", "5"]),
    help: "For a new fleet: how many servers keep its data (default: 3 on a cluster)",
  },
} as const;

export function fleetOf(options: Arguments<typeof FLEET_OPTIONS>["options"]): FleetOptions | undefined {
  if (options.nats.length === 0) {
    const names = Object.keys(FLEET_OPTIONS) as (keyof typeof FLEET_OPTIONS)[];
    const stray = names.find((name) => name !== "nats" && options[name] !== undefined && options[name] !== false);
    if (stray === undefined) return undefined;
    throw new UsageError(`--${stray} is for a node in a fleet. Add --nats with the URL of a NATS server.`);
  }
  const fleet: FleetOptions = {
    servers: options.nats,
    name: options.fleet,
    node: options.name,
    lease: options.lease,
    replicas: options.replicas && Number(options.replicas),
    user: fromEnvironment("DSS_NATS_USER"),
    password: fromEnvironment("DSS_NATS_PASSWORD"),
    token: fromEnvironment("DSS_NATS_TOKEN"),
    credentials: options["nats-creds"],
    ca: options["nats-ca"],
    certificate: options["nats-cert"],
    key: options["nats-key"],
    handshakeFirst: options["nats-tls-first"],
    domain: options["nats-domain"],
    maxBytes: options["nats-max-bytes"],
  };
  try {
    namesIn(fleet);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
  return fleet;
}
