import { contract, partner, service, t } from "dsshost";
import { ContactSensorArray } from "dsshost/contracts";
import { PressDetector } from "./press-detector.js";

export const RoboticsTutorial1 = contract({
  id: "http://schemas.microsoft.com/robotics/tutorials/2006/06/roboticstutorial1.html",
  description: "Reports each press of a bumper",
  state: t.struct("RoboticsTutorial1State", { Presses: t.int({ default: 0 }), LastPressed: t.string({ default: "" }) }),
});

export default service(RoboticsTutorial1, {
  partners: { bumper: partner(ContactSensorArray, "UseExisting") },
  locals: () => ({ presses: new PressDetector() }),
  start(self) {
    self.observe(self.partners.bumper.subscribe(), (self, notification) => {
      for (const { Name, HardwareIdentifier } of self.locals.presses.update(notification)) {
        self.state.Presses++;
        self.state.LastPressed = Name || `Sensor ${HardwareIdentifier}`;
        self.log.info(`${self.state.LastPressed} was pressed`);
        self.notify();
      }
    });
  },
});
