/** Follows the service at one path, through restarts and replacements, and adds its fields' values to their series. */
import { declarationOf } from "../../data/type.js";
import { Announcer } from "../../dss/instance/announcer.js";
import { relayOf } from "../../dss/instance/relay.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { findField, numberAt, type NumericField } from "./fields.js";
import type { TimeSeries } from "./time-series.js";

/** A `snapshot` hook may be slow, so it rests this many times as long as it runs. */
const REST_FACTOR = 50;
/** The least time between two Gets of a service whose state is in another thread or node. */
const GET_INTERVAL_MS = 8;

/** One field whose history is kept. */
export interface Track {
  /** Tells this history from an earlier one of the same field. */
  readonly id: string;
  /** Its values. */
  readonly series: TimeSeries;
  /** The reason as text, if the service that is now at the path lacks the field. */
  field: NumericField | string;
  /** When it was last asked for, in real time. */
  askedAt: number;
}

/** The sampler of one path. */
export class Sampler {
  /** By field. */
  readonly tracks = new Map<string, Track>();
  /** Why the fields have no value at present. */
  problem: string | undefined = undefined;
  private port: ServicePort | undefined = undefined;
  private detach: (() => void) | undefined = undefined;
  private isSubscribed = false;
  private isGetting = false;
  private isStale = false;
  private restUntil = 0;
  private lastCost = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly path: string,
    private readonly now: () => number,
  ) {}

  /** Finds the service and takes a sample. It catches what no exclusive task has changed, and a service's end. */
  poll(): void {
    const port = this.runtime.registry.at(this.path);
    if (port !== this.port) this.attach(port);
    if (port === undefined) return this.lose(`This node has no service at ${this.path}`);
    const { status, definition, mailbox } = port.instance;
    if (status !== "running") return this.lose(`${this.path} is ${status}`);
    if (relayOf(definition.options) !== undefined) {
      if (!this.isSubscribed) this.subscribe(port);
      this.get();
    } else if (!mailbox.heldExclusively) this.read();
  }

  /** Lets go of the service. */
  close(): void {
    this.detach?.();
    this.detach = this.port = undefined;
    this.isSubscribed = false;
  }

  private attach(port: ServicePort | undefined): void {
    this.close();
    if (port === undefined) return;
    this.port = port;
    for (const [name, track] of this.tracks) track.field = findField(declarationOf(port.facet.state.type), name);
    const { instance } = port;
    if (relayOf(instance.definition.options) !== undefined) return;
    this.detach = (instance.announcer ??= new Announcer(instance)).onCommit(this.read);
  }

  /** Reads the state in place, so that the cost does not grow with the state and the service sees no request. */
  private readonly read = (): void => {
    const { instance, facet } = this.port!;
    if (instance.status !== "running") return;
    const began = instance.definition.options.snapshot && performance.now();
    if (began !== undefined && began < this.restUntil) return;
    try {
      this.record(facet.partOf(instance.environment.unrecorded(() => instance.incarnation.currentState())));
    } catch {
      // The error is the service's own text, which may hold a secret. A Get reports it properly.
      this.lose(`The state of ${this.path} cannot be read`);
    }
    if (began === undefined) return;
    const cost = performance.now() - began;
    // The lesser of two runs, so that one pause of the process does not leave a hole.
    this.restUntil = began + REST_FACTOR * Math.min(cost, this.lastCost);
    this.lastCost = cost;
  };

  private subscribe({ facet }: ServicePort): void {
    this.isSubscribed = true;
    const ended = (): void => void (this.isSubscribed = false);
    const subscription = this.runtime
      .client(facet.contract, this.path)
      .subscribe()
      .subscribe({ next: () => this.get(), error: ended, complete: ended });
    this.detach = () => subscription.unsubscribe();
  }

  private get(): void {
    const { port } = this;
    this.isStale = this.isGetting;
    if (this.isGetting || port === undefined) return;
    this.isGetting = true;
    const answered = this.runtime
      .client(port.facet.contract, this.path)
      .get()
      .then(
        (state) => port === this.port && this.record(state),
        () => port === this.port && this.lose(`${this.path} does not answer`),
      );
    const next = (): void => {
      this.isGetting = false;
      if (this.isStale) this.get();
    };
    setTimeout(() => void answered.then(next), GET_INTERVAL_MS).unref();
  }

  private record(state: unknown): void {
    const time = this.now();
    this.problem = undefined;
    for (const { series, field } of this.tracks.values()) {
      series.add(time, typeof field === "string" ? NaN : numberAt(state, field));
    }
  }

  private lose(problem: string): void {
    this.record(undefined);
    this.problem = problem;
  }
}
