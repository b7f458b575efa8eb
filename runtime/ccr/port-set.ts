import { Receiver } from "./arbiter.js";
import { checkArgument, checkOptions } from "./checks.js";
import { indexOfLeast } from "./patterns.js";
import { Port } from "./port.js";
import { receive, type Ports } from "./receivers.js";

/** An item with the name of its port. */
export type NamedItem<T> = { [K in keyof T]: { name: K; item: T[K] } }[keyof T];

export type PortSetHandlers<T> = { readonly [K in keyof T]: (item: T[K], self: never) => unknown };

/** Named ports of different types. Their items have one order: that in which they were posted. */
export class PortSet<T extends object> {
  /** The member ports by name, for arbiters to receive from. */
  readonly ports: Ports<T>;
  private readonly byName: ReadonlyMap<PropertyKey, Port<unknown>>;

  constructor(ports: Ports<T>) {
    checkOptions("The ports of a PortSet", ports);
    this.ports = ports;
    this.byName = new Map(Object.entries<Port<unknown>>(ports as Record<string, Port<unknown>>));
    if (this.byName.size === 0) throw new RangeError("A PortSet needs at least one port");
    for (const [name, port] of this.byName) {
      checkArgument(port instanceof Port, `"${String(name)}" of a PortSet`, "a Port", port);
    }
  }

  /** How many items, in all of its ports, no receiver has accepted. */
  get itemCount(): number {
    return [...this.byName.values()].reduce((count, port) => count + port.itemCount, 0);
  }

  /**
   * Posts an item to the port of that name.
   *
   * @throws RangeError if no port has the name.
   */
  post<K extends keyof T>(name: K, item: T[K]): void {
    const port = this.byName.get(name);
    if (port !== undefined) return port.post(item);
    throw new RangeError(`No port is named "${String(name)}"; there are: ${[...this.byName.keys()].join(", ")}`);
  }

  /** Takes the oldest item of any port that no receiver has accepted, if there is one. */
  test(): NamedItem<T> | undefined {
    const oldest = this.withOldestItem();
    return oldest && ({ name: oldest[0], item: oldest[1].test() } as NamedItem<T>);
  }

  /** The item that `test` would take, which stays in its port. */
  peek(): NamedItem<T> | undefined {
    const oldest = this.withOldestItem();
    return oldest && ({ name: oldest[0], item: oldest[1].peek() } as NamedItem<T>);
  }

  /** Clears each of its ports, and says how many items that removed. */
  clear(): number {
    return [...this.byName.values()].reduce((count, port) => count + port.clear(), 0);
  }

  /** A choice among all of the ports. Each needs a handler, so that no kind of item piles up unseen. */
  receive<H extends PortSetHandlers<T>>(handlers: H): Receiver<Awaited<ReturnType<H[keyof T]>>> {
    checkOptions("The handlers of a PortSet's receive", handlers);
    const branches = [...this.byName].flatMap(([name, port]) => {
      const handler: unknown = handlers[name as keyof T];
      if (typeof handler !== "function") throw new TypeError(`The port "${String(name)}" has no handler; add one`);
      return receive(port, (...given): unknown => handler.apply(handlers, given)).branches;
    });
    return new Receiver(branches);
  }

  private withOldestItem(): [PropertyKey, Port<unknown>] | undefined {
    const holding = [...this.byName].filter(([, port]) => port.itemCount > 0);
    return holding[indexOfLeast(holding.map(([, port]) => port.buffer.firstFree?.arrival))];
  }
}
