// A service for a worker thread, with several ways to go wrong.
import { threadId } from "node:worker_threads";
import { contract, op, service, t } from "dsshost";

export const Cruncher = contract({
  id: "http://example.org/2026/12/cruncher.html",
  state: t.struct("CruncherState", { Count: t.int() }),
  operations: {
    add: op.update(t.struct("Add", {}), t.struct("Added", { Count: t.int(), Thread: t.int() })),
    exit: op.submit(t.struct("Exit", {})),
    throwLater: op.submit(t.struct("ThrowLater", {})),
    spin: op.submit(t.struct("Spin", {})),
  },
});

export default service(Cruncher, {
  isolation: "worker",
  persist: "onChange",
  restart: { limit: 2, within: 600_000 },
  handlers: {
    add: (self) => ({ Count: ++self.state.Count, Thread: threadId }),
    exit: () => process.exit(3),
    throwLater() {
      setImmediate(() => {
        throw new Error("Nobody catches this");
      });
    },
    spin(self) {
      self.log.info("Spinning");
      for (;;);
    },
  },
});
