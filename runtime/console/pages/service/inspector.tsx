import type { VNode } from "preact";
import type { Inspection } from "../../node/services.js";
import { count, duration, timeOfDay } from "../../parts/format.js";
import { Card, Figures } from "../../parts/layout.js";
import { countColumn } from "../../parts/service-parts.js";
import { Table, type Column } from "../../parts/table.js";

type Task = Inspection["Holders"][number];
type Handler = Inspection["Handlers"][number];
type Loop = Inspection["Loops"][number];

const operationColumn: Column<{ Operation: string }> = {
  title: "Operation",
  cell: ({ Operation }) => <code>{Operation}</code>,
};

const WAITING: readonly Column<Task>[] = [
  operationColumn,
  { title: "Lock", cell: ({ Behavior }) => <span class="chip">{Behavior}</span> },
  { title: "Asked by", class: "fill", cell: ({ Caller }) => Caller ?? <span class="muted">–</span> },
];

const RUNNING: readonly Column<Task>[] = [
  ...WAITING,
  { title: "Awaits", class: "name", cell: ({ Awaits }) => Awaits.join(", ") || <span class="muted">–</span> },
  { title: "For", class: "number", cell: ({ RunningFor = 0 }) => duration(RunningFor) },
];

const timeColumn = <Row,>(title: string, of: (row: Row) => number, kind = ""): Column<Row> => ({
  title,
  class: `number ${kind}`,
  cell: (row) => duration(of(row)),
  order: of,
});

const HANDLERS: readonly Column<Handler>[] = [
  { ...operationColumn, class: "fill" },
  countColumn("Runs", (row) => row.Count),
  timeColumn("Mean run", (row) => row.MeanRun),
  timeColumn("Longest run", (row) => row.LongestRun, "wide"),
  timeColumn("Mean wait", (row) => row.MeanWait),
  timeColumn("Longest wait", (row) => row.LongestWait, "wide"),
];

const LOOPS: readonly Column<Loop>[] = [
  { title: "Every", class: "fill", cell: ({ Period }) => duration(Period) },
  countColumn("Ticks", (row) => row.Ticks),
  countColumn("Missed", (row) => row.Missed),
  timeColumn("Mean lateness", (row) => row.MeanLateness),
  timeColumn("Longest lateness", (row) => row.LongestLateness, "wide"),
];

const FAULTS: readonly Column<Inspection["RecentFaults"][number]>[] = [
  { title: "Time", class: "wide", cell: ({ Time }) => <code class="muted">{timeOfDay(Time)}</code> },
  operationColumn,
  {
    title: "Fault",
    class: "fill",
    cell: ({ Subcode, Reason }) => (
      <>
        <strong class="bad">{Subcode}</strong> {Reason}
      </>
    ),
  },
];

export function Inspector({ inspection }: { inspection: Inspection }): VNode {
  const { Service, Holders, Waiting, Handlers, Loops, TimedSince, RecentFaults } = inspection;
  const figures = {
    "In the queue": count(Service.Queue),
    Requests: count(Service.Requests),
    Faults: count(Service.Faults),
    Restarts: count(Service.Restarts),
  };
  return (
    <div class="stack">
      <Figures figures={figures} />
      <Card title="Holding the lock">
        <Table label="Holding the lock" columns={RUNNING} rows={Holders} empty="Nothing is running." />
      </Card>
      {Waiting.length > 0 && (
        <Card title="Waiting, first in line first">
          <Table label="Waiting" columns={WAITING} rows={Waiting} empty="Nothing waits." />
        </Card>
      )}
      <Card title="Handler times" actions={<span class="muted">since {TimedSince.toLocaleTimeString()}</span>}>
        <Table label="Handler times" columns={HANDLERS} rows={Handlers} empty="No handler has run since then." />
      </Card>
      {Loops.length > 0 && (
        <Card title="Loops">
          <Table label="Loops" columns={LOOPS} rows={Loops} empty="It has none." />
        </Card>
      )}
      <Card title="Latest faults">
        <Table label="Latest faults" columns={FAULTS} rows={RecentFaults.toReversed()} empty="It has had none." />
      </Card>
    </div>
  );
}
