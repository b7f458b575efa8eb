import { readFileSync } from "node:fs";
import path from "node:path";
import ts from "typescript";
import { beforeAll, expect, it } from "vitest";
import { examples, repository } from "./examples.js";

const file = (name: string) => path.join(repository, name).replaceAll("\\", "/");
const { exports } = JSON.parse(readFileSync(file("package.json"), "utf8"));
const entryPoints = Object.entries<any>(exports)
  .filter(([, entry]) => entry.types !== undefined)
  .map(
    ([subpath, entry]) =>
      [`dsshost${subpath.slice(1)}`, file(entry.types.replace(/dist\/(.*)\.d\.ts/, "$1.ts"))] as const,
  );
const exampleFiles = new Map(examples.map(({ title, code }) => [file(`${title.replace(":", "-")}.ts`), code]));
const mistakes = [file("test/dss/types.check.ts"), file("test/data/inference.test.ts")];

let program: ts.Program;
let host: ts.CompilerHost;

beforeAll(() => {
  const { config } = ts.readConfigFile(file("tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent({ ...config, include: [], files: ["none"] }, ts.sys, repository);
  options.declaration = false;
  host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => exampleFiles.get(name) ?? readFile(name);
  program = ts.createProgram(
    [...entryPoints.map(([, source]) => source), ...exampleFiles.keys(), ...mistakes],
    options,
    host,
  );
});

function problemsIn(names: Iterable<string>) {
  const problems = [...names].flatMap((name) => ts.getPreEmitDiagnostics(program, program.getSourceFile(name)));
  return ts.formatDiagnostics(problems, host);
}

it("the mistakes that must not compile do not", () => {
  expect(problemsIn(mistakes)).toBe("");
});

it("the examples in the docs compile", () => {
  expect(exampleFiles.size).toBeGreaterThan(5);
  expect(problemsIn(exampleFiles.keys())).toBe("");
});

it("the entry points export what they have promised, and no more", async () => {
  const checker = program.getTypeChecker();
  const surface = entryPoints.map(([name, source]) => {
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(source)!)!);
    const lines = exported.map((symbol) => {
      const { flags } = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      return `  ${symbol.name}${flags & ts.SymbolFlags.Value ? "" : " (type)"}\n`;
    });
    return `${name}\n${lines.sort().join("")}`;
  });
  await expect(surface.join("\n")).toMatchFileSnapshot("surface.txt");
});
