/** The numbers of the link protocol, and checks of what a peer sends. docs/link-protocol.md describes the frames. */
import { isObject, type Members } from "../data/compile.js";
import { show } from "../data/error.js";
import { MAX_MESSAGE_BYTES } from "../data/msgpack/limits.js";
import { Fault, isFaultSubcode } from "../dss/contract/fault.js";

export const PROTOCOL = "dsshost.link";
export const VERSION = 1;
/** What the version has gained. Each end names its revision in its greeting, and both keep to the lower one. */
export const REVISION = 2;

export const KIND = {
  hello: 0,
  welcome: 1,
  bye: 2,
  ping: 3,
  pong: 4,
  route: 5,
  request: 6,
  response: 7,
  fault: 8,
  cancel: 9,
  subscribe: 10,
  notify: 11,
  credit: 12,
  unsubscribe: 13,
  end: 14,
  probe: 15,
  clock: 64,
  ack: 65,
  piece: 66,
  describe: 67,
  description: 68,
  progress: 69,
} as const;
/** A peer may ignore an unknown frame kind from this number up. */
export const FIRST_OPTIONAL_KIND = 64;

const MIB = 2 ** 20;
export const LIMIT = {
  /** The largest frame before the handshake is done. */
  helloBytes: 16 * 1024,
  frameBytes: MAX_MESSAGE_BYTES,
  /** With more than this unsent, notifications stay buffered at their publishers. */
  congestedBytes: MIB,
  /** With more than this unsent, requests and responses are refused. */
  backlogBytes: 64 * MIB,
  /** With more than this unsent, the link is closed. */
  fatalBacklogBytes: 128 * MIB,
  /** The most bytes of one subscription's notifications that are in flight or buffered for the subscriber. */
  windowBytes: 4 * MIB,
  routes: 4096,
  nameLength: 2048,
  requests: 100_000,
  subscriptions: 10_000,
  chainSteps: 64,
  links: 4096,
} as const;

export type Frame = readonly unknown[];

/** The peer has broken the protocol, which ends the link. */
export class ProtocolError extends Error {
  override readonly name = "ProtocolError";
}

export function malformed(expected: string, found: unknown): never {
  throw new ProtocolError(`expected ${expected}, but got ${show(found)}`);
}

export function wholeNumber(value: unknown): number {
  // Other implementations write large numbers as 64-bit integers.
  const number = typeof value === "bigint" ? Number(value) : value;
  return Number.isSafeInteger(number) && (number as number) >= 0 ? (number as number) : malformed("a count", value);
}

export function milliseconds(value: unknown): number {
  const number = typeof value === "bigint" ? Number(value) : value;
  return Number.isFinite(number) ? (number as number) : malformed("a time", value);
}

export const text = (value: unknown): string => (typeof value === "string" ? value : malformed("a string", value));

export const name = (value: unknown): string =>
  text(value).length <= LIMIT.nameLength ? text(value) : malformed(`at most ${LIMIT.nameLength} characters`, value);

/** Sanitizes a peer's text for the log, where a line break could forge an entry. */
export const clause = (value: unknown): string =>
  text(value)
    .slice(0, 500)
    .replace(/\p{Cc}/gu, " ");

export const members = (value: unknown): Members => (isObject(value) ? value : malformed("a map", value));

export const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : malformed("a list", value));

export const optional = <T>(value: unknown, read: (value: unknown) => T): T | undefined =>
  value === undefined ? undefined : read(value);

const MAX_REASON = 16_384;

export const faultFields = ({ code, subcode, reason }: Fault): string[] => [
  code,
  subcode,
  String(reason).slice(0, MAX_REASON),
];

/** A subcode of a later version is read as `OperationFailed`. */
export function faultIn([, , code, subcode, reason]: Frame): Fault {
  const options = { code: code === "Sender" ? code : "Receiver" } as const;
  return new Fault(isFaultSubcode(subcode) ? subcode : "OperationFailed", text(reason), options);
}
