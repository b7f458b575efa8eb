import type { VNode } from "preact";
import type { StateOf } from "../../dss/contract/client-types.js";
import type { ContractDirectory } from "../../node/system/contract-directory.js";
import { call } from "../node/connection.js";
import { useAnswer } from "../node/requests.js";
import { overview } from "../node/services.js";
import { contractName, matcher, plural } from "../parts/format.js";
import { Card, Failure, Loading, PageHeader, Search } from "../parts/layout.js";
import { useStore } from "../parts/store.js";
import { useMore } from "../parts/table.js";
import { useParameter } from "../shell/router.js";
import { InstalledContract } from "./control/installed-contract.js";
import { Manifests } from "./control/manifests.js";

type Installed = StateOf<typeof ContractDirectory>;

export default function ControlPanel(): VNode {
  const { value, error } = useAnswer(() => call<Installed>("/contractdirectory", "list"), []);
  const services = useStore(overview).value?.rows ?? [];
  const [search, setSearch] = useParameter("search");
  const matches = matcher(search);
  const rank = ({ Origin }: Installed["Contracts"][number]) => ["shipped", "system"].indexOf(Origin);
  const found = (value?.Contracts ?? [])
    .filter(({ Contract, Description = "", Origin }) => matches(`${Contract} ${Description} ${Origin}`))
    .sort((a, b) => rank(a) - rank(b) || contractName(a.Contract).localeCompare(contractName(b.Contract)));
  const [shown, more] = useMore(found.length);
  return (
    <>
      <PageHeader title="Control panel">
        <p class="muted">{plural(value?.Contracts.length ?? 0, "contract")} installed</p>
      </PageHeader>
      <div class="stack">
        <Manifests />
        {value?.Failures.map((message) => (
          <Failure error={{ message }} />
        ))}
        <Card
          title="Installed contracts"
          actions={<Search label="Search contracts" value={search} onChange={setSearch} />}
        >
          <Failure error={error} />
          {value === undefined && error === undefined && <Loading />}
          {value !== undefined && found.length === 0 && <p class="empty">None match.</p>}
          {found.slice(0, shown).map((installed) => (
            <InstalledContract key={installed.Contract} {...{ installed, services }} />
          ))}
          {more}
        </Card>
      </div>
    </>
  );
}
