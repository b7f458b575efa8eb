import { contract, service, t } from "dsshost";
import { Roamer, roamingFields, roamingOperations, roamingPartners } from "./roaming.js";

export const RoboticsTutorial3 = contract({
  id: "http://schemas.microsoft.com/robotics/2006/06/roboticstutorial3.html",
  description: "Drives ahead. On a bump it backs off, turns and drives on",
  state: t.struct("RoboticsTutorial3State", roamingFields),
  operations: roamingOperations,
});

export default service(RoboticsTutorial3, {
  initialState: { optional: true },
  persist: "manual",
  partners: roamingPartners,
  locals: () => ({ roamer: new Roamer() }),
  start: (self) => self.locals.roamer.start(self),
  stop: (self) => self.locals.roamer.stop(self),
  handlers: { setRunning: (self, { Running }) => self.locals.roamer.setRunning(self, Running) },
});
