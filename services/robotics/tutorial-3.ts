import { contract, service, t, type Service } from "dsshost";
import { PolledWalk } from "./polled-walk.js";
import { RandomWalk, randomWalkFields, randomWalkOperations, randomWalkPartners } from "./random-walk.js";

export const RoboticsTutorial3 = contract({
  id: "http://schemas.microsoft.com/robotics/2006/06/roboticstutorial3.html",
  description: "Drives ahead. On a bump it backs off, turns and drives on",
  state: t.struct("RoboticsTutorial3State", randomWalkFields),
  operations: randomWalkOperations,
});

const serviceWith = (Walk: typeof RandomWalk): Service<typeof RoboticsTutorial3> =>
  service(RoboticsTutorial3, {
    initialState: { optional: true },
    persist: "manual",
    partners: randomWalkPartners,
    locals: () => ({ walk: new Walk() }),
    start: (self) => self.locals.walk.start(self),
    stop: (self) => self.locals.walk.stop(self),
    handlers: { setRunning: (self, { Running }) => self.locals.walk.setRunning(self, Running) },
  });

export default serviceWith(RandomWalk);

/** What `dsshost replay` runs against a recording of release 88cd794. */
export const asReleased = (): Service<typeof RoboticsTutorial3> => serviceWith(PolledWalk);
