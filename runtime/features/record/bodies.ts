/** Bodies and states as JSON text. */
import { redact, redactJson } from "../../data/fields/secrets.js";
import { toJson } from "../../data/json.js";
import type { Type } from "../../data/type.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { Operation } from "../../dss/contract/operation.js";
import { MERGE } from "../../dss/contract/standard.js";
import type { Instance } from "../../dss/instance/instance.js";

export interface Body {
  readonly type: Type;
  readonly json: string | undefined;
  readonly unwritable?: string;
}

/**
 * A state above this size is checked for changes less often: a simulated world would otherwise record megabytes a
 * second.
 */
const ALWAYS_CHECKED_BYTES = 8192;
const CHECKED_BYTES_PER_MS = 100;

/** Serializes a value without its secrets, and never throws: a service can put anything in its state, which must not end the recording. */
export function bodyOf(type: Type, read: () => unknown): Body {
  try {
    return { type, json: toJson(type, redact(type, read())) };
  } catch (error) {
    return { type, json: undefined, unwritable: messageOf(error) };
  }
}

/** A request's body. That of a merge holds parts of the state as text, where its own type cannot mark the secrets. */
export function requestOf({ definition }: Instance, { name, request }: Operation, body: unknown, subpath = ""): Body {
  return bodyOf(request.type, () => {
    if (name !== MERGE) return body;
    const { ownType, state } = definition.facets.find((facet) => facet.subpath === subpath)!;
    const merge = body as { Json: string };
    return {
      ...merge,
      Json: [...new Set([ownType, state.type])].reduce((json, type) => redactJson(type, json), merge.Json),
    };
  });
}

export const stateOf = ({ definition, incarnation }: Instance): Body =>
  bodyOf(definition.contract.state, () => incarnation.currentState());

/** Detects changes in the state of one incarnation. */
export class StateChangeDetector {
  /** True if the state check is skipped for the latest exclusive task. */
  isBehind = false;
  private text: string | undefined = undefined;
  private throttledUntil = -Infinity;

  constructor(private readonly instance: Instance) {}

  get isThrottled(): boolean {
    return this.throttledUntil > -Infinity && this.instance.runtime.clock.elapsed() < this.throttledUntil;
  }

  /** Returns the state, or undefined if the state has not changed since the last check. */
  check(): Body | undefined {
    const body = stateOf(this.instance);
    const text = body.json ?? body.unwritable!;
    const isLarge = text.length > ALWAYS_CHECKED_BYTES;
    this.throttledUntil = isLarge
      ? this.instance.runtime.clock.elapsed() + text.length / CHECKED_BYTES_PER_MS
      : -Infinity;
    this.isBehind = false;
    if (text === this.text) return undefined;
    this.text = text;
    return body;
  }
}
