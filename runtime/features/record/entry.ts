/** The messages of a recording. docs/recording.md describes each kind, and other programs rely on that. */
import type { RequestHeaders, SubscribeOptions } from "../../dss/contract/client-types.js";
import type { Fault } from "../../dss/contract/fault.js";
import type { Reading, Wait } from "../../dss/instance/event-types.js";

/** Goes up when a reader of the one before could no longer replay a file. */
export const FORMAT = 1;
/** How the `library` in the MCAP header begins. */
export const LIBRARY = "dsshost recording format";

/** Inputs that set the service's code going. What it does until the next one is their effect. */
const STEPS = ["start", "begin", "answer", "notification", "end", "wake", "turn"] as const;
/** What the service does. A replay compares these. */
const OUTPUTS = [
  "response",
  "fault",
  "send",
  "subscribe",
  "unsubscribe",
  "announce",
  "state",
  "wait",
  "cancel",
] as const;

export type Kind =
  | (typeof STEPS)[number]
  | (typeof OUTPUTS)[number]
  | "node"
  | "service"
  | "request"
  | "refusal"
  | "abandon"
  | "readings"
  | "stop"
  | "drain";

const steps = new Set<Kind>(STEPS);
const outputs = new Set<Kind>(OUTPUTS);
export const isStep = (kind: Kind): boolean => steps.has(kind);
export const isOutput = (kind: Kind): boolean => outputs.has(kind);

export type FaultFields = ReturnType<Fault["toJSON"]>;

/** What an entry may have besides its kind, its number and its body. */
export interface Fields extends Partial<Record<Reading, number[]>> {
  /** The entry that led to this one. */
  cause?: number;
  /** The request, send, subscribe or wait that this one concerns. */
  of?: number;
  op?: string;
  /** The other service: a path, or a URL on another node. */
  peer?: string;
  /** What follows the service's path, for a request to a contract that it offers. */
  port?: string;
  headers?: RequestHeaders;
  traceparent?: string;
  fault?: FaultFields;
  /** Why there is no body: the value does not fit its type. */
  unwritable?: string;
  /** Of a task: the state, which is large, was not looked at after it. */
  unchecked?: true;
  seq?: number;
  filter?: SubscribeOptions;
  for?: Wait["kind"];
  ms?: number;
  contract?: string;
  partners?: Readonly<Record<string, string>>;
  /** Of a stop: whether a changed state is saved. */
  save?: boolean;
  inTime?: boolean;
  seed?: string;
  origins?: readonly string[];
  /** Of a service: paths relative to the node's root. */
  module?: string;
  stateFile?: string;
  entity?: string;
  /** Of a service: it is a fleet's singleton, on its owner. */
  singleton?: boolean;
  /** Of a service: why not all that went in and out of it is there. */
  partial?: "running" | "worker";
  /** Of a service: an `Outline`, as JSON text. */
  outline?: string;
}

export interface Entry extends Fields {
  readonly kind: Kind;
  readonly id: number;
  readonly body?: unknown;
}

export interface RecordedEntry extends Entry {
  /** The service's path, or "/" for the node. */
  readonly service: string;
  /** Milliseconds since the recording began. */
  readonly time: number;
}
