/** Turns a module's source into the body of a function, and keeps the result on disk. */
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, rm, writeFileSync } from "node:fs";
import path from "node:path";
import { threadId } from "node:worker_threads";
import type { Jiti } from "jiti";
import { isTypeScript, type Project } from "./project.js";
import { compilerOptionsFor, compileTypeScript } from "./typescript.js";

/** Raise it when the same source and options give other code. */
const CACHE_VERSION = 2;
/** jiti reports a syntax error as a module that consists of this assignment. */
const SYNTAX_ERROR = "exports.__JITI_ERROR__ = ";
/** jiti calls this function for `import()` too, but then from an arrow function. */
const DYNAMIC_IMPORT = /\.then\(\(\w*\) => jitiImport(?=\()/g;

const hash = (value: unknown): string => createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 24);

export class Compiler {
  constructor(
    private readonly jiti: Jiti,
    private readonly cacheFolder: string | undefined,
  ) {}

  /**
   * With `isAsync`, imports become `await jitiImport(…)`, and otherwise `require(…)`.
   * `import()` becomes `jitiImport.dynamic(…)`.
   */
  compile(file: string, source: string, project: Project, isAsync: boolean): string {
    const options = isTypeScript(file) ? compilerOptionsFor(file, source, project) : undefined;
    return this.cached([file, isAsync], [CACHE_VERSION, source, options], () => {
      const code = this.jiti.transform({
        filename: file,
        source: options === undefined ? source : compileTypeScript(file, source, options),
        ts: options === undefined && isTypeScript(file),
        async: isAsync,
      });
      if (!code.startsWith(SYNTAX_ERROR)) return code.replace(DYNAMIC_IMPORT, "$&.dynamic");
      const { message, line, column } = JSON.parse(code.slice(SYNTAX_ERROR.length)) as Record<string, string>;
      throw new Error(`ParseError: ${message}\n ${file}:${line}:${column}`);
    });
  }

  /** Each `name` has one file, so that edits do not fill the disk. */
  private cached(name: unknown, inputs: unknown, make: () => string): string {
    if (this.cacheFolder === undefined) return make();
    const file = path.join(this.cacheFolder, `${hash(name)}.js`);
    const stamp = `\n// ${hash(inputs)}`;
    try {
      const kept = readFileSync(file, "utf8");
      if (kept.endsWith(stamp)) return kept;
    } catch {
      // It has not been compiled before.
    }
    const code = make();
    const temporary = `${file}.${process.pid}.${threadId}`;
    try {
      mkdirSync(this.cacheFolder, { recursive: true });
      writeFileSync(temporary, code + stamp);
      renameSync(temporary, file);
    } catch {
      // A full or read-only disk costs only the time to compile again.
      rm(temporary, () => {});
    }
    return code;
  }
}
