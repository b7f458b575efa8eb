/**
 * Runs users' modules. Node runs the JavaScript that it can. This runs TypeScript, CommonJS that needs the running
 * copy of dsshost, and under `--watch` every file of the user's, since Node never forgets an ES module.
 */
import { existsSync, readFileSync } from "node:fs";
import Module, { createRequire, isBuiltin } from "node:module";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { createJiti, type Jiti } from "jiti";
import { packageAround } from "../../store/packages.js";
import { isCode } from "../catalog/imports.js";
import { entryPoints, importOwn, requireOwn } from "../catalog/own-package.js";
import { Compiler } from "./compiler.js";
import { namespaceOf, type Loaded } from "./interop.js";
import { ModuleRun } from "./module-run.js";
import { canRunNatively, importNatively, isLinkFailure, usesOwnPackage } from "./native.js";
import {
  dynamicImportStyleOf,
  importStyleOf,
  isDeclaredEsModule,
  isInstalled,
  isTypeScript,
  nearestConfig,
  projectOf,
  type ImportStyle,
  type Project,
} from "./project.js";
import { resolveImport, type Importing } from "./resolver.js";
import type { SourceGraph } from "./source-graph.js";
import { hasDecorators } from "./typescript.js";

export interface LoaderOptions {
  readonly root: string;
  /** Whether compiled code may be kept on disk. */
  readonly mayCache: boolean;
  /** Given under `--watch`. */
  readonly graph?: SourceGraph;
  readonly warn?: (message: string) => void;
}

/** A file that makes imports. */
interface Origin {
  readonly file: string;
  readonly project: Project;
  readonly run?: ModuleRun;
}

type Body = (...parameters: unknown[]) => Promise<void> | undefined;

const ES_SYNTAX = /^\s*(?:import\s*[\w${*"']|export\s*(?:[{*]|(?:default|const|let|var|function|class|async)\b))/m;
const PARAMETERS = "exports, require, module, __filename, __dirname, jitiImport, jitiESMResolve";

const nodeRequire = createRequire(import.meta.url);
const sharedRuns = new Map<string, ModuleRun>();

export class ModuleLoader {
  private readonly jiti: Jiti;
  private readonly compiler: Compiler;
  private readonly own = new Map(entryPoints());
  /** Nodes in one process share their modules, unless one reloads them. */
  private readonly runs: Map<string, ModuleRun>;

  constructor(private readonly options: LoaderOptions) {
    const packages = path.join(options.root, "node_modules");
    const mayCache = options.mayCache && existsSync(packages);
    // A resolver that starts from the root would find packages that the importer cannot see.
    this.jiti = createJiti(path.join(path.parse(options.root).root, "index.js"), { fsCache: false });
    this.compiler = new Compiler(this.jiti, mayCache ? path.join(packages, ".cache", "dsshost") : undefined);
    this.runs = options.graph === undefined ? sharedRuns : new Map<string, ModuleRun>();
  }

  /** What a file, or a package that the root can see, exports. */
  async load(specifier: string): Promise<unknown> {
    const origin = { file: path.join(this.options.root, "index.js"), project: { configFiles: [] } };
    return (await this.import(specifier, origin, "import")).exports;
  }

  /** The next import of each file runs it anew. */
  forget(files: Iterable<string>): void {
    for (const file of files) this.runs.delete(file);
  }

  /** The real path of what `importer` imports as `specifier`, or undefined. */
  locate(specifier: string, importer: string): string | undefined {
    const project = isTypeScript(importer) ? projectOf(importer) : { configFiles: [] };
    const condition = importStyleOf(importer, project) === "commonjs" ? "require" : "import";
    try {
      return this.find(specifier, { file: importer, project }, condition);
    } catch {
      // The text may only look like an import.
      return undefined;
    }
  }

  private find(specifier: string, { file, project }: Origin, condition: Importing["condition"]): string | undefined {
    const importing = { importer: file, project, condition };
    return resolveImport({ jiti: this.jiti, require: createRequire(file) }, specifier, importing);
  }

  private resolve(specifier: string, origin: Origin, condition: Importing["condition"]): string {
    const { graph } = this.options;
    const file = this.find(specifier, origin, condition);
    if (file === undefined || (!isInstalled(file) && !file.endsWith(".node"))) {
      graph?.noteLookup(origin.file, `${condition} ${specifier}`, file, () => this.find(specifier, origin, condition));
      if (file !== undefined) graph?.noteImport(origin.file, file);
    }
    if (file !== undefined) return file;
    const cause = origin.project.failure === undefined ? "" : `\nCause: ${origin.project.failure}`;
    const error = new Error(`Cannot find module '${specifier}'\nRequire stack:\n- ${origin.file}${cause}`);
    throw Object.assign(error, { code: condition === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND" });
  }

  private isReloadable(file: string): boolean {
    return this.options.graph !== undefined && !isInstalled(file) && (isCode(file) || file.endsWith(".json"));
  }

  private isForNode(file: string): boolean {
    if (this.runs.has(file) || this.isReloadable(file) || isTypeScript(file)) return false;
    // Other libraries get an installed library from Node, and all must have the same instance.
    if (!isCode(file) || (isInstalled(file) && !usesOwnPackage(packageAround(file)))) return true;
    return isDeclaredEsModule(file) && canRunNatively(file);
  }

  private async import(specifier: string, origin: Origin, condition: Importing["condition"]): Promise<Loaded> {
    const own = this.own.get(specifier);
    if (own !== undefined) return { exports: await importOwn(own), isCommonJs: false };
    if (isBuiltin(specifier)) return { exports: this.builtin(specifier, origin), isCommonJs: true };
    if (specifier.startsWith("data:")) return { exports: (await import(specifier)) as unknown, isCommonJs: false };
    const file = this.resolve(specifier, origin, condition);
    if (/\.(?:json|node)$/.test(file)) return { exports: this.requireFile(file), isCommonJs: true };
    if (this.isForNode(file)) {
      try {
        return await importNatively(file);
      } catch (error) {
        if (!isCode(file) || !isLinkFailure(error)) throw error;
      }
    }
    // The importer must have reached its `await` before this module can close a circle by importing it.
    await Promise.resolve();
    const run = this.runs.get(file) ?? this.start(file, true);
    await run.awaitedBy(origin.run);
    return run;
  }

  private require(specifier: string, origin: Origin): unknown {
    const own = this.own.get(specifier);
    if (own !== undefined) return requireOwn(own);
    if (isBuiltin(specifier)) return this.builtin(specifier, origin);
    return this.requireFile(this.resolve(specifier, origin, "require"));
  }

  private requireFile(file: string): unknown {
    if (this.isForNode(file)) {
      try {
        return nodeRequire(file);
      } catch (error) {
        if (!isCode(file) || !isLinkFailure(error)) throw error;
      }
    }
    return (this.runs.get(file) ?? this.start(file, false)).exports;
  }

  /** Under `--watch`, a `require` that a module makes for itself is followed too. */
  private builtin(specifier: string, { project }: Origin): unknown {
    if (this.options.graph === undefined || !/^(?:node:)?module$/.test(specifier)) return nodeRequire(specifier);
    const followed = (from: string | URL): NodeJS.Require => {
      const file = String(from).startsWith("file:") ? fileURLToPath(from) : path.normalize(String(from));
      return this.requireFor({ file, project });
    };
    return new Proxy(Module, {
      get: (_, name) => (name === "createRequire" ? followed : (Reflect.get(Module, name) as unknown)),
    });
  }

  private requireFor(origin: Origin): NodeJS.Require {
    return Object.assign((specifier: string) => this.require(specifier, origin), createRequire(origin.file));
  }

  private start(file: string, isAsync: boolean): ModuleRun {
    const { graph } = this.options;
    // A module that Node or another loader has run is not run a second time.
    const isShared = !this.isReloadable(file);
    const cached = isShared && nodeRequire.cache[file]?.loaded ? nodeRequire.cache[file] : undefined;
    const text = readFileSync(file, "utf8");
    const source = text.replace(/^\uFEFF/, "");
    const isEsModule = isCode(file) && (isDeclaredEsModule(file) || (!file.endsWith(".cjs") && ES_SYNTAX.test(source)));
    const project = isTypeScript(file) ? projectOf(file) : { configFiles: [] };
    const compilesToCommonJs = project.options !== undefined && importStyleOf(file, project) === "commonjs";
    const run = new ModuleRun(cached ?? new Module(file), !isEsModule, compilesToCommonJs);
    if (cached !== undefined) return run;

    if (!isShared) {
      graph!.noteRun(file, text);
      const home = packageAround(file);
      const settings = [...project.configFiles, ...(home === undefined ? [] : [path.join(home, "package.json")])];
      for (const each of isCode(file) ? settings : []) graph!.noteImport(file, each);
      if (isTypeScript(file)) graph!.noteLookup(file, "tsconfig.json", nearestConfig(file), () => nearestConfig(file));
    }
    if (isTypeScript(file) && project.configFiles.length === 0 && hasDecorators(source)) {
      const cure = 'Add a tsconfig.json that sets "experimentalDecorators" to true or false.';
      this.options.warn?.(`${file} has decorators, and no tsconfig.json says of which kind, so it is guessed. ${cure}`);
    }
    this.runs.set(file, run);
    run.begin(
      () => this.evaluate({ file, project, run }, source, isAsync, isEsModule),
      (succeeded) => {
        if (!succeeded && this.runs.get(file) === run) this.runs.delete(file);
        if (succeeded && isShared) nodeRequire.cache[file] = run.module;
      },
    );
    return run;
  }

  private evaluate(origin: Required<Origin>, source: string, isAsync: boolean, isEsModule: boolean) {
    const { file, project } = origin;
    const { module } = origin.run;
    const folder = path.dirname(file);
    const require = this.requireFor(origin);
    Object.assign(module, { filename: file, path: folder, paths: require.resolve.paths("_"), require });
    if (file.endsWith(".json")) return void (module.exports = parseJson(file, source));
    // Node's own `import()` would not be followed.
    const hasFollowedImport = this.isReloadable(file) && /\bimport\s*\(/.test(source);
    if (!isEsModule && !isTypeScript(file) && !hasFollowedImport) {
      return void (module as unknown as { _compile(source: string, file: string): void })._compile(source, file);
    }
    const waits = isAsync && (isEsModule || /\bawait\b/.test(source));
    const code = this.compiler.compile(file, source, project, waits);
    const wrapped = `(${waits ? "async " : ""}function (${PARAMETERS}) { ${code}\n})`;
    const body = runInThisContext(wrapped, { filename: file, displayErrors: false }) as Body;
    const importAs = (style: ImportStyle) => async (specifier: string) =>
      namespaceOf(await this.import(String(specifier), origin, style === "commonjs" ? "require" : "import"), style);
    const importModule = Object.assign(importAs(importStyleOf(file, project)), {
      dynamic: importAs(dynamicImportStyleOf(file, project, isEsModule)),
    });
    const resolve = (specifier: string): string =>
      isBuiltin(specifier)
        ? specifier.replace(/^(?:node:)?/, "node:")
        : pathToFileURL(this.own.get(specifier) ?? this.resolve(specifier, origin, "import")).href;
    return body.call(module.exports, module.exports, require, module, file, folder, importModule, resolve);
  }
}

function parseJson(file: string, source: string): unknown {
  try {
    return JSON.parse(source);
  } catch (error) {
    throw new Error(`${file} is not JSON: ${(error as Error).message}`, { cause: error });
  }
}
