/** Loads users' modules on first need, within a time limit, and says where one failed. */
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "../../dss/contract/fault.js";
import { codeRoot, packageFolder } from "../../store/package-files.js";
import { lineAt } from "../../xml/lines.js";
import type { LoaderOptions, ModuleLoader } from "../modules/module-loader.js";
import type { SourceGraph } from "../modules/source-graph.js";
import { importOwn } from "./own-package.js";

const LOAD_TIMEOUT_MS = 30_000;

export class Importer {
  /** Set before the first import, it makes the user's files reloadable and learns of each. */
  graph: SourceGraph | undefined = undefined;
  private loading: Promise<ModuleLoader> | undefined = undefined;

  constructor(private readonly options: LoaderOptions) {}

  loader(): Promise<ModuleLoader> {
    return (this.loading ??= (async () => {
      const { ModuleLoader } = await import("../modules/module-loader.js");
      // Nearly every module imports it, and CommonJS cannot wait for it.
      await importOwn(path.join(codeRoot, "runtime/index.js"));
      return new ModuleLoader({ ...this.options, graph: this.graph });
    })());
  }

  async import(file: string): Promise<unknown> {
    const loader = await this.loader();
    // Real time: a virtual clock stands still while a module loads.
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const message = `It did not load within ${LOAD_TIMEOUT_MS / 1000} s. Move top-level waiting into start().`;
      timer = setTimeout(() => reject(new Error(message)), LOAD_TIMEOUT_MS);
    });
    return Promise.race([loader.load(file), late]).finally(() => clearTimeout(timer));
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
    const hint =
      /\nCause: (.*)/.exec(message)?.[1] ??
      (/^[./#]/.test(specifier) ? "Correct the path." : "Install it as a dependency, or correct the name.");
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
