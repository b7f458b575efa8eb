import { contract, partner, service, t, type ReadingSelf, type ValueOf } from "dsshost";
import { Intake, Shooter } from "dsshost/contracts";
import { refusal } from "./control/refusal.js";
import { robotPartner } from "./drive/service.js";
import type { LaunchRequest } from "./field/contract.js";
import { fieldPartner } from "./field/service.js";
import { launchFromRobot } from "./model/ballistics.js";

export const SimulatedShooter = contract({
  id: "urn:dsshost:2026/12/simulatedshooter",
  description: "A shooter on a simulated swerve robot. It is fed by its intake, or without one never runs out",
  extends: Shooter,
  state: t.extend(Shooter.state, "SimulatedShooterState", {
    PieceType: t.string({ default: "Ball", description: "What it shoots if it has no intake" }),
  }),
  operations: {},
});

const partners = {
  Drive: robotPartner,
  Field: fieldPartner,
  Intake: partner(Intake, "UseExisting", { optional: true }),
};
type Shot = ValueOf<typeof Shooter.operations.shoot.request>;

async function aim(
  self: Pick<ReadingSelf<typeof SimulatedShooter, typeof partners>, "state" | "partners">,
  { Target, ...shot }: Shot,
): Promise<LaunchRequest> {
  const { PieceType: Type } = (await self.partners.Intake?.get()) ?? self.state;
  const { TruePose, TrueSpeeds, Entity } = await self.partners.Drive.get();
  if (!TruePose) throw refusal(`The robot "${Entity}" is not in the simulation`);
  const { position, velocity } = launchFromRobot(TruePose, TrueSpeeds, { ...self.state, ...shot });
  return { Type, Position: position, Velocity: velocity, Target };
}

/** A `Shooter` that launches game pieces over the simulated field. It runs at /swerve/shooter. */
export const simulatedShooter = service(SimulatedShooter, {
  path: "/swerve/shooter",
  persist: "manual",
  partners,
  locals: () => ({ inFlight: new Set<number>() }),
  start(self) {
    self.observe(self.partners.Field.subscribe({ operations: ["hit", "missed", "reset"] }), (self, { op, body }) => {
      if (op === "reset" || op === "replace") self.locals.inFlight.clear();
      if (op === "reset") {
        self.state.Shots = self.state.Hits = 0;
        self.notify();
      }
      if ((op !== "hit" && op !== "missed") || !self.locals.inFlight.delete(body.Id)) return;
      if (op === "hit") self.state.Hits++;
      self.notify(op, body);
    });
  },
  handlers: {
    preview: async (self, shot) => self.partners.Field.preview(await aim(self, shot)),
    async shoot(self, shot) {
      const { Field, Intake } = self.partners;
      const launch = await aim(self, shot);
      // A shot that the field would refuse must not cost a piece.
      await Field.preview(launch);
      await Intake?.takePiece({});
      const flight = await Field.launch(launch);
      self.locals.inFlight.add(flight.Id);
      self.state.Shots++;
      return flight;
    },
  },
});
