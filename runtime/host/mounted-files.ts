/**
 * Decides which files a node gives out: those in store/, and the data files that loaded manifests name. Never one with
 * a dot at the start of a segment, and never one that a link or `..` leads out to. A refusal looks like an absent
 * file, so that it tells nothing about what is there.
 */
import { readdir, realpath, stat } from "node:fs/promises";
import path from "node:path";
import { Fault } from "../dss/contract/fault.js";
import { hasSecretMark } from "../store/secret-mark.js";

export const STORE = "store";
const MAX_VISITED = 20_000;

export interface MountedFile {
  readonly path: string;
  readonly size: number;
  readonly modified: Date;
}

/** The segments from `folder` down to `file`. Undefined if that way leads outside or through a dotfile. */
export function visibleSegments(folder: string, file: string): string[] | undefined {
  const relative = path.relative(folder, file);
  const segments = relative.split(path.sep);
  return path.isAbsolute(relative) || segments.some((segment) => /^(\.|$)/.test(segment)) ? undefined : segments;
}

/** Where a file really is, and where its backups would be. Nothing for what does not exist. */
async function realPathsOf(file: string): Promise<string[]> {
  const beside = realpath(path.dirname(file)).then((folder) => path.join(folder, path.basename(file)));
  const found = await Promise.allSettled([realpath(file), beside]);
  return found.flatMap((each) => (each.status === "fulfilled" ? each.value : []));
}

export class MountedFiles {
  /** Called when `named` has changed. */
  readonly listeners = new Set<() => void>();
  /** The folder that each named file's mounted path is relative to. */
  private readonly bases = new Map<string, string>();

  /** Real paths. */
  private readonly secrets: string[] = [];

  /** State files that hold secrets. They need not exist yet. */
  private readonly withheld = new Set<string>();

  /** Resolves once the node's first services have said which files hold their secrets. */
  private known: Promise<unknown> = Promise.resolve();

  constructor(private readonly root: string) {}

  get named(): string[] {
    return [...this.bases.keys()].sort();
  }

  /** Mounts a file by its path from the root, or else from its manifest's folder. One outside both stays unmounted. */
  add(file: string, manifestFolder: string): void {
    const base = [this.root, manifestFolder].find((folder) => visibleSegments(folder, file));
    const mounted = base && visibleSegments(base, file)!.join("/");
    if (!base || !mounted || this.bases.has(mounted)) return;
    this.bases.set(mounted, base);
    for (const listener of this.listeners) listener();
  }

  /** Never gives these out: not by another name, and not as an editor's backup such as `key.pem~`. */
  async conceal(files: readonly string[]): Promise<void> {
    for (const file of files) {
      this.secrets.push(await realpath(file), path.join(await realpath(path.dirname(file)), path.basename(file)));
    }
  }

  /** Like `conceal`, for a state file: the manifest editor may still open it, since that masks the secrets. */
  withhold(file: string): void {
    this.withheld.add(file);
  }

  /** Makes readers wait until the returned function is called. */
  pause(): () => void {
    let resume!: () => void;
    this.known = Promise.all([this.known, new Promise<void>((resolve) => (resume = resolve))]);
    return resume;
  }

  /** The real absolute path of a file that may be served. */
  async open(mounted: string): Promise<string> {
    await this.known;
    const file = await this.realFile(mounted).catch(() => undefined);
    if (file !== undefined) return file;
    const rule = `The mount point holds ${STORE}/ and the data files that loaded manifests name.`;
    throw new Fault("UnknownEntry", `There is no file ${mounted.slice(0, 200)}. ${rule}`);
  }

  /** The files below a mounted folder, or all for "". `complete` is false if there may be more than these. */
  async list(folder: string, limit: number): Promise<{ files: MountedFile[]; complete: boolean }> {
    const prefix = folder.replace(/^\/+|\/+$/g, "").replace(/.$/, "$&/");
    const files = new Map<string, MountedFile>();
    let visited = 0;
    for await (const mounted of this.candidates(prefix)) {
      if (++visited > MAX_VISITED) return { files: [...files.values()], complete: false };
      if (!mounted.startsWith(prefix) || files.has(mounted)) continue;
      const stats = await this.open(mounted)
        .then((file) => stat(file))
        .catch(() => undefined);
      if (stats === undefined) continue;
      if (files.size === limit) return { files: [...files.values()], complete: false };
      files.set(mounted, { path: mounted, size: stats.size, modified: stats.mtime });
    }
    return { files: [...files.values()], complete: true };
  }

  private async *candidates(prefix: string): AsyncGenerator<string> {
    yield* this.named;
    const folders = [STORE];
    for (const folder of folders) {
      if (!`${folder}/`.startsWith(prefix) && !prefix.startsWith(`${folder}/`)) continue;
      const entries = await readdir(path.join(this.root, folder), { withFileTypes: true }).catch(() => []);
      for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
        if (entry.name.startsWith(".")) continue;
        if (entry.isDirectory()) folders.push(`${folder}/${entry.name}`);
        yield `${folder}/${entry.name}`;
      }
    }
  }

  private async realFile(mounted: string): Promise<string | undefined> {
    const segments = mounted.split("/");
    if (segments.some((segment) => /^(\.|$)|[\\\0]/.test(segment))) return undefined;
    const base = this.bases.get(mounted) ?? this.root;
    const isStored = segments[0] === STORE && base === this.root;
    if (!isStored && !this.bases.has(mounted)) return undefined;

    const file = await realpath(path.join(base, ...segments));
    const allowed = isStored
      ? visibleSegments(await realpath(path.join(base, STORE)), file) !== undefined
      : file === path.join(await realpath(base), ...segments);
    if (!allowed || !(await stat(file)).isFile()) return undefined;
    // A file that cannot be opened is reported by whoever tries to serve it.
    if (await hasSecretMark(file).catch(() => false)) return undefined;
    const withheld = await Promise.all([...this.withheld].map(realPathsOf));
    return (await this.isSecret(file, [...this.secrets, ...withheld.flat()])) ? undefined : file;
  }

  /** Of a real path. */
  async isSecret(file: string, secrets: readonly string[] = this.secrets): Promise<boolean> {
    const identity = (name: string) =>
      stat(name, { bigint: true }).then(
        ({ dev, ino }) => `${dev}:${ino}`,
        () => name,
      );
    for (const secret of secrets) {
      const isBackup =
        path.dirname(file) === path.dirname(secret) && path.basename(file).includes(path.basename(secret));
      if (isBackup || (await identity(file)) === (await identity(secret))) return true;
    }
    return false;
  }
}
