import type { VNode } from "preact";
import type { ServiceRow } from "../node/services.js";
import { serviceHref } from "../pages.js";
import { contractName } from "../parts/format.js";
import { Card } from "../parts/layout.js";
import { healthColumn, rateColumn, ServiceLink } from "../parts/service-parts.js";
import { Table, type Column } from "../parts/table.js";
import { OverviewPage } from "./overview-page.js";
import { Problems } from "./problems.js";
import { ViewLinks } from "./view-links.js";

const COLUMNS: readonly Column<ServiceRow>[] = [
  { title: "Service", class: "name", cell: (row) => <ServiceLink uri={row.Path} />, order: (row) => row.Path },
  {
    title: "Contract",
    class: "wide fill",
    order: (row) => row.Contract,
    cell: (row) => (
      <div class="row">
        <span class="muted">{row.Contract}</span>
        {row.Offers.map(({ Path, Contract }) => (
          <a class="chip" href={serviceHref(Path)} title={`Also offers ${Contract}`}>
            {contractName(Contract)}
          </a>
        ))}
      </div>
    ),
  },
  healthColumn,
  rateColumn,
];

function List({ title, rows, empty }: { title: string; rows: readonly ServiceRow[]; empty: string }): VNode {
  return (
    <Card title={title}>
      <Table label={title} columns={COLUMNS} rows={rows} keyOf={(row) => row.Path} empty={empty} />
    </Card>
  );
}

export default function Directory(): VNode {
  return (
    <OverviewPage title="Services">
      {(found, all, problems) => (
        <div class="stack directory">
          <Problems problems={problems} />
          <ViewLinks rows={found} />
          <List
            title="Application"
            rows={found.filter((row) => !row.System)}
            empty={found === all ? "Nothing runs yet. The control panel starts services and manifests." : "None match."}
          />
          <List title="System" rows={found.filter((row) => row.System)} empty="None match." />
        </div>
      )}
    </OverviewPage>
  );
}
