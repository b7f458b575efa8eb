/** A runtime for one service, driven only by the replay. Requests are not sent and state is not saved. */
import path from "node:path";
import type { Cancellable } from "../../ccr/clock.js";
import type { Dispatcher, TaskSource } from "../../ccr/dispatcher.js";
import type { Call } from "../../dss/call/call.js";
import type { Deadline } from "../../dss/call/deadline.js";
import type { NotificationSink, Target } from "../../dss/call/target.js";
import { Fault } from "../../dss/contract/fault.js";
import { ForwardingDispatcher, ServiceEnvironment } from "../../dss/instance/environment.js";
import type { Reading, Wait } from "../../dss/instance/event-types.js";
import type { Incarnation } from "../../dss/instance/incarnation.js";
import type { Instance } from "../../dss/instance/instance.js";
import { Runtime } from "../../dss/instance/runtime.js";
import type { Mailbox } from "../../dss/queue/mailbox.js";
import type { LogSink } from "../../dss/service/log.js";
import type { ReplayClock } from "./replay-clock.js";
import type { ServiceRecording } from "./service-recording.js";

/** Callbacks for the service's outgoing requests and subscriptions. Each runs just after the matching node event. */
export interface ReplayHooks {
  sent(call: Call): void;
  subscribed(sink: NotificationSink): void;
}

/** Ends a wait with its recorded outcome. For `self.io`, returns a promise that resolves when the real I/O ends. */
type Wake = (path: string | undefined, fault: Fault | undefined) => Promise<unknown> | void;

export class ReplayEnvironment extends ServiceEnvironment {
  readonly waits = new Map<Wait, Wake>();
  /** Set while a start waits for its state and its partners. */
  starting: { incarnation: Incarnation; resolve(): void; reject(fault: Fault): void } | undefined = undefined;
  /** The task queue of the service's arbiters, set once the queue has asked to be scheduled. */
  arbiters: TaskSource | undefined = undefined;
  /** Ends the bounded wait that a step of the service's ending is in, if any. */
  onDeadline: (() => void) | undefined = undefined;

  override get resubscribes(): boolean {
    return false;
  }

  override get ownPort(): Target {
    return this.instance.runtime.target(this.instance.path, undefined, false);
  }

  override await<T>(wait: Wait, begin: () => Promise<T>): Promise<T> {
    const register = (resolve: (result: T | Promise<T>) => void, reject: (fault: Fault) => void): void => {
      if (wait.kind !== "io") {
        return void this.waits.set(wait, (created, fault) => (fault ? reject(fault) : resolve(created as T)));
      }
      // The service's I/O really runs, starting now. The recording decides only when its result is delivered.
      const work = begin();
      const ended = work.catch(() => {});
      this.waits.set(wait, () => (resolve(work), ended));
    };
    return super.await(wait, () => new Promise(register));
  }

  override prepare(incarnation: Incarnation): Promise<void> {
    return new Promise((resolve, reject) => (this.starting = { incarnation, resolve, reject }));
  }

  override waitUntil(_deadline: Deadline, step: Promise<unknown>): Promise<boolean> {
    return new Promise((resolve) => {
      this.onDeadline = () => resolve(false);
      void step.then(() => resolve(true));
    });
  }

  override createMailbox(): Mailbox {
    const mailbox = super.createMailbox();
    mailbox.leaveDispatcher();
    return mailbox;
  }

  override createDispatcher(): Dispatcher {
    return new ForwardingDispatcher(this, (source) => (this.arbiters = source));
  }

  protected override startTimer(_delay: number, callback: () => void, wait: Wait): Cancellable {
    this.waits.set(wait, callback);
    return { cancel: () => void this.waits.delete(wait) };
  }

  protected override read(reading: Reading): number {
    return (this.instance.runtime.clock as ReplayClock).read(reading);
  }
}

const absent = (): never => {
  throw new Fault("UnknownEntry", "A replay has no other services");
};

export class ReplayRuntime extends Runtime {
  override readonly isScoped: boolean;
  override readonly takesMasks = true;

  constructor(
    { service: { stateFile, singleton }, entries: [node] }: ServiceRecording,
    settings: { clock: ReplayClock; root: string; log: LogSink },
    private readonly hooks: ReplayHooks,
  ) {
    const nothing = (): Promise<undefined> => Promise.resolve(undefined);
    const store =
      stateFile === undefined
        ? undefined
        : { location: path.resolve(settings.root, stateFile), isShared: singleton, load: nothing, save: nothing };
    super(
      { log: settings.log, serviceFor: absent, remote: absent, storeFor: () => store },
      { ...settings, seed: node!.seed! },
    );
    this.isScoped = node!.scoped === true;
  }

  override environmentOf(instance: Instance): ServiceEnvironment {
    return new ReplayEnvironment(instance);
  }

  override target(uri: string, _contractId: string | undefined, _fromOutside: boolean): Target {
    const local = this.localPath(uri);
    const uriNow = (): string => (local === undefined ? uri : this.uriOf(local));
    return {
      get uri() {
        return uriNow();
      },
      send: (call) => this.hooks.sent(call),
      subscribe: (_options, sink) => (this.hooks.subscribed(sink), { resume() {}, close() {} }),
    };
  }
}
