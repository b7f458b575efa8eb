/** Tutorial 3 with obstacle avoidance. It uses only generic contracts, so it runs on any robot, real or simulated. */
import { contract, partner, service, t, type Service, type StateOf } from "dsshost";
import { LaserRangeFinder } from "dsshost/contracts";
import { PolledWalk } from "./polled-walk.js";
import { raysOf } from "./rays.js";
import { RandomWalk, randomWalkFields, randomWalkOperations, randomWalkPartners, type Turn } from "./random-walk.js";

export const Wander = contract({
  id: "urn:dsshost:2026/12/wander",
  description: "Wanders about by its bumpers. With a laser, it turns before it bumps",
  state: t.struct("WanderState", {
    ...randomWalkFields,
    Clearance: t.double({ default: 0.8, minimum: 0, unit: "m", description: "It turns when the way ahead is shorter" }),
    Width: t.double({ default: 0.6, minimum: 0, unit: "m", description: "Of the way that must be free" }),
  }),
  operations: randomWalkOperations,
});

/** Returns a turn toward the more open side if something is in the way. */
function avoid(scan: StateOf<typeof LaserRangeFinder>, { Clearance, Width }: StateOf<typeof Wander>): Turn | undefined {
  const rays = raysOf(scan);
  if (!rays.some(({ ahead, aside }) => ahead > 0 && ahead < Clearance && Math.abs(aside) < Width / 2)) return undefined;
  const roomOnLeft = rays.reduce((room, { toLeft, metres }) => room + Math.sign(toLeft) * metres, 0);
  return roomOnLeft >= 0 ? 1 : -1;
}

const serviceWith = (Walk: typeof RandomWalk): Service<typeof Wander> =>
  service(Wander, {
    initialState: { optional: true },
    persist: "manual",
    partners: { ...randomWalkPartners, Laser: partner(LaserRangeFinder, "UseExisting", { optional: true }) },
    locals: () => ({ walk: new Walk() }),
    start(self) {
      self.locals.walk.start(self);
      const scans = self.partners.Laser?.subscribe({ buffer: 2 });
      if (scans === undefined) return;
      self.observe(scans, (self, { op, body }) => {
        if (op === "replace") self.locals.walk.obstacle = avoid(body, self.state);
      });
    },
    stop: (self) => self.locals.walk.stop(self),
    handlers: { setRunning: (self, { Running }) => self.locals.walk.setRunning(self, Running) },
  });

export default serviceWith(RandomWalk);

/** What `dsshost replay` runs against a recording of release 88cd794. */
export const asReleased = (): Service<typeof Wander> => serviceWith(PolledWalk);
