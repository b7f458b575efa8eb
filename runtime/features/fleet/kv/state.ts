/**
 * A service's state in the fleet's store. Loading also writes the key, which fences the previous holder: none of its
 * later saves succeeds. An entry that cannot be read is never overwritten.
 */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { realClock } from "../../../ccr/clock.js";
import { isObject } from "../../../data/compile.js";
import { fieldNamed } from "../../../data/fields/options.js";
import { savedType } from "../../../data/fields/projection.js";
import { fromJson, toJson } from "../../../data/json.js";
import type { StructDeclaration } from "../../../data/type.js";
import { validatorFor } from "../../../data/validate.js";
import { canonicalId, type Contract } from "../../../dss/contract/contract.js";
import { messageOf } from "../../../dss/contract/fault.js";
import type { Log } from "../../../dss/service/log.js";
import type { StateStore } from "../../../dss/service/state-store.js";
import { describeStoreError, type Bucket } from "./bucket.js";
import { entryIn, entryText, StateEntry } from "./entries.js";
import { HeldKey, Superseded } from "./held-key.js";

const RETRY_MS = 100;

export interface FleetStateOptions {
  readonly bucket: Bucket;
  readonly key: string;
  readonly node: string;
  readonly contract: Contract;
  /** The source of the initial state while the fleet's store has none. The seed is never written. */
  readonly seed: StateStore | undefined;
  readonly log: Log;
  /** Whether the key is a singleton's. */
  readonly isShared?: boolean;
  /** For how many milliseconds a load or a save is tried. */
  readonly retryForMs: number;
  /** Called before each attempt. If it returns a reason, the load or save fails with that reason. */
  fenceReason(): string | undefined;
  /** Called before a save rejects. */
  onFailure?(reason: string): void;
}

export class FleetState implements StateStore {
  readonly location: string;
  readonly isShared: boolean;
  private readonly type: StructDeclaration;
  private readonly holder = randomUUID();
  private held: HeldKey | undefined = undefined;

  constructor(private readonly options: FleetStateOptions) {
    this.type = savedType(options.contract.state) as StructDeclaration;
    this.isShared = options.isShared ?? false;
    this.location = `the key ${options.key} of the NATS bucket ${options.bucket.settings.name}`;
  }

  async load(): Promise<unknown> {
    const { bucket, key, seed } = this.options;
    for (;;) {
      const found = await this.withRetries("read", () => bucket.read(key));
      const stored = found?.text === undefined ? undefined : this.stateIn(found.text);
      const state = stored ?? (await seed?.load());
      const text = this.textOf(state);
      const revision = await this.withRetries("claimed", () => bucket.swap(key, text, found?.revision ?? 0));
      if (revision !== undefined) {
        this.held = new HeldKey(bucket, key, this.holder, revision);
        const source = state === undefined ? "its defaults" : seed?.location;
        if (stored === undefined) this.options.log.info(`The fleet has no state for it, so it starts from ${source}`);
        return state;
      }
      // The previous holder saved between the read and the swap. That save may have been acknowledged, so read again.
      await sleep(RETRY_MS);
    }
  }

  async save(state: unknown): Promise<void> {
    try {
      const text = this.textOf(state);
      await this.withRetries("written", () => this.held!.write(text));
    } catch (error) {
      this.options.onFailure?.(messageOf(error));
      throw error;
    }
  }

  private async withRetries<T>(verb: string, attempt: () => Promise<T>): Promise<T> {
    const giveUpAt = realClock.elapsed() + this.options.retryForMs;
    for (;;) {
      let problem = this.options.fenceReason();
      try {
        if (problem === undefined) return await attempt();
      } catch (error) {
        if (error instanceof Superseded || realClock.elapsed() > giveUpAt) problem = describeStoreError(error);
      }
      if (problem !== undefined) throw new Error(`${this.location} cannot be ${verb}: ${problem}`);
      await sleep(RETRY_MS);
    }
  }

  private textOf(state: unknown): string {
    const { bucket, key, node, contract } = this.options;
    const head = entryText(StateEntry, { Holder: this.holder, Node: node, Contract: contract.id });
    if (state === undefined) return head;
    const invalid = validatorFor(this.type)(state);
    if (invalid !== undefined) throw new Error(`The state would not load again: ${invalid}`);
    const text = `${head.slice(0, -1)},"State":${toJson(this.type, state)}}`;
    const [bytes, room] = [Buffer.byteLength(text), bucket.roomAt(key)];
    if (bytes <= room) return text;
    throw new Error(`The state takes ${bytes} bytes as JSON, and the NATS server's max_payload leaves ${room}`);
  }

  private stateIn(text: string): unknown {
    const { contract } = this.options;
    try {
      const { Contract } = entryIn(StateEntry, text);
      if (canonicalId(Contract) !== canonicalId(contract.id)) throw new Error(`it is the state of ${Contract}`);
      const { State } = JSON.parse(text) as { State?: unknown };
      if (State === undefined) return undefined;
      const state = fromJson(this.type, State, { lenient: true });
      const invalid = validatorFor(this.type)(state);
      if (invalid !== undefined) throw new Error(invalid);
      const unknown = Object.keys(isObject(State) ? State : {}).filter(
        (name) => fieldNamed(this.type.whole ?? this.type, name) === undefined,
      );
      if (unknown.length > 0)
        this.options.log.warning(`Dropped from the stored state, as unknown: ${unknown.join(", ")}`);
      return state;
    } catch (error) {
      throw new Error(
        `${this.location} does not load, so it is left as it is: ${messageOf(error)}. Mend or delete it.`,
      );
    }
  }
}
