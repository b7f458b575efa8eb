import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { toJson } from "../../../data/json.js";
import type { StructDeclaration } from "../../../data/type.js";
import { fetchText } from "../../node/http.js";
import type { LiveState } from "../../node/live-state.js";
import { polled } from "../../node/requests.js";
import { DIAGNOSTICS } from "../../node/services.js";
import { useRole } from "../../node/session.js";
import { Copyable } from "../../parts/buttons.js";
import { Card, Failure } from "../../parts/layout.js";
import { lazy } from "../../parts/lazy.js";
import type { Series } from "../../parts/plot.js";
import { useStore } from "../../parts/store.js";
import { Tree } from "../../parts/tree.js";
import type { TreeRow } from "../../parts/tree-rows.js";
import { fieldAt, formatAddress, plotQuery } from "../plot/address.js";
import { Curl } from "./curl.js";
import { StateEditor } from "./state-editor.js";

const Plot = lazy(() => import("../../parts/plot.js"));

const COLOURS = [0, 1, 2, 3, 4, 5];
const MAX_TEXT = 100_000;
const FORMS = ["Tree", "JSON", "XML"] as const;

interface Props {
  readonly path: string;
  readonly type: StructDeclaration;
  readonly live: LiveState;
  readonly isShown: boolean;
}

function StateText({ path, type, live, form }: Props & { form: "JSON" | "XML" }): VNode {
  const url = `${path}?format=${form.toLowerCase()}`;
  const json = () => JSON.stringify(JSON.parse(toJson(type, live.state.value)), undefined, 2);
  const source = useMemo(() => polled(async () => (form === "XML" ? fetchText(url) : json())), [form]);
  const { value = "", error } = useStore(source);
  return (
    <div class="padded stack tight">
      <Failure error={error} />
      {value.length > MAX_TEXT ? (
        <p class="empty">It is too long to show here.</p>
      ) : (
        <Copyable text={value} label={`the ${form}`} />
      )}
      <Curl path={form === "XML" ? url : path} />
      <a href={url} target="_blank">
        Open the {form} alone
      </a>
    </div>
  );
}

/** With a seventh field, the oldest makes way. */
function toggled(plotted: readonly Series[], { id, path, unit }: TreeRow): Series[] {
  if (plotted.some((each) => each.id === id)) return plotted.filter((each) => each.id !== id);
  const kept = plotted.slice(1 - COLOURS.length);
  return [...kept, { id, path, unit, colour: COLOURS.find((free) => kept.every(({ colour }) => colour !== free))! }];
}

export function StatePanel(props: Props): VNode {
  const { path, type, live, isShown } = props;
  const state = useStore(live.state);
  const error = useStore(live.error);
  const [form, setForm] = useState<(typeof FORMS)[number]>("Tree");
  const [plotted, setPlotted] = useState<readonly Series[]>([]);
  const mayEdit = useRole(path) === "operator" && state !== undefined && Object.keys(type.fields).length > 0;
  const [isEditing, setEditing] = useState<boolean | undefined>(undefined);
  const editButton = useRef<HTMLButtonElement>(null);
  useEffect(() => void (isEditing === false && editButton.current?.focus()), [isEditing]);

  function content(): VNode | false {
    if (state === undefined) return <p class="empty loading">Waiting for the service to answer…</p>;
    if (isEditing) return <StateEditor {...{ path, type, state }} onClose={() => setEditing(false)} />;
    if (form !== "Tree") return isShown && <StateText {...props} form={form} />;
    const chosen = new Map(plotted.map(({ id, colour }) => [id, colour]));
    const onChoose = (row: TreeRow) => setPlotted(toggled(plotted, row));
    return <Tree label="State" value={state} {...{ type, chosen, onChoose }} />;
  }
  const actions = !isEditing && (
    <>
      <div class="segments" role="group" aria-label="Form of the state">
        {FORMS.map((each) => (
          <button aria-pressed={each === form} onClick={() => setForm(each)}>
            {each}
          </button>
        ))}
      </div>
      {mayEdit && (
        <button ref={editButton} onClick={() => setEditing(true)}>
          Edit
        </button>
      )}
    </>
  );
  const addresses = plotted.map((each) => formatAddress({ Node: undefined, Path: path, Field: fieldAt(each.path) }));
  const plotActions = (
    <>
      <a href={DIAGNOSTICS + plotQuery(addresses)}>Open in Plot</a>
      <button onClick={() => setPlotted([])}>Close</button>
    </>
  );
  return (
    <div class="stack">
      <Card title="State" actions={actions}>
        <Failure error={error} />
        {content()}
      </Card>
      {plotted.length > 0 && (
        <Card title="Plot" actions={plotActions}>
          <Plot series={plotted} source={live.state} />
        </Card>
      )}
    </div>
  );
}
