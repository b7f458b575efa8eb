import { contract, service, t } from "dsshost";
import { RandomWalk, randomWalkFields, randomWalkOperations, randomWalkPartners } from "./random-walk.js";

export const RoboticsTutorial3 = contract({
  id: "http://schemas.microsoft.com/robotics/2006/06/roboticstutorial3.html",
  description: "Drives ahead. On a bump it backs off, turns and drives on",
  state: t.struct("RoboticsTutorial3State", randomWalkFields),
  operations: randomWalkOperations,
});

export default service(RoboticsTutorial3, {
  initialState: { optional: true },
  persist: "manual",
  partners: randomWalkPartners,
  locals: () => ({ walk: new RandomWalk() }),
  start: (self) => self.locals.walk.start(self),
  stop: (self) => self.locals.walk.stop(self),
  handlers: { setRunning: (self, { Running }) => self.locals.walk.setRunning(self, Running) },
});
