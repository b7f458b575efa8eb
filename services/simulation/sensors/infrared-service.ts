import { service } from "dsshost";
import { bindEntity, enginePartner } from "../binding.js";
import { SimulatedInfrared } from "./contracts.js";
import { InfraredSensor } from "./ranger.js";
import { followRanger } from "./ranging.js";
import { mounting, refuseChange } from "./readings.js";

export default service(SimulatedInfrared, {
  path: "/simulatedir",
  multiple: true,
  partners: { Engine: enginePartner },
  async start(self) {
    await bindEntity(self, { type: InfraredSensor }, (context) => {
      const { most } = context.device;
      followRanger(context, "Infrared", (self, metres) => {
        Object.assign(self.state, {
          TimeStamp: self.now(),
          RawMeasurement: metres,
          NormalizedMeasurement: Math.min(1, metres / most),
          RawMeasurementRange: most,
          Pose: mounting(context.entity),
        });
        self.notify();
      });
    });
  },
  handlers: { replace: refuseChange },
});
