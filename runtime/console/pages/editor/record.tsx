import type { VNode } from "preact";
import { useEffect, useId, useState } from "preact/hooks";
import type { Members } from "../../../data/compile.js";
import type { Library, RecordView } from "../../../features/editor/contract.js";
import { readDraft } from "../../forms/draft.js";
import { Fields } from "../../forms/fields.js";
import { contractName } from "../../parts/format.js";
import { Card } from "../../parts/layout.js";
import { WITHOUT_A_NAME } from "../control/start-form.js";
import { Findings } from "./findings.js";
import type { ManifestDocument } from "./manifest-document.js";

interface Props {
  readonly doc: ManifestDocument;
  readonly index: number;
  readonly record: RecordView;
  readonly installed: Library["Services"];
  readonly mayEdit: boolean;
}

export const labelOf = ({ Name, Contract }: RecordView, index: number): string =>
  Name ?? `${contractName(Contract) || "record"} ${index + 1}`;

interface TextProps {
  readonly label: string;
  readonly value: string;
  readonly placeholder?: string;
  readonly mayEdit: boolean;
  readonly onCommit: (value: string) => void;
}

/** It commits on Enter or on leaving, and keeps what is being typed while answers redraw the page. */
function TextField({ label, value, placeholder, mayEdit, onCommit }: TextProps): VNode {
  const id = useId();
  const [typed, setTyped] = useState(value);
  useEffect(() => setTyped(value), [value]);
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        {...{ id, placeholder }}
        type="text"
        spellcheck={false}
        readOnly={!mayEdit}
        value={typed}
        onInput={(event) => setTyped(event.currentTarget.value)}
        onChange={(event) => onCommit(event.currentTarget.value)}
      />
    </div>
  );
}

function PartnerChoice({
  doc,
  index,
  installed,
  mayEdit,
  slot,
}: Props & { slot: RecordView["Partners"][number] }): VNode {
  const id = useId();
  const [wantsAddress, setWantsAddress] = useState(false);
  const { Name, Contract, Policy, Optional, Record, Address } = slot;
  const point = (to: object) => doc.change({ $type: "SetPartner", Record: index, Partner: Name, ...to });
  const hasAddress = wantsAddress || Address !== undefined;
  const byPolicy =
    Policy === "UsePartnerListEntry" ? (Optional ? "None" : "Choose…") : WITHOUT_A_NAME[Policy]?.replace(/^a/, "A");

  function choose(value: string): void {
    setWantsAddress(value === "address");
    if (value.startsWith("new ")) point({ ToNew: value.slice("new ".length) });
    else if (value !== "address") point(value === "" ? {} : { ToRecord: Number(value) });
  }
  const fits = ({ Offers }: { Offers: readonly string[] }) => Offers.includes(Contract);
  return (
    <>
      <div class="field">
        <label for={id}>{Name}</label>
        <select
          id={id}
          disabled={!mayEdit}
          value={hasAddress ? "address" : String(Record ?? "")}
          onChange={(event) => choose(event.currentTarget.value)}
        >
          <option value="">{byPolicy}</option>
          {doc.value.review!.Records.map(
            (other, at) =>
              (at === Record || (at !== index && fits(other))) && (
                <option key={at} value={at}>
                  {labelOf(other, at)}
                </option>
              ),
          )}
          {installed.filter(fits).map(({ Contract }) => (
            <option key={Contract} value={`new ${Contract}`}>
              A new {contractName(Contract)}
            </option>
          ))}
          <option value="address">A path or URL…</option>
        </select>
        <small class="muted" title={Contract}>
          A partner that offers {contractName(Contract)}
        </small>
      </div>
      {hasAddress && (
        <TextField
          label={`${Name} at`}
          value={Address ?? ""}
          placeholder="/lamp or http://robot:50000/lamp"
          mayEdit={mayEdit}
          onCommit={(ToAddress) => point({ ToAddress })}
        />
      )}
    </>
  );
}

function InitialState({ doc, index, record: { StatePath = "" } }: Props): VNode {
  const state = doc.value.states.get(StatePath);
  if (state === undefined) {
    return (
      <div class="row">
        <button onClick={() => doc.openState(index)}>Edit initial state</button>
      </div>
    );
  }
  const { type, draft } = state;
  return (
    <div class="stack tight" role="group" aria-label="Initial state">
      <h3>Initial state</h3>
      <Fields
        {...{ type, draft }}
        problems={readDraft(type, draft).problems}
        onChange={(draft) => doc.setState(StatePath, { ...state, draft: draft as Members, isChanged: true })}
      />
    </div>
  );
}

export function RecordCard(props: Props): VNode {
  const { doc, index: Record, record, mayEdit } = props;
  const { Records, Problems } = doc.value.review!;
  const label = labelOf(record, Record);
  const hasState = record.ProposedStateFile !== undefined;
  const isSimulated = record.Entity !== "" || Records.some(({ Contract }) => /simulat/i.test(Contract));
  const remove = (
    <button class="danger" aria-label={`Remove ${label}`} onClick={() => doc.change({ $type: "RemoveRecord", Record })}>
      Remove
    </button>
  );
  return (
    <Card title={label} actions={mayEdit && remove}>
      <div class="padded stack tight record">
        <p class="muted">{record.Contract}</p>
        <Findings problems={Problems.filter((problem) => problem.Record === Record)} />
        <div class="fields">
          <TextField
            label="Path"
            value={record.Path}
            placeholder={record.DefaultPath}
            mayEdit={mayEdit}
            onCommit={(Path) => doc.change({ $type: "SetPath", Record, Path })}
          />
          {record.Partners.map((slot) => (
            <PartnerChoice key={slot.Name} {...props} slot={slot} />
          ))}
          {isSimulated && (
            <TextField
              label="Entity"
              value={record.Entity}
              placeholder="none"
              mayEdit={mayEdit}
              onCommit={(Entity) => doc.change({ $type: "SetEntity", Record, Entity })}
            />
          )}
          {(hasState || record.StateFile !== "") && (
            <TextField
              label="State file"
              value={record.StateFile}
              placeholder="none"
              mayEdit={mayEdit}
              onCommit={(StateFile) => doc.change({ $type: "SetStateFile", Record, StateFile })}
            />
          )}
        </div>
        {mayEdit && hasState && <InitialState {...props} />}
      </div>
    </Card>
  );
}
