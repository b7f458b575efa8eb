/** Uses ServiceB. It shows a partner, a subscription and requests to another service. */
import { contract, Fault, op, partner, service, t } from "dsshost";
import { DEFAULT_INTERVAL, Interval, ServiceB } from "./service-b.js";

const SLOW_DOWN_AFTER_READINGS = 10;
const SLOW_INTERVAL = 2000;

export const ServiceA = contract({
  id: "http://schemas.tempuri.org/2008/01/servicea.html",
  description: "Follows the readings of ServiceB and changes its interval",
  state: t.struct("ServiceAState", {
    Readings: t.int({ default: 0, description: "How many readings it has heard" }),
    LastReading: t.int({ default: 0 }),
  }),
  operations: {
    changeInterval: op.submit(t.struct("ChangeIntervalRequest", { Interval })),
  },
});

export default service(ServiceA, {
  path: "/servicea",
  partners: { ServiceB: partner(ServiceB, "UseExistingOrCreate") },
  start(self) {
    self.observe(self.partners.ServiceB.subscribe(), async (self, { op, body }) => {
      if (op !== "reading") return;
      self.state.Readings++;
      self.state.LastReading = body.SensorValue;
      self.notify();
      self.log.info(`ServiceB reads ${body.SensorValue}`);

      if (self.state.Readings !== SLOW_DOWN_AFTER_READINGS) return;
      try {
        // ServiceB compares under its own lock, so an interval that somebody chose is never overridden.
        await self.partners.ServiceB.setInterval({ Interval: SLOW_INTERVAL, OnlyFrom: DEFAULT_INTERVAL });
        self.log.info(`Slowed ServiceB down to ${SLOW_INTERVAL} ms`);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        self.log.info(`Did not slow ServiceB down: ${error.reason}`);
      }
    });
  },
  handlers: {
    changeInterval: (self, { Interval }) => self.partners.ServiceB.setInterval({ Interval }),
  },
});
