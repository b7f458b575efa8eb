/** The runtime sends `failSafe` operations with the header `Stopping`. From then on a service refuses to move. */
import { Fault, type Self } from "dsshost";
import { headerOf } from "./hold.js";

export const STOPPING = "its service is being dropped or shut down";

export const saysStopping = (headers: Self["headers"]): boolean => headerOf(headers, "Stopping") === "true";

/** The subcode is the one that the caller would get a moment later, when the service has gone. */
export const refusalToMove = (device: string): Fault =>
  new Fault("DestinationUnreachable", `The ${device} will not move: ${STOPPING}`);

/** Whether a command failed only because of an orderly end, which a pilot need not report as trouble. */
export const isDueToStopping = (error: unknown): boolean => error instanceof Fault && error.reason.includes(STOPPING);
