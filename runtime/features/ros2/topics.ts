/** The topics of a node's services, which come and go with them. A recording and all viewers share each conversion. */
import { toJson } from "../../data/json.js";
import { jsonPieces } from "../../data/json-pieces.js";
import { declarationOf } from "../../data/type.js";
import type { Contract } from "../../dss/contract/contract.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import type { NodeContext } from "../../host/context.js";
import { encodePieces, isLarge } from "../../http/slices/long-text.js";
import { schemaOf } from "../record/channel-schema.js";
import { commandOf, topicsOf, type TwistCommand } from "./definitions.js";
import { FOXGLOVE_BRIDGE } from "./foxglove/bridge-id.js";
import { rosMessageType, type MessageType } from "./message-type.js";
import { Publisher, rosName, type Conversion } from "./publisher.js";

export interface CommandTarget {
  readonly topic: string;
  readonly port: ServicePort;
  readonly send: TwistCommand;
}

export type TopicListener = (change: "insert" | "delete", publisher: Publisher) => void;

const inherits = (contract: Contract | undefined, base: Contract): boolean =>
  contract !== undefined && (contract.id === base.id || inherits(contract.extends, base));

/** A contract that the service's own extends goes by the service's path, and one that it merely offers by its own. */
const pathOf = ({ instance, facet, path }: ServicePort): string =>
  facet.field === undefined && inherits(instance.definition.contract, facet.contract) ? instance.path : path;

function stateType({ state }: Contract): MessageType {
  let schema: string | undefined;
  return {
    name: `dsshost.${state.name}`,
    encoding: "json",
    schemaEncoding: "jsonschema",
    get schema() {
      return (schema ??= JSON.stringify(schemaOf(declarationOf(state))));
    },
    encode: (json) => json as Uint8Array,
  };
}

/** A large state is encoded in slices. */
const stateConversion = ({ state }: Contract): Conversion => ({
  isLarge: (value) => isLarge(state, value),
  convert: (value, { io }) =>
    isLarge(state, value)
      ? io(encodePieces(jsonPieces(state, value))).then((chunks) => Buffer.concat(chunks))
      : Buffer.from(toJson(state, value)),
});

const shared = new WeakMap<NodeContext, Promise<Topics>>();

export class Topics {
  private readonly byInstance = new Map<Instance, Publisher[]>();
  private readonly listeners = new Set<TopicListener>();

  private constructor(private readonly node: NodeContext) {
    const { registry } = node.runtime;
    for (const { instance } of registry.listed()) this.insert(instance);
    registry.onListing((change, { instance }) => this[change](instance));
  }

  static of(node: NodeContext): Promise<Topics> {
    // The runtime cannot import the generic contracts. The bridge's module does, and defines their topics.
    const topics = shared.get(node) ?? node.runtime.serviceFor(FOXGLOVE_BRIDGE).then(() => new Topics(node));
    shared.set(node, topics);
    return topics;
  }

  /** Reports each publisher that there is, and then each that comes or goes. Returns a function that stops that. */
  watch(listener: TopicListener): () => void {
    for (const publisher of [...this.byInstance.values()].flat()) listener("insert", publisher);
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** The services that take a twist now. */
  get commandTargets(): CommandTarget[] {
    const targets = new Map<string, CommandTarget>();
    for (const port of [...this.byInstance.keys()].flatMap(({ ports }) => ports)) {
      const send = commandOf(port.facet.contract);
      if (send === undefined || targets.has(pathOf(port))) continue;
      targets.set(pathOf(port), { topic: `${rosName(pathOf(port))}/cmd_vel`, port, send });
    }
    return [...targets.values()];
  }

  private insert(instance: Instance): void {
    if (this.byInstance.has(instance)) return;
    const main = instance.ports[0]!;
    const asJson = stateConversion(main.facet.contract);
    const state = new Publisher(`${rosName(main.path)}/state`, stateType(main.facet.contract), main, main.path, asJson);
    const converted = this.rosPublishers(instance);
    const publishers = converted.some(({ topic }) => topic === state.topic) ? converted : [...converted, state];
    this.byInstance.set(instance, publishers);
    for (const publisher of publishers) for (const listener of this.listeners) listener("insert", publisher);
  }

  /** A service's own contract comes first, so its topics replace those of the same name that it inherits. */
  private rosPublishers(instance: Instance): Publisher[] {
    const publishers = new Map<string, Publisher>();
    for (const port of instance.ports) {
      const path = pathOf(port);
      for (const each of topicsOf(port.facet.contract)) {
        const topic = each.name.startsWith("/") ? each.name : `${rosName(path)}/${each.name}`;
        const key = `${path} ${topic}`;
        if (publishers.has(key)) continue;
        try {
          publishers.set(key, new Publisher(topic, rosMessageType(each.type, each.definition), port, path, each));
        } catch (error) {
          const message = `The topic ${topic} is not published: ${messageOf(error)}`;
          this.node.log.write({ level: "error", source: instance.path, message });
        }
      }
    }
    return [...publishers.values()];
  }

  private delete(instance: Instance): void {
    const publishers = this.byInstance.get(instance) ?? [];
    this.byInstance.delete(instance);
    for (const publisher of publishers) {
      for (const listener of this.listeners) listener("delete", publisher);
      publisher.close();
    }
  }
}
