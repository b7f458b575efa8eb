/** The one stream that feeds every observer of a node. While nobody listens, an event costs one test of `active`. */
import type { Call } from "./call.js";
import type { Fault } from "./fault.js";
import type { Instance } from "./instance.js";

/** A step of a request, or of a task of the service's own. The objects are live: a listener copies what it keeps. */
export type NodeEvent = { readonly instance: Instance; readonly call: Call } & (
  | { readonly type: "queued" }
  | { readonly type: "began" }
  /** The handler has finished, or has deferred its answer. */
  | { readonly type: "released" }
  /** Only for a call whose "queued" was heard. So is "faulted". */
  | { readonly type: "answered"; readonly response: unknown }
  | { readonly type: "faulted"; readonly fault: Fault }
);

/** Runs inline, in the middle of the runtime's work, so it only takes notes. */
export type EventListener = (event: NodeEvent) => void;

export class EventStream {
  /** Test this before making an event. */
  active = false;
  private readonly listeners = new Set<EventListener>();

  /** A listener that throws is reported and removed, since watching must never break what is watched. */
  constructor(private readonly onBrokenListener: (error: unknown) => void) {}

  /** Returns how to stop. */
  listen(listener: EventListener): () => void {
    this.listeners.add(listener);
    this.active = true;
    return () => this.remove(listener);
  }

  emit(event: NodeEvent): void {
    for (const listener of this.listeners) {
      try {
        listener(event);
      } catch (error) {
        this.remove(listener);
        this.onBrokenListener(error);
      }
    }
  }

  /** Tells of a call that has just been queued, and later of its outcome. */
  follow(instance: Instance, call: Call): void {
    const { onResponse, onFault } = call;
    call.onResponse = (response) => {
      this.emit({ type: "answered", instance, call, response });
      onResponse(response);
    };
    call.onFault = (fault) => {
      this.emit({ type: "faulted", instance, call, fault });
      onFault(fault);
    };
    this.emit({ type: "queued", instance, call });
  }

  private remove(listener: EventListener): void {
    this.listeners.delete(listener);
    this.active = this.listeners.size > 0;
  }
}
