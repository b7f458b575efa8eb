import { service } from "dsshost";
import { bindEntity, enginePartner } from "../binding.js";
import { quat, vec } from "../math.js";
import { SimulatedCompass } from "./contracts.js";
import { poll } from "./polling.js";
import { mounting, refuseChange } from "./readings.js";

/** In radians. It keeps the noise of the solver from causing notifications. */
const THRESHOLD = 1e-4;

export default service(SimulatedCompass, {
  path: "/simulatedcompass",
  multiple: true,
  partners: { Engine: enginePartner },
  async start(self) {
    await bindEntity(self, {}, (context) => {
      const { entity } = context;
      const read = () => {
        const { X, Z } = quat.rotate(entity.pose.Orientation, vec.of(0, 0, -1));
        return { bearing: Math.atan2(X, -Z) + 0 };
      };
      poll(context, THRESHOLD, read, (self, { bearing }) => {
        Object.assign(self.state, {
          TimeStamp: self.now(),
          RawMeasurement: bearing,
          RawMeasurementRange: 2 * Math.PI,
          NormalizedMeasurement: (bearing + Math.PI) / (2 * Math.PI),
          Pose: mounting(entity),
        });
        self.notify();
      });
    });
  },
  handlers: { replace: refuseChange },
});
