import type { VNode } from "preact";
import type { ServiceRow } from "../node/services.js";
import { count, rate } from "../parts/format.js";
import { Figures } from "../parts/layout.js";
import { countColumn, healthColumn, rateColumn, ServiceLink } from "../parts/service-parts.js";
import { Table, type Column } from "../parts/table.js";
import { OverviewPage } from "./overview-page.js";
import { Problems } from "./problems.js";

const COLUMNS: readonly Column<ServiceRow>[] = [
  {
    title: "Service",
    class: "fill",
    cell: (row) => <ServiceLink uri={row.Path} tab="diagnostics" />,
    order: (row) => row.Path,
  },
  healthColumn,
  countColumn("Queue", (row) => row.Queue),
  { ...rateColumn, class: "number wide" },
  countColumn("Requests", (row) => row.Requests, "wide"),
  countColumn("Faults", (row) => row.Faults),
  countColumn("Restarts", (row) => row.Restarts, "wide"),
  countColumn("Missed ticks", (row) => row.MissedTicks, "wide"),
  countColumn("Subscribers", (row) => row.Subscribers, "wide"),
];

const urgency = ({ Health }: ServiceRow): number => Number(Health !== "ok");

export default function Diagnostics(): VNode {
  return (
    <OverviewPage title="Diagnostics">
      {(found, _, problems) => {
        const total = (of: (row: ServiceRow) => number) => found.reduce((sum, row) => sum + of(row), 0);
        const figures = {
          "Messages a second": found.some((row) => row.rate !== undefined) ? rate(total((row) => row.rate ?? 0)) : "–",
          "In queues": count(total((row) => row.Queue)),
          Faults: count(total((row) => row.Faults)),
          Restarts: count(total((row) => row.Restarts)),
        };
        const rows = found.toSorted((a, b) => urgency(b) - urgency(a));
        return (
          <div class="stack">
            <Figures figures={figures} />
            <Problems problems={problems} />
            <div class="card">
              <Table label="Diagnostics" columns={COLUMNS} rows={rows} keyOf={(row) => row.Path} empty="None match." />
            </div>
          </div>
        );
      }}
    </OverviewPage>
  );
}
