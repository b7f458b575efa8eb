import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, it } from "vitest";

const file = (path: string) => fileURLToPath(new URL(path, import.meta.url)).replaceAll("\\", "/");

it("the published declarations infer results and refuse misuse, without Node's types", () => {
  const options: ts.CompilerOptions = {
    strict: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.Preserve,
    lib: ["lib.es2023.d.ts", "lib.webworker.d.ts"],
    types: [],
    declaration: true,
    emitDeclarationOnly: true,
    stripInternal: true,
    paths: { "dsshost/ccr": [file("../../runtime/ccr/index.d.ts")] },
  };
  const declarations = new Map<string, string>();
  const parsed = new Map<string, ts.SourceFile | undefined>();
  const host = ts.createCompilerHost(options);
  const { getSourceFile, fileExists, readFile } = host;
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  host.writeFile = (name, text) => declarations.set(name, text);
  host.getSourceFile = (name, how) => parsed.get(name) ?? parsed.set(name, getSourceFile(name, how)).get(name);
  ts.createProgram([file("../../runtime/ccr/index.ts")], { ...options, noCheck: true }, host).emit();

  // From here on, each declaration file hides its source.
  host.fileExists = (name) =>
    declarations.has(name) || (!declarations.has(name.replace(/\.ts$/, ".d.ts")) && fileExists(name));
  host.readFile = (name) => declarations.get(name) ?? readFile(name);
  const program = ts.createProgram([file("types.fixture.ts")], options, host);
  const problems = program
    .getSourceFiles()
    .filter((source) => !program.isSourceFileDefaultLibrary(source))
    .flatMap((source) => program.getSemanticDiagnostics(source));
  expect(ts.formatDiagnostics(problems, host)).toBe("");
});
