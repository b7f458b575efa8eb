/** Tutorial 3 with obstacle avoidance. It uses only generic contracts, so it runs on any robot, real or simulated. */
import { contract, partner, service, t, type Self, type Service, type StateOf } from "dsshost";
import { LaserRangeFinder } from "dsshost/contracts";
import { PolledWalk } from "./polled-walk.js";
import { raysOf } from "./rays.js";
import { RandomWalk, randomWalkFields, randomWalkOperations, randomWalkPartners, type Turn } from "./random-walk.js";
import { messageOf, SHORT_TIMEOUT } from "./tasks.js";

const CHECK_MS = 500;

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

const partners = { ...randomWalkPartners, Laser: partner(LaserRangeFinder, "UseExisting", { optional: true }) };

interface Locals {
  readonly walk: RandomWalk;
  /** When the laser last announced its state. */
  heardAt: number;
  hasWarned: boolean;
}
type WanderSelf = Self<typeof Wander, typeof partners, Locals>;

function see({ locals, state }: WanderSelf, scan: StateOf<typeof LaserRangeFinder> | undefined): void {
  locals.walk.obstacle = scan && avoid(scan, state);
  locals.walk.lacksRanges = scan === undefined || scan.DistanceMeasurements.length === 0;
  locals.hasWarned &&= locals.walk.lacksRanges;
}

/** A subscription does not report that its service has gone, so a laser that is silent is asked. */
function checkLaser(self: WanderSelf): void {
  const { locals } = self;
  const askedAt = self.elapsed();
  if (askedAt - locals.heardAt < CHECK_MS) return;
  const answer = self.partners.Laser!.get({}, SHORT_TIMEOUT).then(
    (scan) => ({ scan, reason: scan.LinkState }),
    (error: unknown) => ({ scan: undefined, reason: messageOf(error) }),
  );
  self.observe(answer, (self, { scan, reason }) => {
    if (locals.heardAt >= askedAt) return;
    see(self, scan);
    if (!locals.walk.lacksRanges || locals.hasWarned) return;
    locals.hasWarned = true;
    self.log.warning(`The laser gives no scan, so it goes by its bumpers, or waits if it has none. ${reason}`.trim());
  });
}

const serviceWith = (Walk: typeof RandomWalk, checksLaser: boolean): Service<typeof Wander> =>
  service(Wander, {
    initialState: { optional: true },
    persist: "manual",
    partners,
    locals: (): Locals => ({ walk: new Walk(), heardAt: -Infinity, hasWarned: false }),
    start(self) {
      self.locals.walk.lacksRanges = checksLaser && self.partners.Laser !== undefined;
      self.locals.walk.start(self);
      const scans = self.partners.Laser?.subscribe({ buffer: 2 });
      if (scans === undefined) return;
      self.observe(scans, (self, { op, body }) => {
        if (op !== "replace") return;
        self.locals.heardAt = self.elapsed();
        if (checksLaser) see(self, body);
        else self.locals.walk.obstacle = avoid(body, self.state);
      });
      if (checksLaser) self.every(CHECK_MS, checkLaser);
    },
    stop: (self) => self.locals.walk.stop(self),
    handlers: { setRunning: (self, { Running }) => self.locals.walk.setRunning(self, Running) },
  });

export default serviceWith(RandomWalk, true);

/** What `dsshost replay` runs against a recording of release 88cd794. */
export const asReleased = (): Service<typeof Wander> => serviceWith(PolledWalk, false);
