import { contract, partner, service, type StateOf } from "dsshost";
import { Brick, Drive } from "dsshost/contracts";
import { DriveController, driveHandlers } from "dsshost/robotics";
import { checkScaling, scaled } from "./scaling.js";
import { SHORT_TIMEOUT } from "./tasks.js";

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
        return brick.setDrivePower({ LeftWheelPower, RightWheelPower }, SHORT_TIMEOUT);
      },
    });
    // A timed move would otherwise run out its time and claim to have arrived.
    self.observe(brick.subscribe({ operations: ["replace"] }), (self, { op, body }) => {
      if (op !== "replace" || body.Connected || self.state.DriveState === "Stopped") return;
      self.locals.drive.interrupt(self, "the brick has lost its connection");
    });
  },
  stop: (self) => self.locals.drive.stop(self),
  handlers: {
    ...driveHandlers,
    replace: (self, state) => driveHandlers.replace(self, checked(state)),
    update: { ...driveHandlers.update, run: (self, state) => driveHandlers.update.run(self, checked(state)) },
  },
});
