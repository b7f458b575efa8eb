import { Fault } from "dsshost";

/** What was asked for cannot be, as against a failure in doing it. */
export const refusal = (reason: string): Fault => new Fault("OperationFailed", reason, { code: "Sender" });
