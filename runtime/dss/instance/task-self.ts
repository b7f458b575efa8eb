import type { Observable, ObservableInput } from "rxjs";
import type { Arbiter } from "../../ccr/arbiter.js";
import type { Cancellable } from "../../ccr/clock.js";
import { activate, after, every, observe, sleep, spawn, type Task } from "./background.js";
import { NO_HEADERS, type Call } from "../call/call.js";
import type { Client, RequestHeaders } from "../contract/client-types.js";
import { createClient } from "../call/client.js";
import type { Contract, None } from "../contract/contract.js";
import { Directory, DIRECTORY_PATH } from "../contract/directory-contract.js";
import { discover, type Discovery } from "../call/discover.js";
import type { Life } from "./incarnation.js";
import { createLog, type Log } from "../service/log.js";
import { jobOf } from "../queue/mailbox.js";
import { saveState } from "./persistence.js";
import { isService, type Service, type Self, type CreateOptions } from "../service/service-types.js";

/** The `self` of one task. Its clients carry the task's call, which is how a deadlock is traced. */
export class TaskSelf implements Self {
  /** What subscribers will hear if the request succeeds: its body as it came. */
  announcement: unknown = undefined;
  /** The answer that `defer` was given. */
  deferred: Promise<unknown> | undefined = undefined;
  /** The save that the answer waits for. */
  saving: Promise<void> | undefined = undefined;

  constructor(
    readonly life: Life,
    readonly call: Call | undefined,
  ) {}

  get state(): object {
    return this.life.state as object;
  }

  set state(state: object) {
    this.life.state = state;
  }

  get locals(): unknown {
    return this.life.locals;
  }

  get partners(): None {
    const { instance } = this.life;
    const clients: Record<string, unknown> = {};
    for (const [name, target] of instance.partners ?? []) {
      clients[name] = createClient(instance.blueprint.options.partners![name]!.contract, target, instance, this.call);
    }
    return clients;
  }

  get port(): Client<Contract> {
    const { instance } = this.life;
    return createClient(instance.blueprint.contract, instance.surroundings.ownPort, instance, this.call);
  }

  get log(): Log {
    const { instance } = this.life;
    const trace = this.call?.trace;
    return trace === undefined
      ? instance.log
      : createLog((entry) => instance.runtime.host.log({ ...entry, trace }), instance.path);
  }

  get headers(): RequestHeaders {
    return this.call?.headers ?? NO_HEADERS;
  }

  get signal(): AbortSignal {
    const { call, life } = this;
    return call?.job !== undefined && jobOf(call).operation !== undefined ? call.signal : life.signal;
  }

  get entity(): string | undefined {
    return this.life.instance.plan.entity;
  }

  get files(): Self["files"] {
    const { runtime, saver } = this.life.instance;
    return { root: runtime.root, state: saver?.store.location };
  }

  get hasSubscribers(): boolean {
    return this.life.instance.surroundings.hasSubscribers;
  }

  now(): Date {
    return new Date(this.life.instance.surroundings.now());
  }

  elapsed(): number {
    return this.life.instance.surroundings.elapsed();
  }

  random(): number {
    return this.life.instance.random.next();
  }

  uuid(): string {
    return this.life.instance.random.uuid();
  }

  saveState(): Promise<void> {
    return saveState(this.life, this.call);
  }

  notify(name?: string, body?: unknown): void {
    const { instance, ended } = this.life;
    const { announcer, events } = instance;
    const isHeard = events.active && ended === undefined;
    if (isHeard && name === undefined) events.announce(instance, this.call);
    const listener = ended === undefined && announcer?.hasSubscribers ? announcer : undefined;
    if (name === undefined) return listener?.wholeState(false);
    const { operations, contract } = instance.blueprint.facets[0]!;
    if (!Object.hasOwn(contract.operations, name)) throw new TypeError(`self.notify: there is no operation "${name}"`);
    // Checked even when nobody listens, or the mistake would wait for the first subscriber.
    const { request } = operations.get(name)!;
    const problem = request.check(body);
    if (problem !== undefined) throw new TypeError(`self.notify("${name}"): ${problem}`);
    if (isHeard) events.announce(instance, this.call, { op: name, body, shape: request });
    listener?.change(name, request.copy(body));
  }

  sleep(ms: number): Promise<void> {
    return sleep(this.life, ms);
  }

  io<T>(work: Promise<T>): Promise<T> {
    return this.life.instance.surroundings.io(work);
  }

  after(ms: number, task: Task): Cancellable {
    return after(this.life, ms, task);
  }

  every(ms: number, task: Task): Cancellable {
    return every(this.life, ms, task);
  }

  observe<T>(source: ObservableInput<T>, task: (self: Self, value: T) => unknown): Cancellable {
    return observe(this.life, source, task as Task);
  }

  spawn(task: (self: Self) => unknown): Cancellable {
    return spawn(this.life, (signal) => task(new SpawnedSelf(this.life, signal)));
  }

  activate(arbiter: Arbiter): Cancellable {
    return activate(this.life, arbiter);
  }

  defer<T>(answer: PromiseLike<T>): Promise<T> {
    const deferred = Promise.resolve(answer);
    // The handler's outcome reports a failure, but may not be attached yet.
    deferred.catch(() => {});
    this.deferred = deferred;
    // Once the code that called this has paused, so that all it changes is saved and announced together.
    queueMicrotask(() => this.life.instance.release(this));
    return deferred;
  }

  client<Other extends Contract>(contract: Other, uri: string): Client<Other> {
    const { instance } = this.life;
    return createClient(contract, instance.use(uri, contract), instance, this.call);
  }

  async create<Other extends Contract>(
    what: Other | Service<Other>,
    options?: CreateOptions<Other>,
  ): Promise<Client<Other>> {
    const { life, call } = this;
    const { runtime, surroundings } = life.instance;
    const contract = isService(what) ? what.contract : what;
    const begin = async (): Promise<string> => (await runtime.create(what, options, life, call)).path;
    const path = await surroundings.await({ kind: "create", contract: contract?.id }, begin);
    return this.client(contract, path);
  }

  discover<Other extends Contract>(contract: Other, directoryUri = DIRECTORY_PATH): Observable<Discovery<Other>> {
    // Its clients outlast this task, so they must not speak in its name.
    const detached = new TaskSelf(this.life, undefined);
    return discover(contract, detached.client(Directory, directoryUri), (uri) => detached.client(contract, uri));
  }
}

/** A spawned task has a signal of its own, which also cuts its sleeps short. */
class SpawnedSelf extends TaskSelf {
  constructor(
    life: Life,
    private readonly cancelled: AbortSignal,
  ) {
    super(life, undefined);
  }

  override get signal(): AbortSignal {
    return this.cancelled;
  }

  override sleep(ms: number): Promise<void> {
    return sleep(this.life, ms, this.cancelled);
  }
}

export const lifeOf = (self: object): Life => (self as TaskSelf).life;
