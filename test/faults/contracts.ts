/** The contracts of the simulated services. Each command carries its ticket in the journal. */
import { contract, op, t } from "dsshost";

const id = (name: string): string => `http://example.com/faults/${name}.html`;
const Ticket = t.int({ default: 0 });

export const Heater = contract({
  id: id("heater"),
  state: t.struct("HeaterState", { IsOn: t.bool({ default: false }) }),
  operations: {
    heat: op.update(t.struct("Heat", { Ticket })),
    soak: op.update(t.struct("Soak", { Ticket, Ms: t.int() }), { description: "Defers its answer" }),
    bake: op.action(t.struct("Bake", { Ticket, Ms: t.int() }), { progress: t.struct("Baked", { Step: t.int() }) }),
    off: op.update(t.struct("Off", { Ticket })),
    note: op.update(t.struct("Note", { Ticket })),
    upload: op.submit(t.struct("Upload", { Data: t.bytes() })),
  },
});

export const Counter = contract({
  id: id("counter"),
  state: t.struct("CounterState", {
    Count: t.int({ default: 0 }),
    Label: t.string({ default: "" }),
    /** Only an incarnation that has ended sets this, so nobody may ever see it true. */
    IsStale: t.bool({ default: false }),
    Level: t.int({ default: 0 }),
  }),
  operations: {
    add: op.update(t.struct("Add", { Ticket })),
    label: op.update(t.struct("Label", { Text: t.string(), Throws: t.bool({ default: false }) })),
    spoil: op.update(t.struct("Spoil", { IsSpoilt: t.bool() }), {
      description: "Breaks the state's type, or mends it",
    }),
    stale: op.event(t.struct("Stale", {})),
  },
});

export const Relay = contract({
  id: id("relay"),
  state: t.struct("RelayState", {}),
  operations: {
    pass: op.update(t.struct("Pass", { Hops: t.int() }), { description: "Holds the lock and asks the other relay" }),
  },
});

export const Pilot = contract({ id: id("pilot"), state: t.struct("PilotState", {}), operations: {} });
