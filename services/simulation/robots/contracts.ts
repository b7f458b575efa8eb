import { contract } from "dsshost";
import { Drive } from "dsshost/contracts";

const SERVICES = "http://schemas.microsoft.com/robotics/simulation/services";

export const SimulatedDrive = contract({
  id: `${SERVICES}/2006/05/simulateddifferentialdrive.html`,
  description: "The wheels of a simulated robot",
  extends: Drive,
});
