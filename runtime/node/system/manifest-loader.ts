import { realpathSync } from "node:fs";
import { t } from "../../data/t.js";
import { contract } from "../../dss/contract/contract.js";
import { Fault } from "../../dss/contract/fault.js";
import { op } from "../../dss/contract/op.js";
import { ServiceRecord } from "../../dss/contract/standard.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { service } from "../../dss/service/service.js";
import type { Service } from "../../dss/service/service-types.js";
import { KEPT_LOADS, LOADER_PATH, type LoadedService, type Loader, type LoadSettings } from "../../host/loader.js";
import { visibleSegments } from "../../host/mounted-files.js";
import { mountedPath, unescaped } from "../../manifest/file-reference.js";
import { locate } from "../../store/locate.js";
import { followLinks } from "../../store/replace-file.js";
import { refuseReplace } from "./read-only.js";

const Services = t.list(ServiceRecord, { description: "Those that started." });

/** The system service at /manifestloader, which loads manifests and lists the latest loads. */
export const ManifestLoader = contract({
  id: "http://schemas.microsoft.com/xw/2004/10/manifestloader.html",
  description: `Starts the services of a manifest, and shows the last ${KEPT_LOADS} manifests that were loaded.`,
  state: t.struct("ManifestLoaderState", {
    Manifests: t.list(
      t.struct("LoadedManifest", { File: t.string(), Time: t.dateTime(), Services, Failures: t.list(t.string()) }),
    ),
  }),
  operations: {
    /** Starts the services of a manifest that is under the node's root, or beside one that is loaded. */
    load: op.submit(
      t.struct("LoadRequest", {
        Manifest: t.string({
          description: "An .xml file under the node's root, or beside a manifest that is loaded.",
          maxLength: 4096,
        }),
      }),
      t.struct("LoadResponse", { Services }),
      { description: "Answers once all have started. After a fault, those that could start keep running." },
    ),
  },
});

const RULE = "Give an .xml file under the node's root, or beside a manifest that is loaded.";

/** Judges by where links lead. A file that is not there is judged by its folder. */
function isPermitted(file: string, root: string, folders: Iterable<string>): boolean {
  try {
    const real = followLinks(file);
    return (
      /\.xml$/i.test(real) &&
      (visibleSegments(realpathSync(root), real) !== undefined ||
        [...folders].some((folder) => visibleSegments(realpathSync(folder), real)?.length === 1))
    );
  } catch {
    return false;
  }
}

/** A caller may have written the manifest with the editor, so it reaches no file or variable that the caller cannot. */
const confinedTo = (root: string, folders: ReadonlySet<string>): LoadSettings => ({
  mode: "remote",
  refusalOf: (file) => (isPermitted(file, root, folders) ? undefined : RULE),
  mayChoose: (file) => isPermitted(file, root, []),
});

/** A caller may be far away, so a file elsewhere gets the same answer as one that does not exist. */
function permittedFile(reference: string, root: string, folders: ReadonlySet<string>): string {
  const mounted = mountedPath(reference);
  for (const folder of mounted === undefined ? [root, ...folders] : [root]) {
    try {
      const file = locate(mounted === undefined ? reference : unescaped(mounted), folder).path;
      if (isPermitted(realpathSync(file), root, folders)) return file;
    } catch {
      // Not in this folder.
    }
  }
  throw new Fault("UnknownEntry", `There is no manifest ${reference}. ${RULE}`);
}

export function manifestLoaderService(loader: Loader, runtime: Runtime): Service<typeof ManifestLoader> {
  const recordOf = ({ contract, path }: LoadedService) => ({ Contract: contract, Service: runtime.uriOf(path) });
  return service(ManifestLoader, {
    path: LOADER_PATH,
    permanent: true,
    start: (self) => void loader.listeners.add(() => self.notify()),
    snapshot: () => ({
      Manifests: loader.loads.map(({ source, time, services, failures }) => ({
        File: source.file ?? source.name,
        Time: time,
        Services: services.map(recordOf),
        Failures: failures.map(({ reason }) => reason),
      })),
    }),
    handlers: {
      replace: refuseReplace,
      // Deferred, so that a slow start holds no lock here.
      load(self, { Manifest }) {
        const loading = loader.load(
          [permittedFile(Manifest, runtime.root, loader.folders)],
          confinedTo(runtime.root, loader.folders),
        );
        return self.defer(loading.then((services) => ({ Services: services.map(recordOf) })));
      },
    },
  });
}
