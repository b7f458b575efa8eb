import type { ComponentChildren, VNode } from "preact";
import { overview, portsOf, type Problem, type ServiceRow } from "../node/services.js";
import { matcher, plural } from "../parts/format.js";
import { Failure, Loading, PageHeader, Search } from "../parts/layout.js";
import { useStore } from "../parts/store.js";
import { useParameter } from "../shell/router.js";

interface OverviewPageProps {
  readonly title: string;
  readonly children: (
    found: readonly ServiceRow[],
    all: readonly ServiceRow[],
    problems: readonly Problem[],
  ) => ComponentChildren;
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
  const problems = value?.problems ?? [];
  const foundProblems = problems.filter(({ Health, Path, Contract }) => matches(`${Health} ${Path} ${Contract}`));
  const countOf = (...lists: (readonly { Path: string }[])[]) => new Set(lists.flat().map(({ Path }) => Path)).size;
  return (
    <>
      <PageHeader title={title} actions={<Search label="Search services" value={search} onChange={setSearch} />}>
        <p class="muted">
          {search !== "" && `${countOf(found, foundProblems)} of `}
          {plural(countOf(all, problems), "service")},{" "}
          {problems.length === 0 ? "all healthy" : `${problems.length} not healthy`}
        </p>
      </PageHeader>
      <Failure error={error} />
      {value === undefined ? error === undefined && <Loading /> : children(found, all, foundProblems)}
    </>
  );
}
