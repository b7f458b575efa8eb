/** A failure shows alike in /healthz, /diagnostics, /metrics and `dsshost ls`, and one at boot heals. */
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { contract, Diagnostics, op, service, t, type NodeOptions } from "dsshost";
import { expect, it, vi } from "vitest";
import ls from "../../runtime/cli/commands/ls.js";
import { perform } from "../cli/support.js";
import { bearer, rule, securedRoot, settings, TOKENS, user } from "../http/access-support.js";
import {
  entry,
  Lamp,
  LAMP,
  lampService,
  Light,
  manifest,
  nodeWith,
  record,
  SWITCH,
  switchService,
  type Files,
} from "../manifest/support.js";
import { faultOf, gate, testNode } from "../support.js";

async function booted(files: Files, options: NodeOptions = {}, contracts: string[] = []) {
  const rig = await nodeWith(files, options);
  const { node, clock } = rig;
  const { url } = await node.listen({ port: 0 });
  await clock.runUntil(node.startAll({ manifests: "a.xml" in files ? ["a.xml"] : [], contracts }));
  const json = async (at: string): Promise<any> => (await fetch(url + at)).json();

  /** The problems that all views agree on, each as [path, health, reason, seconds]. */
  async function problems() {
    const response = await fetch(`${url}/healthz`);
    const { problems: all } = (await response.json()) as { problems: any[] };
    expect(response.status).toBe(all.length === 0 ? 200 : 503);
    const metrics = await (await fetch(`${url}/metrics`)).text();
    const { Problems } = await json("/diagnostics");
    const [listed, table] = [JSON.parse(await perform(ls, url, "--json")), await perform(ls, url)];
    for (const { service: Path, health: Health, reason: Reason, since, forMs: For } of all) {
      expect(Date.parse(since)).toBe(clock.now() - For);
      for (const rows of [Problems, listed]) {
        const row = rows.find((each: any) => each.Path === Path);
        expect({ ...row, Since: Date.parse(row.Since) }).toMatchObject({
          Health,
          Reason,
          For,
          Since: Date.parse(since),
        });
      }
      expect(metrics).toContain(
        `# ${Path} is ${Health}: ${Reason}\ndsshost_service_health{service="${Path}",health="${Health}"} 1\n`,
      );
      expect(metrics).toContain(`dsshost_service_health_age_seconds{service="${Path}"} ${For / 1000}\n`);
      const cells = table.split("\n").map((line) => line.split(/ {2,}/));
      const row = cells.find(([first]) => first === Path)!;
      expect([cells[0]!.slice(5), row[1], row[7]]).toEqual([["CONTRACT", "FOR", "REASON"], Health, Reason]);
    }
    return all.map(({ service, health, reason, forMs }) => [service, health, reason, forMs / 1000]);
  }
  return { ...rig, url, json, problems };
}

const about = (pattern: RegExp) => expect.stringMatching(pattern);

/** A lamp whose start needs a device. */
function lampOnDevice(options = {}) {
  const device = { trouble: "unplugged" as string | undefined, starts: 0 };
  const lamp = service(Lamp, {
    path: "/lamp",
    offers: [Light],
    handlers: { dim: (self, { Level }) => void (self.state.Level = Level) },
    start() {
      device.starts++;
      if (device.trouble !== undefined) throw new Error(device.trouble);
    },
    ...options,
  });
  return { device, lamp };
}

it.each([
  ["an unknown contract", record("urn:nobody"), "/manifestloader/a.xml:3", /a\.xml:3.*urn:nobody/],
  ["an unknown contract at a path", record("urn:nobody", { at: "/oven" }), "/oven", /urn:nobody/],
  ["a taken path", record(LAMP, { at: "/directory" }), "/manifestloader/a.xml:3", /\/directory is taken/],
  [
    "a partner that no record is",
    record(SWITCH, {}, entry("Light", { serviceName: "this:x" })),
    "/switch",
    /Partner Light/,
  ],
  ["a partner that nothing names", record(SWITCH), "/switch", /nothing names it/],
])("a record with %s shows as failed", async (_, text, at, reason) => {
  const { clock, problems } = await booted({ "a.xml": manifest(text) });
  await clock.advance(25_000);
  expect(await problems()).toEqual([[at, "failed", about(reason), 25]]);
});

it("a record that was never launched is forgotten once its manifest loads, and a second load is no failure", async () => {
  const { root, load, problems } = await booted({ "a.xml": manifest(record("urn:nobody")) });
  expect(await problems()).toHaveLength(1);
  writeFileSync(path.join(root, "a.xml"), manifest(record(LAMP)));
  await load("a.xml");
  expect((await faultOf(load("a.xml"))).subcode).toBe("DuplicateEntry");
  expect(await problems()).toEqual([]);
});

it("contracts from the command line show too, and start once their state file is mended", async () => {
  const services = [lampService({ persist: "onChange" })];
  const { root, clock, lamp, problems } = await booted({ "store/lamp.config.xml": "" }, { services }, [LAMP, "urn:x"]);
  const unknown = ["/manifestloader/urn:x", "failed", about(/urn:x/)];
  expect(await problems()).toEqual([
    [...unknown, 0],
    ["/lamp", "failed", about(/lamp\.config\.xml/), 0],
  ]);
  rmSync(path.join(root, "store/lamp.config.xml"));
  await clock.advance(10_000);
  await lamp().dim({ Level: 3 });
  expect(await problems()).toEqual([[...unknown, 10]]);
});

it.each([
  [
    "by name",
    "UsePartnerListEntry",
    [record(SWITCH, {}, entry("Light", { serviceName: "this:l" })), record(LAMP, { name: "this:l" })],
  ],
  ["by contract", "UseExisting", [record(SWITCH), record(LAMP)]],
  ["that it creates", "CreateAlways", [record(SWITCH)]],
] as const)(
  "an outage at boot heals for a service and a partner %s, and logs only what is new",
  async (_, policy, records) => {
    const { device, lamp } = lampOnDevice();
    const services = [lamp, switchService(policy, false, Lamp)];
    const { clock, logged, problems, switchState } = await booted({ "a.xml": manifest(...records) }, { services });
    const lines = logged().length;
    await clock.advance(60_000);
    expect([device.starts, logged().length]).toEqual([7, lines]);
    device.trouble = "busy";
    await clock.advance(30_000);
    expect(logged().slice(lines)).toEqual(records.map(() => about(/busy/)));
    expect(await problems()).toContainEqual(["/switch", "failed", about(/busy/), 90]);
    device.trouble = undefined;
    await clock.advance(10_000);
    expect((await switchState()).Light).toMatch(/\/lamp$/);
    expect(await problems()).toEqual([]);
    await clock.advance(60_000);
    expect(device.starts).toBe(11);
  },
);

it("a service stays failed while its retry waits for a partner, and starts when that comes", async () => {
  const services = [switchService("UseExisting")];
  const { node, clock, logged, problems, switchState } = await booted(
    { "a.xml": manifest(record(SWITCH)) },
    { services },
  );
  const lines = logged().length;
  await clock.advance(35_000);
  expect(node.runtime.registry.at("/switch")?.instance.status).toBe("starting");
  expect([await problems(), logged().length]).toEqual([[["/switch", "failed", about(/in vain/), 35]], lines]);
  await node.create(lampService());
  expect((await switchState()).Light).toMatch(/\/lamp\/light$/);
  expect(await problems()).toEqual([]);
});

it("no start is retried with an explicit restart, after load() or create(), or once the node closes", async () => {
  const files = { "a.xml": manifest(record(LAMP)) };
  const [explicit, loaded, closed] = [lampOnDevice({ restart: { limit: 3 } }), lampOnDevice(), lampOnDevice()];
  const first = await booted(files, { services: [explicit.lamp] });
  const second = await nodeWith(files, { services: [loaded.lamp] });
  await faultOf(second.load("a.xml"));
  await faultOf(second.node.create(loaded.lamp, { path: "/other" }));
  const third = await booted(files, { services: [closed.lamp] });
  await third.clock.runUntil(third.node.close());
  expect(third.clock.pendingTimers).toBe(0);
  for (const { clock } of [first, second, third]) await clock.advance(60_000);
  expect([explicit, loaded, closed].map(({ device }) => device.starts)).toEqual([1, 2, 1]);
  expect(await first.problems()).toEqual([["/lamp", "failed", about(/unplugged/), 60]]);
});

const None = t.struct("None", {});
const Oven = contract({ id: "urn:oven", state: None, operations: { hang: op.update(None), jam: op.update(None) } });
const oven = (options = {}, freed = gate().opened) =>
  service(Oven, {
    path: "/oven",
    handlers: { hang: () => freed, jam: () => Promise.reject(new Error("jammed")) },
    ...options,
  });
const unplugged = (reason = "unplugged") => ({
  start: (self: any) => void self.after(1, () => Promise.reject(new Error(reason))),
});

it.each([
  ["is retried", {}, ["restarting"]],
  ["is dropped", { restart: { limit: 1 } }, []],
])("a service that has used up its restarts and %s shows so, whatever the date does", async (_, options, basic) => {
  const { node, clock, json, problems } = await booted({});
  await node.create(oven({ ...unplugged(), ...options }));
  await clock.advance(2);
  expect(await problems()).toEqual([["/oven", "restarting", about(/unplugged/), 0.001]]);
  await clock.advance(60_000);
  const seconds = (await problems())[0]![3];
  const now = clock.now.bind(clock);
  vi.spyOn(clock, "now").mockImplementation(() => now() - 86_400_000);
  await clock.advance(20_000);
  expect(await problems()).toEqual([["/oven", "failed", about(/unplugged/), expect.closeTo(seconds + 20)]]);
  // The first release's `ls` refuses any other word here.
  const { Services } = await json("/diagnostics");
  expect(Services.filter(({ Path }: any) => Path === "/oven").map(({ Health }: any) => Health)).toEqual(basic);
});

it("a handler that never ends shows as blocked long after its caller gave up, until it ends", async () => {
  const { node, clock, problems } = await booted({});
  const freed = gate();
  const hanging = faultOf((await node.create(oven({}, freed.opened))).hang({}, { timeout: 500 }));
  await clock.advance(300_000);
  await hanging;
  expect(await problems()).toEqual([["/oven", "blocked", about(/hang holds the lock/), 300]]);
  freed.open();
  await clock.advance(0);
  expect(await problems()).toEqual([]);
});

it("a service whose saves fail shows as unsaved until one succeeds", async () => {
  const { root, clock, lamp, problems } = await booted({}, { services: [lampService({ persist: "onChange" })] }, [
    LAMP,
  ]);
  const file = path.join(root, "store/lamp.config.xml");
  rmSync(file, { force: true });
  mkdirSync(file, { recursive: true });
  for (const Level of [1, 2]) {
    await clock.advance(5000);
    await faultOf(lamp().dim({ Level }));
  }
  await clock.advance(60_000);
  expect(await problems()).toEqual([["/lamp", "unsaved", about(/not saved/), 65]]);
  rmSync(file, { recursive: true });
  await lamp().dim({ Level: 3 });
  expect(await problems()).toEqual([]);
});

it("faults are a warning for ten seconds of the steady clock", async () => {
  const { node, clock, json } = await booted({});
  await faultOf((await node.create(oven())).jam());
  const now = clock.now.bind(clock);
  vi.spyOn(clock, "now").mockImplementation(() => now() + 3_600_000);
  await clock.advance(9000);
  expect(await json("/healthz")).toEqual({ status: "ok", problems: [] });
  const warning = { service: "/oven", health: "faulting", reason: about(/jammed/), forMs: 9000 };
  expect((await json("/healthz?verbose")).warnings).toMatchObject([warning]);
  await clock.advance(1000);
  expect((await json("/healthz?verbose")).warnings).toEqual([]);
});

it("a reason forges no line, holds no token, is cut, and reaches only those who may read the service", async () => {
  const rules = `<Rules>${rule("/metrics", "viewer")}${rule("/oven", "viewer")}</Rules>`;
  const { root, security } = securedRoot(settings([user("pro", TOKENS.viewer, rules)]));
  const { node, clock } = await testNode({ root });
  const { url } = await node.listen({ port: 0, security });
  const restart = { limit: 0 };
  await node.create(oven({ ...unplugged(`said ${TOKENS.viewer}\nforged 1\n${"x".repeat(5000)}`), restart }));
  await node.create(oven({ ...unplugged("private"), restart }), { path: "/other" });
  await clock.advance(1);
  const read = async (at: string) => (await fetch(url + at, { headers: bearer(TOKENS.viewer) })).text();
  for (const text of [await read("/metrics"), await read("/healthz?verbose")]) {
    expect(text).toContain("said ");
    expect(text).not.toMatch(new RegExp(`^forged|private|/other|x{1000}|${TOKENS.viewer}`, "m"));
  }
  expect(await (await fetch(`${url}/healthz?verbose`)).json()).toEqual({ status: "unhealthy" });
  const diagnostics = JSON.stringify(await node.client(Diagnostics, "/diagnostics").get());
  expect([diagnostics.includes("private"), diagnostics.includes(TOKENS.viewer)]).toEqual([true, false]);
});
