/** Limits the memory that unanswered requests take, for each service and for the whole node. */
import { NO_HEADERS, type Call } from "../call/call.js";
import { Fault } from "../contract/fault.js";

const MIB = 2 ** 20;
/** A request up to this size takes about as much as its bookkeeping, so only the limit on the count applies to it. */
export const SMALL_REQUEST = 1024;
/** What urgent requests may hold beyond the limits. */
const URGENT_HEADROOM = 4 * MIB;

let heapLimit: number | undefined;
// The module loads on first use, as most nodes never see a large request.
const heapShare = (parts: number): number =>
  Math.floor((heapLimit ??= process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit) / parts);

export const defaultQueueBytes = (): number => Math.min(256 * MIB, heapShare(4));

export const formatBytes = (bytes: number): string =>
  bytes < MIB ? `${bytes} bytes` : `${Number((bytes / MIB).toFixed(1))} MiB`;

/** About how many bytes a call's body and headers take. The body must be valid for the call's operation. */
export function sizeOfCall({ body, headers }: Call, request: Call["operation"]["request"]): number {
  let bytes = request.size(body);
  if (headers !== NO_HEADERS) for (const name in headers) bytes += name.length + headers[name]!.length;
  return bytes;
}

/** The bytes that all services of a node hold. */
export class NodeBudget {
  used = 0;
  /** Undefined for a third of the heap limit. */
  limit: number | undefined = undefined;
}

/** How to take back each call's charge, since a call that was held for a reload moves to another service. */
const refunds = new WeakMap<Call, () => void>();

/** The bytes that one service holds. */
export class ByteBudget {
  private used = 0;
  private urgent = 0;

  constructor(
    private readonly path: string,
    private readonly node: NodeBudget,
    private readonly limit = defaultQueueBytes(),
  ) {}

  /** Says why there is no room for a call, if there is none. A service that holds nothing has room for any one call. */
  refusal(call: Call, bytes: number, isUrgent: boolean): Fault | undefined {
    refunds.get(call)?.();
    const { used, urgent, limit, node, path } = this;
    if (used === 0 || (isUrgent && (urgent === 0 || urgent + bytes <= URGENT_HEADROOM))) return undefined;
    const refuse = (why: string): Fault =>
      new Fault("InsufficientResources", `${path} has no room for a request of ${formatBytes(bytes)}: ${why}`);
    if (used + bytes > limit) {
      return refuse(`its unanswered requests take ${formatBytes(used)}, and its queueBytes is ${formatBytes(limit)}`);
    }
    const nodeLimit = node.limit ?? heapShare(3);
    if (node.used + bytes <= nodeLimit) return undefined;
    return refuse(
      `the node's unanswered requests take ${formatBytes(node.used)}, and its limit is ${formatBytes(nodeLimit)}`,
    );
  }

  /** Counts a call's bytes until it settles, however that happens. */
  charge(call: Call, bytes: number, isUrgent: boolean): void {
    if (call.settled) return;
    const add = (amount: number): void => {
      this.used += amount;
      this.node.used += amount;
      if (isUrgent) this.urgent += amount;
    };
    const { onSettled } = call;
    refunds.get(call)?.();
    refunds.set(call, () => (refunds.delete(call), add(-bytes)));
    call.onSettled = () => (refunds.get(call)?.(), onSettled?.(call));
    add(bytes);
  }
}
