/** Runs the drive motors for a time. It is how hardware without encoders makes a move. */
import { Fault, type Cancellable, type Self } from "dsshost";
import type { WheelPair } from "../../robotics/drive/wheels.js";
import { underLock } from "../../robotics/tasks.js";

export interface RunSelf<S> extends Pick<Self, "signal" | "elapsed"> {
  after(ms: number, task: (self: S) => unknown): Cancellable;
  observe(source: readonly [undefined], task: (self: S) => unknown): Cancellable;
}

export interface Run {
  readonly power: WheelPair;
  readonly ms: number;
}

export interface RunMotors<S> {
  /** Resolves when the hardware has confirmed the power, with the milliseconds since it was sent. */
  start(): Promise<number>;
  stop(self: S): Promise<unknown>;
}

export class TimedRun {
  /** When the stop is due, on the steady clock. Undefined unless the motors are running for a time. */
  endsAt: number | undefined = undefined;
  private finish: ((fault?: Error) => void) | undefined = undefined;

  /** Resolves when the motors have stopped on time. They also stop if the caller gives up. */
  start<S extends RunSelf<S>>(self: S, ms: number, motors: RunMotors<S>): Promise<void> {
    const started = motors.start();
    this.cancel("another move was asked for");
    return new Promise((resolve, reject) => {
      let timer: Cancellable | undefined;
      const finish = (fault?: Error): void => {
        if (this.finish !== finish) return;
        this.finish = this.endsAt = undefined;
        timer?.cancel();
        self.signal.removeEventListener("abort", abandon);
        if (fault !== undefined) reject(fault);
      };
      const stop = (self: S, fault?: Error): void => {
        if (this.finish !== finish) return;
        finish(fault);
        new Promise((stopped) => stopped(motors.stop(self))).then(() => resolve(), reject);
      };
      const fail = (fault: Error): void => void underLock<S>(self, (self) => stop(self, fault));
      const abandon = (): void => fail(cancellation("its caller has gone"));
      this.finish = finish;
      self.signal.addEventListener("abort", abandon);
      started.then((sinceSending) => {
        if (this.finish !== finish) return;
        // The time counts from the sending, since the stop will take as long to arrive as the start did.
        const rest = Math.max(0, ms - sinceSending);
        this.endsAt = self.elapsed() + rest;
        timer = self.after(rest, (self) => stop(self));
      }, fail);
    });
  }

  /** Faults the run without stopping the motors, which belong to whatever has ended it. */
  cancel(reason: string): void {
    this.finish?.(cancellation(reason));
  }
}

const cancellation = (reason: string): Fault => new Fault("OperationCancelled", `The move was cancelled: ${reason}`);
