/** The public types of a service and of its `self`. They name each other, so they share a file. */
import type { Observable, ObservableInput } from "rxjs";
import type { Arbiter, OneShot } from "../../ccr/arbiter.js";
import type { Cancellable } from "../../ccr/clock.js";
import type { Port } from "../../ccr/port.js";
import type { PortSet } from "../../ccr/port-set.js";
import type { InputOf, Type, ValueOf } from "../../data/type.js";
import type { Discovery } from "../call/discover.js";
import type { JsonClient } from "../call/json-client.js";
import type {
  Announced,
  Client,
  NamesWhere,
  Notification,
  Requestable,
  RequestHeaders,
  StateOf,
} from "../contract/client-types.js";
import type { Contract, None } from "../contract/contract.js";
import type { Fault } from "../contract/fault.js";
import type { Offers } from "../contract/offer.js";
import type { PartnerClients, Partners } from "../contract/partner.js";
import type { Log } from "./log.js";

/** The path, first state and partners of a new instance: what a manifest's record would say. */
export interface CreateOptions<C extends Contract = Contract> {
  /** Where to put it, in place of the service's own path. */
  readonly path?: string;
  /** The fields to start with where there is no saved state. */
  readonly state?: Partial<InputOf<C["state"]>>;
  /** The state file, relative to the node's root. */
  readonly stateFile?: string;
  /** Partners by name, as clients, paths or URLs. They override each partner's policy. */
  readonly partners?: Readonly<Record<string, string | { readonly uri: string }>>;
  /** The name of the simulation entity to bind it to, which it reads as `self.entity`. */
  readonly entity?: string;
  /** In a fleet, "state" keeps its state in the fleet's store, and "singleton" also runs it on one node only. */
  readonly fleet?: "state" | "singleton";
}

/** The options of `self.activate`. */
export interface ActivateOptions {
  /** How the handlers share the service's lock. Without it, they run outside the lock and get no `self`. */
  readonly behavior?: "exclusive" | "concurrent" | undefined;
}

export type DeepReadonly<T> = T extends Date | Uint8Array
  ? T
  : T extends object
    ? { readonly [Key in keyof T]: DeepReadonly<T[Key]> }
    : T;

/** A service as seen by one of its tasks that may read the state but not change it. */
export interface ReadingSelf<C extends Contract = Contract, P extends Partners = None, Locals = unknown> {
  /** The present state, read-only in this task. An exclusive handler or `update` may change it. */
  readonly state: DeepReadonly<StateOf<C>>;
  /** Private to the instance and never serialized. Made anew at a restart. */
  readonly locals: Locals;
  /** A client of each declared partner, bound before `start`. An optional one may be `undefined`. */
  readonly partners: PartnerClients<P>;
  /** A client of this service. */
  readonly port: Client<C>;
  /** Writes to the node's log under this service's path. */
  readonly log: Log;
  /** Those of the request that is being handled. */
  readonly headers: RequestHeaders;
  /** In a handler, fires when the caller gives up or is lost. Everywhere, fires when the service stops. */
  readonly signal: AbortSignal;
  /** The simulation entity that the manifest binds this service to. */
  readonly entity: string | undefined;
  /** The node's root folder, and this service's state file if it has one. */
  readonly files: {
    /** The folder that holds `store/` and `services/`. */
    readonly root: string;
    /** The path of the state file, or `undefined` without one. */
    readonly state: string | undefined;
  };

  /** Whether anybody would hear `notify`. Ask before building a costly notification. */
  readonly hasSubscribers: boolean;

  /**
   * Throws if `signal` has fired, or if the request's timeout or `HoldFor` has run out. A timer can lag, so a handler
   * that has waited calls this just before it does what must not be late.
   */
  throwIfLate(): void;

  /** The date and time on the node's clock. */
  now(): Date;
  /** Milliseconds on the node's clock, for measuring durations. It never goes back. */
  elapsed(): number;
  /** From 0 up to 1, out of a stream that depends only on the node's seed and this service's path. */
  random(): number;
  /** A new UUID. Like `random`, it follows from the node's seed, so a replay gets the same one. */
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
  /** @internal The most that can reach the caller, so that a handler can refuse before the work. */
  readonly maxResponseBytes?: number;
  /** Runs an exclusive task once, after a delay. */
  after(ms: number, task: (self: Self<C, P, Locals>) => unknown): Cancellable;
  /** Runs an exclusive task at a fixed rate. Beats that pass while it waits or runs are skipped. */
  every(ms: number, task: (self: Self<C, P, Locals>) => unknown): Cancellable;
  /** Runs an exclusive task for each value, one at a time and in order. */
  observe<T>(source: ObservableInput<T>, task: (self: Self<C, P, Locals>, value: T) => unknown): Cancellable;
  /** Runs a task outside the lock. It changes the state with `update`. Cancelling fires its `signal`. */
  spawn(task: (self: ReadingSelf<C, P, Locals>) => unknown): Cancellable;
  /**
   * Activates a CCR arbiter until the service stops. With a `behavior`, each call of a handler is a task under the
   * service's lock, and gets its own `self` as its last argument. Without one, handlers run outside the lock.
   * @example
   * const count = (_: unknown, self: Self<typeof Gate>) => self.state.Passes++;
   * self.activate(receive(beam, count).repeat(), { behavior: "exclusive" });
   */
  activate(arbiter: Arbiter, options?: ActivateOptions): Cancellable;
  /**
   * Gives the result of a one-shot arbiter, on the node's clock. It keeps whatever lock the task has. When `signal`
   * fires, it rejects and takes no item.
   * @example
   * const bumped = await self.wait(choice(receive(bumps, () => true), timeout(500, () => false)));
   */
  wait<R>(arbiter: OneShot<R>): Promise<R>;
  /**
   * A port of a subscription's values, until it is cancelled or the service stops. Beyond `limit`, by default 1,024, it
   * drops the oldest.
   */
  portOf<T>(source: ObservableInput<T>, options?: { readonly limit?: number }): Port<T> & Cancellable;
  /** Ports that get the outcome of each request: its response in `success`, or its `Fault` in `fault`. */
  responsePort<T>(...requests: PromiseLike<T>[]): PortSet<{ success: T; fault: Fault }>;
  /**
   * Runs one exclusive step, for an action or a spawned task. The state is then announced, and saved as a handler's
   * change is. A cancellation never interrupts the step, so it works in a `finally`.
   *
   * @example
   * await self.update((self) => void (self.state.On = true));
   */
  update<T>(step: (self: Self<C, P, Locals>) => T | PromiseLike<T>): Promise<T>;
  /** Releases the lock and announces the change now, and answers with `answer` when it settles. Return the result. */
  defer<T>(answer: PromiseLike<T>): Promise<T>;

  /** A client of the service at a path of this node, or at a URL. */
  client<Other extends Contract>(contract: Other, uri: string): Client<Other>;
  /** A client in JSON text of whichever service is at a path of this node now, for a gateway. Throws if none is. */
  jsonClient(path: string): JsonClient;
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
  /** The present state. This task runs alone, and may change it in place or assign a new one. */
  state: StateOf<C>;
}

/** A service as seen by the handler of an action. It runs outside the lock, and changes the state with `update`. */
export interface ActionSelf<
  C extends Contract = Contract,
  P extends Partners = None,
  Locals = unknown,
  Progress = never,
> extends ReadingSelf<C, P, Locals> {
  /** Tells the caller, and all who follow the run, how far it is. A slow reader gets the newest report. */
  progress(report: Progress): void;
}

/** What a request of an action does while another run of it is under way. */
export type WhenBusy = "refuse" | "preempt" | "parallel";

export type Behavior = "exclusive" | "concurrent" | "independent";

export interface HandlerOptions<Name extends string = string> {
  /**
   * "latest" keeps only the newest waiting request and answers the ones that it replaces.
   * "first" goes ahead of all that wait.
   */
  readonly queue?: "latest" | "first";
  /** Operations whose waiting requests, and actions whose runs, are cancelled when this one arrives. */
  readonly cancels?: readonly Name[];
  /**
   * True for an operation that makes the device safe, such as a drive's `allStop`. As soon as the node begins to shut
   * down or the service is dropped, the runtime requests it with a default body and the header `Stopping`.
   */
  readonly failSafe?: boolean;
  /** False leaves announcing to the handler's own `self.notify` calls. */
  readonly notify?: boolean;
}

type Answer<Response> = Response extends Type ? InputOf<Response> | PromiseLike<InputOf<Response>> : unknown;
type Run<S, Body, Response> = (self: S, body: Body) => Answer<Response>;

/** Even the plain function has a `behavior`, or the compiler would not infer the parameters of a `run` without one. */
type Handler<Usual, Writer, Reader, Body, Response, Name extends string> =
  | (Run<Usual, Body, Response> & { readonly behavior?: undefined })
  | (HandlerOptions<Name> & { readonly behavior?: undefined; readonly run: Run<Usual, Body, Response> })
  | (HandlerOptions<Name> & { readonly behavior: "exclusive"; readonly run: Run<Writer, Body, Response> })
  | (HandlerOptions<Name> & {
      readonly behavior: "concurrent" | "independent";
      readonly run: Run<Reader, Body, Response>;
    });

type RunAction<C extends Contract, P extends Partners, Locals, Op extends Contract["operations"][string]> = Run<
  ActionSelf<C, P, Locals, Op["progress"] extends Type ? InputOf<Op["progress"]> : never>,
  ValueOf<Op["request"]>,
  Op["response"]
>;

type ActionHandler<Run, Name extends string> =
  | Run
  | (Pick<HandlerOptions<Name>, "cancels"> & {
      /**
       * While another run is under way, "refuse" (the default) faults the request with `DuplicateEntry`, "preempt"
       * cancels that run and starts when it has ended, and "parallel" runs both.
       */
      readonly whenBusy?: WhenBusy;
      /** The handler. */
      readonly run: Run;
    });

/** One handler for each operation of a contract. */
export type Handlers<C extends Contract, P extends Partners = None, Locals = unknown> = {
  readonly [Name in Requestable<C["operations"]>]: C["operations"][Name]["verb"] extends "action"
    ? ActionHandler<RunAction<C, P, Locals, C["operations"][Name]>, Requestable<C["operations"]>>
    : Handler<
        Name extends NamesWhere<C["operations"], "query" | "submit" | "create">
          ? ReadingSelf<C, P, Locals>
          : Self<C, P, Locals>,
        Self<C, P, Locals>,
        ReadingSelf<C, P, Locals>,
        ValueOf<C["operations"][Name]["request"]>,
        C["operations"][Name]["response"],
        Requestable<C["operations"]>
      >;
} & {
  /**
   * Takes the place of the standard Replace, which just assigns `self.state`. If the request set only some fields, as a
   * `POST` does, `named` lists them.
   */
  readonly replace?: (self: Self<C, P, Locals>, state: StateOf<C>, named?: readonly string[]) => unknown;
};

export interface ServiceSettings {
  /** Default: the last word of the contract's identifier. */
  readonly path?: string;
  /** Adds a unique segment to the path of each instance. */
  readonly multiple?: boolean;
  /** The state file, relative to the node's root, unless a manifest names another. Required unless `optional`. */
  readonly initialState?: { readonly file?: string; readonly optional?: boolean };
  /**
   * "onChange" answers a state-changing request only once the state is durable. "manual" saves only on `saveState()`.
   * Otherwise a changed state is also saved when the `dsshost` command stops.
   */
  readonly persist?: "onChange" | "manual";
  /** How many requests may be unanswered at once. Default 20,000. */
  readonly queueLimit?: number;
  /**
   * How many bytes its unanswered requests may take before large ones are refused with `InsufficientResources`.
   * Default: 256 MiB, or a quarter of the heap limit if that is less.
   */
  readonly queueBytes?: number;
  /** How long `start` may take, in milliseconds. Default 30,000. */
  readonly startTimeout?: number;
  /** How long a task may hold the lock, in milliseconds, before the service is restarted. Default: for ever. */
  readonly lockTimeout?: number;
  /**
   * How many restarts are allowed within how many milliseconds, before the service is dropped. Without this option, a
   * service that has restarted 5 times within 60,000 is `failed`, and is tried again every 10 s.
   */
  readonly restart?: { readonly limit?: number; readonly within?: number };
  /** Refuses Drop requests, so that it runs as long as its node. */
  readonly permanent?: boolean;
  /** "worker" runs each instance in a thread of its own, which imports the module that exports the service. */
  readonly isolation?: "worker";
  /** A browser module or an XSLT stylesheet for its page: `new URL("./lamp.view.js", import.meta.url)`. */
  readonly view?: URL;
}

export interface ServiceHooks<C extends Contract, P extends Partners, Locals> {
  /** Runs alone, after the state is loaded and the partners have started. Requests wait for it. */
  readonly start?: (self: Self<C, P, Locals>) => unknown;
  /** Runs last at a drop or a restart, when no other task can act any more. Partners are still there. */
  readonly stop?: (self: Self<C, P, Locals>) => unknown;
  /** Builds the state for Get, snapshots and saving, where it lives outside `self.state`. `key` is a subscriber's. */
  readonly snapshot?: (self: ReadingSelf<C, P, Locals>, key: string | undefined) => InputOf<C["state"]>;
  /** Other forms that `GET` can answer in, by media type, such as a camera's "image/png". Concurrent, as Get is. */
  readonly media?: Readonly<
    Record<string, (self: ReadingSelf<C, P, Locals>) => Uint8Array | string | PromiseLike<Uint8Array | string>>
  >;
  /**
   * Says what is wrong while the service itself runs, such as an absent device, and since which `self.elapsed()`. Its
   * health is then `faulting`. It is called without the lock, and must only look.
   */
  readonly health?: (
    self: Pick<ReadingSelf<C, P, Locals>, "state" | "locals">,
  ) => { readonly reason: string; readonly since: number } | undefined;
  /** The key that a notification concerns. Without one, it goes to subscribers of every key. */
  readonly keyOf?: (notification: Notification<C>) => string | undefined;
}

export type WithHandlers<C extends Contract, P extends Partners, Locals> = ServiceHooks<C, P, Locals> &
  ([Requestable<C["operations"]>] extends [never]
    ? { readonly handlers?: Handlers<C, P, Locals> }
    : { readonly handlers: Handlers<C, P, Locals> });

export interface ServiceParts<P, Locals, O> {
  /** The services that this one needs, each declared with `partner()`. They become `self.partners`. */
  readonly partners?: P;
  /** Makes what is private to an instance. */
  readonly locals?: () => Locals;
  /** Generic contracts that it also answers to, each at a path below its own. */
  readonly offers?: O;
}

/** A service's options as the runtime reads them, with the types of its contract erased. */
export interface ServiceOptions
  extends ServiceSettings, ServiceParts<Partners, unknown, Offers>, ServiceHooks<Contract, None, unknown> {
  readonly handlers?: Readonly<Record<string, unknown>>;
  /** The file that called `service`, where a worker will need it. */
  readonly definedIn?: string;
  /** A hook that Get awaits first, for a `snapshot` that depends on data which has to be fetched. */
  readonly beforeGet?: () => Promise<unknown> | undefined;
}

/** The symbol is in the global registry, so that a service made by another copy of the package is recognised. */
export const OPTIONS = Symbol.for("dsshost.service");

/** An implementation of a contract, from which instances are started. */
export interface Service<C extends Contract = Contract> {
  /** The contract that the service implements. */
  readonly contract: C;
  readonly [OPTIONS]: ServiceOptions;
}

export const isService = (value: unknown): value is Service => typeof value === "object" && !!value && OPTIONS in value;
