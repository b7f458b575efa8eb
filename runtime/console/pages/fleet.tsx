import type { VNode } from "preact";
import type { StateOf } from "../../dss/contract/client-types.js";
import type { Fleet } from "../../features/fleet/fleet-contract.js";
import { call } from "../node/connection.js";
import { polled } from "../node/requests.js";
import { matcher, plural } from "../parts/format.js";
import { Badge, Failure, Loading, PageHeader, Search } from "../parts/layout.js";
import { useStore } from "../parts/store.js";
import { Table, type Column } from "../parts/table.js";
import { useParameter } from "../shell/router.js";

type FleetState = StateOf<typeof Fleet>;
type Row = FleetState["Nodes"][number] & { readonly isThisOne: boolean };

const fleet = polled(() => call<FleetState>("/fleet", "get"));

/** Another node wrote the URL and the path, so only a web address becomes a link. */
function hrefOf({ isThisOne, Url }: Row, path: string): string | undefined {
  if (isThisOne) return path;
  return Url !== undefined && /^https?:\/\//.test(Url) ? Url + path : undefined;
}

const COLUMNS: readonly Column<Row>[] = [
  {
    title: "Node",
    class: "name",
    order: (row) => row.Name,
    cell: (row) => (
      <>
        <a href={hrefOf(row, "/directory")}>{row.Name}</a> {row.isThisOne && <Badge>this node</Badge>}
      </>
    ),
  },
  {
    title: "Services",
    class: "fill",
    order: (row) => row.Services.length,
    cell: (row) => (
      <div class="row">
        {row.Services.map(({ Path, Contract, Singleton }) => (
          <a class="chip" href={hrefOf(row, Path)} title={Contract}>
            {Singleton ? `${Path} (owner)` : Path}
          </a>
        ))}
        {row.StandsBy.map((path) => (
          <span class="muted">{path} (standby)</span>
        ))}
      </div>
    ),
  },
  {
    title: "Started",
    class: "wide",
    order: (row) => row.Started.getTime(),
    cell: (row) => row.Started.toLocaleString(),
  },
];

const wordsOf = ({ Name, Services, StandsBy }: Row): string =>
  [Name, ...StandsBy, ...Services.flatMap(({ Path, Contract }) => [Path, Contract])].join(" ");

export default function FleetPage(): VNode {
  const { value, error } = useStore(fleet);
  const [search, setSearch] = useParameter("search");
  const matches = matcher(search);
  const all = value?.Nodes.map((node) => ({ ...node, isThisOne: node.Name === value.Node })) ?? [];
  const rows = all.filter((row) => matches(wordsOf(row)));
  return (
    <>
      <PageHeader title="Fleet" actions={<Search label="Search nodes" value={search} onChange={setSearch} />}>
        <p class="muted">{value && `${plural(all.length, "node")} in the fleet ${value.Name}`}</p>
      </PageHeader>
      <Failure error={error} />
      {value?.Connected === false && (
        <Failure error={{ reason: "This node has lost its connection to NATS, so other nodes may be missing." }} />
      )}
      {value === undefined ? (
        error === undefined && <Loading />
      ) : (
        <div class="card">
          <Table label="Nodes" columns={COLUMNS} rows={rows} keyOf={(row) => row.Name} empty="None match." />
        </div>
      )}
    </>
  );
}
