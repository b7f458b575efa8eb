/** What an `import` statement sees of a module, whichever module system each side uses. */
import type { ImportStyle } from "./project.js";

export interface Loaded {
  /** The namespace of an ES module, or `module.exports`. */
  readonly exports: unknown;
  readonly isCommonJs: boolean;
  /** Whether Node would get CommonJS from the project's compiler, whatever the syntax of the source. */
  readonly compilesToCommonJs?: boolean;
}

type Exports = Record<string | symbol, unknown>;

const isObject = (value: unknown): value is Exports =>
  (typeof value === "object" && value !== null) || typeof value === "function";

function defaultOf({ exports, isCommonJs, compilesToCommonJs }: Loaded, style: ImportStyle): unknown {
  const own = exports as Exports;
  if (style === "node" && compilesToCommonJs) return own;
  if (!isCommonJs) return "default" in own ? own.default : own;
  if (style === "node" || !own.__esModule || !("default" in own)) return own;
  return style !== "loose" || typeof own.default === "function" ? own.default : own;
}

/** Bindings stay live. A name that the module lacks is sought in its default export. */
export function namespaceOf(loaded: Loaded, style: ImportStyle): object {
  const { exports } = loaded;
  if (!isObject(exports)) return { __esModule: true, default: exports };
  return new Proxy(exports, {
    get(_, name) {
      if (name === "__esModule") return Object.hasOwn(exports, name) ? exports[name] : true;
      if (name === "default") return defaultOf(loaded, style);
      if (name in exports || name === "then") return exports[name];
      const main = exports.default;
      if (!isObject(main)) return undefined;
      const value = main[name];
      return typeof value === "function" ? (value.bind(main) as unknown) : value;
    },
  });
}
