import { createNode, service } from "dsshost";
import { Adder } from "./adder.js";
import { report } from "./measure.js";

const COUNT = 100_000;
const idle = service(Adder, { multiple: true, handlers: { add: (_, { A, B }) => ({ Sum: A + B }) } });
const heapNow = () => (globalThis.gc(), process.memoryUsage().heapUsed);

const node = await createNode({ log: { verbosity: "warning" } });
const before = heapNow();
for (let i = 0; i < COUNT; i++) await (await node.create(idle)).add({ A: i, B: 1 });
const kilobytes = (heapNow() - before) / COUNT / 1024;
report(`Heap per idle service, at ${COUNT.toLocaleString("en")}`, `${kilobytes.toFixed(2)} KB`, kilobytes, {
  atMost: 4,
});
await node.close();
