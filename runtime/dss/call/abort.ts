import { inNode } from "../../data/compile.js";

/** Any number of requests and sleeps may share its signal. Node would take the eleventh for a leak, and warn. */
export function sharedAbortController(): AbortController {
  const controller = new AbortController();
  if (inNode) process.getBuiltinModule("node:events").setMaxListeners(0, controller.signal);
  return controller;
}
