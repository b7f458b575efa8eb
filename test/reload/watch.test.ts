import { mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { Watcher } from "../../runtime/features/reload/watcher.js";
import { listen } from "../dss/fixtures.js";
import { nodeWith, writeFiles, type Files } from "../manifest/support.js";
import { eventually, faultOf } from "../support.js";

const COUNTER = "http://example.org/counter.html";

const counter = ({ fields = "Count: t.int()", more = "" } = {}) => `import { contract, op, service, t } from "dsshost";
import { step } from "./step.js";
export const Counter = contract({
  id: "${COUNTER}",
  state: t.struct("CounterState", { ${fields} }),
  operations: { add: op.update(t.struct("AddRequest", {})) },
});
export default service(Counter, {
  initialState: { file: "Counter.xml", optional: true },
  handlers: { add: (self) => void (self.state.Count += step) },
  ${more}
});`;

const follower = (policy: string) => `import { contract, op, partner, service, t } from "dsshost";
const operations = { add: op.update(t.struct("AddRequest", {})) };
const Counter = contract({ id: "${COUNTER}", state: t.struct("CounterState", {}), operations });
export default service(contract({ id: "urn:follower", state: t.struct("FollowerState", { Heard: t.int() }) }), {
  partners: { Counter: partner(Counter, "${policy}") },
  start: (self) => void self.observe(self.partners.Counter.subscribe(), (self, { op }) => {
    if (op === "add") self.state.Heard++;
  }),
});`;

const step = (size: number) => `export const step = ${size};`;

async function watching(files: Files = {}, contracts = [COUNTER]) {
  const all = { "services/counter.ts": counter(), "services/step.ts": step(1), ...files };
  const { node, clock, root, logged } = await nodeWith(all, { services: [] });
  const watcher = new Watcher(node.runtime, node.catalog);
  onTestFinished(() => watcher.close());
  expect((await node.startAll({ manifests: [], contracts })).failures).toEqual([]);
  const clientAt = (at: string): any => node.client(node.runtime.registry.at(at)!.facet.contract, at);
  /** Changes files, and gives what is logged up to the outcome. */
  const edit = async (changes: Files | (() => void), outcome = /^Reloaded/) => {
    const from = logged().length;
    if (typeof changes === "function") changes();
    else writeFiles(root, changes);
    await eventually(() => expect(logged().slice(from).at(-1)).toMatch(outcome));
    return logged().slice(from);
  };
  const addAndGet = async (at = "/counter") => (await clientAt(at).add(), clientAt(at).get());
  return { node, clock, root, edit, clientAt, addAndGet };
}

it("a change to an imported file runs at once, with a state that was never saved", async () => {
  const { node, root, edit, addAndGet, clientAt } = await watching();
  const oldClient = clientAt("/counter");
  await addAndGet();
  expect(await edit({ "services/step.ts": step(10) })).toEqual(["Reloaded /counter"]);
  expect(await addAndGet()).toEqual({ Count: 11 });

  // As editors save.
  writeFiles(root, { "services/.step.tmp": step(100) });
  await edit(() => renameSync(path.join(root, "services/.step.tmp"), path.join(root, "services/step.ts")));
  await oldClient.add();
  await node.close({ save: true });
  expect(readFileSync(path.join(root, "Counter.xml"), "utf8")).toContain("<Count>111</Count>");
});

it("requests from outside wait for a reload, in order, and subscribers carry on after a gap", async () => {
  const more = "stop: (self) => self.sleep(1000),";
  const { node, clock, root, clientAt } = await watching({ "services/counter.ts": counter({ more }) });
  const { instance } = node.runtime.registry.at("/counter")!;
  const client = clientAt("/counter");
  const [{ ops, outcome }, counted] = [listen(client), listen(client, { count: 2 })];
  await client.add();
  writeFiles(root, { "services/step.ts": step(10) });
  await eventually(() => expect(instance.status).toBe("stopping"));
  const [late, expired] = [listen(client), faultOf(client.add({}, { timeout: 10 }))];
  const answers = Promise.all([client.add(), client.get()]);
  await clock.advance(1000);
  expect((await expired).reason).toMatch(/never ran, as the service is being reloaded/);
  expect((await answers)[1]).toEqual({ Count: 11 });
  await clock.advance(1);
  await Promise.all([client.add(), client.add()]);
  await clock.advance(1);
  expect([ops(), outcome]).toEqual([["replace", "add", "gap", "replace", "add", "add"], {}]);
  expect([counted.ops(), counted.outcome]).toEqual([
    ["replace", "add", "gap", "replace", "add"],
    { ended: "complete" },
  ]);
  expect(late.ops()).toEqual(["replace", "add", "add"]);
});

it("a request that ends during a reload frees its place, and large ones are limited in bytes", async () => {
  const more = "stop: (self) => self.sleep(1000), queueLimit: 2, queueBytes: 5000,";
  const { node, clock, root, clientAt } = await watching({ "services/counter.ts": counter({ more }) });
  const { instance } = node.runtime.registry.at("/counter")!;
  const client = clientAt("/counter");
  writeFiles(root, { "services/step.ts": step(10) });
  await eventually(() => expect(instance.status).toBe("stopping"));
  const headers = { Padding: "x".repeat(3000) };
  const faults = [1, 2].map(() => faultOf(client.add({}, { timeout: 10, headers })));
  await clock.advance(10);
  expect((await Promise.all(faults)).map(({ subcode }) => subcode)).toEqual([
    "ResponseTimeout",
    "InsufficientResources",
  ]);
  const expiring = faultOf(client.add({}, { timeout: 10 }));
  const adding = client.add({}, { headers });
  expect((await faultOf(client.add())).reason).toMatch(/2 requests wait for its reload, which is its queueLimit/);
  await clock.advance(1000);
  await Promise.all([expiring, adding]);
  expect(await client.get()).toEqual({ Count: 10 });
  expect(node.runtime.queuedBytes.used).toBe(0);
});

it("a service that was dropped for failing starts again after an edit, and its user hears it", async () => {
  const more = 'restart: { limit: 0 }, start: (self) => void self.after(5, () => { throw new Error("Typo"); }),';
  const files = { "services/follower.ts": follower("UseExisting"), "services/counter.ts": counter({ more }) };
  const { node, clock, edit, addAndGet, clientAt } = await watching(files, ["urn:follower", COUNTER]);
  await clock.advance(5);
  expect([...node.runtime.failedServices.keys()]).toEqual(["/counter"]);
  expect(await edit({ "services/counter.ts": counter() })).toEqual(["Started again: /counter", "Reloaded /follower"]);
  await addAndGet();
  await clock.advance(1);
  expect(await clientAt("/follower").get()).toEqual({ Heard: 1 });
  expect(node.runtime.failedServices.size).toBe(0);
});

const TYPO = 'start: (self) => void self.after(5, () => { throw new Error("Typo"); }),';

it("a failed service that keeps its path is replaced at once, and its user hears it", async () => {
  const files = { "services/follower.ts": follower("UseExisting"), "services/counter.ts": counter({ more: TYPO }) };
  const { node, clock, edit, addAndGet, clientAt } = await watching(files, ["urn:follower", COUNTER]);
  await clock.advance(25_000);
  expect(node.runtime.registry.at("/counter")!.instance.status).toBe("failed");
  await edit({ "services/counter.ts": counter() });
  expect(await addAndGet()).toEqual({ Count: 1 });
  await clock.advance(1);
  expect(await clientAt("/follower").get()).toEqual({ Heard: 1 });
});

it("an edit of another module has a failed service tried again at once", async () => {
  const other = (name: string) => `import { contract, service, t } from "dsshost";
    export default service(contract({ id: "urn:other", state: t.struct("${name}", {}) }), {});`;
  const files = { "services/other.ts": other("Old"), "services/counter.ts": counter({ more: TYPO }) };
  const { node, clock, edit } = await watching(files, ["urn:other", COUNTER]);
  await clock.advance(25_000);
  const { instance } = node.runtime.registry.at("/counter")!;
  expect(instance.status).toBe("failed");
  await edit({ "services/other.ts": other("New") });
  await eventually(() => expect(instance.status).toBe("running"));
});

it("a service that starts with neither its old code nor its new is tried again after the next edit", async () => {
  const more = 'start(self) { if (self.elapsed() > 0) throw new Error("Away"); },';
  const { node, clock, edit, addAndGet } = await watching({ "services/counter.ts": counter({ more }) });
  await clock.advance(1);
  await edit({ "services/step.ts": step(10) }, /old code is back/);
  expect([...node.runtime.failedServices.keys()]).toEqual(["/counter"]);
  await edit({ "services/counter.ts": counter() }, /^Started again/);
  expect(await addAndGet()).toEqual({ Count: 10 });
});

it("a module that does not load leaves the old one running, until it is mended", async () => {
  const { node, edit, addAndGet } = await watching();
  const instance = node.runtime.registry.at("/counter")!.instance;
  await edit({ "services/step.ts": "\nexport const = 1;" }, /^Not reloaded.*step\.ts:2: /);
  await edit(
    { "services/step.ts": 'export { step } from "./later.js";' },
    /^Not reloaded.*Cannot find "\.\/later\.js"/,
  );
  expect(await addAndGet()).toEqual({ Count: 1 });
  expect(instance.status).toBe("running");

  await edit({ "services/later.ts": step(10) });
  expect(await addAndGet()).toEqual({ Count: 11 });
  expect(node.catalog.failures).toEqual([]);
});

it("code that does not start gives way to the old code, with the state as it was", async () => {
  const { edit, addAndGet } = await watching();
  await addAndGet();
  const more = 'start(self) { self.state.Count = 99; throw new Error("No port"); },';
  const lines = await edit({ "services/counter.ts": counter({ more }) }, /old code is back at \/counter/);
  expect(lines[0]).toContain("No port");
  expect(await addAndGet()).toEqual({ Count: 2 });
  await edit({ "services/counter.ts": counter(), "services/step.ts": step(10) });
  expect(await addAndGet()).toEqual({ Count: 12 });
});

it("a new field gets its default, and one that no longer fits is named with its old value", async () => {
  const fields = "Count: t.int(), Mode: t.int({ default: 7 }), Gone: t.bool()";
  const { edit, addAndGet } = await watching({ "services/counter.ts": counter({ fields }) });
  await addAndGet();
  const changed = counter({ fields: 'Count: t.int(), Mode: t.string(), Label: t.string({ default: "new" })' });
  expect((await edit({ "services/counter.ts": changed }))[0]).toMatch(/^Mode was 7 and is back at its default/);
  expect(await addAndGet()).toEqual({ Count: 2, Mode: "", Label: "new" });
});

it.each(["UseExistingOrCreate", "CreateAlways"])(
  "a partner by %s is still heard, and both keep their state",
  async (policy) => {
    const files = {
      "services/follower.ts": follower(policy),
      "services/counter.ts": counter({ more: "multiple: true" }),
    };
    const { node, edit, addAndGet, clientAt } = await watching(files, ["urn:follower"]);
    const counters = () => node.runtime.registry.listed(COUNTER).map((port) => port.path);
    const [at] = counters();
    const hears = (Heard: number) =>
      eventually(async () => expect(await clientAt("/follower").get()).toEqual({ Heard }));
    await addAndGet(at);
    await hears(1);
    await edit({ "services/step.ts": step(10) });
    await edit({ "services/follower.ts": `${follower(policy)}\n` });
    expect(await addAndGet(at)).toEqual({ Count: 11 });
    await hears(2);

    await clientAt("/follower").drop();
    expect(counters()).toEqual(policy === "CreateAlways" ? [] : [at]);
  },
);

it("an import that now leads to another file runs that file", async () => {
  const from = (specifier: string) => ({ "services/step.ts": `export { step } from "${specifier}";` });
  const json = JSON.stringify;
  const { root, edit, addAndGet } = await watching({
    "package.json": json({ imports: { "#step": "./a/one.js" } }),
    "a/package.json": json({ exports: "./one.js" }),
    "a/one.js": step(1),
    "a/ten.js": step(10),
    "b/package.json": json({ main: "hundred.js" }),
    "b/hundred.js": step(100),
    ...from("#step"),
  });
  let total = 0;
  const stepAfter = async (changes: Files | (() => void)) => {
    await edit(changes);
    return -total + (total = (await addAndGet()).Count);
  };
  const link = (target: string) => {
    mkdirSync(path.join(root, "node_modules"), { recursive: true });
    rmSync(path.join(root, "node_modules/steps"), { force: true });
    symlinkSync(path.join(root, target), path.join(root, "node_modules/steps"), "junction");
  };
  expect(await stepAfter({ "package.json": json({ imports: { "#step": "./a/ten.js" } }) })).toBe(10);
  link("a");
  expect(await stepAfter(from("steps"))).toBe(1);
  expect(await stepAfter({ "a/package.json": json({ exports: "./ten.js" }) })).toBe(10);
  expect(await stepAfter(() => link("b"))).toBe(100);
  expect(await stepAfter(from("../a/one.js"))).toBe(1);
  expect(await stepAfter({ "a/one.ts": step(1000) })).toBe(1000);
});
