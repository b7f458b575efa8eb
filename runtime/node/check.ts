/** Tells what starting each manifest would come to. It runs the modules that it needs, but starts and writes nothing. */
import type { Service } from "../dss/service/service-types.js";
import { defaultStateFile, scopedCopyOf, usersCopyOf } from "../host/state-store.js";
import { dryRun, type ReportedProblem } from "../manifest/dry-run.js";
import type { RecordEntry } from "../manifest/parse.js";
import { planManifests, type PlannedRecord } from "../manifest/plan.js";
import { error, warning } from "../manifest/problems.js";
import { readManifests, type ParameterValues } from "../manifest/read.js";
import type { ResolvedPartner } from "../manifest/resolve.js";
import { withIncludes, type ManifestSource } from "../manifest/source.js";
import { HostNode } from "./node.js";

/** A partner that points at nothing in its own manifest has only its name. */
export interface PartnerReport {
  readonly name: string;
  readonly file?: string;
  readonly exists?: boolean;
  /** An index into the manifest's `records`. */
  readonly record?: number;
  readonly entity?: string;
  readonly uri?: string;
}

export interface RecordReport {
  readonly contract: string;
  readonly installed: boolean;
  readonly partners: PartnerReport[];
}

export interface ManifestReport {
  readonly file: string;
  /** Its own, then those of its includes. */
  readonly records: RecordReport[];
  /** File by file, in the order of their lines. */
  readonly problems: ReportedProblem[];
}

export interface CheckOptions {
  readonly root: string;
  readonly modules: readonly string[];
  readonly services?: readonly Service[];
  /** As for `node.load`. */
  readonly parameters?: ParameterValues;
  /** Whether other nodes may offer what the manifests lack. */
  readonly inFleet?: boolean;
}

/** Each file is judged as if started alone, except that a partner which another of them supplies is only a warning. */
export async function checkManifests(files: readonly string[], options: CheckOptions): Promise<ManifestReport[]> {
  return checkSources(await readManifests(files, options), options);
}

/** The same for manifests that need not be in files. */
export async function checkSources(
  sources: readonly ManifestSource[],
  options: CheckOptions,
): Promise<ManifestReport[]> {
  const { catalog, runtime, systemServices } = new HostNode(
    { ...options, log: { stream: false } },
    { mayCache: false },
  );
  const { root } = runtime;
  const givenFailures = new Set((await catalog.loadGiven()).flatMap(({ failures }) => failures));
  for (const { folder } of withIncludes(sources)) catalog.lookIn(folder);
  const all = await planManifests(sources, {
    root,
    system: systemServices,
    serviceFor: (id) => catalog.serviceFor(id, { searchOffers: true }),
  });

  const reports: ManifestReport[] = [];
  for (const source of sources) {
    const own = new Set(withIncludes([source]));
    const records = all.filter((record) => own.has(record.source));
    const problems = await dryRun(source, records, {
      root,
      system: systemServices,
      others: all.filter((record) => !own.has(record.source)),
      find: (id) => catalog.find(id),
      defaultStateFile,
      usersCopyOf,
      scopedCopyOf,
      inFleet: options.inFleet,
    });
    const entries = records.map(({ entry }) => entry);
    reports.push({ file: source.name, records: records.map((record) => reportRecord(record, entries)), problems });
  }
  const ofModules = [...new Set([...givenFailures, ...catalog.failures])].map((failure) =>
    (givenFailures.has(failure) ? error : warning)(undefined, failure),
  );
  return reports.map((report) => ({ ...report, problems: [...ofModules, ...report.problems] }));
}

function reportRecord(
  { entry, service, partners, bindings }: PlannedRecord,
  entries: readonly RecordEntry[],
): RecordReport {
  const reportPartner = ({ name, target, line }: ResolvedPartner): PartnerReport => {
    if (target.kind === "file") return { name, file: target.path, exists: target.exists };
    if (target.kind === "entity") return { name, entity: target.entity };
    if (target.kind === "uri") {
      const bound = bindings.get(name);
      return { name, uri: bound?.line === line && "uri" in bound ? bound.uri : target.uri };
    }
    // An entry that gives only a contract finds its record through the services that are installed.
    const binding = bindings.get(name);
    const found = binding?.line === line && "record" in binding ? binding.record.entry : undefined;
    const record = target.kind === "record" ? target.record : found;
    const index = record === undefined ? -1 : entries.indexOf(record);
    return index < 0 ? { name } : { name, record: index };
  };
  return {
    contract: entry.contract?.text ?? "",
    installed: service !== undefined,
    partners: partners.map(reportPartner),
  };
}
