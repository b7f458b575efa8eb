/**
 * Errors that users' code raises outside any task, as from a bare timer or a forgotten `await`. Each is reported.
 * A rejection harms nothing else. An exception may have cut a library's work in half, so the node stops in good order.
 */
import { messageOf } from "../dss/contract/fault.js";
import { isCancellation } from "../dss/instance/lifecycle/cancellation.js";
import type { Log } from "../dss/service/log.js";
import { mapStack } from "../host/source-maps.js";
import { complain } from "./output.js";
import type { StopRequest } from "./stop-request.js";

export class StrayErrors {
  /** Without one, errors go straight to standard error. */
  log: Log | undefined = undefined;
  /** Whether one of them has stopped the node. */
  fatal = false;

  constructor(stop: StopRequest) {
    process.on("unhandledRejection", (error) => isCancellation(error) || this.report("Unhandled rejection", error));
    // Otherwise Node prints a warning of its own, amid a log that may be JSON.
    process.on("rejectionHandled", () => {});
    process.on("uncaughtException", (error) => {
      this.report("Uncaught exception", error);
      this.fatal = true;
      stop.make("an uncaught exception");
    });
  }

  private report(kind: string, error: unknown): void {
    if (this.log !== undefined) this.log.error(`${kind}: ${messageOf(error)}`, error);
    else complain(`${kind}: ${mapStack(String((error instanceof Error && error.stack) || messageOf(error)))}`);
  }
}
