/** A pretend sensor. It shows state, an operation, a timer, notifications and saving. */
import { contract, Fault, op, service, t, type Cancellable, type Self } from "dsshost";

export const DEFAULT_INTERVAL = 1000;
export const Interval = t.int({ minimum: 10, description: "Milliseconds between readings" });

export const ServiceB = contract({
  id: "http://schemas.tempuri.org/2008/01/serviceb.html",
  description: "Makes a random reading every Interval milliseconds",
  state: t.struct("ServiceBState", {
    Interval: t.field(Interval, { default: DEFAULT_INTERVAL }),
    SensorValue: t.int({ default: 0, description: "The latest reading, from 0 to 99" }),
  }),
  operations: {
    setInterval: op.update(
      t.struct("SetIntervalRequest", {
        Interval,
        OnlyFrom: t.optional(t.int(), { description: "Refuse unless this is the present interval" }),
      }),
    ),
    reading: op.event(t.struct("Reading", { SensorValue: t.int() })),
  },
});

interface Locals {
  timer?: Cancellable;
}

/** Restarts the reading timer. A handler that returns this promise answers only once the interval is on disk. */
function applyInterval(self: Self<typeof ServiceB, Record<never, never>, Locals>): Promise<void> {
  self.locals.timer?.cancel();
  self.locals.timer = self.every(self.state.Interval, (self) => {
    self.state.SensorValue = Math.floor(self.random() * 100);
    self.notify("reading", { SensorValue: self.state.SensorValue });
  });
  return self.saveState();
}

export default service(ServiceB, {
  path: "/serviceb",
  initialState: { file: "ServiceB.Config.xml", optional: true },
  locals: (): Locals => ({}),
  // A failed save is already logged, and should not keep the sensor from starting.
  start: (self) => applyInterval(self).catch(() => {}),
  handlers: {
    replace(self, state) {
      self.state = state;
      return applyInterval(self);
    },
    setInterval(self, { Interval, OnlyFrom }) {
      if (OnlyFrom !== undefined && OnlyFrom !== self.state.Interval) {
        throw new Fault("OperationFailed", `The interval is ${self.state.Interval} ms, not ${OnlyFrom} ms`);
      }
      self.state.Interval = Interval;
      return applyInterval(self);
    },
  },
});
