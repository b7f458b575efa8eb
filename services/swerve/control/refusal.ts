import { Fault } from "dsshost";

/** Makes the fault for an invalid request, as opposed to a failure in carrying one out. */
export const refusal = (reason: string): Fault => new Fault("OperationFailed", reason, { code: "Sender" });
