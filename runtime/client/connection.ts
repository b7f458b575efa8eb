import type { Observable } from "rxjs";
import { Dispatcher } from "../ccr/dispatcher.js";
import { Call } from "../dss/call/call.js";
import { createClient, type Sender } from "../dss/call/client.js";
import { NotificationStream } from "../dss/call/notifications.js";
import { send } from "../dss/call/send.js";
import type { Target } from "../dss/call/target.js";
import { Watchdog } from "../dss/call/watchdog.js";
import type { Client, Notifications, RequestOptions, SubscribeOptions } from "../dss/contract/client-types.js";
import type { Contract } from "../dss/contract/contract.js";
import { Fault } from "../dss/contract/fault.js";
import { Destination } from "../link/caller.js";
import { LinkContext } from "../link/context.js";
import { dialerFor, nodeUrlIn, splitAtNode, type PeerOptions } from "../link/dial.js";
import { Peer, type ConnectionStatus } from "../link/peer.js";
import { untypedOperation } from "../link/untyped.js";

/** The credentials and deadlines of a connection to a node. */
export interface ConnectOptions extends PeerOptions {
  /** Resolves at once, without waiting for the first link. `status` tells how that goes. */
  readonly lazy?: boolean;
  /** Milliseconds until a request without a timeout of its own faults. Default 30,000. */
  readonly requestTimeout?: number;
  /** Hears of each one-way request that fails. Default: `console.error`. */
  readonly onLost?: (request: string, fault: Fault) => void;
}

/** What a subscriber without a contract hears. */
export interface PlainNotification {
  /** The operation's name, or "replace" for the whole state, or "gap" where notifications were missed. */
  readonly op: string;
  /** The operation's request, or the state. */
  readonly body: unknown;
  /** Counts the service's notifications. A snapshot has the number of the last one that it includes. */
  readonly seq: number;
}

/**
 * A way into one node, which connects again by itself. Each `path` is that of a service on the node. A URL, such as
 * one from its directory, stands for its path.
 */
export interface Connection {
  /** The node's URL, with no final slash. It has a path only if a proxy offers the node under one. */
  readonly url: string;
  /** The present status at once, then each change. It completes after "closed". */
  readonly status: Observable<ConnectionStatus>;
  /** A typed client of the service at `path`. Nothing is sent before its first request. */
  client<C extends Contract>(contract: C, path: string): Client<C>;
  /** Any operation, such as "get", with a body by field name. Strings may spell values as they do in JSON. */
  call(path: string, operation: string, body?: object, options?: RequestOptions): Promise<unknown>;
  /** Follows a service without its contract: the whole state first, then each change in order. */
  subscribe(path: string, options?: SubscribeOptions): Notifications<PlainNotification>;
  /** Requests that are under way get a second to finish, and subscriptions complete. */
  close(): Promise<void>;
}

const logLost = (request: string, { subcode, reason }: Fault): void =>
  console.error(`The one-way request ${request} failed with ${subcode}: ${reason}`);

function connectionTo(peer: Peer, origin: string, sender: Sender): Connection {
  const targetAt = (where: string, contractId?: string): Target => {
    const path = where.includes("://") ? splitAtNode(where, [origin]).path : `/${where.replace(/^\//, "")}`;
    return peer.target(new Destination(origin + path, path, contractId));
  };
  return {
    url: origin,
    status: peer.status.asObservable(),
    client: (contract, path) => createClient(contract, targetAt(path, contract.id), sender),
    call: (path, operation, body, options) =>
      new Promise((resolve, reject) => {
        send(new Call(untypedOperation(operation), resolve, reject), targetAt(path), sender.watchdog, body, options);
      }),
    subscribe: (path, options) => new NotificationStream(targetAt(path), undefined, { ...options }),
    close: () => peer.close(),
  };
}

/**
 * Connects to the node at an http, https, dssp.tcp or dssp.tls URL. A proxy's sub-path is written with a final slash,
 * as in https://example.org/robot/, and any other path is ignored.
 *
 * @example
 * const connection = await connect("http://127.0.0.1:50000");
 * await connection.client(Drive, "/drive").allStop();
 * await connection.close();
 * @throws Fault, as a rejection: `DestinationUnreachable` if the node cannot be reached, and `ActionNotSupported` if it
 * refuses the token. With `lazy`, `status` tells of both instead.
 */
export async function connect(url: string, options: ConnectOptions = {}): Promise<Connection> {
  const origin = nodeUrlIn(url);
  const watchdog = new Watchdog(new Dispatcher(), options.requestTimeout);
  const context = new LinkContext(watchdog);
  const peer = new Peer({ context, origin, dial: dialerFor(origin, options), token: options.token, persistent: true });
  peer.connectSoon();
  if (!options.lazy) {
    const { state, reason } = await new Promise<ConnectionStatus>((resolve) => {
      peer.status.subscribe((status) => status.state !== "connecting" && resolve(status));
    });
    if (state !== "connected") {
      await peer.close();
      throw state === "refused"
        ? new Fault("ActionNotSupported", `${origin} refused the link: ${reason}`)
        : new Fault("DestinationUnreachable", `${origin} cannot be reached: ${reason}`);
    }
  }
  return connectionTo(peer, origin, { watchdog, reportLost: options.onLost ?? logLost });
}
