/** A service with every kind of value, and handlers that leave a trace in its state. */
import { contract, Fault, op, service, t } from "dsshost";

const Nothing = t.struct("Nothing", {});
const Text = t.struct("Text", { Text: t.string({ default: "" }) });
const Stamp = t.struct("Stamp", { At: t.dateTime() });
const Values = t.struct("Values", {
  Numbers: t.list(t.double(), { default: [] }),
  Long: t.long({ default: 0n }),
  When: t.optional(t.dateTime()),
  Bytes: t.optional(t.bytes()),
  Text: t.string({ default: "" }),
  Mode: t.enum("Mode", ["Idle", "Hot"], { default: "Idle" }),
  Lights: t.flags("Lights", ["Front", "Rear"], { default: [] }),
  Counts: t.map(t.long(), { default: {} }),
  Load: t.optional(t.union("Load", [Stamp, t.struct("Mass", { At: t.double() })])),
});
const Steps = t.struct("Steps", { Steps: t.int(), Every: t.int({ default: 20 }), Burn: t.bool({ default: false }) });

const Rig = contract({
  id: "urn:test:rig",
  description: "A rig for clients.",
  state: t.struct("RigState", {
    Setpoint: t.double({ default: 20, unit: "degC", description: "What it heats to" }),
    Values,
    Key: t.bytes({ secret: true }),
    On: t.bool({ readOnly: true }),
    Marks: t.int(),
    Waiting: t.int(),
  }),
  operations: {
    echo: op.query(Values, Values, { description: "Gives its request back." }),
    headers: op.query(Nothing, Text),
    call: op.query(t.struct("Clash", { timeout: t.int(), from: t.int({ default: 0 }) }), Text),
    set: op.query(Nothing, Text),
    mark: op.update(Nothing),
    block: op.update(Nothing),
    flood: op.submit(t.struct("Flood", { Count: t.int() })),
    noise: op.event(Text),
    bake: op.action(Steps, t.struct("Baked", { Steps: t.long() }), {
      progress: t.struct("BakeProgress", { Done: t.int(), Total: t.int() }),
    }),
  },
});

export default service(Rig, {
  path: "/rig",
  handlers: {
    echo: (_, body) => body,
    headers: (self) => ({ Text: JSON.stringify(self.headers) }),
    call: (_, body) => ({ Text: JSON.stringify(body) }),
    set: () => ({ Text: "the operation" }),
    mark: (self) => void self.state.Marks++,
    async block(self) {
      await new Promise((resolve) => self.signal.addEventListener("abort", resolve));
      self.state.Waiting++;
    },
    flood(self, { Count }) {
      for (let sent = 0; sent < Count; sent++) self.notify("noise", { Text: "x".repeat(20_000) });
    },
    async bake(self, { Steps, Every, Burn }) {
      await self.update((self) => void (self.state.On = true));
      try {
        for (let Done = 1; Done <= Steps; Done++) {
          self.progress({ Done, Total: Steps });
          await self.sleep(Every);
        }
        if (Burn) throw new Fault("OperationFailed", "It burnt");
        return { Steps: BigInt(Steps) };
      } finally {
        await self.update((self) => void (self.state.On = false));
      }
    },
  },
});
