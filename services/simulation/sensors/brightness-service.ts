import { service } from "dsshost";
import { bindEntity, enginePartner } from "../binding.js";
import { Camera } from "./camera.js";
import { COLOR_THRESHOLD, meanColor } from "./mean-color.js";
import { SimulatedBrightnessSensor } from "./contracts.js";
import { poll } from "./polling.js";
import { mounting, refuseChange } from "./readings.js";

export default service(SimulatedBrightnessSensor, {
  path: "/simulatedbrightnesssensor",
  multiple: true,
  partners: { Engine: enginePartner },
  async start(self) {
    await bindEntity(self, { type: Camera }, (context) => {
      const read = () => {
        const { red, green, blue } = meanColor(context.device);
        return { luma: 0.3 * red + 0.59 * green + 0.11 * blue };
      };
      poll(context, COLOR_THRESHOLD, read, (self, { luma }) => {
        Object.assign(self.state, {
          TimeStamp: self.now(),
          RawMeasurement: luma,
          RawMeasurementRange: 1,
          NormalizedMeasurement: luma,
          Pose: mounting(context.entity),
        });
        self.notify();
      });
    });
  },
  handlers: { replace: refuseChange },
});
