/** Runs an action's handler outside the lock, one run at a time unless `whenBusy` says otherwise. */
import { Fault, messageOf } from "../../contract/fault.js";
import { createJob, type Job } from "../../service/definition.js";
import type { WhenBusy } from "../../service/service-types.js";
import { sleep } from "../background.js";
import type { Incarnation } from "../incarnation.js";
import type { TaskSelf } from "../task-self.js";
import { ActionScope } from "./action-scope.js";
import { ActionTaskSelf } from "./action-self.js";
import { Run } from "./runs.js";

/** How long a run waits for a cancelled one to end. After as long, the log warns of the cancelled one. */
const UNWIND_MS = 10_000;

interface ActiveRun {
  readonly run: Run;
  /** Resolves when the handler has returned, its `finally` included. */
  readonly ended: Promise<void>;
}

const activeRuns = new WeakMap<Incarnation, Set<ActiveRun>>();

/** The runs that must end before another of the same action begins. Throws a fault if that one is refused. */
function makeWay(incarnation: Incarnation, name: string, whenBusy: WhenBusy): ActiveRun[] {
  if (whenBusy === "parallel") return [];
  const earlier = [...(activeRuns.get(incarnation) ?? [])].filter(({ run }) => run.name === name);
  const running = earlier.filter(({ run }) => run.status === "running");
  if (whenBusy === "refuse" && running.length > 0) {
    throw new Fault("DuplicateEntry", `${incarnation.path} is busy: ${name} is running already. Wait, or cancel it.`);
  }
  for (const { run } of running) run.cancel("by a newer request");
  return earlier;
}

async function awaitTurn(self: TaskSelf, name: string, earlier: ActiveRun[], signal: AbortSignal): Promise<void> {
  const { incarnation, call } = self;
  const limit = new AbortController();
  const tooLong = sleep(incarnation, UNWIND_MS, AbortSignal.any([signal, limit.signal]), "timeout").then(() => {
    const cause = `the run before it has not ended within ${UNWIND_MS / 1000} s of its cancellation`;
    throw new Fault("ResponseTimeout", `${incarnation.path} ${name} never ran, as ${cause}`);
  });
  await Promise.race([Promise.all(earlier.map(({ ended }) => ended)), tooLong]).finally(() => limit.abort());
  if (incarnation.watchdog.isLate(call!)) incarnation.watchdog.refuseLate(call!);
  signal.throwIfAborted();
}

async function perform(self: TaskSelf, body: unknown, { name, run: handler }: Job, whenBusy: WhenBusy) {
  const { incarnation } = self;
  const { instance } = incarnation;
  const call = self.call!;
  if (instance.isStopping || incarnation.ended !== undefined) throw instance.unreachable();
  const earlier = makeWay(incarnation, name, whenBusy);
  const run = new Run(instance, call);
  const scope = new ActionScope(incarnation, call);
  let markEnded!: () => void;
  const active = { run, ended: new Promise<void>((resolve) => (markEnded = resolve)) };
  activeRuns.set(incarnation, (activeRuns.get(incarnation) ?? new Set<ActiveRun>()).add(active));

  let warning: { cancel(): void } | undefined;
  const onAbandon = (): void => {
    // The handler gets a fault of its own, since that one may go unhandled and the caller's may not.
    scope.cancel(new Fault("OperationCancelled", (call.signal.reason as Fault).reason));
    const advice = "Wait with self.sleep or self.io, or pass self.signal on.";
    const warn = (): void =>
      self.log.warning(`${name} goes on ${UNWIND_MS / 1000} s after its cancellation. ${advice}`);
    warning = incarnation.own(instance.runtime.clock.setTimer(UNWIND_MS, warn));
  };
  call.signal.addEventListener("abort", onAbandon);
  const owned = incarnation.own({ cancel: () => incarnation.ended && scope.cancel(incarnation.ended) });
  try {
    run.report(undefined);
    if (earlier.length > 0) await awaitTurn(self, name, earlier, scope.signal);
    return await handler(new ActionTaskSelf(incarnation, call, run, scope), body);
  } catch (error) {
    // The caller has its answer, so nobody else would hear that the heater could not be switched off.
    if (call.settled && error instanceof Fault && error.subcode !== "OperationCancelled") {
      self.log.error(`${name} failed after its cancellation: ${messageOf(error)}`);
    }
    throw error;
  } finally {
    call.signal.removeEventListener("abort", onAbandon);
    warning?.cancel();
    owned.cancel();
    activeRuns.get(incarnation)!.delete(active);
    markEnded();
  }
}

/** The job of an action, made from the job that would call its handler. */
export const actionJob = (job: Job, whenBusy: WhenBusy = "refuse"): Job =>
  createJob({ ...job, behavior: "independent", run: (self, body) => perform(self as TaskSelf, body, job, whenBusy) });
