import { service } from "dsshost";
import { bindEntity, enginePartner } from "../binding.js";
import { SimulatedGps } from "./contracts.js";
import { poll } from "./polling.js";
import { refuseChange } from "./readings.js";

/** In metres. It keeps the noise of the solver from causing notifications. */
const THRESHOLD = 1e-4;

export default service(SimulatedGps, {
  path: "/simulatedgpssensor",
  multiple: true,
  partners: { Engine: enginePartner },
  async start(self) {
    await bindEntity(self, {}, (context) => {
      const read = () => context.entity.pose.Position;
      poll(context, THRESHOLD, read, (self, position) => {
        Object.assign(self.state, position, { TimeStamp: self.now() });
        self.notify();
      });
    });
  },
  handlers: { replace: refuseChange },
});
