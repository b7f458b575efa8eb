import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Library } from "../../../features/editor/contract.js";
import { status } from "../../node/connection.js";
import { pathOf } from "../../node/services.js";
import { useRole } from "../../node/session.js";
import { ConfirmButton } from "../../parts/buttons.js";
import { contractName, matcher } from "../../parts/format.js";
import { Badge, Card, Failure, Loading, PageHeader, Search } from "../../parts/layout.js";
import { ServiceLink } from "../../parts/service-parts.js";
import { useStore } from "../../parts/store.js";
import { useMore } from "../../parts/table.js";
import { RecordCard } from "./record.js";
import { Source } from "./source.js";
import { EDITOR, isUnsaved, type Workbench } from "./workbench.js";

const RECORDS_AT_A_TIME = 50;
const OFFERED_AT_A_TIME = 5;

interface Props {
  readonly bench: Workbench;
  readonly installed: Library["Services"];
}

function AddService({ bench, installed }: Props): VNode {
  const [search, setSearch] = useState("");
  const matches = matcher(search);
  const found = installed.filter(({ Offers, Description = "" }) => matches(`${Offers.join(" ")} ${Description}`));
  const [shown, more] = useMore(found.length, OFFERED_AT_A_TIME);
  return (
    <Card title="Add a service" actions={<Search label="Search services" value={search} onChange={setSearch} />}>
      {found.slice(0, shown).map(({ Contract, Description }) => (
        <div key={Contract} class="offer">
          <strong title={Contract}>{contractName(Contract)}</strong>
          <span class="muted clipped grow">{Description}</span>
          <button
            aria-label={`Add ${contractName(Contract)}`}
            onClick={() => bench.change({ $type: "AddRecord", Contract })}
          >
            Add
          </button>
        </div>
      ))}
      {found.length === 0 && <p class="empty">None match.</p>}
      {more}
    </Card>
  );
}

function Actions({ bench }: { bench: Workbench }): VNode {
  const { earlier, typed, pending } = bench.value;
  const mayRun = useRole("/manifestloader") === "operator";
  return (
    <>
      <button disabled={earlier.length === 0 && typed === undefined} onClick={() => bench.undo()}>
        Undo
      </button>
      {isUnsaved(bench.value) && (
        <ConfirmButton
          action="Discard"
          subject="your changes"
          consequence="The manifest and its state files are read again, as they are on disk now."
          onConfirm={() => bench.open()}
        />
      )}
      <button class="primary" aria-busy={pending > 0} onClick={() => bench.save()}>
        Save
      </button>
      {mayRun && <button onClick={() => bench.run()}>Save and run</button>}
    </>
  );
}

export function Manifest({ bench, installed }: Props): VNode {
  const work = useStore(bench);
  const { saved, review, error, started } = work;
  const mayEdit = useRole(EDITOR) === "operator";
  const [shown, more] = useMore(review?.Records.length ?? 0, RECORDS_AT_A_TIME);

  useEffect(() => {
    const refresh = () => void (isUnsaved(bench.value) || bench.open());
    function saveOnKey(event: KeyboardEvent): void {
      if (!(event.ctrlKey || event.metaKey) || event.key !== "s" || !bench.value.review) return;
      event.preventDefault();
      // Leaving a box commits what it holds.
      const focused = document.activeElement as HTMLElement | null;
      focused?.blur();
      focused?.focus();
      bench.save();
    }
    refresh();
    addEventListener("keydown", saveOnKey);
    const stop = status.listen((now) => now === "connected" && refresh());
    return () => {
      removeEventListener("keydown", saveOnKey);
      stop();
    };
  }, []);

  const mark =
    isUnsaved(work) || saved?.Version === "" ? <Badge tone="warn">Not saved</Badge> : <Badge tone="good">Saved</Badge>;
  const title = (
    <>
      <span class="path">{saved?.File ?? bench.file}</span> {saved && mayEdit && mark}
    </>
  );
  return (
    <>
      <div class="editor-bar stack tight">
        <PageHeader title={title} actions={review && mayEdit && <Actions bench={bench} />}>
          <a href={EDITOR}>All manifests</a>
        </PageHeader>
        <Failure error={error} />
        {started && (
          <p class="notice good row" role="status">
            Started {started.length === 0 && "nothing"}
            {started.map((uri) => (
              <ServiceLink uri={pathOf(uri)} />
            ))}
          </p>
        )}
      </div>
      {review === undefined ? (
        error === undefined && <Loading />
      ) : (
        <div class="columns editor">
          <div class="stack">
            {review.Records.slice(0, shown).map((record, index) => (
              <RecordCard
                key={`${index} ${record.Contract} ${record.Name}`}
                {...{ bench, index, record, installed, mayEdit }}
              />
            ))}
            {more}
            {!review.Readable && <p class="card empty">The records appear once the XML is mended.</p>}
            {review.Readable && mayEdit && <AddService {...{ bench, installed }} />}
          </div>
          <Source {...{ bench, mayEdit }} />
        </div>
      )}
    </>
  );
}
