import { contract } from "dsshost";
import { ArticulatedArm, Drive } from "dsshost/contracts";

const SERVICES = "http://schemas.microsoft.com/robotics/simulation/services";

export const SimulatedDrive = contract({
  id: `${SERVICES}/2006/05/simulateddifferentialdrive.html`,
  description: "The wheels of a simulated robot",
  extends: Drive,
});

export const SimulatedArm = contract({
  id: `${SERVICES}/2006/07/simulatedlbr3arm.html`,
  description: "The joints of a simulated entity and its descendants. Poses are in that entity's frame",
  extends: ArticulatedArm,
});
