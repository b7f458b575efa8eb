import type { VNode } from "preact";
import type { Problem } from "../node/services.js";
import { age } from "../parts/format.js";
import { Card } from "../parts/layout.js";
import { Health, ServiceLink } from "../parts/service-parts.js";
import { Table, type Column } from "../parts/table.js";

const COLUMNS: readonly Column<Problem>[] = [
  { title: "Service", class: "name", cell: ({ Path }) => <ServiceLink uri={Path} />, order: ({ Path }) => Path },
  { title: "Health", cell: (problem) => <Health service={problem} />, order: (problem) => problem.Health },
  {
    title: "For",
    class: "number",
    cell: ({ For, Since }) => <span title={`Since ${Since.toLocaleString()}`}>{age(For)}</span>,
    order: ({ For }) => For,
  },
  { title: "Reason", class: "fill", cell: ({ Reason }) => Reason },
];

/** Why services are not ok, including those that no longer run. Draws nothing if all are. */
export function Problems({ problems }: { problems: readonly Problem[] }): VNode | null {
  if (problems.length === 0) return null;
  return (
    <Card title="Problems">
      <Table label="Problems" columns={COLUMNS} rows={problems} keyOf={({ Path }) => Path} empty="" />
    </Card>
  );
}
