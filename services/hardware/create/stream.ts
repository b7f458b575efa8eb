/** The original's manifests start the line as a service of its own. Here it only holds the address, for the robot's. */
import { contract, service } from "dsshost";
import { DssStream } from "./contract.js";

export const IRobotStream = contract({
  id: "http://schemas.microsoft.com/robotics/2006/12/irobot/stream.html",
  description: "The address of an iRobot's line, which the robot's service reads when it connects",
  extends: DssStream,
});

export default service(IRobotStream, { path: "/irobot/stream", multiple: true, initialState: { optional: true } });
