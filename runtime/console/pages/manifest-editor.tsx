import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Library } from "../../features/editor/contract.js";
import { call } from "../node/connection.js";
import { useAnswer } from "../node/requests.js";
import { useRole } from "../node/session.js";
import { matcher } from "../parts/format.js";
import { Badge, Card, Failure, Loading, PageHeader, Search } from "../parts/layout.js";
import { Table, type Column } from "../parts/table.js";
import { navigate, useParameter } from "../shell/router.js";
import { Manifest } from "./editor/manifest.js";
import { EDITOR, isUnsaved, ManifestDocument, openDocuments } from "./editor/manifest-document.js";
import "../styles/editor.css";

const hrefOf = (file: string): string => `${EDITOR}?file=${encodeURIComponent(file)}`;
const unsavedFiles = (): string[] => [...openDocuments].flatMap(([file, { value }]) => (isUnsaved(value) ? file : []));

const COLUMNS: readonly Column<string>[] = [
  {
    title: "File",
    class: "fill",
    cell: (file) => (
      <>
        <a class="path" href={hrefOf(file)}>
          {file}
        </a>{" "}
        {unsavedFiles().includes(file) && <Badge tone="warn">Not saved</Badge>}
      </>
    ),
  },
];

function NewManifest(): VNode {
  const [name, setName] = useState("");
  function create(event: Event): void {
    event.preventDefault();
    navigate(
      hrefOf(/\.xml$/i.test(name.trim()) ? name.trim() : `${name.trim().replace(/\.manifest$/i, "")}.manifest.xml`),
    );
  }
  return (
    <form class="padded row" onSubmit={create}>
      <input
        type="text"
        class="grow"
        required
        aria-label="Name of a new manifest"
        placeholder="Such as robot"
        spellcheck={false}
        value={name}
        onInput={(event) => setName(event.currentTarget.value)}
      />
      <button class="primary">New manifest</button>
    </form>
  );
}

export default function ManifestEditor(): VNode {
  const [file] = useParameter("file");
  const [search, setSearch] = useParameter("search");
  const mayEdit = useRole(EDITOR) === "operator";
  const { value: library, error } = useAnswer(() => call<Library>(EDITOR, "list"), [file]);
  if (file !== "") {
    if (!openDocuments.has(file)) openDocuments.set(file, new ManifestDocument(file));
    return <Manifest key={file} doc={openDocuments.get(file)!} installed={library?.Services ?? []} />;
  }
  const files = [...new Set([...unsavedFiles(), ...(library?.Files ?? [])])].filter(matcher(search));
  return (
    <>
      <PageHeader title="Manifests">
        <p class="muted">A manifest lists the services to start, and says who is whose partner.</p>
      </PageHeader>
      <Card
        title="Under the node's root"
        actions={<Search label="Search manifests" value={search} onChange={setSearch} />}
      >
        {mayEdit && <NewManifest />}
        <Failure error={error} />
        {library ? (
          <Table label="Manifests" columns={COLUMNS} rows={files} empty="None found." />
        ) : (
          error === undefined && <Loading />
        )}
      </Card>
    </>
  );
}
