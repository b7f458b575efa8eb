import { MAX_BACKLOG } from "../../dss/service/log.js";
import type { LogMessage } from "./control.js";

const BYTES = 0;
const DROPPED = 1;
/** About what a message takes besides its texts. */
const OVERHEAD = 128;

const sizeOf = ({ message, stack }: LogMessage): number =>
  Math.min(OVERHEAD + message.length + (stack?.length ?? 0), MAX_BACKLOG / 2);

/** Bounds the log messages that a thread has posted and its node has not read. Both ends share the counters. */
export class LogBacklog {
  constructor(readonly counters: Int32Array = new Int32Array(new SharedArrayBuffer(8))) {}

  /** The thread calls this before it posts a message. Returns false if the message is to be dropped. */
  admit(message: LogMessage): boolean {
    const { counters } = this;
    const limit = Atomics.load(counters, DROPPED) > 0 ? MAX_BACKLOG / 2 : MAX_BACKLOG;
    const hasRoom = Atomics.load(counters, BYTES) <= limit;
    if (hasRoom) Atomics.add(counters, BYTES, sizeOf(message));
    else Atomics.add(counters, DROPPED, 1);
    return hasRoom;
  }

  /** The node calls this for each message. Once half of the room is free, it returns how many were dropped. */
  release(message: LogMessage): number {
    const size = sizeOf(message);
    const left = Atomics.sub(this.counters, BYTES, size) - size;
    return left <= MAX_BACKLOG / 2 ? Atomics.exchange(this.counters, DROPPED, 0) : 0;
  }
}
