/** The runs of a service's actions, as those outside see them. A proxy has its own, for the runs that it forwards. */
import { conform } from "../../../data/conform.js";
import { messageOf, Fault } from "../../contract/fault.js";
import type { Call } from "../../call/call.js";
import { progressListenerOf, setProgressListener } from "../../call/progress.js";
import type { Operation } from "../../contract/operation.js";
import { jobOf } from "../../queue/mailbox.js";
import type { Instance } from "../instance.js";
import { logOnce } from "../state/broken-state.js";

/** How many detached runs of a service can still be read after they have ended. */
const MAX_ENDED_RUNS = 100;

/** The stages of a run. */
export const RUN_STATUSES = ["running", "succeeded", "failed", "cancelled"] as const;

const runsByInstance = new WeakMap<Instance, Set<Run>>();
const runsByCall = new WeakMap<Call, Run>();

/** One request of an action, from when its service takes it. */
export class Run {
  /** It is not from the node's seed, or a URL that was kept would name another run after a restart. */
  readonly id = crypto.randomUUID();
  /** The name of its handler, which is the same through every contract that the service offers. */
  readonly name: string;
  readonly operation: Operation;
  /** On the node's clock. */
  readonly startedAt: Date;
  status: (typeof RUN_STATUSES)[number] = "running";
  /** Whether it goes on without its caller. */
  isDetached: boolean;
  /** The newest report. */
  progress: unknown = undefined;
  response: unknown = undefined;
  fault: Fault | undefined = undefined;
  /** Each is called after a report, and at the end. */
  readonly followers = new Set<() => void>();

  constructor(
    private readonly instance: Instance,
    private readonly call: Call,
  ) {
    this.name = jobOf(call).name;
    this.operation = jobOf(call).operation!;
    this.startedAt = new Date(instance.runtime.clock.now());
    this.isDetached = call.isOneWay;
    const { onResponse, onFault } = call;
    call.onResponse = (response) => {
      this.response = response;
      this.end("succeeded");
      onResponse(response);
    };
    call.onFault = (fault) => {
      this.fault = fault;
      this.end(fault.subcode === "OperationCancelled" ? "cancelled" : "failed");
      onFault(fault);
    };
    runsByCall.set(call, this);
    runsByInstance.set(instance, (runsByInstance.get(instance) ?? new Set<Run>()).add(this));
  }

  /** Passes on a private copy of a report, or `undefined` to say that the action is accepted. */
  report(report: unknown): void {
    const { call, instance, operation } = this;
    if (call.settled) return;
    this.progress = report;
    for (const follower of this.followers) follower();
    const expected = call.operation.progress?.type;
    try {
      if (report !== undefined && expected === undefined) return;
      if (report !== undefined && expected !== operation.progress?.type) report = conform(expected!, report);
    } catch (error) {
      const problem = `The progress of ${this.name} does not fit a caller's contract: ${messageOf(error)}`;
      return logOnce(instance, `progress ${this.name}`, problem, undefined);
    }
    progressListenerOf(call)?.(report);
  }

  /** `why` completes "… was cancelled". */
  cancel(why: string): void {
    this.call.abandon(new Fault("OperationCancelled", `${this.call.label} was cancelled ${why}`));
  }

  private end(status: Run["status"]): void {
    this.status = status;
    for (const follower of [...this.followers]) follower();
    const runs = runsByInstance.get(this.instance)!;
    // The set keeps ended runs in the order of their ending.
    runs.delete(this);
    if (!this.isDetached) return;
    const ended = [...runs.add(this)].filter((run) => run.status !== "running");
    if (ended.length > MAX_ENDED_RUNS) runs.delete(ended[0]!);
  }
}

/** The run of a call that a service of this node has taken. */
export const runOf = (call: Call): Run | undefined => runsByCall.get(call);

/** A service's runs that are under way, and the last detached ones that have ended. */
export const runsOf = (instance: Instance): Run[] => [...(runsByInstance.get(instance) ?? [])];

/** Cancels the runs of a service that is about to stop, which would otherwise wait for them. */
export function cancelRuns(instance: Instance): void {
  for (const run of runsByInstance.get(instance) ?? []) {
    if (run.status === "running") run.cancel("as its service is stopping");
  }
}

/** For a proxy: makes `request` a run, whose progress is that of the call which forwards it. */
export function forwardRun(instance: Instance, request: Call, forwarded: Call): void {
  const run = new Run(instance, request);
  setProgressListener(forwarded, (report) => run.report(report));
}
