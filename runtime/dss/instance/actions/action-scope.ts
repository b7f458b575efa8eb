/** What a running action waits for, so that a cancellation can interrupt it and leave its `finally` free to act. */
import { sharedAbortController } from "../../call/abort.js";
import type { Call } from "../../call/call.js";
import { createClient, type Sender } from "../../call/client.js";
import type { Reader } from "../../call/notifications.js";
import type { Feed, Target } from "../../call/target.js";
import type { Client } from "../../contract/client-types.js";
import type { Contract } from "../../contract/contract.js";
import type { Fault } from "../../contract/fault.js";
import type { Incarnation } from "../incarnation.js";
import { expectUnhandled } from "../lifecycle/cancellation.js";

/** The cancellable part of one run of an action's handler. */
export class ActionScope {
  /** How many of its sleeps and I/O waits are under way. They listen to the signal themselves. */
  waits = 0;
  /** How many of its `self.update` steps are under way. */
  updates = 0;
  /** Set if the cancellation came during an update, which it must not interrupt, so the handler has not heard of it. */
  isUnheard = false;
  /** Set once the cancellation has interrupted the handler, which is then in a `catch` or a `finally`. */
  hasInterrupted = false;
  private readonly controller = sharedAbortController();
  private readonly requests = new Set<Call>();
  private readonly subscriptions = new Set<(reason: Fault) => void>();

  constructor(
    private readonly incarnation: Incarnation,
    private readonly task: Call,
  ) {}

  /** Fires when the run is cancelled, or its incarnation ends. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** Interrupts all that the handler waits for now. Requests that it makes afterwards go through. */
  cancel(reason: Fault): void {
    if (this.signal.aborted) return;
    const requests = [...this.requests];
    this.isUnheard = this.updates > 0 && this.waits + requests.length === 0;
    this.hasInterrupted = this.waits + requests.length > 0;
    expectUnhandled(reason);
    // An incarnation that has ended has cancelled them already, and may have been sent more since.
    if (this.incarnation.ended === undefined) for (const call of requests) call.abandon(reason);
    this.controller.abort(reason);
    for (const end of [...this.subscriptions]) end(reason);
  }

  /** A client whose requests and subscriptions end at a cancellation. */
  client<C extends Contract>(contract: C, target: Target): Client<C> {
    const { incarnation } = this;
    // It has no fast path, where a request could not be seen.
    const plain: Target = {
      get uri() {
        return target.uri;
      },
      send: (call) => target.send(call),
      subscribe: (options, sink) => target.subscribe(options, sink),
    };
    const sender: Sender = {
      path: incarnation.path,
      scope: incarnation,
      watchdog: incarnation.watchdog,
      tapped: (_, task) => ({ send: (call) => (this.track(call), incarnation.tapped(target, task).send(call)) }),
      follow: (info, reader, open) => this.follow(reader, (own) => incarnation.follow({ ...info, target }, own, open)),
      reportLost: (request, fault) => incarnation.reportLost(request, fault),
    };
    return createClient(contract, plain, sender, this.task);
  }

  private track(call: Call): void {
    if (call.isOneWay) return;
    const { onResponse, onFault } = call;
    if (this.isUnheard) {
      // The request may be a `finally`'s, so it is sent. Its rejection then ends a handler that would have gone on.
      this.isUnheard = false;
      call.onResponse = () => onFault(this.signal.reason as Fault);
      return;
    }
    this.requests.add(call);
    call.onResponse = (response) => (this.requests.delete(call), onResponse(response));
    call.onFault = (fault) => (this.requests.delete(call), onFault(fault));
  }

  private follow<T>(reader: Reader<T>, open: (reader: Reader<T>) => Feed): Feed {
    const tell = (reason: Fault): void => (reader.cancel === undefined ? reader.end() : reader.cancel(reason));
    const close = (): void => (this.subscriptions.delete(end), feed.close());
    const end = (reason: Fault): void => (close(), tell(reason));
    const feed = open({
      next: (notification, from) => reader.next(notification, from),
      end: (fault) => (this.subscriptions.delete(end), reader.end(fault)),
      cancel: (reason) => (this.subscriptions.delete(end), tell(reason)),
    });
    this.subscriptions.add(end);
    if (this.signal.aborted) {
      this.isUnheard = false;
      queueMicrotask(() => this.subscriptions.has(end) && end(this.signal.reason as Fault));
    }
    return { resume: () => feed.resume(), close };
  }
}
