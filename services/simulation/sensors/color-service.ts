import { service } from "dsshost";
import { bindEntity, enginePartner } from "../binding.js";
import { Camera } from "./camera.js";
import { COLOR_THRESHOLD, meanColor } from "./mean-color.js";
import { SimulatedColorSensor } from "./contracts.js";
import { poll } from "./polling.js";
import { refuseChange } from "./readings.js";

export default service(SimulatedColorSensor, {
  path: "/simulatedcolorsensor",
  multiple: true,
  partners: { Engine: enginePartner },
  async start(self) {
    await bindEntity(self, { type: Camera }, (context) => {
      const read = () => meanColor(context.device);
      poll(context, COLOR_THRESHOLD, read, (self, { red, green, blue }) => {
        Object.assign(self.state, {
          NormalizedAverageRed: red,
          NormalizedAverageGreen: green,
          NormalizedAverageBlue: blue,
          TimeStamp: self.now(),
        });
        self.notify();
      });
    });
  },
  handlers: { replace: refuseChange },
});
