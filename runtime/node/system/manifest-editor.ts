import { holding } from "../../ccr/clock.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { service } from "../../dss/service/service.js";
import type { Service } from "../../dss/service/service-types.js";
import { ManifestEditor } from "../../features/editor/contract.js";
import type { Editor } from "../../features/editor/editor.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import type { MountedFiles } from "../../host/mounted-files.js";
import { refuseReplace } from "./read-only.js";

export function manifestEditorService(
  { root, clock }: Runtime,
  catalog: Catalog,
  files: MountedFiles,
): Service<typeof ManifestEditor> {
  // Imported on first use, which most nodes never come to.
  const using = <Result>(work: (editor: Editor) => Promise<Result>): Promise<Result> =>
    holding(
      clock,
      import("../../features/editor/editor.js").then(({ Editor }) => work(new Editor(root, catalog, files))),
    );
  return service(ManifestEditor, {
    path: "/manifesteditor",
    permanent: true,
    // Each request holds a whole manifest.
    queueLimit: 64,
    handlers: {
      replace: refuseReplace,
      list: () => using((editor) => editor.list()),
      open: (_, request) => using((editor) => editor.open(request)),
      edit: (_, request) => using((editor) => editor.edit(request)),
      readState: (_, request) => using((editor) => editor.readState(request)),
      save: { behavior: "exclusive", run: (_, request) => using((editor) => editor.save(request)) },
    },
  });
}
