import type { Observable } from "rxjs";
import type { InputOf, Type, ValueOf } from "../../data/type.js";
import type { Contract, None } from "./contract.js";
import type { Operations } from "./op.js";
import type { ServiceInfo } from "./standard.js";

export type RequestHeaders = Readonly<Record<string, string>>;

/** The deadline, cancellation and headers of one request. */
export interface RequestOptions {
  /** Milliseconds until the request faults with `ResponseTimeout`. Default 30,000; `Infinity` waits for ever. */
  readonly timeout?: number;
  /** Aborting faults the request with `OperationCancelled`. One that is still queued never runs. */
  readonly signal?: AbortSignal;
  /** The handler reads them from `self.headers`. */
  readonly headers?: RequestHeaders;
}

/** Which notifications a subscriber gets, and how many may wait for it. */
export interface SubscribeOptions<Name extends string = string> {
  /** Only these changes. Snapshots at the start and after a gap come regardless. */
  readonly operations?: readonly Name[];
  /** Only what concerns this key, where the service sorts its notifications by key. */
  readonly key?: string;
  /** Complete after this many changes. Snapshots at the start and after a gap do not count. */
  readonly count?: number;
  /** How many notifications may wait for this subscriber before it gets a gap. Default 1,024, at most 65,536. */
  readonly buffer?: number;
}

/**
 * The TypeScript type of a contract's state.
 *
 * @example
 * const state: StateOf<typeof Drive> = await drive.get();
 */
export type StateOf<C extends Contract> = ValueOf<C["state"]>;

export type NamesWhere<Ops extends Operations, Verb> = {
  [Name in keyof Ops & string]: Ops[Name]["verb"] extends Verb ? Name : never;
}[keyof Ops & string];
export type Requestable<Ops extends Operations> = Exclude<keyof Ops & string, NamesWhere<Ops, "event">>;
export type Announced<Ops extends Operations> = Exclude<keyof Ops & string, NamesWhere<Ops, "query" | "action">>;

type Change<Ops extends Operations> = {
  [Name in Announced<Ops>]: {
    /** The name of the operation that made the change. */
    op: Name;
    /** That operation's request. */
    body: ValueOf<Ops[Name]["request"]>;
    /** Counts the service's notifications. */
    seq: number;
  };
}[Announced<Ops>];

/** What a subscriber hears: the whole state, a change, or a gap where it missed some. */
export type Notification<C extends Contract> =
  | {
      /** "replace" carries the whole state. */
      op: "replace";
      /** The whole state. */
      body: StateOf<C>;
      /** A snapshot has the number of the last notification that it includes. */
      seq: number;
    }
  | {
      /** "gap" says that this subscriber missed notifications. A snapshot follows. */
      op: "gap";
      /** The size of the gap. */
      body: {
        /** How many notifications this subscriber did not get. */
        Missed: number;
      };
      /** Counts the service's notifications. */
      seq: number;
    }
  | Change<C["operations"]>;

/** Subscribes anew for each observer or `for await` loop. It completes when the service is dropped. */
export interface Notifications<T> extends Observable<T>, AsyncIterable<T> {}

type Send<Request extends Type, Result> =
  None extends InputOf<Request>
    ? (body?: InputOf<Request>, options?: RequestOptions) => Result
    : (body: InputOf<Request>, options?: RequestOptions) => Result;

/**
 * An action that is under way: a promise of its response, with no deadline unless the request has a `timeout`.
 *
 * @example
 * const run = oven.bake({ Minutes: 40 });
 * run.progress.subscribe(({ Done }) => console.log(Done));
 * const result = await run;
 */
export interface ActionRun<Response = void, Progress = never> extends Promise<Response> {
  /** The newest report so far, then each new one. It completes when the run ends, however that is. */
  readonly progress: Observable<Progress>;
  /** Cancels the run. The promise rejects with `OperationCancelled` at once, while the handler unwinds. */
  cancel(): void;
}

type ResponseOf<Op extends Operations[string]> = Op["response"] extends Type ? ValueOf<Op["response"]> : void;

type Requests<Ops extends Operations> = {
  readonly [Name in keyof Ops as Name & Requestable<Ops>]: Send<
    Ops[Name]["request"],
    Ops[Name]["verb"] extends "action"
      ? ActionRun<ResponseOf<Ops[Name]>, Ops[Name]["progress"] extends Type ? ValueOf<Ops[Name]["progress"]> : never>
      : Promise<ResponseOf<Ops[Name]>>
  >;
};

type Posts<Ops extends Operations> = {
  readonly [Name in keyof Ops as Name & Requestable<Ops>]: Send<Ops[Name]["request"], void>;
};

interface StandardClient<C extends Contract> {
  /** Where the service is: a URL, or just a path while its node does not listen. */
  readonly uri: string;
  /** Reads the whole state. A secret field reads as `********`. */
  get(body?: None, options?: RequestOptions): Promise<StateOf<C>>;
  /** Sets the whole state. Read-only fields stay as they are. */
  replace(state: InputOf<C["state"]>, options?: RequestOptions): Promise<void>;
  /** Asks the service for its contract, its address and its partners. */
  lookup(body?: None, options?: RequestOptions): Promise<ServiceInfo>;
  /** Stops the service and takes it out of the directory. */
  drop(body?: None, options?: RequestOptions): Promise<void>;
  /** The whole state first, then each change in order. */
  subscribe(options?: SubscribeOptions<Announced<C["operations"]> | "replace">): Notifications<Notification<C>>;
  /** The same requests one-way: nothing is returned, and a fault is logged. */
  readonly post: Posts<C["operations"]> & {
    /** Sets the whole state, without waiting for the answer. */
    replace(state: InputOf<C["state"]>, options?: RequestOptions): void;
    /** Stops the service, without waiting for the answer. */
    drop(body?: None, options?: RequestOptions): void;
  };
}

/** Talks to one service, wherever it runs. Every request settles once, with its response or a `Fault`. */
export type Client<C extends Contract> = Requests<C["operations"]> & StandardClient<C>;
