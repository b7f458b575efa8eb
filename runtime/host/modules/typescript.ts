/**
 * Compiles a file with TypeScript's own compiler and the project's options. It is slow to load, so it is used only for
 * syntax whose meaning is more than its text without the types.
 */
import { createRequire } from "node:module";
import type * as TypeScript from "typescript";
import { keepLines } from "./keep-lines.js";
import { importStyleOf, type CompilerOptions, type Project } from "./project.js";

/** The options that change what a file does. The others concern checking, or where the output goes. */
export const EMIT_OPTIONS = [
  "experimentalDecorators",
  "emitDecoratorMetadata",
  "useDefineForClassFields",
  "verbatimModuleSyntax",
  "jsx",
  "jsxFactory",
  "jsxFragmentFactory",
  "jsxImportSource",
  "reactNamespace",
] as const;

const DOC_COMMENT = /^\s*\/\*\*[^]*?\*\/|^\s*\/\/.*/gm;
const DECORATOR = /(?:^|[\s(,{;}])@[\w$(]/;
const CLASS = /\bclass\b/;
const NOT_ERASABLE =
  /\b(?:enum|namespace|module)\s+[\w$.]+\s*\{|\busing\s+[\w$]+\s*(?:[=:]|of\b)|\baccessor\s|\bimport\s+[\w$]+\s*=|\bexport\s*=/;

const IMPORT = /(?<=^|[;}])[ \t]*(?:import\s*(?:[\w${*][^;"'()]*)?|export\s*[{*][^;"'()]*\bfrom\s*)["'][^"'\n]*["']/gm;

/** ES imports all run first. In CommonJS each runs in its place, as after a call that sets the environment. */
function hasLateImport(source: string): boolean {
  const between = source.replace(/^#!.*|^\s*\/\*[^]*?\*\/|(?:^|[\s;])\/\/.*/gm, "").split(IMPORT);
  return between.slice(0, -1).some((text) => /[(=]/.test(text));
}

/** These tests read the text alone, and may answer yes in vain. That costs only time. */
export const hasDecorators = (source: string): boolean =>
  CLASS.test(source) && DECORATOR.test(source.replace(DOC_COMMENT, ""));

/** With no tsconfig.json, decorators are of the legacy kind unless the file names the standard kind's types. */
const guessedOptions = (isLegacy: boolean): CompilerOptions => ({
  experimentalDecorators: isLegacy,
  emitDecoratorMetadata: isLegacy,
  useDefineForClassFields: !isLegacy,
});

/** The options to compile with, or undefined if removing the types gives the same program. */
export function compilerOptionsFor(file: string, source: string, project: Project): CompilerOptions | undefined {
  if (project.failure !== undefined && CLASS.test(source)) {
    throw new Error(`The meaning of a class depends on the compiler's options, and ${project.failure}`);
  }
  const isDecorated = hasDecorators(source);
  const { options = guessedOptions(isDecorated && !/DecoratorContext\b/.test(source)) } = project;
  const keepsOrder =
    project.options !== undefined &&
    !file.endsWith("x") &&
    importStyleOf(file, project) === "commonjs" &&
    hasLateImport(source);
  const isNeeded =
    keepsOrder ||
    isDecorated ||
    file.endsWith("x") ||
    NOT_ERASABLE.test(source) ||
    (!options.useDefineForClassFields && CLASS.test(source)) ||
    (options.verbatimModuleSyntax && /\bimport\s+(?!type\b)[^;"']*["'](?!dsshost["'/]|node:)/.test(source));
  if (!isNeeded) return undefined;
  const emitOptions = Object.fromEntries(EMIT_OPTIONS.map((name) => [name, options[name]]));
  return { ...emitOptions, module: keepsOrder ? "node16" : "preserve" };
}

/** Gives code in which each statement stands on the line that it came from. */
export function compileTypeScript(file: string, source: string, options: CompilerOptions): string {
  const ts = createRequire(import.meta.url)("typescript") as typeof TypeScript;
  const fixed = { target: "es2022", removeComments: true, sourceMap: true, newLine: "lf" };
  const { options: compilerOptions } = ts.convertCompilerOptionsFromJson({ ...options, ...fixed }, "");
  // The ending decides between CommonJS and an ES module, so it is not the file's own.
  const fileName = options.module === "node16" ? "module.cts" : file.endsWith("x") ? "module.tsx" : "module.ts";
  const output = ts.transpileModule(source, { compilerOptions, fileName, reportDiagnostics: true });
  const problem = output.diagnostics?.find((each) => each.file !== undefined);
  if (problem !== undefined) {
    const { line, character } = problem.file!.getLineAndCharacterOfPosition(problem.start ?? 0);
    const message = ts.flattenDiagnosticMessageText(problem.messageText, " ");
    throw new Error(`ParseError: ${message}\n ${file}:${line + 1}:${character}`);
  }
  const code = output.outputText.replace(/\n?\/\/# sourceMappingURL=.*$/, "");
  const literals: [number, number][] = [];
  const parsed = ts.createSourceFile("module.jsx", code, ts.ScriptTarget.Latest);
  const visit = (node: TypeScript.Node): void => {
    if (ts.isTemplateLiteral(node) || ts.isStringLiteral(node)) literals.push([node.getStart(parsed), node.end]);
    else if (ts.isJsxElement(node) || ts.isJsxSelfClosingElement(node) || ts.isJsxFragment(node)) {
      throw new Error('JSX cannot run as it is. Set "jsx" to "react-jsx" or "react" in tsconfig.json.');
    } else ts.forEachChild(node, visit);
  };
  visit(parsed);
  return keepLines(code, output.sourceMapText!, literals);
}
