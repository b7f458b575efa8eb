import { contract, op, t } from "dsshost";
import { ArticulatedArm, Drive } from "dsshost/contracts";

const SERVICES = "http://schemas.microsoft.com/robotics/simulation/services";

/** The `Drive` of a simulated robot. A manifest binds it to the robot's entity. */
export const SimulatedDrive = contract({
  id: `${SERVICES}/2006/05/simulateddifferentialdrive.html`,
  description: "The wheels of a simulated robot",
  extends: Drive,
});

/** An `ArticulatedArm` of the joints of a simulated entity and its descendants. Poses are in that entity's frame. */
export const SimulatedArm = contract({
  id: `${SERVICES}/2006/07/simulatedlbr3arm.html`,
  description: "The joints of a simulated entity and its descendants. Poses are in that entity's frame",
  extends: ArticulatedArm,
  operations: {
    /** Moves the fingers to `Opening`, from 0 for closed to 1 for wide open, each with at most `MaximumForce`. */
    setGripper: op.update(
      t.struct("SetGripperRequest", {
        Opening: t.double({ minimum: 0, maximum: 1, description: "0 is closed, and 1 is wide open" }),
        MaximumForce: t.optional(t.double({ minimum: 0, maximum: 1e9 }), {
          description: "Of each finger, in N or N m. Default: its motor's",
        }),
      }),
    ),
  },
});
