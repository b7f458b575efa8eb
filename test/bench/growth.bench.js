// Each job at a usual size and at ten times that. Linear work gives a ratio near 10, and quadratic work near 100.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { contract, createNode, Directory, op, partner, service, t } from "dsshost";
import { Adder, adder } from "./adder.js";
import { report } from "./measure.js";

const SETTLE_MS = 200;
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
// Some of the last round is freed only by a second collection.
const heapNow = () => (globalThis.gc(), globalThis.gc(), process.memoryUsage().heapUsed);
const manyAdders = service(Adder, { multiple: true, handlers: { add: (_, { A, B }) => ({ Sum: A + B }) } });

const Link = contract({ id: "http://example.org/2026/12/link.html", state: t.struct("LinkState", {}) });
const link = service(Link, {
  multiple: true,
  partners: { Next: partner(Link, "UsePartnerListEntry", { optional: true }) },
  handlers: {},
});

/** Each record but the last needs the one after it, which is the worst order for starting and for stopping. */
function chainManifest(size) {
  const next = (i) => `<d:Partner><d:Name>l:Next</d:Name><d:ServiceName>l:R${i + 1}</d:ServiceName></d:Partner>`;
  const record = (i) => `
    <ServiceRecordType><d:Contract>${Link.id}</d:Contract><Name>l:R${i}</Name>
      <d:PartnerList>${i + 1 < size ? next(i) : ""}</d:PartnerList></ServiceRecordType>`;
  const xw = "http://schemas.microsoft.com/xw/2004/10";
  return `<Manifest xmlns="${xw}/manifest.html" xmlns:d="${xw}/dssp.html" xmlns:l="${Link.id}">
    <CreateServiceList>${times(size, record).join("")}</CreateServiceList></Manifest>`;
}

const Row = t.struct("Row", { Name: t.string(), Value: t.double() });
const Table = contract({
  id: "http://example.org/2026/12/table.html",
  state: t.struct("TableState", { Rows: t.list(Row) }),
  operations: { prepend: op.insert(Row) },
});
const table = service(Table, {
  persist: "onChange",
  handlers: { prepend: (self, row) => void self.state.Rows.unshift(row) },
});

/** Each job calls `atPeak` while it holds the most. The node's closing counts as part of it. */
const JOBS = {
  "manifest records": [
    500,
    async (size, node, atPeak, root) => {
      writeFileSync(path.join(root, "chain.manifest.xml"), chainManifest(size));
      await node.load(path.join(root, "chain.manifest.xml"));
      atPeak();
    },
  ],
  "directory entries": [
    2000,
    async (size, node, atPeak) => {
      const directory = node.client(Directory, "/directory");
      directory.subscribe().subscribe(() => {});
      const clients = await Promise.all(times(size, () => node.create(manyAdders)));
      await Promise.all([directory.get(), ...times(size, () => node.find(Adder))]);
      atPeak();
      await Promise.all(clients.map((client) => client.drop()));
    },
  ],
  subscribers: [
    1000,
    async (size, node, atPeak) => {
      const client = await node.create(adder);
      const subscriptions = times(size, () => client.subscribe().subscribe(() => {}));
      for (let i = 0; i < 20; i++) await client.add({ A: i, B: 1 });
      atPeak();
      for (const subscription of subscriptions) subscription.unsubscribe();
    },
  ],
  "queued requests": [
    2000,
    async (size, node, atPeak) => {
      const client = await node.create(adder);
      for (let round = 0; round < 10; round++) {
        const answers = times(size, (i) => client.add({ A: i, B: 1 }, { timeout: 10_000 + ((i * 7919) % 5000) }));
        if (round === 0) atPeak();
        await Promise.all(answers);
      }
    },
  ],
  "rows of saved state": [
    2000,
    async (size, node, atPeak) => {
      const client = await node.create(table);
      await client.replace({ Rows: times(size, (i) => ({ Name: `row ${i}`, Value: i })) });
      await client.prepend({ Name: "first", Value: -1 });
      await client.drop();
      await (await node.create(table)).get();
      atPeak();
    },
  ],
};

async function costOf(job, size) {
  const root = mkdtempSync(path.join(tmpdir(), "dsshost-"));
  const node = await createNode({ root, services: [link], log: { verbosity: "warning" } });
  // The last round's node is still reachable from its last timers, and would be freed during this round.
  await sleep(SETTLE_MS);
  const before = heapNow();
  let [start, heap] = [performance.now(), 0];
  const atPeak = () => {
    const paused = performance.now();
    heap = heapNow() - before;
    start += performance.now() - paused;
  };
  await job(size, node, atPeak, root);
  await node.close();
  const ms = performance.now() - start;
  rmSync(root, { recursive: true });
  return { ms, heap };
}

async function medianCostOf(job, size) {
  const costs = [];
  for (let round = 0; round < 5; round++) costs.push(await costOf(job, size));
  const median = (of) => costs.map((cost) => cost[of]).sort((a, b) => a - b)[2];
  return { ms: median("ms"), heap: median("heap") };
}

for (const [name, [size, job]] of Object.entries(JOBS)) {
  // The first rounds only warm up. The usual size comes next, since remains of the larger one would outweigh it.
  await medianCostOf(job, size);
  const usual = await medianCostOf(job, size);
  const large = await medianCostOf(job, size * 10);
  const [time, heap] = [large.ms / usual.ms, large.heap / usual.heap];
  const text = `time ${time.toFixed(1)}x (${large.ms.toFixed(0)} ms), heap ${heap.toFixed(1)}x`;
  // The larger size outgrows the young heap and the processor's caches, which costs up to twice as much an item.
  report(`From ${size} to ${size * 10} ${name}`, text, Math.max(time, heap), { atMost: 25 });
}
