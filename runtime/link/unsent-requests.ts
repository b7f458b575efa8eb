import type { Call } from "../dss/call/call.js";
import { Fault } from "../dss/contract/fault.js";
import { formatBytes, sizeOfCall, SMALL_REQUEST } from "../dss/queue/byte-budget.js";
import { LIMIT } from "./protocol.js";

/** Requests that cannot be sent yet, in order, each with its route. It holds no more than a link would take. */
export class UnsentRequests<Route> {
  private readonly entries = new Map<Call, { readonly route: Route; readonly bytes: number }>();
  private bytes = 0;

  /** `awaited` names what the requests wait for, as in "a link to …". */
  constructor(private readonly awaited: string) {}

  get size(): number {
    return this.entries.size;
  }

  /** Fails the call and returns false if there is no room. A small request, such as a stop, needs room in the count only. */
  add(call: Call, route: Route): boolean {
    const size = sizeOfCall(call, call.operation.request);
    const bytes = size > SMALL_REQUEST ? size : 0;
    const hasTooMany = this.size >= LIMIT.requests;
    if (hasTooMany || (bytes > 0 && this.bytes > LIMIT.backlogBytes)) {
      const amount = hasTooMany ? LIMIT.requests : `${formatBytes(this.bytes)} of`;
      call.fail(new Fault("InsufficientResources", `${amount} requests wait for ${this.awaited}`));
      return false;
    }
    this.entries.set(call, { route, bytes });
    this.bytes += bytes;
    return true;
  }

  delete(call: Call): void {
    this.bytes -= this.entries.get(call)?.bytes ?? 0;
    this.entries.delete(call);
  }

  *[Symbol.iterator](): Iterator<[Call, Route]> {
    for (const [call, { route }] of this.entries) yield [call, route];
  }
}
