/** The Create as a drive. It regulates its wheels' speed, so moves are timed and need no calibration. */
import { contract, partner, service, type StateOf } from "dsshost";
import { Drive } from "dsshost/contracts";
import { DriveController, driveHandlers } from "dsshost/robotics";
import { powerOptionsOf } from "../../robotics/drive/run-for.js";
import { checkScaling, scaled } from "../../robotics/scaling.js";
import { Create, IRobotLite } from "./contract.js";
import { TOP_SPEED_MM } from "./open-interface.js";

const TRACK_METRES = 0.258;

export const IRobotDrive = contract({
  id: "http://schemas.microsoft.com/robotics/2006/12/irobot/drive.html",
  description: "The wheels of an iRobot Create",
  extends: Drive,
});

function completed(state: StateOf<typeof Drive>): StateOf<typeof Drive> {
  for (const side of ["LeftWheel", "RightWheel"] as const) checkScaling(state[side].MotorState, `${side}.MotorState.`);
  const Calibration = state.Calibration?.length ? state.Calibration : [{ Power: 1, Speed: TOP_SPEED_MM / 1000 }];
  return { ...state, DistanceBetweenWheels: state.DistanceBetweenWheels || TRACK_METRES, Calibration };
}

export default service(IRobotDrive, {
  path: "/irobot/drive",
  initialState: { optional: true },
  persist: "manual",
  partners: {
    iRobotUpdates: partner(IRobotLite, "UseExisting"),
    Create: partner(Create, "UsePartnerListEntry", { optional: true }),
  },
  locals: () => ({ drive: new DriveController() }),
  async start(self) {
    self.state = completed(self.state);
    const { drive } = self.locals;
    const robot = self.partners.Create ?? self.partners.iRobotUpdates;
    drive.start(self, {
      setPower(left, right) {
        const LeftWheelPower = scaled(left, self.state.LeftWheel.MotorState);
        const RightWheelPower = scaled(right, self.state.RightWheel.MotorState);
        return robot.setDrivePower({ LeftWheelPower, RightWheelPower }, powerOptionsOf(drive));
      },
    });
    self.observe(robot.subscribe({ operations: ["motorsStopped", "allStop"] }), (self, { op, body }) => {
      if (self.state.DriveState === "Stopped") return;
      if (op === "motorsStopped") drive.interrupt(self, body.Reason);
      if (op === "allStop") drive.interrupt(self, "the robot was stopped");
    });
    // An earlier run may have been killed, or unable to reach the robot with its stop.
    const { LeftWheelPower, RightWheelPower } = (await robot.get()).DrivePower;
    if (LeftWheelPower !== 0 || RightWheelPower !== 0) drive.interrupt(self, "the motors were left running");
  },
  stop: (self) => self.locals.drive.stop(self),
  handlers: {
    ...driveHandlers,
    replace: (self, state) => driveHandlers.replace(self, completed(state)),
    update: { ...driveHandlers.update, run: (self, state) => driveHandlers.update.run(self, completed(state)) },
  },
});
