/**
 * The node's connection to NATS. A failed first attempt rejects with its cause. Later, the client reconnects forever.
 */
import { AuthorizationError, connect, TimeoutError, type NatsConnection } from "@nats-io/transport-node";
import { messageOf } from "../../../dss/contract/fault.js";
import { identityCheck, type Access } from "./access.js";

const CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_MS = 250;
const MAX_SERVERS = 16;

function explain(error: unknown, { where, hasCredentials, handshake, options }: Access): string {
  const message =
    error === undefined || /undefined error/.test(messageOf(error)) ? "it closed the connection" : messageOf(error);
  const isTlsFirst = options.tls?.handshakeFirst === true;
  const { code = "" } = Object(error) as { code?: string };
  if (error instanceof AuthorizationError) {
    return hasCredentials
      ? `NATS at ${where} refused the credentials: ${message}`
      : `NATS at ${where} wants credentials. Put them in the URL, or use DSS_NATS_TOKEN, DSS_NATS_USER or --nats-creds.`;
  }
  if (/tls|ssl|cert/i.test(code + message)) {
    if (isTlsFirst && /wrong version number/.test(message)) {
      return `NATS at ${where} does not begin with a TLS handshake. Leave out --nats-tls-first.`;
    }
    const hint = /self.signed|unable to (verify|get)/i.test(message) ? " Name its authority with --nats-ca." : "";
    return `TLS with NATS at ${where} failed: ${message.trim()}.${hint}`;
  }
  // The NATS client ignores the server's TLS alert, so a rejected client certificate shows only as a timeout.
  if (error instanceof TimeoutError && handshake.wasMade) {
    return `NATS at ${where} fell silent after the TLS handshake. It may want a client certificate that it trusts: see --nats-cert.`;
  }
  const cause = error instanceof TimeoutError ? `no answer came within ${CONNECT_TIMEOUT_MS / 1000} s` : message;
  const isSilent = error instanceof TimeoutError || message === "it closed the connection";
  const hint = isSilent && !isTlsFirst ? " If it has `handshake_first`, add --nats-tls-first." : "";
  return `NATS at ${where} cannot be reached: ${cause}. Check the URL, and that nats-server runs there.${hint}`;
}

/**
 * The client times its attempts by the date, so after the date has stepped back it would wait for it to catch up. A
 * wait that has always passed makes it try each server once, which renews its record of them.
 */
function reconnectDelays(): () => number {
  let [lastDate, hurried] = [Date.now(), 0];
  return () => {
    if (Date.now() < lastDate) hurried = MAX_SERVERS;
    lastDate = Date.now();
    return hurried-- > 0 ? -Infinity : RECONNECT_MS * (1 + Math.random());
  };
}

export async function connectToNats(access: Access, clientName: string): Promise<NatsConnection> {
  try {
    const connection = await connect({
      ...access.options,
      name: clientName,
      timeout: CONNECT_TIMEOUT_MS,
      maxReconnectAttempts: -1,
      reconnectDelayHandler: reconnectDelays(),
      // A server that has frozen, or a NAT that has forgotten the connection, is given up after about 6 s.
      pingInterval: 2000,
      maxPingOut: 2,
      ignoreAuthErrorAbort: true,
      noAsyncTraces: true,
    });
    access.handshake.dialled = () => connection.getServer();
    return connection;
  } catch (error) {
    throw new Error(explain(error, access));
  }
}

/** Tries one server, given as HOST:PORT. Undefined if it takes the connection. */
export async function whyUnreachable(server: string, access: Access): Promise<string | undefined> {
  const handshake = { wasMade: false, dialled: () => server };
  const tls = access.options.tls && {
    ...access.options.tls,
    checkServerIdentity: identityCheck(access.hosts, handshake),
  };
  try {
    const options = { ...access.options, tls, servers: server, reconnect: false, timeout: CONNECT_TIMEOUT_MS };
    return void (await (await connect(options)).close());
  } catch (error) {
    return explain(error, { ...access, where: server, handshake });
  }
}
