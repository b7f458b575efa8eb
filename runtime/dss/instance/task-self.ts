import type { Observable, ObservableInput } from "rxjs";
import type { Arbiter, OneShot } from "../../ccr/arbiter.js";
import type { Cancellable } from "../../ccr/clock.js";
import type { Port } from "../../ccr/port.js";
import type { PortSet } from "../../ccr/port-set.js";
import { MAX_MESSAGE_BYTES } from "../../data/msgpack/limits.js";
import { NO_HEADERS, type Call } from "../call/call.js";
import { createClient } from "../call/client.js";
import { discover, type Discovery } from "../call/discover.js";
import { jsonClient, type JsonClient } from "../call/json-client.js";
import type { Target } from "../call/target.js";
import type { Client, RequestHeaders } from "../contract/client-types.js";
import type { Contract, None } from "../contract/contract.js";
import { Directory, DIRECTORY_PATH } from "../contract/directory-contract.js";
import { Fault } from "../contract/fault.js";
import { normalPath } from "../contract/path.js";
import { jobOf } from "../queue/mailbox.js";
import { createLog, type Log } from "../service/log.js";
import {
  isService,
  type ActivateOptions,
  type Service,
  type Self,
  type CreateOptions,
} from "../service/service-types.js";
import { activate, wait } from "./arbiters/activate.js";
import { portOf, responsePort } from "./arbiters/ports.js";
import { after, every, observe, sleep, spawn, type Task } from "./background.js";
import { update } from "./actions/update.js";
import type { Incarnation } from "./incarnation.js";
import { saveState } from "./persistence.js";
import { logSinkOf } from "./state/secrets.js";
import type { Baseline } from "./state/baseline.js";

/** The `self` of one task. Its clients carry the task's call, which is how a deadlock is traced. */
export class TaskSelf implements Self {
  /** A copy of the request's original body, which is published to subscribers if the request succeeds. */
  announcement: unknown = undefined;
  /** The answer that `defer` was given. */
  deferred: Promise<unknown> | undefined = undefined;
  /** What subscribers knew when the request began, if that is known. */
  baseline: Baseline | undefined = undefined;
  /** The save that the answer waits for. */
  saving: Promise<void> | undefined = undefined;
  /** The timer of the service's `lockTimeout`. */
  lockTimer: Cancellable | undefined = undefined;

  constructor(
    readonly incarnation: Incarnation,
    readonly call: Call | undefined,
  ) {}

  get state(): object {
    return this.incarnation.acting.state as object;
  }

  set state(state: object) {
    this.incarnation.acting.state = state;
  }

  get locals(): unknown {
    return this.incarnation.locals;
  }

  get partners(): None {
    const { instance } = this.incarnation;
    const clients: Record<string, unknown> = {};
    for (const [name, target] of instance.partners ?? []) {
      clients[name] = this.clientOf(instance.definition.options.partners![name]!.contract, target);
    }
    return clients;
  }

  get port(): Client<Contract> {
    const { instance } = this.incarnation;
    return this.clientOf(instance.definition.contract, instance.environment.ownPort);
  }

  get log(): Log {
    const { instance } = this.incarnation;
    const trace = this.call?.trace;
    if (trace === undefined && !instance.definition.hasSecrets) return instance.log;
    const sink = logSinkOf(instance, this.call);
    return createLog((entry) => sink({ ...entry, trace }), instance.path);
  }

  get headers(): RequestHeaders {
    return this.call?.headers ?? NO_HEADERS;
  }

  get signal(): AbortSignal {
    const { call, incarnation } = this;
    return call?.job !== undefined && jobOf(call).operation !== undefined ? call.signal : incarnation.signal;
  }

  get maxResponseBytes(): number {
    return this.call?.heartbeat === undefined ? Infinity : MAX_MESSAGE_BYTES;
  }

  get entity(): string | undefined {
    return this.incarnation.instance.plan.entity;
  }

  get files(): Self["files"] {
    const { runtime, saver } = this.incarnation.instance;
    return { root: runtime.root, state: saver?.store.location };
  }

  get hasSubscribers(): boolean {
    return this.incarnation.instance.environment.hasSubscribers;
  }

  throwIfLate(): void {
    const { call, incarnation } = this;
    this.signal.throwIfAborted();
    if (call === undefined || !incarnation.instance.runtime.watchdog.isLate(call)) return;
    throw new Fault("ResponseTimeout", `${call.label} went no further, as its timeout or HoldFor had run out`);
  }

  now(): Date {
    return new Date(this.incarnation.instance.environment.now());
  }

  elapsed(): number {
    return this.incarnation.instance.environment.elapsed();
  }

  random(): number {
    return this.incarnation.instance.random.next();
  }

  uuid(): string {
    return this.incarnation.instance.random.uuid();
  }

  saveState(): Promise<void> {
    return saveState(this.incarnation, this.call);
  }

  notify(name?: string, body?: unknown): void {
    const { instance, isSealed } = this.incarnation;
    const { announcer, events } = instance;
    const isObserved = events.active && !isSealed;
    if (isObserved && name === undefined) events.announce(instance, this.call);
    // After a restart, the subscribers follow the next incarnation.
    const listener =
      !isSealed && instance.incarnation === this.incarnation && announcer?.hasSubscribers ? announcer : undefined;
    if (name === undefined) return listener?.wholeState(false);
    const { operations, contract } = instance.definition.facets[0]!;
    if (!Object.hasOwn(contract.operations, name)) throw new TypeError(`self.notify: there is no operation "${name}"`);
    // The body is validated even without subscribers, or a mistake would stay hidden until the first subscription.
    const { request } = operations.get(name)!;
    const problem = request.check(body);
    if (problem !== undefined) throw new TypeError(`self.notify("${name}"): ${problem}`);
    if (isObserved) events.announce(instance, this.call, { op: name, body, shape: request });
    listener?.change(name, request.publicCopy(body));
  }

  sleep(ms: number): Promise<void> {
    return sleep(this.incarnation, ms);
  }

  io<T>(work: Promise<T>): Promise<T> {
    return this.incarnation.instance.environment.io(work);
  }

  after(ms: number, task: Task): Cancellable {
    return after(this.incarnation, ms, task);
  }

  every(ms: number, task: Task): Cancellable {
    return every(this.incarnation, ms, task);
  }

  observe<T>(source: ObservableInput<T>, task: (self: Self, value: T) => unknown): Cancellable {
    return observe(this.incarnation, source, task as Task);
  }

  spawn(task: (self: Self) => unknown): Cancellable {
    return spawn(this.incarnation, (signal) => task(new SpawnedSelf(this.incarnation, signal)));
  }

  activate(arbiter: Arbiter, options?: ActivateOptions): Cancellable {
    return activate(this.incarnation, arbiter, options);
  }

  wait<R>(arbiter: OneShot<R>): Promise<R> {
    const { acting } = this.incarnation;
    return wait(acting, arbiter, acting === this.incarnation ? this.signal : acting.signal);
  }

  portOf<T>(source: ObservableInput<T>, options?: { readonly limit?: number }): Port<T> & Cancellable {
    return portOf(this.incarnation.acting, source, options);
  }

  responsePort<T>(...requests: PromiseLike<T>[]): PortSet<{ success: T; fault: Fault }> {
    return responsePort(this.incarnation.acting, requests);
  }

  update<T>(step: (self: Self) => T | PromiseLike<T>): Promise<T> {
    return update(this, step);
  }

  defer<T>(answer: PromiseLike<T>): Promise<T> {
    const deferred = Promise.resolve(answer);
    // The handler's outcome reports a failure, but may not be attached yet.
    deferred.catch(() => {});
    this.deferred = deferred;
    // The lock is released only once the calling code has yielded, so that all of its changes are saved and announced
    // together.
    queueMicrotask(() => this.incarnation.instance.release(this));
    return deferred;
  }

  client<Other extends Contract>(contract: Other, uri: string): Client<Other> {
    const { instance } = this.incarnation;
    return this.clientOf(contract, instance.use(uri, contract));
  }

  jsonClient(path: string): JsonClient {
    const port = this.incarnation.instance.runtime.registry.at(normalPath(path));
    if (port === undefined) throw new Fault("DestinationUnreachable", `There is no service at ${path}`);
    return jsonClient(port.facet.contract, this.client(port.facet.contract, port.path));
  }

  protected clientOf<C extends Contract>(contract: C, target: Target): Client<C> {
    return createClient(contract, target, this.incarnation, this.call);
  }

  async create<Other extends Contract>(
    what: Other | Service<Other>,
    options?: CreateOptions<Other>,
  ): Promise<Client<Other>> {
    const { incarnation, call } = this;
    const { runtime, environment } = incarnation.instance;
    const contract = isService(what) ? what.contract : what;
    const begin = async (): Promise<string> => (await runtime.create(what, options, incarnation, call)).path;
    const path = await environment.await({ kind: "create", contract: contract?.id }, begin);
    return this.client(contract, path);
  }

  discover<Other extends Contract>(contract: Other, directoryUri = DIRECTORY_PATH): Observable<Discovery<Other>> {
    // The discovered clients outlive this task, so their requests must not have this task's call as their parent.
    const detached = new TaskSelf(this.incarnation, undefined);
    return discover(contract, detached.client(Directory, directoryUri), (uri) => detached.client(contract, uri));
  }
}

/** A spawned task has a signal of its own, which also cuts its sleeps short. */
class SpawnedSelf extends TaskSelf {
  constructor(
    incarnation: Incarnation,
    private readonly cancelled: AbortSignal,
  ) {
    super(incarnation, undefined);
  }

  override get signal(): AbortSignal {
    return this.cancelled;
  }

  override sleep(ms: number): Promise<void> {
    return sleep(this.incarnation, ms, this.cancelled);
  }
}

export const incarnationOf = (self: object): Incarnation => (self as TaskSelf).incarnation;
