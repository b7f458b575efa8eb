import type { Fault } from "../contract/fault.js";
import type { Call, CallScope } from "./call.js";
import type { Sender } from "./client.js";

/** The lifetime that a sender's requests belong to: one incarnation of a service. */
export interface Scope extends CallScope {
  /** The reason that the scope ended. Undefined while it lasts. */
  readonly ended: Fault | undefined;
  /** Why a scope that has not ended yet may not send, such as a lease that has run out. */
  readonly fenced?: Fault | undefined;
  /**
   * Decides on a request that is made after the scope has ended. Returns the sender to send it as, or undefined if the
   * scope has refused the request.
   */
  admitLate(call: Call): Sender | undefined;
}
