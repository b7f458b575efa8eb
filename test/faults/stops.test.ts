/** Ways in which a stop can be held up or undone, or a command run late, between two nodes, each on the simulated network. */
import { service, VirtualClock, type Fault, type Self } from "dsshost";
import { expect, it, onTestFinished } from "vitest";
import { HostNode } from "../../runtime/node/node.js";
import { Heater, Pilot } from "./contracts.js";
import { Network } from "./network.js";
import { Process } from "./process.js";
import { Dice } from "./scenario.js";

const URI = "dssp.tcp://node0.invalid:1/heater";
type PilotSelf = Self<typeof Pilot>;
const heaterOf = (self: PilotSelf) => self.client(Heater, URI);
const ignore = () => {};

async function twoNodes() {
  const time = new VirtualClock({ seed: 1 });
  const dice = new Dice("stops");
  const network = new Network(time, 5, ignore);
  const processes: Process[] = [];
  const start = async (index: number) => {
    const process = new Process(index, time, dice);
    const node = await HostNode.start({ clock: process, log: { stream: false } });
    processes.push(process);
    const accept = node.peers.simulate(() => network.dial(process, 0), dice.next.bind(dice));
    network.listeners.set(index, { process, accept });
    return node;
  };
  const [robot, base] = [await start(0), await start(1)];
  onTestFinished(() => time.runUntil(base.close().then(() => robot.close())));
  const effects: string[] = [];
  const record = (name: string) => () => void effects.push(name);
  const heaterService = service(Heater, {
    handlers: {
      heat: record("heat"),
      note: record("note"),
      soak: (self, { Ms }) => (effects.push("soak"), Ms > 0 && self.sleep(Ms)),
      upload: record("upload"),
      bake: record("bake"),
      off: { queue: "first", cancels: ["heat"], run: record("off") },
    },
  });
  const heater = base.client(Heater, URI);
  return {
    time,
    effects,
    heater,
    freezeRobot: (ms: number) => processes[0]!.freeze(ms, true),
    createHeater: () => time.runUntil(robot.create(heaterService, { path: "/heater" })),
    createPilot: (hooks: { start?(self: PilotSelf): unknown; stop?(self: PilotSelf): unknown }) =>
      time.runUntil(base.create(service(Pilot, hooks))),
    /** Begins an upload that takes four seconds. */
    async upload() {
      Object.assign(network.route(1, 0), { slowUntil: Infinity, slowBytesPerMs: 100 });
      heater.upload({ Data: new Uint8Array(400_000) }).catch(ignore);
      await time.advance(100);
    },
  };
}

it("a stop that a service posts from its stop hook overtakes an upload, and what it posted at its start", async () => {
  const { time, effects, createHeater, createPilot, upload } = await twoNodes();
  await createHeater();
  await upload();
  const pilot = await createPilot({
    start: (self) => heaterOf(self).post.heat({}),
    stop: (self) => heaterOf(self).post.off({}),
  });
  await time.runUntil(pilot.drop());
  await time.advance(1000);
  expect(effects).toEqual(["off"]);
  await time.advance(5000);
  expect(effects).toEqual(["off", "upload"]);
});

it("what start posted to a partner that was away cannot come after the stop hook's request", async () => {
  const { time, effects, createHeater, createPilot } = await twoNodes();
  const pilot = await createPilot({
    start: (self) => heaterOf(self).post.note({}),
    stop: (self) => heaterOf(self).soak({ Ms: 0 }),
  });
  await time.advance(3000);
  await createHeater();
  await time.runUntil(pilot.drop());
  await time.advance(3000);
  expect(effects).toEqual(["note", "soak"]);
});

it("once start has finished, neither a client that it captured nor the stop hook waits for an absent partner", async () => {
  const { time, effects, createHeater, createPilot } = await twoNodes();
  let captured!: ReturnType<typeof heaterOf>;
  const pilot = await createPilot({
    start: (self) => void (captured = heaterOf(self)),
    stop: (self) => heaterOf(self).post.note({}),
  });
  await expect(time.runUntil(captured.heat({}))).rejects.toMatchObject({ subcode: "DestinationUnreachable" });
  await time.runUntil(pilot.drop());
  await time.advance(100);
  await createHeater();
  await time.advance(5000);
  expect(effects).toEqual([]);
});

it("a stop overtakes for a service that was created just after the upload began", async () => {
  const { time, effects, heater, createHeater, upload } = await twoNodes();
  await upload();
  await createHeater();
  heater.post.off({});
  await time.advance(1000);
  expect(effects).toEqual(["off"]);
});

it("a command that a stop has overtaken is cancelled, even if the service is created again before it comes", async () => {
  const { time, effects, heater, createHeater, upload } = await twoNodes();
  const first = await createHeater();
  await upload();
  heater.post.heat({});
  await time.runUntil(heater.off({}));
  await time.runUntil(first.drop());
  await createHeater();
  await time.runUntil(heater.note({}));
  await time.runUntil(heater.heat({}));
  expect(effects).toEqual(["off", "upload", "note", "heat"]);
});

it.each([
  [1000, "answered", ["soak", "heat", "note"]],
  [5000, "DestinationUnreachable", ["soak", "note"]],
])(
  "a command that was queued when its node froze for %i ms runs only if its caller still waits",
  async (ms, outcome, expected) => {
    const { time, effects, heater, createHeater, freezeRobot } = await twoNodes();
    await createHeater();
    heater.post.soak({ Ms: 200 });
    const heat = heater.heat({}).then(
      () => "answered",
      (fault: Fault) => fault.subcode,
    );
    heater.post.note({});
    await time.advance(100);
    freezeRobot(ms);
    await time.advance(ms + 1000);
    expect(await heat).toBe(outcome);
    expect(effects).toEqual(expected);
  },
);
