import type { ComponentChildren, VNode } from "preact";
import { overview, portsOf, type ServiceRow } from "../node/services.js";
import { matcher, plural } from "../parts/format.js";
import { Failure, Loading, PageHeader, Search } from "../parts/layout.js";
import { useStore } from "../parts/store.js";
import { useParameter } from "../shell/router.js";

interface OverviewPageProps {
  readonly title: string;
  readonly children: (found: readonly ServiceRow[], all: readonly ServiceRow[]) => ComponentChildren;
}

const wordsOf = (row: ServiceRow): string =>
  [row.Health, ...portsOf(row).flatMap(({ Path, Contract }) => [Path, Contract])].join(" ");

/** A page about all services, with a search by path, contract and health. */
export function OverviewPage({ title, children }: OverviewPageProps): VNode {
  const { value, error } = useStore(overview);
  const [search, setSearch] = useParameter("search");
  const all = value?.rows ?? [];
  const matches = matcher(search);
  const found = search === "" ? all : all.filter((row) => matches(wordsOf(row)));
  const unwell = all.filter((row) => row.Health !== "ok").length;
  return (
    <>
      <PageHeader title={title} actions={<Search label="Search services" value={search} onChange={setSearch} />}>
        <p class="muted">
          {search !== "" && `${found.length} of `}
          {plural(all.length, "service")}, {unwell === 0 ? "all healthy" : `${unwell} not healthy`}
        </p>
      </PageHeader>
      <Failure error={error} />
      {value === undefined ? error === undefined && <Loading /> : children(found, all)}
    </>
  );
}
