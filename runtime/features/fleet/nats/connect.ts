/**
 * The node's connection to NATS. A failed first attempt rejects with its cause. Later, the client reconnects forever.
 */
import { AuthorizationError, connect, TimeoutError, type NatsConnection } from "@nats-io/transport-node";
import { messageOf } from "../../../dss/contract/fault.js";
import type { Log } from "../../../dss/service/log.js";
import type { Access } from "./access.js";
import type { NatsTransport } from "./transport.js";

const CONNECT_TIMEOUT_MS = 5000;

function explain(error: unknown, { where, hasCredentials, handshake }: Access): string {
  const message = error === undefined ? "it closed the connection" : messageOf(error);
  const { code = "" } = Object(error) as { code?: string };
  if (error instanceof AuthorizationError) {
    return hasCredentials
      ? `NATS at ${where} refused the credentials: ${message}`
      : `NATS at ${where} wants credentials. Put them in the URL, or use DSS_NATS_TOKEN, DSS_NATS_USER or --nats-creds.`;
  }
  if (/tls|ssl|cert/i.test(code + message)) {
    const hint = /self.signed|unable to (verify|get)/i.test(message) ? " Name its authority with --nats-ca." : "";
    return `TLS with NATS at ${where} failed: ${message.trim()}.${hint}`;
  }
  // The NATS client ignores the server's TLS alert, so a rejected client certificate shows only as a timeout.
  if (error instanceof TimeoutError && handshake.wasMade) {
    return `NATS at ${where} fell silent after the TLS handshake. It may want a client certificate that it trusts: see --nats-cert.`;
  }
  const cause = error instanceof TimeoutError ? `no answer came within ${CONNECT_TIMEOUT_MS / 1000} s` : message;
  return `NATS at ${where} cannot be reached: ${cause}. Check the URL, and that nats-server runs there.`;
}

export async function connectToNats(access: Access, clientName: string): Promise<NatsConnection> {
  try {
    return await connect({
      ...access.options,
      name: clientName,
      timeout: CONNECT_TIMEOUT_MS,
      maxReconnectAttempts: -1,
      reconnectTimeWait: 250,
      reconnectJitter: 250,
      reconnectJitterTLS: 500,
      // A server that has frozen, or a NAT that has forgotten the connection, is given up after about 6 s.
      pingInterval: 2000,
      maxPingOut: 2,
      ignoreAuthErrorAbort: true,
      noAsyncTraces: true,
    });
  } catch (error) {
    throw new Error(explain(error, access));
  }
}

/** Reports the connection's status to the transport and the log until the connection is closed. */
export async function followStatus(
  connection: NatsConnection,
  transport: NatsTransport,
  log: Log,
  onBack: () => void,
): Promise<void> {
  let lastError: string | undefined;
  for await (const status of connection.status()) {
    if (status.type === "disconnect") {
      log.warning(`NATS at ${status.server} is away. Local services keep running, and remote requests fault.`);
      transport.disconnected("this node has lost its connection to NATS");
    } else if (status.type === "reconnect") {
      log.info(`Connected to NATS again, at ${status.server}`);
      lastError = undefined;
      transport.reconnected();
      onBack();
    } else if (status.type === "error") {
      // Errors are compared without their quoted subject, which differs each time, so that repeats do not flood the
      // log.
      const kind = status.error.message.replace(/".*/, "");
      if (kind !== lastError) log.error(`NATS says: ${status.error.message}`);
      lastError = kind;
    }
  }
  transport.disconnected("this node has left the fleet");
}
