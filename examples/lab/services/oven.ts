import { contract, op, service, t } from "dsshost";
import { SimulatedController } from "./controller.js";

const Celsius = t.double({ unit: "°C" });

export const Oven = contract({
  id: "urn:example:lab:oven",
  description: "An oven that holds its setpoint while it bakes",
  state: t.struct("OvenState", {
    Label: t.string({ description: "Set by the manifest" }),
    // A setting: anybody may change it, and each change is saved.
    Setpoint: t.double({ unit: "°C", minimum: 20, maximum: 300, default: 180 }),
    // Readings: only the service writes them, and they are never saved.
    Temperature: t.field(Celsius, { readOnly: true, transient: true }),
    Heating: t.bool({ readOnly: true, transient: true }),
    // A secret: the service reads it, and everybody else gets ********.
    Password: t.string({ secret: true, description: "Of the oven's controller" }),
  }),
  operations: {
    /** Holds the setpoint for some minutes. The heater is off afterwards, however the bake ends. */
    bake: op.action(
      t.struct("BakeRequest", { Minutes: t.int({ minimum: 1, maximum: 1440 }) }),
      t.struct("BakeResult", { Peak: Celsius }),
      { progress: t.struct("BakeProgress", { Done: t.int({ unit: "s" }), Total: t.int({ unit: "s" }) }) },
    ),
  },
});

export default service(Oven, {
  persist: "onChange",
  locals: () => ({ controller: new SimulatedController() }),

  start(self) {
    // A process that is killed runs no `finally`, so a real heater may still be on.
    self.locals.controller.switchOff();
    self.state.Temperature = self.locals.controller.read(self.elapsed());
    self.every(500, (self) => {
      self.state.Temperature = self.locals.controller.read(self.elapsed());
      self.notify();
    });
  },

  handlers: {
    // An action runs outside the lock, so the setpoint can be changed during a bake. A second bake is refused.
    async bake(self, { Minutes }) {
      const heat = (on: boolean) =>
        self.update(({ state, locals }) => {
          if (on) locals.controller.switchOn(state.Password);
          else locals.controller.switchOff();
          state.Heating = on;
        });

      const Total = Minutes * 60;
      let Peak = self.state.Temperature;
      try {
        for (let Done = 0; Done < Total; Done++) {
          self.progress({ Done, Total });
          await heat(self.state.Temperature < self.state.Setpoint);
          // A cancellation makes the sleep throw.
          await self.sleep(1000);
          Peak = Math.max(Peak, self.state.Temperature);
        }
        return { Peak };
      } finally {
        await heat(false);
      }
    },
  },
});
