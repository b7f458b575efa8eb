import type { Cancellable } from "../../ccr/clock.js";
import { sharedAbortController } from "../call/abort.js";
import type { Fault } from "../contract/fault.js";
import type { Instance } from "./instance.js";
import { TaskSelf } from "./task-self.js";

/**
 * One run of a service, from a start to the next restart or its drop. An incarnation owns the state, the locals and the
 * background tasks, so that a task which outlives it cannot affect the next incarnation.
 */
export class Incarnation {
  state: unknown = undefined;
  locals: unknown = undefined;
  /** The reason that the incarnation ended. Undefined while it runs. */
  ended: Fault | undefined = undefined;
  /** Whether the `start` hook has finished. The `stop` hook runs only if so. */
  hasStarted = false;
  /** The child services that this incarnation created. */
  children: Set<Instance> | undefined = undefined;
  private resources: Set<Cancellable> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(readonly instance: Instance) {}

  get signal(): AbortSignal {
    this.controller ??= sharedAbortController();
    if (this.ended !== undefined) this.controller.abort(this.ended);
    return this.controller.signal;
  }

  /** Returns the public state: the result of the `snapshot` hook, if there is one. Not a copy. */
  currentState(key?: string): unknown {
    const { snapshot } = this.instance.definition.options;
    return snapshot === undefined ? this.state : snapshot(new TaskSelf(this, undefined), key);
  }

  /**
   * Cancels `resource` when the incarnation ends. Cancel the returned handle to end the resource sooner, or when it is
   * done.
   */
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
