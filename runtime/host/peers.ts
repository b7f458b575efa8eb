/** The other nodes that this one talks to, with one link to each. A peer's token goes to that peer's URL alone. */
import { realClock } from "../ccr/clock.js";
import type { Call } from "../dss/call/call.js";
import { refuseSubscription } from "../dss/call/refusal.js";
import type { Target } from "../dss/call/target.js";
import { Fault, messageOf } from "../dss/contract/fault.js";
import type { Runtime } from "../dss/instance/runtime.js";
import { createLog, type Log } from "../dss/service/log.js";
import { Acceptor, linkContextOf } from "../link/acceptor.js";
import { Destination } from "../link/caller.js";
import type { Channel, Dial } from "../link/channel.js";
import { dialerFor, nodeUrlIn, splitAtNode, type PeerOptions } from "../link/dial.js";
import { ALLOW_ALL } from "../link/grant.js";
import { Peer, type ConnectionStatus } from "../link/peer.js";
import { StartingRequests } from "./starting-requests.js";

/** Not for ever: the answer may itself wait for virtual time to pass. */
const MAX_HOLD_MS = 1000;

export const FLEET_SCHEME = "dssp.nats:";
const isFleetUri = (uri: string): boolean => uri.slice(0, FLEET_SCHEME.length).toLowerCase() === FLEET_SCHEME;

export interface FleetRoute {
  readonly origin: string;
  readonly path: string;
  readonly dial: Dial;
}

function refuseFleetUri(uri: string): never {
  throw new Fault(
    "DestinationUnreachable",
    `${uri} is in a fleet, and this node has joined none. Start it with --nats.`,
  );
}

export class Peers {
  routeInFleet: (uri: string) => FleetRoute = refuseFleetUri;
  readonly byOrigin = new Map<string, Peer>();
  private readonly options = new Map<string, PeerOptions>();
  private readonly log: Log;
  private readonly starting: StartingRequests;
  private dialer = dialerFor;
  private simulated: Acceptor | undefined = undefined;
  private closed = false;

  constructor(
    private readonly runtime: Runtime,
    options: Readonly<Record<string, PeerOptions>> = {},
  ) {
    this.log = createLog(runtime.host.log, "/");
    this.starting = new StartingRequests(runtime, this.log);
    this.configure(options);
  }

  /** The origins to which a link is open now. */
  get linked(): string[] {
    return [...this.byOrigin].flatMap(([origin, { status }]) => (status.value.state === "connected" ? [origin] : []));
  }

  /** Holds from each peer's next attempt to connect. */
  configure(options: Readonly<Record<string, PeerOptions>>): void {
    for (const [url, given] of Object.entries(options)) {
      try {
        this.options.set(nodeUrlIn(url), given);
      } catch (error) {
        throw new TypeError(`\`peers\` is keyed by URL: ${messageOf(error)}`);
      }
    }
  }

  /**
   * Puts the node on a simulated network, before it has any link. Its links then run on the node's own clock, and
   * `dial` opens their channels. Returns the function that gives the node a channel which another node has dialled.
   */
  simulate(dial: (origin: string) => Channel, random: () => number): (channel: Channel, from: string) => void {
    linkContextOf(this.runtime).simulate(this.runtime.clock, random);
    this.dialer = (origin) => () => dial(origin);
    const acceptor = (this.simulated = new Acceptor(this.runtime));
    return (channel, from) => acceptor.accept(channel, from, ALLOW_ALL);
  }

  /** Connects only when it is first used. Throws a fault for a URL that no link can reach. */
  target(uri: string, contractId: string | undefined, fromOutside: boolean): Target {
    const { runtime } = this;
    const { origin, path, dial } = isFleetUri(uri)
      ? this.routeInFleet(uri)
      : { ...splitAtNode(uri, this.options.keys()), dial: undefined };
    const onMissing = ({ reason }: Fault): void => this.log.warning(`A subscription waits for ${uri}: ${reason}`);
    const peer = this.peerAt(origin, dial);
    const remote = peer.target(new Destination(uri, path, contractId), fromOutside ? undefined : onMissing);
    const send = (call: Call): void => {
      if (runtime.clock !== peer.context.clock) this.holdTime(call);
      remote.send(call);
    };
    return {
      uri,
      send: (call) => {
        if (runtime.closing && (fromOutside || this.closed)) call.fail(runtime.closed());
        else if (this.starting.holds(call, uri)) this.starting.add(call, uri, send);
        else send(call);
      },
      subscribe: (options, sink) =>
        runtime.closing ? refuseSubscription(sink, runtime.closed()) : remote.subscribe(options, sink),
    };
  }

  /** After the services have stopped, since `stop` may still need a partner. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.byOrigin.values()].map((peer) => peer.close()));
    await this.simulated?.close();
  }

  private peerAt(origin: string, dial: Dial | undefined): Peer {
    let peer = this.byOrigin.get(origin);
    if (peer === undefined) {
      const { options } = this;
      const context = linkContextOf(this.runtime);
      peer = new Peer({
        context,
        origin,
        dial: dial ?? (() => this.dialer(origin, options.get(origin))()),
        get token() {
          return options.get(origin)?.token;
        },
      });
      peer.status.subscribe((status) => this.report(origin, status));
      this.byOrigin.set(origin, peer);
    }
    return peer;
  }

  private report(origin: string, { state, reason }: ConnectionStatus): void {
    if (this.runtime.closing) return;
    if (state === "connected") this.log.info(`Linked to ${origin}`);
    else if (state === "disconnected") this.log.warning(`No link to ${origin}: ${reason}`);
    else if (state === "refused") this.log.error(`${origin} refuses the link: ${reason}`);
  }

  /** Or a virtual clock would leap to the request's deadline while it is on the wire. */
  private holdTime(call: Call): void {
    const release = this.runtime.clock.hold();
    const timer = realClock.setTimer(MAX_HOLD_MS, release);
    const { onResponse, onFault } = call;
    const then =
      <T>(hear: (outcome: T) => void) =>
      (outcome: T): void => {
        hear(outcome);
        timer.cancel();
        release();
      };
    call.onResponse = then(onResponse);
    call.onFault = then(onFault);
  }
}
