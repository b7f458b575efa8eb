export { brickConformance, type BrickRig } from "./conformance/brick.js";
export { driveConformance, type DriveRig } from "./conformance/drive.js";
export type { ConformanceTest } from "./conformance/suite.js";
export { Coordinator } from "./coordination.js";
export { DriveController } from "./drive/controller.js";
export { driveHandlers } from "./drive/handlers.js";
export type { Wheels } from "./drive/wheels.js";
export { DriveOdometry } from "./odometry/contract.js";
