/** Calls back once the event loop has had a turn at I/O. Browsers have no `setImmediate`. */
export const nextTurn: (callback: () => void) => void =
  typeof setImmediate === "function"
    ? (callback) => void setImmediate(callback)
    : (callback) => void setTimeout(callback);
