// A worker that blocks until a file appears, and one that floods the log.
import { existsSync, writeFileSync } from "node:fs";
import { contract, op, service, t } from "dsshost";

const File = t.struct("File", { Path: t.string() });
const Gate = contract({
  id: "http://example.org/2026/12/gate.html",
  state: t.struct("GateState", { Halts: t.int() }),
  operations: {
    block: op.update(File),
    flood: op.update(File),
    put: op.update(t.struct("Upload", { Data: t.bytes() })),
    halt: op.update(t.struct("Empty", {})),
  },
});

export default service(Gate, {
  isolation: "worker",
  queueBytes: 2 ** 20,
  handlers: {
    block(self, { Path }) {
      self.log.info("Blocking");
      while (!existsSync(Path)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    },
    flood(self, { Path }) {
      for (let i = 0; i < 2000; i++) self.log.info("x".repeat(8000));
      writeFileSync(Path, "");
    },
    put() {},
    halt: { queue: "first", run: (self) => void self.state.Halts++ },
  },
});
