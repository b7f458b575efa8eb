/** Runs users' modules, TypeScript included, with no build step. Their `import "dsshost"` gives this running copy. */
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Jiti } from "jiti";
import { messageOf } from "../../dss/contract/fault.js";
import { codeRoot, packageFolder } from "../../store/package-files.js";
import { lineAt } from "../../xml/lines.js";
import { ownModules, redirectOtherCopy } from "./own-package.js";
import { redirectImports } from "./redirect-imports.js";

const LOAD_TIMEOUT_MS = 30_000;

export class Importer {
  private jiti: Promise<Jiti> | undefined = undefined;
  private version = 0;

  constructor(
    private readonly root: string,
    private readonly mayCache: boolean,
  ) {}

  async import(file: string): Promise<unknown> {
    const jiti = await (this.jiti ??= this.createJiti());
    redirectOtherCopy(path.resolve(this.root, file));
    // Real time: a virtual clock stands still while a module loads.
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const message = `It did not load within ${LOAD_TIMEOUT_MS / 1000} s. Move top-level waiting into start().`;
      timer = setTimeout(() => reject(new Error(message)), LOAD_TIMEOUT_MS);
    });
    return Promise.race([jiti.import(file), late]).finally(() => clearTimeout(timer));
  }

  /** The next import of each file runs it anew. They must be real paths. */
  forget(files: readonly string[]): void {
    const { cache } = createRequire(import.meta.url);
    for (const file of files) delete cache[file];
    // Node never forgets a plain ES module, so it is given a URL that it has not seen.
    const urls = files.filter((file) => /\.m?js$/.test(file)).map((file) => pathToFileURL(file).href);
    if (urls.length === 0) return;
    const version = ++this.version;
    redirectImports({ urls: urls.map((url) => [url, `${url}?version=${version}`]) });
  }

  private async createJiti(): Promise<Jiti> {
    const { createJiti } = await import("jiti");
    const packages = path.join(this.root, "node_modules");
    // jiti's own fallback is the temporary folder, where other users could put code for us to run.
    const fsCache = this.mayCache && existsSync(packages) && path.join(packages, ".cache", "jiti");
    return createJiti(path.join(this.root, "index.js"), { fsCache, virtualModules: await ownModules() });
  }
}

/** "file:line: cause" for a module that failed to load. The place may be in a file that it imports. */
export function describeLoadFailure(file: string, failure: unknown): string {
  const message = messageOf(failure);
  const syntax = /^\w+: (.*?)\s*\n\s*(.+):(\d+):\d+$/s.exec(message);
  if (syntax) return `${syntax[2]}:${syntax[3]}: ${syntax[1]!.split("\n")[0]}`;

  const missing = /^Cannot find (?:module|package) '(.+?)'(?:\nRequire stack:\n- (.+))?/.exec(message);
  if (missing) {
    const specifier = missing[1]!;
    const hint = /^[./]/.test(specifier) ? "Correct the path." : "Install it with npm, or correct the name.";
    return `${placeOfImport(missing[2] ?? file, specifier)}: Cannot find "${specifier}". ${hint}`;
  }
  return `${usersFrame(failure) ?? file}: ${message.split(/\n(?:Require stack:|\s+at )/)[0]}`;
}

function placeOfImport(file: string, specifier: string): string {
  const text = existsSync(file) ? readFileSync(file, "utf8") : "";
  const offset = Math.max(text.indexOf(`"${specifier}"`), text.indexOf(`'${specifier}'`));
  return offset < 0 ? file : `${file}:${lineAt(text, offset)}`;
}

/** The innermost place on the stack that is neither the runtime's nor a library's. */
function usersFrame(failure: unknown): string | undefined {
  const stack = failure instanceof Error ? (failure.stack ?? "") : "";
  for (const [, where, line] of stack.matchAll(
    /^\s+at (?:async )?(?:.*? \()?((?:file:|\/|\w:[\\/]).*):(\d+):\d+\)?$/gm,
  )) {
    const file = where!.startsWith("file:") ? fileURLToPath(where!) : path.normalize(where!);
    // With --enable-source-maps, the runtime's frames name its source, which lies beside dist/.
    const isOurs = [codeRoot, packageFolder].some((root) => file.startsWith(path.join(root, "runtime", path.sep)));
    if (!isOurs && !file.split(path.sep).includes("node_modules")) return `${file}:${line}`;
  }
  return undefined;
}
