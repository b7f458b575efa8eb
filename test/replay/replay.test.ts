import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { contract, createNode, op, service, t, VirtualClock } from "dsshost";
import { expect, onTestFinished, test } from "vitest";
import { Player } from "../../runtime/features/replay/player.js";
import { readServiceRecordings } from "../../runtime/features/replay/service-recording.js";
import { Burner, burner, Door, Kiln, kiln, kilnWith } from "../fixtures/recording/kiln.js";
import { faultOf, scratchFolder, testNode } from "../support.js";
import { entriesOf, FIXTURES, replayed, workKiln } from "../record/support.js";

const KEPT = path.join(FIXTURES, "kiln.mcap");
const silent = { log: { stream: false } } as const;

async function recordKiln(seed: number, clock?: VirtualClock, partners = {}) {
  const node = await createNode({ ...silent, clock, seed, root: scratchFolder(), services: [burner] });
  const { file } = await node.record("kiln.mcap");
  const run = async () => {
    await workKiln(node, await node.create(kiln, { partners }), seed, clock);
    await node.close({ save: true });
  };
  await (clock?.runUntil(run()) ?? run());
  return file;
}

test("a recording that format 1 wrote still replays, and holds every kind of entry that the kiln can cause", async () => {
  expect(await replayed(KEPT, "/kiln", kiln)).toMatchObject({ report: undefined, shortfall: undefined });
  expect((await replayed(KEPT, "/burner", burner)).report).toBeUndefined();
  const kinds = new Set((await entriesOf(KEPT)).map(({ kind }) => kind));
  expect([...kinds].sort().join(" ")).toBe(
    "abandon announce answer begin cancel drain end fault node notification readings request response send service start " +
      "state stop subscribe turn unsubscribe wait wake",
  );
});

test("whatever the schedule, a service replays with no difference", async () => {
  for (let seed = 1; seed <= Number(process.env.DSS_SEEDS ?? 4); seed++) {
    const file = await recordKiln(seed, new VirtualClock({ seed }));
    const verdict = await replayed(file, "/kiln", kiln);
    expect(verdict.report, `seed ${seed}`).toBeUndefined();
    expect(verdict.outputs).toBeGreaterThan(100);
  }
});

test("so does one recorded in real time, with its partner on another node that has gone since", async () => {
  for (let seed = 1; seed <= Number(process.env.DSS_SEEDS ?? 1); seed++) {
    const far = await createNode(silent);
    onTestFinished(() => far.close());
    const { url } = await far.listen({ port: 0 });
    await far.create(burner);
    const file = await recordKiln(seed, undefined, { Burner: `${url}/burner` });
    await far.close();
    expect((await replayed(file, "/kiln", kiln)).report, `seed ${seed}`).toBeUndefined();
    expect(await entriesOf(file)).toContainEqual(
      expect.objectContaining({ kind: "notification", peer: `${url}/burner` }),
    );
  }
});

test.each([
  [
    { gain: 3 },
    /recorded: sends \/burner setHeat \{"Value":(\d+)\}\n.*now: +sends.*\n +Value was \1 and is \d+\n[^]*> .*runs its every task/,
  ],
  [{ period: 20 }, /ms was 10 and is 20/],
  [{ idle: (self: any) => void self.state.Target++ }, /now: +has the state/],
  [
    { idle: (self: any) => self.partners.Burner.post.setHeat({ Value: 1 }) },
    /now: +sends \/burner setHeat \{"Value":1\}/,
  ],
  [{ idle: () => new Promise(() => {}) }, /now: +nothing more in this step/],
])("changed code is caught at its first difference: %#", async (change, words) => {
  expect((await replayed(KEPT, "/kiln", kilnWith(change as any))).report).toMatch(words);
});

test("code that only logs and looks at the clock more often makes no difference", async () => {
  const chatty = kilnWith({ idle: (self: any) => self.log.info(`${self.now()} ${self.elapsed()}`) } as any);
  expect((await replayed(KEPT, "/kiln", chatty)).report).toBeUndefined();
});

test("a contract may gain a field, but a lost operation and what was not captured are named", async () => {
  const Roll = t.struct("Roll", { Value: t.double() });
  const die = (roll: () => number, fields = {}, name = "roll"): any =>
    service(
      contract({
        id: "urn:test:die",
        state: t.struct("DieState", fields),
        operations: { [name]: op.update(t.struct("Throw", {}), Roll) },
      }),
      {
        handlers: { [name]: () => ({ Value: roll() }) },
      },
    );
  const { node } = await testNode();
  const recording = await node.record("die.mcap");
  await ((await node.create(die(() => 4))) as any).roll();
  await recording.close();
  const reportOf = async (code: unknown) => (await replayed(recording.file, "/die", code)).report;

  expect(await reportOf(die(() => 4, { Sides: t.int({ default: 6 }) }))).toBeUndefined();
  expect(await reportOf(die(() => 4, {}, "toss"))).toMatch(/is asked roll.*\n.*no longer has that operation/);
  expect(await reportOf(die(Math.random))).toMatch(/Value was 4 and is 0\.[^]*> .*is asked roll[^]*Math\.random/);
});

test("a file that is cut anywhere replays up to its last whole record", async () => {
  const whole = readFileSync(KEPT);
  const cut = path.join(scratchFolder(), "cut.mcap");
  const all = await entriesOf(KEPT);
  const lastMessage = whole.indexOf(`{"kind":"${all[300]!.kind}","id":${all[300]!.id},`);
  const counts = [];
  for (const length of [lastMessage + 5, whole.length >> 2, (whole.length >> 1) + 1, whole.length - 1]) {
    writeFileSync(cut, whole.subarray(0, length));
    expect(await replayed(cut, "/kiln", kiln)).toMatchObject({ report: undefined, shortfall: "it was cut short" });
    counts.push((await entriesOf(cut)).length);
  }
  expect([counts[0], counts[3]]).toEqual([300, all.length]);
});

test("what is no recording, or is damaged, is said to be so", async () => {
  const file = path.join(scratchFolder(), "x.mcap");
  const reading = (bytes: string | Buffer) => (writeFileSync(file, bytes), readServiceRecordings(file, "/kiln"));
  const changed = (from: string, to: string) => Buffer.from(readFileSync(KEPT, "latin1").replace(from, to), "latin1");
  await expect(readServiceRecordings(file, "/kiln")).rejects.toThrow("x.mcap does not exist");
  await expect(readServiceRecordings(FIXTURES, "/kiln")).rejects.toThrow("is no file");
  await expect(reading("")).rejects.toThrow("is empty");
  await expect(reading("<Manifest/>")).rejects.toThrow("is not an MCAP file");
  await expect(reading(changed("dsshost rec", "ros2bag rec"))).rejects.toThrow("dsshost did not write it");
  await expect(reading(changed("format 1", "format 2"))).rejects.toThrow("has format 2");
  await expect(reading(changed('"Target":10', '"Target":11'))).rejects.toThrow(/damaged \(Incorrect chunk CRC/);
  await expect(readServiceRecordings(KEPT, "/klin")).rejects.toThrow('did you mean "/kiln"?');
});

test("playing serves the states and notifications at the chosen speed, under each contract, and takes no commands", async () => {
  const { node, clock } = await testNode();
  const player = await Player.load(node.runtime, KEPT, ["/kiln", "/burner"]);
  const [oven, door, heater]: any[] = await Promise.all([node.find(Kiln), node.find(Door), node.find(Burner)]);
  const began = clock.elapsed();
  const heard: unknown[] = [];
  door
    .subscribe({ operations: ["set"] })
    .subscribe(({ op, body }: any) => op === "set" && heard.push([clock.elapsed() - began, body]));
  await clock.advance(0);
  await clock.runUntil(player.play(4));

  const entries = await entriesOf(KEPT);
  const doors = entries.filter(({ kind, op }) => kind === "announce" && op === "setDoor");
  expect(doors.length).toBeGreaterThan(0);
  expect(heard).toEqual(doors.map(({ time, body }) => [expect.closeTo(time / 4), body]));
  const last: any = entries.findLast(({ kind, service }) => kind === "state" && service === "/burner")!.body;
  expect(await heater.get()).toMatchObject({ Heat: last.Heat, Serial: BigInt(last.Serial) });
  expect((await faultOf(oven.aim({ Value: 1 }))).reason).toContain("played from a recording");
});
