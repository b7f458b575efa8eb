/** The twists that one viewer publishes. Each becomes a held command, which lapses unless the next one comes. */
import { show } from "../../../data/error.js";
import { messageOf } from "../../../dss/contract/fault.js";
import { permits, type Grant } from "../../../link/grant.js";
import type { Twist } from "../definitions.js";
import { rosMessageType } from "../message-type.js";
import type { CommandTarget, Topics } from "../topics.js";

const MAX_CHANNELS = 64;
const TWIST_TYPE = /^geometry_msgs(?:\/msg)?[/.](Twist(?:Stamped)?)$/;

interface Advertised {
  readonly topic: string;
  readonly isStamped: boolean;
  decode(bytes: Buffer): unknown;
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** As in ROS, a part that is left out is zero. An unknown part is an error, since it may be a misspelt one. */
function partsOf<Name extends string>(value: unknown, names: readonly Name[], what: string) {
  if (value === undefined) value = {};
  if (isObject(value) && Object.keys(value).every((key) => names.includes(key as Name))) return value;
  throw new Error(`${what} is an object with ${names.join(", ")}`);
}

function twistOf(message: unknown, isStamped: boolean): Twist {
  const twist = isStamped ? partsOf(message, ["header", "twist"], "A TwistStamped").twist : message;
  const parts = partsOf(twist, ["linear", "angular"], "A Twist");
  const vector = (name: string) => {
    const { x = 0, y = 0, z = 0 } = partsOf(parts[name], ["x", "y", "z"], name);
    if (![x, y, z].every(Number.isFinite)) throw new Error(`The parts of ${name} are finite numbers`);
    return { x, y, z } as Twist["linear"];
  };
  return { linear: vector("linear"), angular: vector("angular") };
}

const isStop = ({ linear, angular }: Twist): boolean =>
  [...Object.values(linear), ...Object.values(angular)].every((part) => part === 0);

export class Teleop {
  private readonly channels = new Map<number, Advertised>();
  /** The newest command to each service. It is cancelled if it has not started when the next one comes. */
  private readonly pending = new Map<string, { controller: AbortController; isStop: boolean }>();

  constructor(
    private readonly topics: Topics,
    private readonly grant: Grant,
    private readonly onRefusal: (reason: string) => void,
  ) {}

  advertise(id: number, { topic, encoding, schemaName }: Record<string, unknown>): void {
    const type = TWIST_TYPE.exec(String(schemaName))?.[1];
    if (typeof topic !== "string") throw new Error("A channel needs a topic");
    if (type === undefined) throw new Error(`Only Twist and TwistStamped can be published, not ${show(schemaName)}`);
    if (encoding !== "json" && encoding !== "cdr") throw new Error(`The encoding is json or cdr: ${show(encoding)}`);
    if (this.channels.size >= MAX_CHANNELS) throw new Error(`A viewer may advertise ${MAX_CHANNELS} channels`);
    const decode = (bytes: Buffer): unknown =>
      encoding === "json" ? JSON.parse(bytes.toString()) : rosMessageType(`geometry_msgs/msg/${type}`).decode(bytes);
    this.channels.set(id, { topic, isStamped: type === "TwistStamped", decode });
  }

  unadvertise(id: number): void {
    this.channels.delete(id);
  }

  /** `age` is the most that the message can have been under way, in milliseconds. */
  publish(id: number, bytes: Buffer, age: number, holdMs: number): void {
    const channel = this.channels.get(id);
    if (channel === undefined) throw new Error(`The channel ${id} was not advertised`);
    const { port, send } = this.targetOf(channel.topic);
    const twist = twistOf(channel.decode(bytes), channel.isStamped);
    if (age > holdMs && !isStop(twist)) {
      throw new Error(`A twist was dropped: the connection lags by more than the HoldFor of ${holdMs} ms`);
    }
    const earlier = this.pending.get(port.path);
    if (earlier?.isStop === false) earlier.controller.abort();
    const command = { controller: new AbortController(), isStop: isStop(twist) };
    const { signal } = command.controller;
    this.pending.set(port.path, command);
    const client = port.instance.runtime.client(port.facet.contract, port.path);
    const options = { signal, headers: { HoldFor: String(holdMs) }, timeout: command.isStop ? undefined : holdMs };
    void new Promise((resolve) => resolve(send(twist, client, options)))
      .catch((error: unknown) => signal.aborted || this.onRefusal(`${channel.topic}: ${messageOf(error)}`))
      .finally(() => this.pending.get(port.path) === command && this.pending.delete(port.path));
  }

  close(): void {
    for (const { controller, isStop } of this.pending.values()) if (!isStop) controller.abort();
  }

  /** `/cmd_vel` is the usual default of a viewer, and stands for the only drive that this one can see. */
  private targetOf(topic: string): CommandTarget {
    const visible = this.topics.commandTargets.filter(({ port }) => permits(this.grant, port.path, "get"));
    const [target, another] = visible.filter((each) => topic === "/cmd_vel" || each.topic === topic);
    if (target === undefined || another !== undefined) {
      const known = visible.map((each) => each.topic).join(", ") || "none";
      throw new Error(`${show(topic)} names ${target ? "several drives" : "no drive"}. The topics are: ${known}`);
    }
    if (permits(this.grant, target.port.path, "update")) return target;
    throw new Error(`This token is a viewer's at ${target.port.instance.path}, and driving needs an operator's`);
  }
}
