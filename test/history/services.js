// Services with numbers to plot. Plain JavaScript, so that a worker and a benchmark can load them.
import { contract, op, service, t } from "dsshost";

const Reading = t.struct("Reading", { Celsius: t.double() });

export const Oven = contract({
  id: "http://example.org/2026/12/plotted-oven.html",
  state: t.struct("OvenState", {
    Celsius: t.double({ unit: "°C" }),
    On: t.bool(),
    Ticks: t.long(),
    Limit: t.optional(t.double()),
    Fans: t.list(t.struct("Fan", { Speed: t.double() }), { unit: "rpm" }),
    Offsets: t.map(t.double()),
    Label: t.string(),
    Key: t.bytes({ secret: true }),
  }),
  operations: { measure: op.update(Reading), ramp: op.submit(t.struct("Ramp", {})) },
});

const handlers = {
  measure: (self, { Celsius }) => void (self.state.Celsius = Celsius),
  // The timer's task announces nothing.
  ramp: (self) => void self.every(10, ({ state }) => void state.Celsius++),
};

export const oven = service(Oven, { path: "/oven", handlers });
export const ovenInWorker = service(Oven, { path: "/oven", handlers, isolation: "worker" });

export const UNITS = ["V", "A", "m/s", "°C"];
export const CHANNELS = Array.from({ length: 20 }, (_, at) => `Channel${at}`);

const Rig = contract({
  id: "http://example.org/2026/12/plotted-rig.html",
  state: t.struct(
    "RigState",
    Object.fromEntries(CHANNELS.map((name, at) => [name, t.double({ unit: UNITS[at % 4] })])),
  ),
});

/** Twenty fields that change 100 times a second. Channel0 counts the changes. */
export const rig = service(Rig, {
  path: "/rig",
  start(self) {
    self.every(10, ({ state }) => {
      const tick = ++state.Channel0;
      for (let at = 1; at < 20; at++) state[CHANNELS[at]] = at + Math.sin(tick / (20 * at)) + (tick % 2) / 10;
    });
  },
});
