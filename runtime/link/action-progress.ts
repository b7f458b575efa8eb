/** The progress of actions on a link. A report that has to wait is replaced by a newer one, so the backlog is bounded. */
import { adopt } from "../data/msgpack/fit.js";
import type { Call } from "../dss/call/call.js";
import { progressListenerOf, setProgressListener } from "../dss/call/progress.js";
import { explain } from "../dss/contract/fault.js";
import type { Outbox } from "./outbox.js";
import { KIND } from "./protocol.js";
import { isUntyped } from "./untyped.js";

/** With more than this unsent, a report waits. It is small, since a report that has been queued can only grow stale. */
const BACKLOG_BYTES = 16 * 1024;

/** The callee's half. */
export class ProgressSender {
  private readonly waiting = new Map<Call, { id: number; report: unknown }>();

  constructor(private readonly outbox: Outbox) {}

  /** Sends the reports of the request `id`. The last one always precedes the response. */
  follow(id: number, call: Call): void {
    const { onResponse, onFault } = call;
    call.onResponse = (response) => (this.flush(call), onResponse(response));
    call.onFault = (fault) => (this.waiting.delete(call), onFault(fault));
    setProgressListener(call, (report) => {
      this.waiting.set(call, { id, report });
      if (report === undefined || this.outbox.backlog < BACKLOG_BYTES) this.flush(call);
    });
  }

  /** Sends the reports that wait, if the link has room for them now. */
  resume(): void {
    if (this.waiting.size > 0 && !this.outbox.isCongested) for (const call of this.waiting.keys()) this.flush(call);
  }

  private flush(call: Call): void {
    const held = this.waiting.get(call);
    if (held === undefined) return;
    this.waiting.delete(call);
    try {
      this.outbox.send([KIND.progress, held.id, held.report]);
    } catch (error) {
      call.abandon(explain(`The progress of ${call.label} was not sent`, error));
    }
  }
}

/** The caller's half. A report of a request that has settled, or that nobody follows, is dropped. */
export function takeProgress(call: Call | undefined, report: unknown): void {
  const listener = call && progressListenerOf(call);
  if (call === undefined || listener === undefined) return;
  const shape = call.operation.progress;
  if (report !== undefined) {
    if (shape === undefined) return;
    try {
      if (!isUntyped(shape)) report = adopt(shape.type, report);
    } catch (error) {
      return call.abandon(explain(`The progress of ${call.label} does not fit the caller's contract`, error));
    }
  }
  listener(report);
}
