import { service } from "dsshost";
import { bindEntity, enginePartner } from "../binding.js";
import { SimulatedSonar } from "./contracts.js";
import { SonarSensor } from "./ranger.js";
import { followRanger } from "./ranging.js";
import { mounting, refuseChange } from "./readings.js";

export default service(SimulatedSonar, {
  path: "/simulatedsonar",
  multiple: true,
  partners: { Engine: enginePartner },
  async start(self) {
    await bindEntity(self, { type: SonarSensor }, (context) => {
      const { most, cone } = context.device;
      const degrees = Math.round((cone * 18_000) / Math.PI) / 100;
      followRanger(context, "Sonar", (self, metres) => {
        Object.assign(self.state, {
          TimeStamp: self.now(),
          MaxDistance: most,
          DistanceMeasurement: metres,
          AngularRange: degrees,
          AngularResolution: degrees,
          Pose: mounting(context.entity),
        });
        self.notify();
      });
    });
  },
  handlers: { replace: refuseChange },
});
