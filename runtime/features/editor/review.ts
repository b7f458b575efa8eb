/** What the editor shows of a draft: its records, and what starting it would come to. */
import { existsSync } from "node:fs";
import path from "node:path";
import { declarationOf, type StructDeclaration } from "../../data/type.js";
import { canonicalId, shortName } from "../../dss/contract/contract.js";
import { definitionOf } from "../../dss/service/definition.js";
import type { Service } from "../../dss/service/service-types.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { defaultStateFile, scopedCopyOf } from "../../host/state-store.js";
import { dryRun } from "../../manifest/dry-run.js";
import type { Value } from "../../manifest/parse.js";
import { slotsOf, stateFileOf, type PlannedRecord } from "../../manifest/plan.js";
import { placeOf, warning } from "../../manifest/problems.js";
import { requestedPath } from "../../manifest/resolve.js";
import type { ManifestSource } from "../../manifest/source.js";
import type { Problem } from "../../xml/tree.js";
import { entryOf, targetOf, unused } from "./changes.js";
import type { RecordView, Review } from "./contract.js";
import type { EditableFiles } from "./files.js";

export interface Draft {
  readonly text: string;
  readonly source: ManifestSource;
  /** Its own, which are those that the editor shows. */
  readonly records: readonly PlannedRecord[];
  /** Those and the records of its includes. */
  readonly all: readonly PlannedRecord[];
  /** The files that it includes and may not. */
  readonly refused: readonly string[];
}

export const offersOf = (service: Service): string[] =>
  definitionOf(service).facets.map(({ contract }) => canonicalId(contract.id));

/** Whether loading a manifest from this folder would bring in code that the node has not been given. */
export const hasOwnCode = (folder: string, catalog: Catalog): boolean =>
  !catalog.looksIn(folder) && existsSync(path.join(folder, "services"));

/** The file that the service would use anyway, or else a new one beside the manifest. */
function proposedStateFile(record: PlannedRecord, service: Service, { records, source }: Draft): string | undefined {
  const { path: own, options } = definitionOf(service);
  const { fields } = declarationOf(service.contract.state) as StructDeclaration;
  if (record.runningAt !== undefined || Object.keys(fields).length === 0) return undefined;
  const isAlone = !records.some((other) => other !== record && other.service === service);
  const usual = isAlone && (record.path || !options.multiple) && defaultStateFile(service, record.path ?? own);
  if (usual && /^[\w][\w./-]*\.xml$/i.test(usual)) return `/mountpoint/${usual}`;
  const taken = records.map((other) => stateFileOf(other)?.path);
  const stem = unused((record.entry.name?.local ?? shortName(service.contract.id)).replace(/[^\w-]/g, "_"), (stem) => {
    const file = path.join(source.folder, `${stem}.Config.xml`);
    return taken.includes(file) || existsSync(file);
  });
  return `${stem}.Config.xml`;
}

/** The editor shows parameters and not their values, so that a field which is sent back keeps them. */
const asWritten = (value: Value | undefined): string => value?.written ?? value?.text ?? "";

async function viewOf(record: PlannedRecord, draft: Draft, files: EditableFiles): Promise<RecordView> {
  const { entry, service, partners } = record;
  const definition = service && definitionOf(service);
  const entity = partners.find(({ role }) => role === "entity");
  const stateFile = stateFileOf(record);
  return {
    Line: entry.line,
    Contract: entry.contract?.text ?? "",
    Installed: service !== undefined,
    Name: entry.name?.local,
    Path:
      requestedPath({ ...entry, service: entry.service && { ...entry.service, text: asWritten(entry.service) } }) ?? "",
    DefaultPath: definition === undefined ? "" : definition.path + (definition.options.multiple ? "/…" : ""),
    Offers: service === undefined ? [] : offersOf(service),
    Partners: Object.entries(service === undefined ? {} : slotsOf(service)).map(([Name, slot]) => {
      const at = entryOf(record, Name);
      const target = at < 0 ? -1 : targetOf(record, at, draft.records);
      const said = partners[at]?.entry;
      return {
        Name,
        Contract: canonicalId(slot.contract.id),
        Policy: slot.policy,
        Optional: slot.optional,
        Record: target < 0 ? undefined : target,
        Address: target < 0 ? (said && asWritten(said.service ?? said.serviceName)) || undefined : undefined,
      };
    }),
    Entity:
      entity?.target.kind === "entity"
        ? (entity.entry.service?.written?.replace(/^http:\/\/localhost\//, "") ?? entity.target.entity)
        : "",
    StateFile: asWritten(partners.find(({ role }) => role === "state")?.entry.service),
    StatePath: stateFile && (await files.nameOf(stateFile.path)),
    ProposedStateFile: service && proposedStateFile(record, service, draft),
  };
}

/** `unsaved` are state files, by their names from the root, that do not have to exist yet. */
export async function review(
  draft: Draft,
  catalog: Catalog,
  files: EditableFiles,
  unsaved: readonly string[] = [],
): Promise<Review> {
  const { text, source, records } = draft;
  const { root } = files;
  const find = (id: string) => catalog.find(id);
  const found = await dryRun(source, draft.all, {
    root,
    system: catalog.system,
    others: [],
    find,
    defaultStateFile,
    scopedCopyOf,
  });
  const coming = unsaved.map((name) => `${path.join(root, name)} does not exist`);
  const problems: Problem[] = found
    .filter(({ message }) => !coming.some((text) => message.includes(text)))
    .map(({ file, ...problem }) =>
      file === undefined
        ? problem
        : { severity: problem.severity, message: `${placeOf(file, problem.line)}: ${problem.message}` },
    );
  if (hasOwnCode(source.folder, catalog)) {
    problems.push(warning(undefined, "The services/ folder beside it counts only once the manifest has been loaded."));
  }
  const outside = new Set(source.manifest.problems.map(({ line, message }) => `${line} ${message}`));
  const Records: RecordView[] = [];
  for (const record of records) Records.push(await viewOf(record, draft, files));
  return {
    Text: text,
    Readable: source.manifest.readable,
    Records,
    Problems: problems
      .sort((a, b) => (a.line ?? 0) - (b.line ?? 0))
      .map((problem) => {
        const at = outside.has(`${problem.line} ${problem.message}`)
          ? -1
          : records.findLastIndex(({ entry }) => entry.line <= (problem.line ?? 0));
        const Message = problem.message.replaceAll(root + path.sep, "");
        return { Severity: problem.severity, Line: problem.line, Record: at < 0 ? undefined : at, Message };
      }),
  };
}
