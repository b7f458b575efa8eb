import { contract, op, t } from "dsshost";
import { Encoder } from "./encoder.js";
import { HardwareIdentifier, Name, Power } from "./fields.js";
import { Pose } from "./physical-model.js";

const id = "http://schemas.microsoft.com/robotics/2006/05/motor.html";

const MotorState = t.struct(
  "MotorState",
  {
    Name,
    HardwareIdentifier,
    CurrentPower: t.field(Power, { default: 0 }),
    PowerScalingFactor: t.double({ default: 1, description: "Multiplies the power on its way to the hardware" }),
    ReversePolarity: t.bool({ default: false }),
    Pose,
  },
  { namespace: id, default: {} },
);

export const WheeledMotorState = t.struct(
  "WheeledMotorState",
  {
    WheelSpeed: t.double({ default: 0, unit: "m/s" }),
    Name,
    MotorState,
    Radius: t.double({ default: 0, minimum: 0, unit: "m" }),
    GearRatio: t.double({ default: 0, description: "Below 1 is a reduction" }),
    EncoderState: t.optional(Encoder.state),
  },
  { namespace: id, default: {} },
);

/** One motor, commanded by power. The state can scale that power and reverse its polarity. */
export const Motor = contract({
  id,
  description: "One motor",
  state: MotorState,
  operations: {
    /** Sets the power, from -1 for full reverse to 1 for full forward. */
    setMotorPower: op.update(t.struct("SetMotorPowerRequest", { TargetPower: Power })),
  },
});
