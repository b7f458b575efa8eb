import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { StateOf } from "../../../dss/contract/client-types.js";
import type { ManifestLoader } from "../../../node/system/manifest-loader.js";
import { call } from "../../node/connection.js";
import { polled, useAction, useAnswer } from "../../node/requests.js";
import { overview, pathOf } from "../../node/services.js";
import { useRole } from "../../node/session.js";
import { plural } from "../../parts/format.js";
import { Card, Failure } from "../../parts/layout.js";
import { ServiceLink } from "../../parts/service-parts.js";
import { useStore } from "../../parts/store.js";
import { Table, type Column } from "../../parts/table.js";

type Loads = StateOf<typeof ManifestLoader>;

const LOADER = "/manifestloader";
const MAX_LINKED = 8;
const loads = polled(() => call<Loads>(LOADER, "get"));

const COLUMNS: readonly Column<Loads["Manifests"][number]>[] = [
  { title: "Loaded", class: "name", cell: ({ File }) => <code title={File}>{File.split(/[\\/]/).at(-1)}</code> },
  {
    title: "Started",
    class: "fill",
    cell: ({ Services, Failures }) => (
      <div class="row">
        {Services.slice(0, MAX_LINKED).map(({ Service }) => (
          <ServiceLink uri={pathOf(Service)} />
        ))}
        {Services.length > MAX_LINKED && <span class="muted">and {Services.length - MAX_LINKED} more</span>}
        {Failures.map((failure) => (
          <span class="bad">{failure}</span>
        ))}
      </div>
    ),
  },
  { title: "At", class: "number wide", cell: ({ Time }) => <span class="muted">{Time.toLocaleString()}</span> },
];

function LoadForm(): VNode {
  const [file, setFile] = useState("");
  const loading = useAction<{ Services: unknown[] }>();
  const stored = useAnswer(() => call<{ Files: { Path: string }[] }>("/mountpoint", "list"), []).value?.Files ?? [];

  function load(event: Event): void {
    event.preventDefault();
    if (loading.phase === "busy") return;
    loading.run(() =>
      call<{ Services: unknown[] }>(LOADER, "load", { Manifest: file.trim() }).finally(() => {
        loads.refresh();
        overview.refresh();
      }),
    );
  }
  return (
    <form class="padded stack tight" onSubmit={load}>
      <div class="row">
        <input
          type="text"
          class="grow"
          required
          aria-label="Manifest file"
          placeholder="A manifest under the node's root, such as robot.manifest.xml"
          list="stored-manifests"
          spellcheck={false}
          value={file}
          onInput={(event) => setFile(event.currentTarget.value)}
        />
        <button class="primary" aria-busy={loading.phase === "busy"}>
          Load
        </button>
      </div>
      <datalist id="stored-manifests">
        {stored.map(({ Path }) => /\.manifest\.xml$/i.test(Path) && <option value={Path} />)}
      </datalist>
      <Failure error={loading.error} />
      {loading.value && (
        <p class="notice good" role="status">
          Started {plural(loading.value.Services.length, "service")}.
        </p>
      )}
    </form>
  );
}

export function Manifests(): VNode {
  const loaded = useStore(loads).value?.Manifests ?? [];
  const mayLoad = useRole(LOADER) === "operator";
  return (
    <Card title="Manifests">
      {mayLoad && <LoadForm />}
      {(loaded.length > 0 || !mayLoad) && (
        <Table label="Loaded manifests" columns={COLUMNS} rows={loaded.toReversed()} empty="None has been loaded." />
      )}
    </Card>
  );
}
