/** The messages of a recording. docs/recording.md describes each kind, and other programs rely on that. */
import type { RequestHeaders, SubscribeOptions } from "../../dss/contract/client-types.js";
import type { Fault } from "../../dss/contract/fault.js";
import type { Reading, Wait } from "../../dss/instance/event-types.js";

/** The format version. Increment it when a reader of the previous version could no longer replay a new file. */
export const FORMAT = 1;
/** The prefix of the `library` field in the MCAP header. */
export const LIBRARY = "dsshost recording format";

/** Inputs that run the service's code. Each begins a step, and all outputs until the next step are its effects. */
const STEPS = ["start", "begin", "answer", "notification", "end", "wake", "turn", "progress"] as const;
/** The service's outputs, which a replay compares. */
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
  "report",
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

/** The optional fields of an entry, besides its kind, id and body. */
export interface Fields extends Partial<Record<Reading, number[]>> {
  /** The id of the entry that caused this entry. */
  cause?: number;
  /** The id of the request, send, subscribe or wait that this entry refers to. */
  of?: number;
  op?: string;
  /** The other service: a path, or a URL on another node. */
  peer?: string;
  /** The subpath of the offered contract that a request was addressed to. */
  port?: string;
  headers?: RequestHeaders;
  traceparent?: string;
  fault?: FaultFields;
  /** Why there is no body: the value does not fit its type. */
  unwritable?: string;
  /** On `begin`: the state was not checked after this task, because the state is large. */
  unchecked?: true;
  seq?: number;
  filter?: SubscribeOptions;
  for?: Wait["kind"];
  ms?: number;
  contract?: string;
  partners?: Readonly<Record<string, string>>;
  /** On `stop`: whether a changed state is saved. */
  save?: boolean;
  inTime?: boolean;
  seed?: string;
  origins?: readonly string[];
  /** On `node`: whether its services' requests and subscriptions ended with their incarnations. */
  scoped?: boolean;
  /** On `service`: `module` and `stateFile` are relative to the node's root. */
  module?: string;
  stateFile?: string;
  entity?: string;
  /** On `service`: the service is a fleet singleton, recorded on the node that owns it. */
  singleton?: boolean;
  /** On `service`: why the recording is incomplete. The service was already running, or runs in a worker thread. */
  partial?: "running" | "worker";
  /** On `service`: a `ServiceSchema`, as JSON text. */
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
