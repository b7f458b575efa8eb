import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { TraceResponse } from "../../../features/trace/trace-contract.js";
import { call } from "../../node/connection.js";
import { polled } from "../../node/requests.js";
import { collator, count, duration, matcher, plural, timeOfDay } from "../../parts/format.js";
import { Badge, Card, Failure, Loading, PageHeader, Search } from "../../parts/layout.js";
import { usePause } from "../../parts/pause.js";
import { useStore } from "../../parts/store.js";
import { useParameter } from "../../shell/router.js";
import { Diagram } from "./diagram.js";
import { collectTraces, MAX_SPANS, slowestOf, type CollectedTraces, type Kind, type Trace } from "./traces.js";

const gathered = polled<CollectedTraces>(async (before) =>
  collectTraces(before, await call<TraceResponse>("/diagnostics", "trace", { Cursors: before?.cursors ?? [] })),
);

/** A timer's task that sent nothing makes no diagram. */
const isWorthShowing = ({ root, spans, hasFault }: Trace): boolean =>
  root.Kind !== "task" || spans.size > 1 || hasFault || !root.Finished;

const summaryOf = ({ root, spans, hasFault }: Trace): string =>
  [
    timeOfDay(new Date(root.Start)),
    root.Finished ? duration(root.Took) : "not finished",
    plural(spans.size, "step"),
    hasFault && "fault",
  ]
    .filter(Boolean)
    .join(" · ");

function Shown({ kind: { name, traces } }: { kind: Kind }): VNode {
  const [held, setHeld] = useState<Trace | undefined>(undefined);
  const choices = held === undefined || traces.some(({ id }) => id === held.id) ? traces : [held, ...traces];
  const trace = choices.find(({ id }) => id === held?.id) ?? traces.at(-1)!;
  const slowest = slowestOf(traces);
  const picker = (
    <select
      aria-label="Which trace"
      value={held?.id ?? ""}
      onChange={({ currentTarget: { value } }) => setHeld(choices.find(({ id }) => id === value))}
    >
      <option value="">The newest</option>
      {choices.toReversed().map((each) => (
        <option key={each.id} value={each.id}>
          {summaryOf(each) + (each === slowest ? " · slowest" : "")}
        </option>
      ))}
    </select>
  );
  return (
    <Card title={name} actions={picker}>
      <div class="sequence" tabIndex={0}>
        <Diagram trace={trace} />
      </div>
      <p class="muted sequence-foot">
        {summaryOf(trace)} · trace {trace.id}
        {trace.isCut && ` · only ${MAX_SPANS} of its steps are drawn`}
      </p>
    </Card>
  );
}

export default function TracePage(): VNode {
  const { value: live, error } = useStore(gathered);
  const [value, pauseButton] = usePause(live);
  const [search, setSearch] = useParameter("search");
  const [chosen, choose] = useParameter("start");
  const matches = matcher(search);
  const fits = (trace: Trace): boolean =>
    isWorthShowing(trace) &&
    matches([...trace.spans.values()].map((each) => `${each.Service} ${each.Operation} ${each.Fault ?? ""}`).join(" "));
  const kinds = (value?.kinds ?? [])
    .map(({ name, traces }) => ({ name, traces: traces.filter(fits) }))
    .filter(({ traces }) => traces.length > 0)
    .sort((a, b) => collator.compare(a.name, b.name));
  const shown = kinds.find(({ name }) => name === chosen) ?? kinds[0];
  const actions = (
    <>
      <Search label="Search traces" value={search} onChange={setSearch} />
      {pauseButton}
    </>
  );
  return (
    <>
      <PageHeader title="Trace" actions={actions}>
        <p class="muted">Each request or timer and all that it caused, here and on the nodes that this one calls.</p>
      </PageHeader>
      <div class="stack">
        <Failure error={error} />
        {value?.unreached.map(({ Name, Reason }) => (
          <p class="notice warn">
            What happens on {Name} is not shown: {Reason}
          </p>
        ))}
        {!!value?.missed && (
          <p class="notice warn">
            The node is too busy to show it all: {count(value.missed)} steps were just left out.
          </p>
        )}
        {value === undefined && error === undefined && <Loading />}
        {value !== undefined && shown === undefined && (
          <p class="card empty">
            {search === "" ? "Tracing is on. Requests appear here as they are made." : "None match."}
          </p>
        )}
        {shown && (
          <div class="traces">
            <nav class="card" aria-label="How traces begin">
              {kinds.map(({ name, traces }) => (
                <button key={name} type="button" aria-pressed={name === shown.name} onClick={() => choose(name)}>
                  <span class="clipped">{name}</span>
                  {traces.some(({ hasFault }) => hasFault) && <Badge tone="bad">fault</Badge>}
                  <span class="muted">{duration(traces.at(-1)!.root.Took)}</span>
                </button>
              ))}
            </nav>
            <Shown key={shown.name} kind={shown} />
          </div>
        )}
      </div>
    </>
  );
}
