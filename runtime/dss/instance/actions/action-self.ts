import type { OneShot } from "../../../ccr/arbiter.js";
import type { Call } from "../../call/call.js";
import type { Target } from "../../call/target.js";
import type { Client } from "../../contract/client-types.js";
import type { Contract } from "../../contract/contract.js";
import { Fault } from "../../contract/fault.js";
import type { Self } from "../../service/service-types.js";
import { sleep } from "../background.js";
import type { Incarnation } from "../incarnation.js";
import { TaskSelf } from "../task-self.js";
import type { ActionScope } from "./action-scope.js";
import type { Run } from "./runs.js";

/** The `self` of an action's handler. */
export class ActionTaskSelf extends TaskSelf {
  private hasWarnedOfSleep = false;

  constructor(
    incarnation: Incarnation,
    call: Call,
    private readonly run: Run,
    private readonly scope: ActionScope,
  ) {
    super(incarnation, call);
  }

  override get signal(): AbortSignal {
    // A handler that looks at a signal which has fired knows of its cancellation.
    this.scope.isUnheard = false;
    return this.scope.signal;
  }

  progress(report: unknown): void {
    const { name, operation } = this.run;
    const shape = operation.progress;
    if (shape === undefined) throw new TypeError(`self.progress: declare its type, as op.action(…, { progress })`);
    const problem = shape.check(report);
    if (problem !== undefined) throw new TypeError(`self.progress in ${name}: ${problem}`);
    const { instance } = this.incarnation;
    if (this.call!.settled) return;
    if (instance.events.active) instance.events.emit({ type: "reported", instance, call: this.call!, report });
    this.run.report(shape.publicCopy(report));
  }

  override sleep(ms: number): Promise<void> {
    const { scope } = this;
    if (scope.hasInterrupted && !this.hasWarnedOfSleep) {
      this.hasWarnedOfSleep = true;
      const cause = `${this.run.name} sleeps after its cancellation, which rejects at once and skips what follows`;
      this.log.warning(`${cause}. In a finally, sleep inside self.update.`);
    }
    if (scope.signal.aborted) scope.hasInterrupted = true;
    return this.counted("waits", sleep(this.incarnation, ms, this.signal));
  }

  override wait<R>(arbiter: OneShot<R>): Promise<R> {
    return this.counted("waits", super.wait(arbiter));
  }

  /** Work that begins after a cancellation may be a `finally`'s, and is waited for. */
  override io<T>(work: Promise<T>): Promise<T> {
    const { signal } = this.scope;
    const done = super.io(work);
    if (signal.aborted) return done;
    const racing = new Promise<T>((resolve, reject) => {
      const interrupt = (): void => reject(signal.reason as Fault);
      signal.addEventListener("abort", interrupt);
      void done.then(resolve, reject).finally(() => signal.removeEventListener("abort", interrupt));
    });
    return this.counted("waits", racing);
  }

  override update<T>(step: (self: Self) => T | PromiseLike<T>): Promise<T> {
    const done = super.update(step);
    // Such an update may be the one that switches a heater off, and the run's caller has had its answer.
    if (this.scope.signal.aborted) done.catch((error: unknown) => this.warnIfCutOff(error));
    return this.counted("updates", done);
  }

  override defer<T>(answer: PromiseLike<T>): Promise<T> {
    // An action has no lock to give up, and a stop must wait for it to unwind.
    return Promise.resolve(answer);
  }

  protected override clientOf<C extends Contract>(contract: C, target: Target): Client<C> {
    return this.scope.client(contract, target);
  }

  private warnIfCutOff(error: unknown): void {
    const { ended } = this.incarnation;
    if (ended === undefined || !(error instanceof Fault) || error.subcode !== "OperationCancelled") return;
    const cause = `${this.run.name} could not finish an update after its cancellation: ${ended.reason}`;
    this.log.warning(`${cause}. Make the device safe in stop and in start too.`);
  }

  private counted<T>(count: "waits" | "updates", wait: Promise<T>): Promise<T> {
    this.scope[count]++;
    return wait.finally(() => this.scope[count]--);
  }
}
