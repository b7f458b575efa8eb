import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { LogRecord } from "../../host/node-log.js";
import { follow } from "../node/connection.js";
import { Feed } from "../parts/feed.js";
import { count, matcher, timeOfDay } from "../parts/format.js";
import { Failure, PageHeader, Search } from "../parts/layout.js";
import { usePause } from "../parts/pause.js";
import { ServiceLink } from "../parts/service-parts.js";
import { useStore } from "../parts/store.js";
import { useMore } from "../parts/table.js";
import { useParameter } from "../shell/router.js";

const KEPT_ENTRIES = 2000;
const LINES_AT_A_TIME = 80;
const LEVELS = { error: "Errors", warning: "Warnings and errors", info: "Info and above", "": "All levels" };
const severity = (level: string): number => Object.keys(LEVELS).indexOf(level === "verbose" ? "" : level);

function useLog(): { entries: Feed<LogRecord>["shown"]["value"]; error: unknown } {
  const [feed] = useState(() => new Feed<LogRecord>(KEPT_ENTRIES));
  const [error, setError] = useState<unknown>(undefined);
  useEffect(() => {
    return follow(
      "/console/output",
      ({ op, body }) => {
        if (op === "insert") feed.add(body as LogRecord);
        if (op !== "replace") return;
        setError(undefined);
        feed.clear();
        for (const entry of (body as { Entries: LogRecord[] }).Entries) feed.add(entry);
      },
      setError,
    );
  }, []);
  return { entries: useStore(feed.shown), error };
}

const Line = ({ entry: { Time, Level, Source, Message, Stack } }: { entry: LogRecord }): VNode => (
  <li class={`log-line ${Level}`}>
    <time title={Time.toISOString()}>{timeOfDay(Time)}</time>
    <span class="level">{Level}</span>
    <span class="clipped">{Source === "/" ? <span class="muted">node</span> : <ServiceLink uri={Source} />}</span>
    {Stack === undefined ? (
      <span class="message">{Message}</span>
    ) : (
      <details class="message">
        <summary>{Message}</summary>
        <pre class="muted">{Stack}</pre>
      </details>
    )}
  </li>
);

export default function Log(): VNode {
  const { entries: live, error } = useLog();
  const [entries, pauseButton] = usePause(live);
  const [level, setLevel] = useParameter("level");
  const [source, setSource] = useParameter("service");
  const [search, setSearch] = useParameter("search");
  const matches = matcher(search);
  const found = entries.filter(
    ({ Level, Source, Message }) =>
      (level === "" || severity(Level) <= severity(level)) && (source === "" || Source === source) && matches(Message),
  );
  const [shown, more] = useMore(found.length, LINES_AT_A_TIME);
  const sources = [...new Set([source, ...entries.map((entry) => entry.Source)])].filter(Boolean).sort();

  const filters = (
    <>
      <select aria-label="Level" value={level} onChange={(event) => setLevel(event.currentTarget.value)}>
        {Object.entries(LEVELS).map(([value, label]) => (
          <option value={value}>{label}</option>
        ))}
      </select>
      <select aria-label="Service" value={source} onChange={(event) => setSource(event.currentTarget.value)}>
        <option value="">All services</option>
        {sources.map((each) => (
          <option key={each} value={each}>
            {each === "/" ? "The node itself" : each}
          </option>
        ))}
      </select>
      <Search label="Search messages" value={search} onChange={setSearch} />
      {pauseButton}
    </>
  );
  return (
    <div class="whole-height">
      <PageHeader title="Log" actions={filters}>
        <p class="muted">
          {count(found.length)} of the newest {count(entries.length)} entries
        </p>
      </PageHeader>
      <Failure error={error} />
      <div class="card log" role="log" aria-label="Log entries" aria-live="off" tabIndex={0}>
        <div>
          {more}
          <ol>
            {found.slice(-shown).map((entry) => (
              <Line key={entry.key} entry={entry} />
            ))}
          </ol>
          {found.length === 0 && <p class="empty">No entries.</p>}
        </div>
      </div>
    </div>
  );
}
