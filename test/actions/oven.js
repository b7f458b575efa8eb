// An oven and its heater, in JavaScript so that a worker thread and a process can import them too.
import { contract, op, partner, service, t } from "dsshost";

const Switch = t.struct("Switch", { On: t.bool(), Delay: t.int({ default: 0 }) });

export const Heater = contract({
  id: "urn:test:heater",
  state: t.struct("HeaterState", { Log: t.list(t.bool()) }),
  operations: { set: op.update(Switch) },
});

export const heater = service(Heater, {
  handlers: {
    async set(self, { On, Delay }) {
      if (Delay > 0) await self.sleep(Delay);
      self.state.Log.push(On);
    },
  },
});

export const Oven = contract({
  id: "urn:test:oven",
  state: t.struct("OvenState", { On: t.bool() }),
  operations: {
    bake: op.action(
      t.struct("BakeRequest", { Steps: t.int({ minimum: 1 }), StepMs: t.int({ default: 60_000 }) }),
      t.struct("BakeResult", { Steps: t.int() }),
      { progress: t.struct("BakeProgress", { Done: t.double({ minimum: 0, maximum: 1 }), Step: t.int() }) },
    ),
    stop: op.submit(t.struct("Stop", {})),
  },
});

/** @param {{ whenBusy?: "refuse" | "preempt" | "parallel", isolation?: "worker", persist?: "onChange" }} options */
export const ovenWith = ({ whenBusy, ...settings } = {}) =>
  service(Oven, {
    ...settings,
    partners: { Heater: partner(Heater, "UseExisting") },
    handlers: {
      bake: {
        whenBusy,
        async run(self, { Steps, StepMs }) {
          await self.update((self) => void (self.state.On = true));
          try {
            await self.partners.Heater.set({ On: true });
            for (let Step = 0; Step < Steps; Step++) {
              self.progress({ Done: Step / Steps, Step });
              await self.sleep(StepMs);
            }
            return { Steps };
          } finally {
            await self.update(async (self) => {
              await self.partners.Heater.set({ On: false });
              self.state.On = false;
            });
          }
        },
      },
      stop: { queue: "first", cancels: ["bake"], run() {} },
    },
  });

export const oven = ovenWith();
