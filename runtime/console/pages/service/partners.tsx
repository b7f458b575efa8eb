import type { VNode } from "preact";
import { partnershipsOf, type Partnership } from "../../node/partnerships.js";
import { overview, type Inspection } from "../../node/services.js";
import { Badge, Card } from "../../parts/layout.js";
import { countColumn, ServiceLink } from "../../parts/service-parts.js";
import { useStore } from "../../parts/store.js";
import { Table, type Column } from "../../parts/table.js";

const contractColumn: Column<Partnership> = {
  title: "Contract",
  class: "wide fill",
  cell: ({ contract }) => <span class="muted">{contract}</span>,
};

const PARTNERS: readonly Column<Partnership>[] = [
  {
    title: "Service",
    class: "name",
    cell: ({ address, kind }) => (
      <div class="row">
        <ServiceLink uri={address} />
        {kind === "remote" && <span class="chip">remote</span>}
        {kind === "missing" && <Badge tone="bad">not running</Badge>}
      </div>
    ),
  },
  { title: "Name", cell: ({ name }) => name },
  contractColumn,
];

const USERS: readonly Column<Partnership>[] = [
  { title: "Service", class: "name", cell: ({ from }) => <ServiceLink uri={from} /> },
  { title: "Name", cell: ({ name }) => name },
  contractColumn,
];

const SUBSCRIBERS: readonly Column<Inspection["Subscriptions"][number]>[] = [
  {
    title: "Subscriber",
    class: "name",
    cell: ({ Subscriber }) => (Subscriber ? <ServiceLink uri={Subscriber} /> : <span class="muted">a client</span>),
  },
  { title: "Follows", class: "wide fill", cell: ({ Path, Key }) => <code>{Key ? `${Path} (${Key})` : Path}</code> },
  countColumn("Backlog", (row) => row.Backlog),
  countColumn("Lost", (row) => row.Lost),
];

export function Partners({ inspection: { Service, Subscriptions } }: { inspection: Inspection }): VNode {
  const all = partnershipsOf(useStore(overview).value?.rows ?? []);
  const partners = all.filter(({ from }) => from === Service.Path);
  const users = all.filter(({ to }) => to === Service.Path);
  const part = Service.Subscribers > Subscriptions.length && `${Subscriptions.length} of ${Service.Subscribers}`;
  return (
    <div class="stack">
      <Card title="Partners">
        <Table label="Partners" columns={PARTNERS} rows={partners} empty="It has none." />
      </Card>
      <Card title="Partner of">
        <Table label="Partner of" columns={USERS} rows={users} empty="No service on this node has it as a partner." />
      </Card>
      <Card title="Subscribers" actions={part}>
        <Table label="Subscribers" columns={SUBSCRIBERS} rows={Subscriptions} empty="It has none." />
      </Card>
    </div>
  );
}
