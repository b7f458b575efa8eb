import { Causality } from "../../../ccr/causality.js";
import type { TaskSource } from "../../../ccr/dispatcher.js";
import { DispatcherQueue } from "../../../ccr/queue.js";
import { ownTask } from "../../call/call.js";
import { createJob, type Job } from "../../service/definition.js";
import type { Self } from "../../service/service-types.js";
import { ForwardingDispatcher } from "../environment.js";
import type { Incarnation } from "../incarnation.js";

/**
 * A queue whose handlers are tasks of a service. Only its first handler has a place in the mailbox, and that takes its
 * items once it has the lock. So a port's limit bounds the backlog, and cancelling takes nothing.
 */
export class LockedQueue extends DispatcherQueue {
  private readonly job: Job;
  private isInMailbox = false;
  /** The task that is starting a handler, and what that handler gave. */
  private turn: { readonly self: Self; result?: unknown } | undefined = undefined;

  constructor(
    private readonly incarnation: Incarnation,
    behavior: "exclusive" | "concurrent",
    private readonly fail: (error: unknown) => void,
  ) {
    const { environment, path } = incarnation.instance;
    let tasks: TaskSource;
    const dispatcher = new ForwardingDispatcher(environment, (source) => ((tasks = source), this.enterMailbox()));
    super({ dispatcher, name: path, onError: fail });
    this.job = createJob({ name: "activate", behavior, run: (self) => this.takeTurn(tasks, self) });
  }

  /** The service's task gets the handler's failure, so that the state counts as half changed. */
  override invoke(handler: (value: unknown, self: Self) => unknown, value: unknown): Promise<unknown> {
    const turn = this.turn!;
    const causality = Causality.current;
    const running = new Promise((resolve) => resolve(handler(value, turn.self))).catch((error: unknown) => {
      if (!causality.deliver(error)) throw error;
    });
    turn.result = running;
    return running.catch(() => {});
  }

  private enterMailbox(): void {
    const { instance } = this.incarnation;
    if (this.isInMailbox || this.closed) return;
    this.isInMailbox = true;
    const accept = (): void => {
      if (this.closed || instance.teardown?.postpones(accept)) return;
      instance.mailbox.accept(
        ownTask((fault) => fault && this.fail(fault)),
        this.job,
      );
    };
    accept();
  }

  private takeTurn(tasks: TaskSource, self: Self): unknown {
    const turn: LockedQueue["turn"] = (this.turn = { self });
    this.isInMailbox = false;
    if (tasks.runNext()) this.enterMailbox();
    this.turn = undefined;
    return turn.result;
  }
}
