/**
 * The simulation's own record of what was done and what happened, in true time. The services and the faults write it,
 * and the checker reads it. Nothing in it comes from the runtime's bookkeeping.
 */
import type { VirtualClock } from "../../runtime/ccr/virtual-clock.js";
import type { RequestOptions } from "../../runtime/dss/contract/client-types.js";
import type { Process } from "./process.js";
import type { Activity, FaultKind } from "./scenario.js";

const DEFAULT_TIMEOUT = 30_000;

/** One incarnation of a service, as its own hooks saw it. */
export class Run {
  /** When its `start` hook finished. */
  startedAt: number | undefined = undefined;
  /** When a fault was injected that must end it, or a drop or a shutdown was asked for. */
  doomedAt: number | undefined = undefined;
  /** When a task threw the injected error. */
  threwAt: number | undefined = undefined;
  /** When its signal fired. */
  interruptedAt: number | undefined = undefined;
  /** From when nothing but its `stop` hook may act. */
  endedAt: number | undefined = undefined;
  /** When the task that holds its lock began to hang. */
  hungAt: number | undefined = undefined;
  hangs = 0;
  isDropped = false;
  openLoops = 0;
  /** The commands whose answers it waits for. */
  readonly awaited = new Set<Command>();
  /** When each of its activities last had an effect. */
  readonly worked = new Map<Activity | undefined, number>();
  /** The newest command of each kind that has taken effect. */
  readonly newest = new Map<Command["kind"], Command>();
  /** The counter's state according to its subscription. */
  mirror: { Count: number; Label: string } | undefined = undefined;
  /** These inject a fault. `start` sets them. */
  throw = (): void => {};
  hang = (_ms: number): void => {};

  constructor(
    readonly name: string,
    readonly path: string,
    readonly process: Process,
  ) {}
}

export interface Order {
  readonly kind: "heat" | "soak" | "off" | "note" | "drive" | "add";
  /** Which part of its sender gave it. */
  readonly source: Activity | "stop" | "finally" | "hang" | "operator";
  readonly timeout?: number;
  readonly hold?: number;
  readonly isOneWay?: boolean;
}

export interface Command extends Order {
  readonly ticket: number;
  readonly sender: Run;
  readonly sentAt: number;
  /** The time after which it must not start. */
  readonly deadline: number;
  /** Whether it was sent after its sender had ended. */
  readonly isZombie: boolean;
  readonly isFromStart: boolean;
  /** When its caller stopped waiting for it. */
  goneAt?: number;
  effectAt?: number;
}

export interface Disturbance {
  readonly kind: FaultKind | "boot";
  /** A service's path, or what `nodeName`, `linkName` or `diskName` gives. */
  readonly subject: string;
  readonly from: number;
  to: number;
}

export interface Violation {
  readonly promise: number;
  /** Names the check, so that shrinking keeps to one kind of failure. */
  readonly rule: string;
  readonly detail: string;
  readonly at: number;
}

export const nodeName = (node: number): string => `node${node}`;
export const diskName = (node: number): string => `disk${node}`;
export const linkName = (a: number, b: number): string => `link${Math.min(a, b)}-${Math.max(a, b)}`;

export const describe = ({ kind, ticket, source, sender, sentAt, deadline }: Command): string =>
  `${kind} #${ticket} from ${source} of ${sender.name} (sent at ${sentAt}, deadline ${deadline})`;

export class Journal {
  readonly lines: string[] = [];
  readonly runs: Run[] = [];
  /** The newest run of each service. */
  readonly current = new Map<string, Run>();
  /** By ticket. Ticket 0 is the default body, which the runtime's own fail-safe request has. */
  readonly commands = new Map<number, Command>();
  readonly disturbances: Disturbance[] = [];
  violation: Violation | undefined = undefined;
  isClosed = false;

  constructor(private readonly time: VirtualClock) {}

  get now(): number {
    return this.time.elapsed();
  }

  note(text: string): void {
    if (this.violation === undefined && !this.isClosed) this.lines.push(`${this.now} ${text}`);
  }

  /** Only the first violation counts. */
  violate(promise: number, rule: string, detail: string): void {
    if (!this.isClosed) this.violation ??= { promise, rule, detail, at: this.now };
  }

  begin(path: string, process: Process): Run {
    const run = new Run(`${path}@${this.runs.length}`, path, process);
    this.end(this.current.get(path));
    this.runs.push(run);
    this.current.set(path, run);
    this.note(`${run.name} begins on ${nodeName(process.node)}`);
    return run;
  }

  interrupt(run: Run): void {
    run.interruptedAt ??= this.now;
    for (const command of run.awaited) command.goneAt ??= this.now;
  }

  end(run: Run | undefined): void {
    if (run === undefined || run.endedAt !== undefined) return;
    this.interrupt(run);
    run.endedAt = this.now;
    this.note(`${run.name} has ended`);
  }

  /** Gives an order a ticket, and has `request` send it. Resolves to whether it was answered with success. */
  send(sender: Run, order: Order, request: (Ticket: number, options: RequestOptions) => unknown): Promise<boolean> {
    const { timeout = DEFAULT_TIMEOUT, hold, source, isOneWay } = order;
    const command: Command = {
      ...order,
      ticket: this.commands.size + 1,
      sender,
      sentAt: this.now,
      deadline: this.now + Math.min(timeout, hold || Infinity),
      // The runtime learns that `start` has finished a few microtasks after the journal does.
      isFromStart: (sender.startedAt ?? this.now) === this.now,
      isZombie: sender.endedAt !== undefined && source !== "stop",
    };
    this.commands.set(command.ticket, command);
    // What a `stop` hook requests is never cancelled.
    const isAwaited = !isOneWay && source !== "stop";
    if (isAwaited) sender.awaited.add(command);
    const options = { ...(timeout < DEFAULT_TIMEOUT && { timeout }), ...(hold && { headers: { HoldFor: `${hold}` } }) };
    return Promise.resolve(request(command.ticket, (Object.keys(options).length > 0 ? options : undefined)!)).then(
      () => (sender.awaited.delete(command), true),
      (error: Error) => {
        sender.awaited.delete(command);
        if (isAwaited) command.goneAt ??= this.now;
        this.note(`${order.kind} #${command.ticket} failed: ${error.message}`);
        return false;
      },
    );
  }

  disturb(kind: Disturbance["kind"], subject: string, ms: number): Disturbance {
    const disturbance = { kind, subject, from: this.now, to: this.now + ms };
    this.disturbances.push(disturbance);
    return disturbance;
  }

  /** Whether no fault touched any of `subjects` between two times, other than those of the kinds in `except`. */
  isCalm(subjects: readonly string[], from: number, to: number, except: readonly Disturbance["kind"][] = []): boolean {
    return !this.disturbances.some(
      (each) => each.from <= to && each.to >= from && subjects.includes(each.subject) && !except.includes(each.kind),
    );
  }

  /** Whether one run of a service was up between two times, and neither hung nor was told to end. */
  isUp(path: string, from: number, to: number): boolean {
    return this.wasRunning(path, from, to) && this.isCalm([path], from, to);
  }

  /** As `isUp`, but the run may have hung. */
  wasRunning(path: string, from: number, to: number): boolean {
    const covers = (run: Run): boolean =>
      run.path === path &&
      run.startedAt! < from &&
      Math.min(run.doomedAt ?? Infinity, run.interruptedAt ?? Infinity) > to;
    return this.runs.some(covers);
  }
}
