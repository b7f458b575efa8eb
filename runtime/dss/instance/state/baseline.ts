/**
 * What subscribers know when a request begins. Should the request fail, this tells whether it changed the state. A copy
 * is made only where it is cheap or likely to be needed.
 */
import { sizeOf } from "../../../data/size.js";
import type { Instance } from "../instance.js";

/** A state up to this size is copied before every request that may change it. */
const CHEAP_COPY_BYTES = 256;
/** For how many requests a large state is copied after a failure, and how often its size is measured otherwise. */
const REQUESTS_PER_REVIEW = 100;

export interface Baseline {
  readonly state: unknown;
  /** The announcer's count of changes when the state was taken. */
  readonly changes: number;
}

export class Baselines {
  private isCopying = false;
  private untilReview = 0;

  constructor(private readonly instance: Instance) {}

  /** The state as it is, or undefined if a copy would cost too much or cannot be made. */
  take(): unknown {
    const { instance } = this;
    const { facets, options, saved } = instance.definition;
    const shape = facets[0]!.state;
    if (instance.savesOnChange && saved === shape) return instance.saver!.latest;
    try {
      if (--this.untilReview < 0) {
        this.untilReview = REQUESTS_PER_REVIEW;
        // Nothing is known about the cost of a snapshot hook.
        this.isCopying =
          options.snapshot === undefined && sizeOf(shape.type, instance.incarnation.state) <= CHEAP_COPY_BYTES;
      }
      if (!this.isCopying) return undefined;
      if (options.snapshot === undefined) return shape.copy(instance.incarnation.state);
      return shape.copy(instance.environment.unrecorded(() => instance.incarnation.currentState()));
    } catch {
      // Whoever reads a broken state is told so. The request must run all the same.
      return undefined;
    }
  }

  /** Failures come in runs, and a copy costs less than a needless Replace to every subscriber. */
  expectFailures(): void {
    this.isCopying = true;
    this.untilReview = REQUESTS_PER_REVIEW;
  }
}
