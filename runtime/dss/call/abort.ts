import { inNode } from "../../data/compile.js";

/**
 * Creates a controller whose signal has no listener limit. Many requests and sleeps share the signal, and Node would
 * warn of a leak at the eleventh.
 */
export function sharedAbortController(): AbortController {
  const controller = new AbortController();
  if (inNode) process.getBuiltinModule("node:events").setMaxListeners(0, controller.signal);
  return controller;
}
