// Writes down each request before it answers, so that what ran is known even after its process is killed.
import { appendFileSync } from "node:fs";
import { contract, op, service, t } from "dsshost";

const Entry = t.struct("Entry", { Id: t.int() });

export const Ledger = contract({
  id: "http://example.org/2026/12/ledger.html",
  state: t.struct("LedgerState", {}),
  operations: { enter: op.update(Entry, Entry) },
});

export default service(Ledger, {
  handlers: {
    enter(_, entry) {
      appendFileSync("ledger.txt", `${entry.Id}\n`);
      return entry;
    },
  },
});
