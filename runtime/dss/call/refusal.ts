import type { Fault } from "../contract/fault.js";
import type { Feed, NotificationSink } from "./target.js";

/** The feed of a subscription that cannot begin. */
export function refuseSubscription(sink: NotificationSink, fault: Fault): Feed {
  let closed = false;
  queueMicrotask(() => void (closed || sink.end(fault)));
  return { resume() {}, close: () => void (closed = true) };
}
