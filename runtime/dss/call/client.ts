import type { Client, RequestOptions, SubscribeOptions } from "../contract/client-types.js";
import { operationsOf, type Contract } from "../contract/contract.js";
import type { Fault } from "../contract/fault.js";
import type { Operation } from "../contract/operation.js";
import { startRun, withoutDefaultTimeout } from "./action-run.js";
import { Call } from "./call.js";
import { NotificationStream, type Subscriber } from "./notifications.js";
import type { Scope } from "./scope.js";
import { EMPTY_BODY, send } from "./send.js";
import type { Target } from "./target.js";
import type { Watchdog } from "./watchdog.js";

/** The party that a client sends for: a service, or the program that embeds the node. */
export interface Sender extends Subscriber {
  readonly watchdog: Watchdog;
  /** Undefined for a sender that never ends. */
  readonly scope?: Scope;
  /** Wraps `target` so that the requests of `task` are reported to the event stream, while the stream has listeners. */
  tapped?(target: Target, task: Call | undefined): Pick<Target, "send">;
  /** Reports a failed one-way request, which has no caller to receive the fault. */
  reportLost(request: string, fault: Fault): void;
}

const ignore = (): void => {};

/** The base class of clients. Its fields are #private so that they cannot collide with an operation's name. */
class Stub {
  readonly #target: Target;
  readonly #sender: Sender;
  readonly #parent: Call | undefined;

  constructor(target: Target, sender: Sender, parent: Call | undefined) {
    this.#target = target;
    this.#sender = sender;
    this.#parent = parent;
  }

  static requester(operation: Operation): (this: Stub, body?: unknown, options?: RequestOptions) => Promise<unknown> {
    return function (body = EMPTY_BODY, options) {
      const { scope } = this.#sender;
      const isPlain = options === undefined && scope?.ended === undefined && scope?.fenced === undefined;
      const answer = isPlain ? this.#target.tryFastPath?.(operation, body, this.#parent, scope) : undefined;
      return answer ?? this.#request(operation, body, options);
    };
  }

  static starter(operation: Operation): (this: Stub, body?: unknown, options?: RequestOptions) => Promise<unknown> {
    return function (body, options) {
      return startRun(operation, (call) => {
        call.parent = this.#parent;
        this.#send(call, body, withoutDefaultTimeout(options));
      });
    };
  }

  #request(operation: Operation, body: unknown, options: RequestOptions | undefined): Promise<unknown> {
    let call!: Call;
    const promise = new Promise((resolve, reject) => {
      call = new Call(operation, resolve, reject);
      call.parent = this.#parent;
      this.#send(call, body, options);
    });
    return (call.promise = promise);
  }

  #send(call: Call, body: unknown, options: RequestOptions | undefined): void {
    const { scope } = this.#sender;
    const fenced = scope?.fenced;
    if (fenced !== undefined) return call.fail(fenced);
    const sender = scope?.ended === undefined ? this.#sender : scope.admitLate(call);
    if (sender === undefined) return;
    call.scope = sender.scope;
    send(call, sender.tapped?.(this.#target, this.#parent) ?? this.#target, sender.watchdog, body, options);
  }

  static poster(operation: Operation): (this: Stub, body?: unknown, options?: RequestOptions) => void {
    return function (body, options) {
      const report = (fault: Fault): void => this.#sender.reportLost(`${this.#target.uri} ${operation.name}`, fault);
      const call = new Call(operation, ignore, report);
      call.isOneWay = true;
      this.#send(call, body, operation.verb === "action" ? withoutDefaultTimeout(options) : options);
    };
  }

  /** One class for each contract, so that making a client costs one small object. */
  static classFor(contract: Contract): typeof Stub {
    const operations = operationsOf(contract);
    class Posts extends Stub {}
    class ContractClient extends Stub {
      get uri(): string {
        return this.#target.uri;
      }
      get post(): Posts {
        return new Posts(this.#target, this.#sender, this.#parent);
      }
      subscribe(options: SubscribeOptions = {}): NotificationStream<unknown> {
        return new NotificationStream(this.#target, operations, { ...options }, this.#sender);
      }
    }
    for (const [name, operation] of operations) {
      if (operation.verb === "event") continue;
      const request = operation.verb === "action" ? Stub.starter(operation) : Stub.requester(operation);
      Object.defineProperty(ContractClient.prototype, name, { value: request, writable: true });
      Object.defineProperty(Posts.prototype, name, { value: Stub.poster(operation), writable: true });
    }
    return ContractClient;
  }
}

const classes = new WeakMap<Contract, typeof Stub>();

/** `parent` is the task that will wait for the client's requests. */
export function createClient<C extends Contract>(
  contract: C,
  target: Target,
  sender: Sender,
  parent?: Call,
): Client<C> {
  let ContractClient = classes.get(contract);
  if (ContractClient === undefined) classes.set(contract, (ContractClient = Stub.classFor(contract)));
  return new ContractClient(target, sender, parent) as unknown as Client<C>;
}
