import { t } from "../../data/t.js";
import { contract } from "../../dss/contract/contract.js";
import { op } from "../../dss/contract/op.js";
import { service } from "../../dss/service/service.js";
import type { Service } from "../../dss/service/service-types.js";
import { KEPT_ENTRIES, LOG_LEVELS, type NodeLog } from "../../host/node-log.js";

const Level = t.enum("LogLevel", LOG_LEVELS);
const LogEntry = t.struct("LogEntry", {
  Time: t.dateTime(),
  Level,
  Source: t.string({ description: "The path of the service that it concerns, or / for the node." }),
  Message: t.string(),
  Stack: t.optional(t.string()),
});
const Entries = t.list(LogEntry);

/** Subscribe with a service's path as the `key` to follow only its entries. */
export const ConsoleOutput = contract({
  id: "http://schemas.microsoft.com/xw/2004/10/consoleoutput.html",
  description: `The node's log: its newest ${KEPT_ENTRIES} entries.`,
  state: t.struct("ConsoleOutputState", {
    Entries,
    Discarded: t.long({ description: "How many older entries are no longer here." }),
  }),
  operations: {
    /** Gives the log entries that are still kept, from a level up, and of one source if that is given. */
    query: op.query(
      t.struct("QueryRequest", {
        Level: t.field(Level, { default: "verbose", description: "The least severe level to include." }),
        Source: t.optional(t.string()),
      }),
      t.struct("QueryResponse", { Entries }),
    ),
    /** The log has a new entry. */
    insert: op.event(LogEntry, { description: "A new entry." }),
  },
});

export function consoleOutputService(log: NodeLog): Service<typeof ConsoleOutput> {
  const entriesOf = (source: string | undefined) =>
    log.entries.filter((entry) => source === undefined || entry.Source === source);
  return service(ConsoleOutput, {
    path: "/console/output",
    permanent: true,
    start(self) {
      log.listeners.add((entry) => self.notify("insert", entry));
    },
    snapshot: (_, source) => ({ Entries: entriesOf(source), Discarded: BigInt(log.discarded) }),
    keyOf: (notification) => (notification.op === "insert" ? notification.body.Source : undefined),
    handlers: {
      query: (_, { Level, Source }) => ({
        Entries: entriesOf(Source).filter((entry) => LOG_LEVELS.indexOf(entry.Level) <= LOG_LEVELS.indexOf(Level)),
      }),
    },
  });
}
