/** What the prefixes of includes mean for records: where their partners are sought, and which state files are theirs. */
import { canonicalId } from "../dss/contract/contract.js";
import { localPath } from "../dss/contract/path.js";
import { definitionOf } from "../dss/service/definition.js";
import { isWithin, type Scope } from "../dss/service/scope.js";
import type { PlannedRecord } from "./plan.js";
import { fatal } from "./problems.js";

/** "/a/b", "/a" for "/a/b". */
function prefixesOf(path: string): string[] {
  const segments = path.split("/");
  return segments.slice(1).map((_, dropped) => segments.slice(0, segments.length - dropped).join("/"));
}

/** A record belongs to the longest prefix that holds its path, so an outer manifest can add a service to one robot. */
export function assignScopes(records: readonly PlannedRecord[]): void {
  const scopes = new Map<string, Scope & { declared: Map<string, number> }>();
  const around = (path: string) => scopes.get(prefixesOf(path).find((prefix) => scopes.has(prefix)) ?? "");
  const prefixes = new Set(records.map(({ entry }) => entry.prefix).filter(Boolean));
  if (prefixes.size === 0) return;
  for (const prefix of [...prefixes].sort())
    scopes.set(prefix, { prefix, parent: around(prefix), declared: new Map() });
  for (const record of records) {
    const { entry, service, path, runningAt } = record;
    const scope = runningAt === undefined ? around(path ?? entry.prefix) : undefined;
    if (scope === undefined) continue;
    record.scope = scope;
    const ids = service
      ? definitionOf(service).facets.map(({ contract }) => contract.id)
      : [entry.contract?.text ?? ""];
    for (const id of new Set(ids.map(canonicalId))) scope.declared.set(id, (scope.declared.get(id) ?? 0) + 1);
  }
}

/** An address on this node means the record at that path below the nearest prefix, if there is one. */
export function scopedAddress(uri: string, owner: PlannedRecord, records: Iterable<PlannedRecord>): string {
  const path = owner.entry.prefix === "" ? undefined : localPath(uri, []);
  if (path === undefined) return uri;
  const paths = [...records].flatMap((record) => record.path ?? []);
  const isTaken = (prefix: string): boolean =>
    paths.some((each) => each !== prefix && isWithin(each, prefix) && isWithin(prefix + path, each));
  const prefix = prefixesOf(owner.entry.prefix).find(isTaken);
  return prefix === undefined ? uri : prefix + path;
}

/**
 * Below a prefix a state file is only where the service starts from, and it saves to a copy of its own. That is not so
 * if a parameter chooses the file, which makes it the file of that one include.
 */
export function savesInPlace({ entry, partners }: PlannedRecord): boolean {
  return entry.prefix === "" || partners.find(({ role }) => role === "state")?.entry.service?.written !== undefined;
}

/** Refuses a record that would save to the same file in two includes of its manifest. */
export function refuseSharedStateFiles(records: readonly PlannedRecord[]): void {
  const owners = new Map<string, PlannedRecord>();
  for (const record of records) {
    const { source, entry, service, partners, path = "" } = record;
    const named = partners.find(({ role }) => role === "state");
    const inCode = service && definitionOf(service).options.initialState?.file;
    const file = named?.target.kind === "file" ? named.target.path : inCode;
    if (file === undefined || source.includedAt === undefined) continue;
    const key = JSON.stringify([source.file, entry.line, file, savesInPlace(record) || entry.prefix + path]);
    const first = owners.get(key) ?? record;
    owners.set(key, first);
    if (first.source === source) continue;
    const cause = `The includes at ${first.source.includedAt} and ${source.includedAt} would both save to ${file}.`;
    const cure = "Give each its own Prefix, or its own value for a parameter in the file's name.";
    record.problems.push(fatal(named?.line ?? entry.line, `${cause} ${cure}`));
  }
}

/** Refuses each data file that a parameter chose and that `mayChoose` does not allow. */
export function refuseChosenFiles(records: readonly PlannedRecord[], mayChoose: (file: string) => boolean): void {
  for (const { partners, problems } of records) {
    for (const { target, entry, line } of partners) {
      if (target.kind !== "file" || entry.service?.written === undefined || mayChoose(target.path)) continue;
      const rule = "Through /manifestloader a parameter can choose only an .xml file under the node's root.";
      problems.push(fatal(line, `${entry.service.written} cannot be named. ${rule}`));
    }
  }
}
