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
import { EDITOR, isUnsaved, type ManifestDocument } from "./manifest-document.js";

const RECORDS_AT_A_TIME = 50;
const OFFERED_AT_A_TIME = 5;

interface Props {
  readonly doc: ManifestDocument;
  readonly installed: Library["Services"];
}

function AddService({ doc, installed }: Props): VNode {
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
            onClick={() => doc.change({ $type: "AddRecord", Contract })}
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

function Actions({ doc }: { doc: ManifestDocument }): VNode {
  const { earlier, typed, pending } = doc.value;
  const mayRun = useRole("/manifestloader") === "operator";
  return (
    <>
      <button disabled={earlier.length === 0 && typed === undefined} onClick={() => doc.undo()}>
        Undo
      </button>
      {isUnsaved(doc.value) && (
        <ConfirmButton
          action="Discard"
          subject="your changes"
          consequence="The manifest and its state files are read again, as they are on disk now."
          onConfirm={() => doc.open()}
        />
      )}
      <button class="primary" aria-busy={pending > 0} onClick={() => doc.save()}>
        Save
      </button>
      {mayRun && <button onClick={() => doc.run()}>Save and run</button>}
    </>
  );
}

export function Manifest({ doc, installed }: Props): VNode {
  const work = useStore(doc);
  const { saved, review, error, started } = work;
  const mayEdit = useRole(EDITOR) === "operator";
  const [shown, more] = useMore(review?.Records.length ?? 0, RECORDS_AT_A_TIME);

  useEffect(() => {
    const refresh = () => void (isUnsaved(doc.value) || doc.open());
    function saveOnKey(event: KeyboardEvent): void {
      if (!(event.ctrlKey || event.metaKey) || event.key !== "s" || !doc.value.review) return;
      event.preventDefault();
      // Leaving a box commits what it holds.
      const focused = document.activeElement as HTMLElement | null;
      focused?.blur();
      focused?.focus();
      doc.save();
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
      <span class="path">{saved?.File ?? doc.file}</span> {saved && mayEdit && mark}
    </>
  );
  return (
    <>
      <div class="editor-bar stack tight">
        <PageHeader title={title} actions={review && mayEdit && <Actions doc={doc} />}>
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
                {...{ doc, index, record, installed, mayEdit }}
              />
            ))}
            {more}
            {!review.Readable && <p class="card empty">The records appear once the XML is mended.</p>}
            {review.Readable && mayEdit && <AddService {...{ doc, installed }} />}
          </div>
          <Source {...{ doc, mayEdit }} />
        </div>
      )}
    </>
  );
}
