// A small application with something for every page of the console to show.
import { contract, Fault, op, partner, service, t } from "dsshost";

const id = (name) => `http://example.org/2026/12/${name}.html`;
const Celsius = (options) => t.double({ unit: "°C", ...options });
const Nothing = t.struct("Nothing", {});
const Period = t.struct("Period", { From: t.int({ minimum: 0, maximum: 23, unit: "h" }), Target: Celsius() });

export const Fan = contract({
  id: id("fan"),
  description: "Moves air, at a fraction of its full power.",
  state: t.struct("FanState", { Power: t.double() }),
  operations: { setPower: op.update(t.struct("SetPowerRequest", { Power: t.double({ minimum: 0, maximum: 1 }) })) },
});

export const fan = service(Fan, {
  view: new URL("./fan.view.js", import.meta.url),
  handlers: { setPower: (self, { Power }) => void (self.state.Power = Power) },
});

export const Climate = contract({
  id: id("climate"),
  description: "Holds a greenhouse at a target temperature.",
  state: t.struct("ClimateState", {
    Name: t.string({ default: "North house" }),
    Mode: t.enum("Mode", ["Automatic", "Heating", "Cooling", "Off"]),
    Target: Celsius({ default: 21, minimum: 5, maximum: 35, description: "What it aims for" }),
    Air: t.struct("Air", { Temperature: Celsius(), Humidity: t.double({ unit: "%" }) }),
    Schedule: t.list(Period, {
      default: [
        { From: 6, Target: 21 },
        { From: 20, Target: 16 },
      ],
    }),
    Vents: t.flags("Vents", ["Roof", "Side"], { default: ["Roof"] }),
    Readings: t.long(),
    Note: t.optional(t.string()),
  }),
  operations: {
    setTarget: op.update(
      t.struct("SetTargetRequest", {
        Target: Celsius({ default: 21, minimum: 5, maximum: 35 }),
        Mode: t.enum("Mode", ["Automatic", "Heating", "Cooling", "Off"]),
      }),
      { description: "Takes effect at once, until the schedule's next period." },
    ),
    measure: op.update(t.struct("MeasureRequest", { Temperature: Celsius(), Humidity: t.double({ unit: "%" }) }), {
      description: "Takes a reading from the sensor.",
    }),
    forecast: op.query(
      t.struct("ForecastRequest", { Hour: t.int({ minimum: 0, maximum: 23, unit: "h" }) }),
      t.struct("ForecastResponse", { Target: Celsius() }),
      { description: "The target at an hour of the day." },
    ),
    flush: op.update(Nothing, { description: "Runs the fan until the air is fresh." }),
  },
});

export const climate = service(Climate, {
  partners: { Fan: partner(Fan, "UseExistingOrCreate") },
  handlers: {
    setTarget(self, { Target, Mode }) {
      if (Mode === "Off") throw new Fault("OperationFailed", `${self.state.Name} has seedlings, and must stay on`);
      Object.assign(self.state, { Target, Mode });
      self.log.info(`The target of ${self.state.Name} is ${Target} °C`);
    },
    measure(self, air) {
      self.state.Air = air;
      self.state.Readings++;
    },
    forecast: ({ state }, { Hour }) => ({
      Target: (state.Schedule.findLast(({ From }) => From <= Hour) ?? state).Target,
    }),
    flush: (self) => self.sleep(600_000),
  },
});

export const Sensor = contract({
  id: id("sensor"),
  description: "Reads the air, and reports to a climate service.",
  state: t.struct("SensorState", { Interval: t.int({ default: 50, minimum: 1, unit: "ms" }) }),
  operations: {},
});

export const sensor = service(Sensor, {
  partners: { Climate: partner(Climate, "UsePartnerListEntry") },
  start(self) {
    self.every(self.state.Interval, (self) => {
      const wave = (period) => Math.sin(self.elapsed() / period);
      const rounded = (value) => Math.round(value * 100) / 100;
      const Temperature = rounded(21 + 2 * wave(1300) + 0.5 * wave(310) + self.random() / 8);
      self.partners.Climate.post.measure({ Temperature, Humidity: rounded(62 - 5 * wave(1700)) });
    });
  },
});
