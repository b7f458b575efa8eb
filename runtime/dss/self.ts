import type { ObservableInput, Observable } from "rxjs";
import type { Arbiter } from "../ccr/arbiter.js";
import type { Cancellable } from "../ccr/clock.js";
import type { InputOf } from "../data/type.js";
import type { Announced, Client, RequestHeaders, StateOf } from "./client-types.js";
import type { Contract, None } from "./contract.js";
import type { Discovery } from "./discover.js";
import type { Log } from "./log.js";
import type { PartnerClients, Partners } from "./partner.js";
import type { CreateOptions } from "./plan.js";
import type { Service } from "./service-types.js";

export type DeepReadonly<T> = T extends Date | Uint8Array
  ? T
  : T extends object
    ? { readonly [Key in keyof T]: DeepReadonly<T[Key]> }
    : T;

/** A service as seen by one of its tasks that may read the state but not change it. */
export interface ReadingSelf<C extends Contract = Contract, P extends Partners = None, Locals = unknown> {
  readonly state: DeepReadonly<StateOf<C>>;
  /** Private to the instance and never serialized. Made anew at a restart. */
  readonly locals: Locals;
  readonly partners: PartnerClients<P>;
  /** A client of this service. */
  readonly port: Client<C>;
  readonly log: Log;
  /** Those of the request that is being handled. */
  readonly headers: RequestHeaders;
  /** In a handler, fires when the caller gives up or is lost. Everywhere, fires when the service stops. */
  readonly signal: AbortSignal;
  /** The simulation entity that the manifest binds this service to. */
  readonly entity: string | undefined;
  /** The node's root folder, and this service's state file if it has one. */
  readonly files: { readonly root: string; readonly state: string | undefined };

  /** Whether anybody would hear `notify`. Ask before building a costly notification. */
  readonly hasSubscribers: boolean;

  /** The date and time on the node's clock. */
  now(): Date;
  /** Milliseconds on the node's clock, for measuring durations. It never goes back. */
  elapsed(): number;
  /** From 0 up to 1, out of a stream that depends only on the node's seed and this service's path. */
  random(): number;
  uuid(): string;

  /** Resolves once the state is durable. */
  saveState(): Promise<void>;
  /** Tells subscribers the whole state. Changes that a handler makes are announced without this. */
  notify(): void;
  /** Tells subscribers of one change or event. */
  notify<Name extends Announced<C["operations"]>>(op: Name, body: InputOf<C["operations"][Name]["request"]>): void;

  /** Keeps whatever lock the task has. Rejects with `OperationCancelled` if the service stops first. */
  sleep(ms: number): Promise<void>;
  /** Awaits real work, such as reading a file, while a virtual clock stands still. */
  io<T>(work: Promise<T>): Promise<T>;
  /** Runs an exclusive task once, after a delay. */
  after(ms: number, task: (self: Self<C, P, Locals>) => unknown): Cancellable;
  /** Runs an exclusive task at a fixed rate. Beats that pass while it waits or runs are skipped. */
  every(ms: number, task: (self: Self<C, P, Locals>) => unknown): Cancellable;
  /** Runs an exclusive task for each value, one at a time and in order. */
  observe<T>(source: ObservableInput<T>, task: (self: Self<C, P, Locals>, value: T) => unknown): Cancellable;
  /** Runs a task outside the lock. It changes the state through `port`. Cancelling fires its `signal`. */
  spawn(task: (self: ReadingSelf<C, P, Locals>) => unknown): Cancellable;
  /** Activates a CCR arbiter until the service stops. Its handlers run outside the lock. */
  activate(arbiter: Arbiter): Cancellable;
  /** Releases the lock and announces the change now, and answers with `answer` when it settles. Return the result. */
  defer<T>(answer: PromiseLike<T>): Promise<T>;

  /** A client of the service at a path of this node, or at a URL. */
  client<Other extends Contract>(contract: Other, uri: string): Client<Other>;
  /** Starts a service that is dropped with this one. */
  create<Other extends Contract>(what: Other | Service<Other>, options?: CreateOptions<Other>): Promise<Client<Other>>;
  /** The services of a contract that run now, then each that comes or goes. By default, on this node. */
  discover<Other extends Contract>(contract: Other, directoryUri?: string): Observable<Discovery<Other>>;
}

/** A service as seen by one of its exclusive tasks. It belongs to that task: do not keep it for another. */
export interface Self<C extends Contract = Contract, P extends Partners = None, Locals = unknown> extends Omit<
  ReadingSelf<C, P, Locals>,
  "state"
> {
  state: StateOf<C>;
}
