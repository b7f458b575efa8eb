import type { Branch } from "./activation.js";
import { Receiver } from "./arbiter.js";
import { checkArgument, checkCount, checkOptionalFunction, checkOptions } from "./checks.js";
import { oldestOf, oneItem, oneOfEach, type Pattern } from "./patterns.js";
import { Port } from "./port.js";
import type { PortBuffer } from "./port-buffer.js";

/** Which of a port's items a receiver takes. */
export interface ReceiveOptions<T> {
  /** Items that it refuses keep their places. It is called inside `post`, so it should only look at the item. */
  when?: (item: T) => boolean;
}

/** A port for each member of `T`. */
export type Ports<T> = { readonly [K in keyof T]: Port<T[K]> };

export interface ResultPorts<S, F> {
  /** Gets the result of each request that succeeds. */
  readonly success: Port<S>;
  /** Gets the error of each request that fails. */
  readonly fault: Port<F>;
}

/** Each list is in the order of arrival. */
export interface Gathered<S, F> {
  /** The items that came from the `success` port. */
  successes: S[];
  /** The items that came from the `fault` port. */
  faults: F[];
}

/** `self` is given only under `self.activate` with a behaviour. Its type is `never` so that any annotation fits. */
type Handler = (value: never, self: never) => unknown;

/** Takes one item. Without a handler, the item is the result. */
export function receive<T, R>(
  port: Port<T>,
  handler: (item: T, self: never) => R,
  options?: ReceiveOptions<T>,
): Receiver<Awaited<R>>;
export function receive<T>(port: Port<T>, options?: ReceiveOptions<T>): Receiver<Awaited<T>>;
export function receive(
  port: Port<unknown>,
  second?: Handler | ReceiveOptions<unknown>,
  third?: ReceiveOptions<unknown>,
): Receiver<unknown> {
  const [handler, options] = typeof second === "function" ? [second, third] : [undefined, second ?? third];
  const isOptions = typeof (options ?? {}) === "object" && !(options instanceof Promise);
  if (handler === undefined) checkArgument(isOptions, "The handler of receive", "a function", options);
  else checkArgument(isOptions, "The options of receive", "an object, such as { when }", options);
  checkOptionalFunction("The `when` of receive", options?.when);
  return receiver(oneItem(bufferOf(port, "The port of receive"), options?.when), 1, handler);
}

/** Takes one item from each port, all at once or not at all. A port that is listed twice gives two. */
export function join<T extends readonly unknown[], R>(
  ports: readonly [...Ports<T>],
  handler: (items: T, self: never) => R,
): Receiver<Awaited<R>>;
export function join<T extends readonly unknown[]>(ports: readonly [...Ports<T>]): Receiver<T>;
export function join(ports: readonly Port<unknown>[], handler?: Handler): Receiver<unknown> {
  checkArgument(Array.isArray(ports), "The ports of join", "an array", ports);
  checkOptionalFunction("The handler of join", handler);
  const buffers = ports.map((port) => bufferOf(port, "Each port of join"));
  return receiver(oneOfEach(buffers), ports.length, handler);
}

/** Takes `count` items from one port, all at once or not at all. */
export function joinItems<T, R>(
  port: Port<T>,
  count: number,
  handler: (items: T[], self: never) => R,
): Receiver<Awaited<R>>;
export function joinItems<T>(port: Port<T>, count: number): Receiver<T[]>;
export function joinItems(port: Port<unknown>, count: number, handler?: Handler): Receiver<unknown> {
  checkCount("The count of a join", count, 0);
  checkOptionalFunction("The handler of joinItems", handler);
  return receiver(oldestOf([bufferOf(port, "The port of joinItems")], count), count, handler);
}

/** Takes the first `count` answers, be they successes or faults, all at once or not at all. */
export function gather<S, F, R>(
  ports: ResultPorts<S, F>,
  count: number,
  handler: (answers: Gathered<S, F>, self: never) => R,
): Receiver<Awaited<R>>;
export function gather<S, F>(ports: ResultPorts<S, F>, count: number): Receiver<Gathered<S, F>>;
export function gather(ports: ResultPorts<unknown, unknown>, count: number, handler?: Handler): Receiver<unknown> {
  checkCount("The count of a gather", count, 0);
  checkOptions("The ports of gather", ports);
  checkOptionalFunction("The handler of gather", handler);
  const success = bufferOf(ports.success, "The success port of gather");
  const fault = bufferOf(ports.fault, "The fault port of gather");
  if (success === fault) throw new RangeError("A gather needs two different ports; for one, use joinItems");
  const pattern = oldestOf([success, fault], count, (match) => {
    const from = (source: PortBuffer) => match.filter(({ buffer }) => buffer === source).map(({ item }) => item);
    return { successes: from(success), faults: from(fault) };
  });
  return receiver(pattern, count, handler);
}

function receiver(pattern: Pattern, count: number, handler: Handler = (value) => value): Receiver<unknown> {
  const made = new Receiver([{ pattern: () => pattern, handler: handler as Branch["handler"] }]);
  made.takesNothing = count === 0;
  return made;
}

function bufferOf(port: Port<unknown>, what: string): PortBuffer {
  if (port instanceof Port) return port.buffer;
  throw new TypeError(`${what}: Expected a Port. The ports of a PortSet are in its \`ports\`.`);
}
