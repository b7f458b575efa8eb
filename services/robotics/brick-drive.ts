import { contract, partner, service, type StateOf } from "dsshost";
import { Brick, Drive } from "dsshost/contracts";
import { DriveController, driveHandlers } from "dsshost/robotics";
import { powerOptionsOf } from "./drive/run-for.js";
import { checkScaling, scaled } from "./scaling.js";

export const BrickDrive = contract({
  id: "urn:dsshost:2026/12/brickdrive",
  description: "A drive on the motors of any brick",
  extends: Drive,
});

function checked(state: StateOf<typeof Drive>): StateOf<typeof Drive> {
  for (const side of ["LeftWheel", "RightWheel"] as const) checkScaling(state[side].MotorState, `${side}.MotorState.`);
  return state;
}

export default service(BrickDrive, {
  path: "/brickdrive",
  initialState: { file: "BrickDrive.Config.xml", optional: true },
  persist: "manual",
  partners: { Brick: partner(Brick, "UseExisting") },
  locals: () => ({ drive: new DriveController() }),
  start(self) {
    checked(self.state);
    const brick = self.partners.Brick;
    self.locals.drive.start(self, {
      setPower(left, right) {
        const LeftWheelPower = scaled(left, self.state.LeftWheel.MotorState);
        const RightWheelPower = scaled(right, self.state.RightWheel.MotorState);
        return brick.setDrivePower({ LeftWheelPower, RightWheelPower }, powerOptionsOf(self.locals.drive));
      },
    });
    let isFirst = true;
    self.observe(brick.subscribe({ operations: ["replace"] }), (self, { op, body }) => {
      if (op !== "replace") return;
      const { drive } = self.locals;
      const isStopped = self.state.DriveState === "Stopped";
      // An earlier run may have been killed, or unable to reach the brick with its stop.
      const isLeftRunning = isFirst && (body.DrivePower.LeftWheelPower !== 0 || body.DrivePower.RightWheelPower !== 0);
      isFirst = false;
      if (isStopped && isLeftRunning) drive.interrupt(self, "the motors were left running");
      // A timed move would otherwise run out its time and claim to have arrived.
      if (!isStopped && !body.Connected) drive.interrupt(self, "the brick has lost its connection");
    });
  },
  stop: (self) => self.locals.drive.stop(self),
  handlers: {
    ...driveHandlers,
    replace: (self, state) => driveHandlers.replace(self, checked(state)),
    update: { ...driveHandlers.update, run: (self, state) => driveHandlers.update.run(self, checked(state)) },
  },
});
