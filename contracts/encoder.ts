import { contract, op, t } from "dsshost";
import { HardwareIdentifier, TimeStamp } from "./fields.js";

const id = "http://schemas.microsoft.com/robotics/2006/05/encoder.html";

/** Counts the turning of an axle, in ticks. */
export const Encoder = contract({
  id,
  description: "Counts the turning of an axle",
  state: t.struct(
    "EncoderState",
    {
      TimeStamp,
      TicksSinceReset: t.int({ default: 0, unit: "ticks" }),
      CurrentAngle: t.double({ default: 0, unit: "rad" }),
      CurrentReading: t.int({ default: 0, unit: "ticks" }),
      TicksPerRevolution: t.int({ default: 0, minimum: 0, description: "For one turn of the axle" }),
      HardwareIdentifier,
    },
    { namespace: id },
  ),
  operations: {
    /** Starts `TicksSinceReset` again from 0. */
    reset: op.update(t.struct("ResetCounter", {})),
    /** Reports a new count of ticks. Subscribe to it to follow the axle. */
    updateTickCount: op.update(t.struct("UpdateTickCountRequest", { TimeStamp, Count: t.int({ unit: "ticks" }) })),
  },
});
