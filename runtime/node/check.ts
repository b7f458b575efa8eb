/** Tells what starting each manifest would come to. It runs the modules that it needs, but starts and writes nothing. */
import type { Service } from "../dss/service/service-types.js";
import { defaultStateFile, usersCopyOf } from "../host/state-store.js";
import { dryRun } from "../manifest/dry-run.js";
import { planManifests, type PlannedRecord } from "../manifest/plan.js";
import { error, warning } from "../manifest/problems.js";
import type { ResolvedPartner } from "../manifest/resolve.js";
import { readManifest, type ManifestSource } from "../manifest/source.js";
import type { Problem } from "../xml/tree.js";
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
  readonly records: RecordReport[];
  /** In the order of their lines. */
  readonly problems: Problem[];
}

export interface CheckOptions {
  readonly root: string;
  readonly modules: readonly string[];
  readonly services?: readonly Service[];
  /** Whether other nodes may offer what the manifests lack. */
  readonly inFleet?: boolean;
}

/** Each file is judged as if started alone, except that a partner which another of them supplies is only a warning. */
export async function checkManifests(files: readonly string[], options: CheckOptions): Promise<ManifestReport[]> {
  const sources: ManifestSource[] = [];
  for (const file of files) sources.push(await readManifest(file, options.root));
  return checkSources(sources, options);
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
  for (const { folder } of sources) catalog.lookIn(folder);
  const all = await planManifests(sources, {
    root,
    system: systemServices,
    serviceFor: (id) => catalog.serviceFor(id, { searchOffers: true }),
  });

  const reports: ManifestReport[] = [];
  for (const source of sources) {
    const records = all.filter((record) => record.source === source);
    const atStart = await dryRun(records, {
      root,
      system: systemServices,
      others: all.filter((record) => record.source !== source),
      find: (id) => catalog.find(id),
      defaultStateFile,
      usersCopyOf,
      inFleet: options.inFleet,
    });
    const problems = [...source.manifest.problems, ...records.flatMap((record) => record.problems), ...atStart];
    reports.push({ file: source.name, records: records.map(reportRecord), problems: problems.sort(byLine) });
  }
  const ofModules = [...new Set([...givenFailures, ...catalog.failures])].map((failure) =>
    (givenFailures.has(failure) ? error : warning)(undefined, failure),
  );
  return reports.map((report) => ({ ...report, problems: [...ofModules, ...report.problems] }));
}

const byLine = (a: Problem, b: Problem): number => (a.line ?? 0) - (b.line ?? 0);

function reportRecord({ source, entry, service, partners, bindings }: PlannedRecord): RecordReport {
  const reportPartner = ({ name, target, line }: ResolvedPartner): PartnerReport => {
    if (target.kind === "file") return { name, file: target.path, exists: target.exists };
    if (target.kind === "entity") return { name, entity: target.entity };
    if (target.kind === "uri") return { name, uri: target.uri };
    // An entry that gives only a contract finds its record through the services that are installed.
    const binding = bindings.get(name);
    const found = binding?.line === line && "record" in binding ? binding.record.entry : undefined;
    const record = target.kind === "record" ? target.record : found;
    const index = record === undefined ? -1 : source.manifest.records.indexOf(record);
    return index < 0 ? { name } : { name, record: index };
  };
  return {
    contract: entry.contract?.text ?? "",
    installed: service !== undefined,
    partners: partners.map(reportPartner),
  };
}
