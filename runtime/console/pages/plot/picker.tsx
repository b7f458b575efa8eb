import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { FieldsResponse, SourcesResponse } from "../../../features/history/history-contract.js";
import { call } from "../../node/connection.js";
import { useAnswer } from "../../node/requests.js";
import { DIAGNOSTICS } from "../../node/services.js";
import { collator, matcher } from "../../parts/format.js";
import { Card, Failure, Search } from "../../parts/layout.js";
import { formatAddress } from "./address.js";

interface Props {
  readonly chosen: readonly string[];
  readonly isFull: boolean;
  readonly onToggle: (address: string) => void;
}

const failureOf = ({ error, value }: { error?: unknown; value?: { Problem?: string | undefined } }): unknown =>
  error ?? (value?.Problem === undefined ? undefined : { reason: value.Problem });

function FieldList({
  Node,
  Path,
  chosen,
  isFull,
  onToggle,
}: Props & { Node: string | undefined; Path: string }): VNode {
  const fields = useAnswer(() => call<FieldsResponse>(DIAGNOSTICS, "fields", { Node, Path }), []);
  const [search, setSearch] = useState("");
  const matches = matcher(search);
  const listed = fields.value?.Fields.filter(({ Field, Unit = "" }) => matches(`${Field} ${Unit}`));
  const typed = search.trim();
  // A long list is listed only in part, so any name can be typed.
  const offered = listed?.length === 0 && typed !== "" ? [{ Field: typed, Unit: undefined }] : listed;
  return (
    <>
      <Search label="Search or name a field" value={search} onChange={setSearch} />
      <Failure error={failureOf(fields)} />
      {offered?.length === 0 && !failureOf(fields) && <p class="muted">Its state has no numbers.</p>}
      <div class="plot-fields">
        {offered?.map(({ Field, Unit }) => {
          const address = formatAddress({ Node, Path, Field });
          const isChosen = chosen.includes(address);
          return (
            <label key={Field}>
              <input
                type="checkbox"
                checked={isChosen}
                disabled={isFull && !isChosen}
                onChange={() => onToggle(address)}
              />
              <span class="clipped">{Field}</span> <span class="muted">{Unit}</span>
            </label>
          );
        })}
      </div>
    </>
  );
}

/** Chooses a node, one of its services, and fields of that. */
export function Picker(props: Props): VNode {
  const [Node, setNode] = useState<string | undefined>(undefined);
  const [Path, setPath] = useState("");
  const [openings, setOpenings] = useState(0);
  const sources = useAnswer(() => call<SourcesResponse>(DIAGNOSTICS, "sources", { Node }), [Node, openings]);
  const { Nodes = [], Paths = [] } = sources.value ?? {};
  return (
    <Card title="Add fields">
      <div
        class="padded stack tight"
        onFocusIn={({ target }) => target instanceof HTMLSelectElement && setOpenings(openings + 1)}
      >
        {(Nodes.length > 0 || Node !== undefined) && (
          <select
            aria-label="Node"
            value={Node ?? ""}
            onChange={({ currentTarget }) => {
              setNode(currentTarget.value || undefined);
              setPath("");
            }}
          >
            <option value="">This node</option>
            {Nodes.map((each) => (
              <option key={each}>{each}</option>
            ))}
          </select>
        )}
        <select aria-label="Service" value={Path} onChange={({ currentTarget }) => setPath(currentTarget.value)}>
          <option value="">Choose a service…</option>
          {Paths.toSorted(collator.compare).map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
        <Failure error={failureOf(sources)} />
        {Path !== "" && <FieldList key={`${Node}${Path}`} {...props} Node={Node} Path={Path} />}
      </div>
    </Card>
  );
}
