import { partner, service } from "dsshost";
import { bindWorld, enginePartner, type Binding } from "dsshost/simulation";
import { Arena, checkField } from "./arena.js";
import { SimulatedField } from "./contract.js";

/** For the mechanisms that take pieces from the field and launch them. */
export const fieldPartner = partner(SimulatedField, "UseExistingOrCreate");

/** Builds the playing field in the simulation, with its game pieces and targets. It runs at /swerve/field. */
export const simulatedField = service(SimulatedField, {
  path: "/swerve/field",
  persist: "manual",
  partners: { Engine: enginePartner },
  locals: () => ({}) as { arena: Binding<Arena> },
  async start(self) {
    checkField(self.state);
    self.locals.arena = await bindWorld(
      self,
      ({ world, scope, run }) =>
        new Arena(world, scope, self.state, (end) =>
          run((self) => self.notify(end.Outcome === "Hit" ? "hit" : "missed", end)),
        ),
    );
  },
  snapshot: ({ state, locals }) => ({ ...state, ...locals.arena.current?.live }),
  handlers: {
    addPiece: ({ locals }, piece) => ({ Id: locals.arena.require().addPiece(piece) }),
    removePiece: ({ locals }, { Id }) => locals.arena.require().removePiece(Id),
    preview: ({ locals }, request) => locals.arena.require().preview(request),
    launch: ({ locals }, request) => locals.arena.require().launch(request),
    moveTarget: ({ locals }, request) => locals.arena.require().moveTarget(request),
    reset: ({ locals }) => locals.arena.require().reset(),
    replace(self, field) {
      checkField(field);
      self.locals.arena.require().reset(field);
      self.state = field;
    },
  },
});
