import { contract, op, t } from "dsshost";
import { TimeStamp } from "./fields.js";

const id = "http://schemas.microsoft.com/xw/2005/12/sicklrf.html";

/** A scanning laser, with rays from the robot's right to its left. Each scan is announced as a replace. */
export const LaserRangeFinder = contract({
  id,
  description: "A scanning laser. Each scan is announced as a replace",
  state: t.struct(
    "State",
    {
      Description: t.string({ default: "" }),
      DistanceMeasurements: t.list(t.int(), {
        default: [],
        description: "One for each ray, in Units, from the robot's right to its left",
      }),
      AngularRange: t.int({ default: 0, minimum: 0, maximum: 360, unit: "deg" }),
      AngularResolution: t.double({ default: 0, minimum: 0, unit: "deg", description: "Between two rays" }),
      Units: t.enum("Units", ["Centimeters", "Millimeters"], { default: "Centimeters" }),
      TimeStamp,
      LinkState: t.string({ default: "" }),
      ComPort: t.int({ default: 0 }),
    },
    { namespace: id },
  ),
  operations: {
    /** Asks the device to start afresh. The state's `LinkState` describes its connection. */
    reset: op.submit(t.struct("ResetType", {})),
  },
});
