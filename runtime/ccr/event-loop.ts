/** Calls back once the event loop has had a turn at I/O. Browsers have no `setImmediate`. */
export const nextTurn: (callback: () => void) => void =
  typeof setImmediate === "function" ? (callback) => void setImmediate(callback) : afterMessage;

/** Browsers delay a nested `setTimeout` by 4 ms, and by a second in a hidden tab. A message has no such delay. */
function afterMessage(callback: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener("message", () => {
    port1.close();
    callback();
  });
  port1.start();
  port2.postMessage(undefined);
}
