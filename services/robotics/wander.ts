/** Tutorial 3 with eyes. It knows only generic contracts, so it runs on any robot, real or simulated. */
import { contract, partner, service, t, type StateOf } from "dsshost";
import { LaserRangeFinder } from "dsshost/contracts";
import { Roamer, roamingFields, roamingOperations, roamingPartners, type Turn } from "./roaming.js";

export const Wander = contract({
  id: "urn:dsshost:2026/12/wander",
  description: "Wanders about by its bumpers. With a laser, it turns before it bumps",
  state: t.struct("WanderState", {
    ...roamingFields,
    Clearance: t.double({ default: 0.8, minimum: 0, unit: "m", description: "It turns when the way ahead is shorter" }),
    Width: t.double({ default: 0.6, minimum: 0, unit: "m", description: "Of the way that must be free" }),
  }),
  operations: roamingOperations,
});

/** Toward the more open side, if something is in the way. */
function avoid(scan: StateOf<typeof LaserRangeFinder>, { Clearance, Width }: StateOf<typeof Wander>): Turn | undefined {
  const { DistanceMeasurements, AngularRange, Units } = scan;
  let isBlocked = false;
  let roomOnLeft = 0;
  for (const [i, reading] of DistanceMeasurements.entries()) {
    // A ray that measured nothing.
    if (reading <= 0) continue;
    const metres = reading / (Units === "Millimeters" ? 1000 : 100);
    const share = DistanceMeasurements.length === 1 ? 0.5 : i / (DistanceMeasurements.length - 1);
    const toLeft = ((share - 0.5) * AngularRange * Math.PI) / 180;
    const [ahead, aside] = [metres * Math.cos(toLeft), metres * Math.sin(toLeft)];
    isBlocked ||= ahead > 0 && ahead < Clearance && Math.abs(aside) < Width / 2;
    roomOnLeft += Math.sign(toLeft) * metres;
  }
  if (!isBlocked) return undefined;
  return roomOnLeft >= 0 ? 1 : -1;
}

export default service(Wander, {
  initialState: { optional: true },
  persist: "manual",
  partners: { ...roamingPartners, Laser: partner(LaserRangeFinder, "UseExisting", { optional: true }) },
  locals: () => ({ roamer: new Roamer() }),
  start(self) {
    self.locals.roamer.start(self);
    const scans = self.partners.Laser?.subscribe({ buffer: 2 });
    if (scans === undefined) return;
    self.observe(scans, (self, { op, body }) => {
      if (op === "replace") self.locals.roamer.obstacle = avoid(body, self.state);
    });
  },
  stop: (self) => self.locals.roamer.stop(),
  handlers: { setRunning: (self, { Running }) => self.locals.roamer.setRunning(self, Running) },
});
