// A pilot and the device that logs its effects. Plain JavaScript, so that a worker can load them.
import { contract, op, partner, service, t } from "dsshost";

const Empty = t.struct("Empty", {});
const Order = t.struct("Order", { What: t.string() });
const Span = t.struct("Span", { Ms: t.int() });

export const Device = contract({
  id: "http://example.org/2026/12/device.html",
  state: t.struct("DeviceState", { IsBroken: t.bool() }),
  operations: { act: op.update(Order), jam: op.update(Empty), breakDown: op.submit(Empty) },
});

/** `rig.effects` gets each order. `jam` keeps the lock until `rig.release` is called. */
export const deviceWith = (rig) =>
  service(Device, {
    path: "/device",
    start() {
      if (rig.isBroken) throw new Error("The device is unplugged");
    },
    handlers: {
      act: (_, { What }) => void rig.effects.push(What),
      jam: () => new Promise((resolve) => (rig.release = resolve)),
      breakDown: (self) => void self.after(1, () => Promise.reject(new Error("The device is unplugged"))),
    },
  });

export const Pilot = contract({
  id: "http://example.org/2026/12/pilot.html",
  state: t.struct("PilotState", { Snapshots: t.int(), Stops: t.int() }),
  operations: Object.fromEntries([
    ...["heat", "breakDown", "exit", "hang", "awaitDevice", "halt", "follow"].map((name) => [name, op.update(Empty)]),
    ...["work", "compute", "computeSoon", "answerLater", "moveLater"].map((name) => [name, op.update(Span)]),
    ["move", op.update(Order)],
    ["createChild", op.update(Span)],
    ["sendAndForget", op.update(Empty)],
  ]),
});

export const Child = contract({ id: "http://example.org/2026/12/child.html", state: t.struct("ChildState", {}) });
export const child = service(Child, { path: "/child" });

const act = (self, What) => self.partners.Device.act({ What });
const block = (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export const pilotOptions = {
  path: "/pilot",
  initialState: { file: "Pilot.xml", optional: true },
  partners: { Device: partner(Device, "UseExisting") },
  start: (self) => self.partners.Device.lookup(),
  async stop(self) {
    await self.sleep(100);
    self.state.Stops++;
    self.partners.Device.post.act({ What: "stop" });
  },
  handlers: {
    heat(self) {
      self.spawn(async (self) => {
        try {
          await act(self, "on");
          await self.sleep(60_000);
        } finally {
          await act(self, "off");
        }
      });
    },
    breakDown: (self) => void self.after(1, () => Promise.reject(new Error("The belt has snapped"))),
    exit(self) {
      self.partners.Device.post.act({ What: "last" });
      process.exit(3);
    },
    hang: (self) => (self.log.info("Hanging"), new Promise(() => {})),
    awaitDevice: (self) => act(self, "awaited"),
    halt: { failSafe: true, queue: "first", run: (self) => act(self, self.headers.Stopping ? "failSafe" : "halt") },
    follow: (self) =>
      void self.observe(self.partners.Device.subscribe(), ({ state }, { op }) => {
        if (op === "replace") state.Snapshots++;
      }),
    work: (self, { Ms }) => self.sleep(Ms),
    compute: (self, { Ms }) => (self.log.info("Computing"), block(Ms)),
    computeSoon: (self, { Ms }) => void self.after(10, () => (self.log.info("Computing"), block(Ms))),
    answerLater: (self, { Ms }) => self.defer(self.sleep(Ms)),
    moveLater: (self, { Ms }) => void self.after(Ms, (self) => act(self, "late").catch(() => {})),
    move: (self, { What }) => act(self, What),
    async createChild(self, { Ms }) {
      await self.sleep(Ms);
      await self.create(Child);
    },
    sendAndForget(self) {
      self.partners.Device.post.act({ What: "one-way" });
      act(self, "outstanding").catch(() => {});
    },
  },
};

export default service(Pilot, pilotOptions);
