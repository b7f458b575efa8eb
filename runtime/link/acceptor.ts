/** The links that other nodes and programs have opened to this node, over whatever transport. */
import { Fault } from "../dss/contract/fault.js";
import type { Runtime } from "../dss/instance/runtime.js";
import { createLog, type Log } from "../dss/service/log.js";
import type { Channel } from "./channel.js";
import { LinkContext } from "./context.js";
import type { Authenticator } from "./grant.js";
import type { Services } from "./inbound-route.js";
import { Link } from "./link.js";
import { LIMIT } from "./protocol.js";

const contexts = new WeakMap<Runtime, LinkContext>();

/** A node has one context for all links, since a call chain may leave by one link and return by another. */
export function linkContextOf(runtime: Runtime): LinkContext {
  let context = contexts.get(runtime);
  if (context === undefined) contexts.set(runtime, (context = new LinkContext(runtime.watchdog)));
  return context;
}

export class Acceptor {
  readonly links = new Set<Link>();
  private readonly log: Log;
  private readonly services: Services;
  private closed = false;

  /** Without `services`, the accepted links reach every service of the node. */
  constructor(
    private readonly runtime: Runtime,
    services?: Services,
  ) {
    this.log = createLog(runtime.host.log, "/");
    this.services = services ?? {
      target(address, contractId) {
        // Only paths are accepted: a URL would make this node dial out, with its own tokens, for any caller.
        if (address.startsWith("/")) return runtime.target(address, contractId, true);
        throw new Fault("MessageNotSupported", "A link takes the path of a service on its own node, such as /lamp");
      },
      get closing() {
        return runtime.closing;
      },
    };
  }

  /** `peer` names the other end in the log. */
  accept(channel: Channel, peer: string, authenticator: Authenticator): void {
    const link: Link = new Link(channel, {
      context: linkContextOf(this.runtime),
      peer,
      services: this.services,
      admit: (token) => authenticator.admit(token),
      onOpen: () => this.log.verbose(`A link from ${peer} has opened`),
      onEnd: ({ cause, reason }) => {
        const wasIdle = !link.callee?.calls.size && /^the connection was \w+$/.test(reason);
        const isOrdinary = cause === "closing" || (cause === "lost" && wasIdle);
        this.log[isOrdinary ? "verbose" : "warning"](`The link from ${peer} has ended: ${reason}`);
      },
    });
    this.links.add(link);
    void link.closed.then(() => this.links.delete(link));
    // A node that is shutting down still accepts links, since a stop may come over one.
    if (this.closed) void link.close("the node is shutting down");
    else if (this.links.size > LIMIT.links) void link.close(`the node has ${LIMIT.links} links already`, "lost");
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.links].map((link) => link.close("the node is shutting down")));
  }
}
