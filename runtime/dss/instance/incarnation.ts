import type { Cancellable } from "../../ccr/clock.js";
import { sharedAbortController } from "../call/abort.js";
import type { Fault } from "../contract/fault.js";
import type { Instance } from "./instance.js";
import { TaskSelf } from "./task-self.js";

/**
 * One run of a service, from a start to the next restart or its drop. It owns the state, the locals and all that the
 * service set going, so that a task which outlives it can touch nothing of the next run.
 */
export class Incarnation {
  state: unknown = undefined;
  locals: unknown = undefined;
  /** Why it has ended, once it has. */
  ended: Fault | undefined = undefined;
  /** Whether `start` has finished, which is when `stop` becomes due. */
  hasStarted = false;
  /** The services that it created. */
  children: Set<Instance> | undefined = undefined;
  private resources: Set<Cancellable> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(readonly instance: Instance) {}

  get signal(): AbortSignal {
    this.controller ??= sharedAbortController();
    if (this.ended !== undefined) this.controller.abort(this.ended);
    return this.controller.signal;
  }

  /** The state as others see it. Not a copy. */
  currentState(key?: string): unknown {
    const { snapshot } = this.instance.definition.options;
    return snapshot === undefined ? this.state : snapshot(new TaskSelf(this, undefined), key);
  }

  /** Cancels `resource` when this ends. Cancel the returned handle to end it sooner, or when it is done. */
  own(resource: Cancellable): Cancellable {
    if (this.ended !== undefined) resource.cancel();
    else (this.resources ??= new Set()).add(resource);
    return { cancel: () => void (this.resources?.delete(resource) && resource.cancel()) };
  }

  end(reason: Fault): void {
    if (this.ended !== undefined) return;
    const { resources } = this;
    this.ended = reason;
    this.resources = undefined;
    this.controller?.abort(reason);
    for (const resource of resources ?? []) {
      try {
        resource.cancel();
      } catch (error) {
        this.instance.log.error("Something that the service observed failed to end", error);
      }
    }
  }
}
