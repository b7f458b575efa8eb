/** How contracts become ROS 2 topics. This file only keeps the definitions, so that it costs a node nothing to load. */
import { refuseUnknownOptions, type OptionNames } from "../../data/unknown-option.js";
import type { Announced, Client, RequestOptions, StateOf } from "../../dss/contract/client-types.js";
import { canonicalId, isContract, type Contract } from "../../dss/contract/contract.js";
import type { ValueOf } from "../../data/type.js";

/** The service that a conversion is applied to. */
export interface RosSource<C extends Contract = Contract> {
  /** For what the state does not hold, such as a camera's frame. */
  readonly client: Client<C>;
  /** The service's own frame: its path, without the first slash. */
  readonly frame: string;
  /** The simulation entity that it is bound to, if any. */
  readonly entity: string | undefined;
  /** A `std_msgs/Header`. The defaults are the node's time, which also stands for a date never set, and `frame`. */
  readonly header: (time?: Date, frame?: string) => { stamp: { sec: number; nanosec: number }; frame_id: string };
  /** @internal The frame of the service at another path. */
  readonly frameOf: (servicePath: string) => string;
  /** @internal Awaits real work while a virtual clock stands still. */
  readonly io: <T>(work: Promise<T>) => Promise<T>;
  /** @internal The path of the service that is this one's partner of that name, if it is on this node. */
  readonly partnerPath: (name: string) => string | undefined;
  /** @internal The services of this node that offer a contract. */
  readonly clientsOf: <Other extends Contract>(contract: Other) => Client<Other>[];
}

type Messages = object | readonly object[] | undefined;

/** One ROS 2 topic of each service that offers a contract. */
export interface RosTopic<C extends Contract = Contract, Value = unknown> {
  /** Below the service's path, such as "scan". With a slash in front, such as "/tf", all services share it. */
  readonly name: string;
  /** Such as "sensor_msgs/msg/Temperature". */
  readonly type: string;
  /** The `.msg` text of a type that is not a standard one. It may use the standard ones. */
  readonly definition?: string;
  /** Returns one message, a list of them, or nothing. Fields that are left out get ROS's defaults. */
  convert(value: Value, source: RosSource<C>): Messages | Promise<Messages>;
  /** @internal A shipped definition, which gives way to a user's whichever is loaded first. */
  readonly isDefault?: boolean;
}

export type AnyRosTopic = RosTopic & { readonly on?: string; readonly every?: number };

/** A `geometry_msgs/Twist` in the robot's frame: m/s and rad/s, with x forward, y left and z up. */
export type Twist = Readonly<Record<"linear" | "angular", Readonly<Record<"x" | "y" | "z", number>>>>;

/** Sends a twist to a service. The `options` hold the command's `HoldFor`, deadline and signal. */
export type TwistCommand<C extends Contract = Contract> = (
  twist: Twist,
  client: Client<C>,
  options: RequestOptions,
) => PromiseLike<unknown>;

interface Definitions {
  readonly topics: Map<string, Map<string, AnyRosTopic>>;
  readonly commands: Map<string, TwistCommand>;
}

/** The symbol is in the global registry, so that what another copy of the package defines is found. */
const KEY = Symbol.for("dsshost.ros2");
const definitions = (): Definitions =>
  ((globalThis as { [KEY]?: Definitions })[KEY] ??= { topics: new Map(), commands: new Map() });

const OPTIONS: OptionNames<AnyRosTopic> = {
  name: true,
  type: true,
  definition: true,
  convert: true,
  on: true,
  every: true,
  isDefault: true,
};

/** Publishes the state of each service that offers the contract, at first and after every change. */
export function defineRosTopic<C extends Contract>(
  contract: C,
  topic: RosTopic<C, StateOf<C>> & {
    /** Leave it out to publish the state, or name an operation to publish its notifications. */
    readonly on?: undefined;
    /** Leave it out to publish after each change, or give a period in milliseconds. */
    readonly every?: undefined;
  },
): void;
/** Publishes each notification of the operation `on`. */
export function defineRosTopic<C extends Contract, Name extends Announced<C["operations"]>>(
  contract: C,
  topic: RosTopic<C, ValueOf<C["operations"][Name]["request"]>> & {
    /** The operation whose notifications are published. */
    readonly on: Name;
  },
): void;
/** Publishes `every` so many milliseconds, from what `convert` asks of the service. */
export function defineRosTopic<C extends Contract>(
  contract: C,
  topic: RosTopic<C, undefined> & {
    /** Milliseconds between two messages. */
    readonly every: number;
  },
): void;
export function defineRosTopic(contract: Contract, topic: AnyRosTopic): void {
  if (!isContract(contract)) throw new TypeError("defineRosTopic() takes a contract, and then the topic");
  refuseUnknownOptions("defineRosTopic()", topic, OPTIONS);
  const { name, type, on, every } = topic;
  const demand = (holds: boolean, problem: string): void => {
    if (!holds) throw new TypeError(`The ROS topic "${name}" of ${contract.id}: ${problem}`);
  };
  demand(/^\/?[A-Za-z]\w*(\/[A-Za-z]\w*)*$/.test(name ?? ""), "a name has letters, digits, _ and /, such as scan");
  demand(/^[a-z]\w*\/msg\/[A-Z]\w*$/.test(type), `a type is like sensor_msgs/msg/Temperature, not "${type}"`);
  demand(typeof topic.convert === "function", "it needs a function convert");
  demand(on === undefined || Object.hasOwn(contract.operations, on), `the contract has no operation "${on}"`);
  demand(every === undefined || (every >= 1 && on === undefined), "every is 1 ms or more, and does not go with on");
  const { topics } = definitions();
  const id = canonicalId(contract.id);
  const byName = topics.get(id) ?? new Map<string, AnyRosTopic>();
  if (!topic.isDefault || !byName.has(name)) topics.set(id, byName.set(name, topic));
}

/** Lets a Foxglove viewer drive each service that offers the contract, by publishing to `cmd_vel` below its path. */
export function defineTwistCommand<C extends Contract>(contract: C, send: TwistCommand<C>): void {
  if (!isContract(contract) || typeof send !== "function") {
    throw new TypeError("defineTwistCommand() takes a contract, and then a function");
  }
  definitions().commands.set(canonicalId(contract.id), send as TwistCommand);
}

export const topicsOf = ({ id }: Contract): AnyRosTopic[] => [
  ...(definitions().topics.get(canonicalId(id))?.values() ?? []),
];

export const commandOf = ({ id }: Contract): TwistCommand | undefined => definitions().commands.get(canonicalId(id));
