/** Programs with one common mistake each, and what the compiler's one message must name. */
const OVEN = `import { contract, op, partner, service, t, type Client } from "dsshost";
import { Drive } from "dsshost/contracts";
const Reading = t.struct("Reading", { Celsius: t.double({ unit: "°C" }), Taken: t.dateTime(), Probe: t.string() });
const Oven = contract({
  id: "urn:oven",
  state: t.struct("OvenState", { Setpoint: t.double({ default: 20 }), Mode: t.enum("Mode", ["Off", "On"]), Log: t.list(Reading) }),
  operations: {
    heat: op.update(t.struct("HeatRequest", { Celsius: t.double(), Fan: t.bool({ default: true }) })),
    read: op.query(t.struct("ReadRequest", { Probe: t.string() }), Reading),
    bake: op.action(t.struct("BakeRequest", { Minutes: t.int() }), t.struct("Baked", { Minutes: t.int() })),
    opened: op.event(t.struct("Opened", { Seconds: t.int() })),
  },
});
declare const oven: Client<typeof Oven>;
declare const drive: Client<typeof Drive>;
const reading = { Celsius: 1, Taken: new Date(), Probe: "a" };
const partners = { Drive: partner(Drive, "UseExisting") };
export { op, oven, drive, service, reading, partners };
`;
const [HEAT, READ, BAKE] = ["heat() {}", "read: () => reading", "bake: async () => ({ Minutes: 1 })"];
const handling = (...handlers: string[]) => `service(Oven, { partners, handlers: { ${handlers.join(", ")} } });`;
const WRONG = '({ Celsius: "hot", Taken: new Date(), Probe })';

const MISTAKES: Record<string, [code: string, named: RegExp]> = {
  "a missing handler": [handling(HEAT, BAKE), /read/],
  "a missing handler beside one that uses self": [
    handling("heat(self, { Celsius }) { self.state.Setpoint = Celsius; }", BAKE),
    /read/,
  ],
  "no handlers": ["service(Oven, { partners });", /Add a handler for heat/],
  "missing handlers of a generic contract": [
    "service(Drive, { handlers: { allStop() {} } });",
    /setDrivePower|enableDrive/,
  ],
  "a missing handler of an offered contract": [
    'service(contract({ id: "urn:a", state: Oven.state }), { offers: [Oven], handlers: { heat() {}, read: () => reading } });',
    /bake/,
  ],
  "a misspelt handler": [handling(HEAT, BAKE, "raed: () => reading"), /raed/],
  "a response field of the wrong type": [handling(HEAT, BAKE, `read: (_, { Probe }) => ${WRONG}`), /Celsius/],
  "the same in an async method": [handling(HEAT, BAKE, `async read(_, { Probe }) { return ${WRONG}; }`), /Celsius/],
  "the same in a handler with options": [
    handling(HEAT, BAKE, `read: { queue: "first", run: (_, { Probe }) => ${WRONG} }`),
    /Celsius/,
  ],
  "the same in an action": [
    handling(HEAT, READ, "async bake(self) { await self.sleep(1); return { Minuts: 1 }; }"),
    /Minutes/,
  ],
  "a misspelt response field": [
    handling(HEAT, BAKE, "read(_, { Probe }) { return { Celsus: 1, Taken: new Date(), Probe }; }"),
    /Celsius/,
  ],
  "a request field of the wrong type": [
    'void oven.heat({ Celsius: "hot" });',
    /'string' is not assignable to type 'number'/,
  ],
  "a misspelt request field": ["void oven.heat({ Celsus: 1 });", /Celsus/],
  "a missing request field": ["void oven.heat({ Fan: true });", /Celsius/],
  "the same for a generic contract": ["void drive.setDrivePower({ Left: 1 });", /Left/],
  "a request that does not exist": ["void oven.cool({});", /cool/],
  "the same to a partner": [handling("heat(self) { self.partners.Drive.post.halt(); }", READ, BAKE), /halt/],
};

export const mistakenPrograms = Object.entries(MISTAKES).map(([title, [code, named]]) => ({
  title,
  code: OVEN + code,
  named,
}));
