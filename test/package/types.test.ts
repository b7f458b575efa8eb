import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import ts from "typescript";
import { beforeAll, expect, it } from "vitest";
import { examples, repository } from "./examples.js";
import { withoutHoverText } from "./hover.js";
import { mistakenPrograms } from "./mistakes.js";

const file = (name: string) => path.join(repository, name).replaceAll("\\", "/");
const { exports } = JSON.parse(readFileSync(file("package.json"), "utf8"));
const entryPoints = Object.entries<any>(exports)
  .filter(([, entry]) => entry.types !== undefined)
  .map(
    ([subpath, entry]) =>
      [`dsshost${subpath.slice(1)}`, file(entry.types.replace(/dist\/(.*)\.d\.ts/, "$1.ts"))] as const,
  );
const exampleFiles = new Map(examples.map(({ title, code }) => [file(`${title.replace(":", "-")}.ts`), code]));
const mistakenFiles = new Map(mistakenPrograms.map(({ title, code }) => [file(`${title}.ts`), code]));
const mistakes = [
  file("test/dss/generic.check.ts"),
  file("test/dss/types.check.ts"),
  file("test/actions/types.check.ts"),
  file("test/data/inference.test.ts"),
];
const hovered = file("test/package/hover.check.ts");
const labModule = file("examples/lab/services/oven.ts");
const promised = readdirSync(file("test/fixtures"), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".ts"))
  .map((name) => file(`test/fixtures/${name}`));

let program: ts.Program;
let host: ts.CompilerHost;

beforeAll(() => {
  const { config } = ts.readConfigFile(file("tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent({ ...config, include: [], files: ["none"] }, ts.sys, repository);
  options.emitDeclarationOnly = true;
  host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => exampleFiles.get(name) ?? mistakenFiles.get(name) ?? readFile(name);
  program = ts.createProgram(
    [
      ...entryPoints.map(([, source]) => source),
      ...exampleFiles.keys(),
      ...mistakenFiles.keys(),
      ...mistakes,
      ...promised,
      hovered,
      labModule,
    ],
    options,
    host,
  );
});

function problemsIn(names: Iterable<string>) {
  const problems = [...names]
    .map((name) => program.getSourceFile(name)!)
    .flatMap((source) => [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)]);
  return ts.formatDiagnostics(problems, host);
}

it("the mistakes that must not compile do not", () => {
  expect(problemsIn(mistakes)).toBe("");
});

it.each(mistakenPrograms)("$title gives one short error that names the cause", ({ title, named }) => {
  const problems = program.getSemanticDiagnostics(program.getSourceFile(file(`${title}.ts`)));
  const messages = problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
  expect(messages).toEqual([expect.stringMatching(named)]);
  expect(messages[0]!.length).toBeLessThanOrEqual(600);
});

it("the examples in the docs compile", () => {
  expect(exampleFiles.size).toBeGreaterThan(5);
  expect(problemsIn(exampleFiles.keys())).toBe("");
});

it("the programs that were written for a release compile", () => {
  expect(promised.length).toBeGreaterThan(entryPoints.length);
  expect(problemsIn(promised)).toBe("");
});

it.each(["v1", "v2"])("what a user's package exports can be declared with public names alone: %s", (release) => {
  const library = file(`test/fixtures/${release}/programs/library.ts`);
  let declarations = "";
  program.emit(program.getSourceFile(library), (_, text) => (declarations = text));
  const used = new Set([...declarations.matchAll(/import\("[^"]+"\)\.(\w+)/g)].map(([, name]) => name!));
  const exported = readFileSync(file("test/package/surface.txt"), "utf8").split(/\s+/);
  expect(used.size).toBeGreaterThan(0);
  expect([...used].filter((name) => !exported.includes(name))).toEqual([]);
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

it("examples/lab compiles", () => {
  expect(problemsIn([labModule])).toBe("");
});

it("every export and every member has hover text", () => {
  const sources = entryPoints.map(([, source]) => source);
  expect(withoutHoverText(program, sources)).toEqual([]);
});

it("an export, a member, an optional field or an operation without hover text is found", () => {
  const names = withoutHoverText(program, [hovered]).map((site) => site.split(" ")[1]);
  expect(names).toEqual(["bareExport", "bareMember", "BareField", "bareOperation"]);
});

it("a client's methods and a request's fields show the comments of their declarations", () => {
  expect(problemsIn([hovered])).toBe("");
  const checker = program.getTypeChecker();
  const shown: Record<string, string> = {};
  const visit = (node: ts.Node): void => {
    if (ts.isPropertyAccessExpression(node))
      shown[node.getText()] = ts.displayPartsToString(
        checker.getSymbolAtLocation(node)?.getDocumentationComment(checker),
      );
    ts.forEachChild(node, visit);
  };
  visit(program.getSourceFile(hovered)!);
  expect(shown).toMatchObject({
    "drive.setDrivePower": expect.stringContaining("from -1 to 1"),
    "drive.post.allStop": expect.stringContaining("Stops at once"),
    "request.Level": "In percent.",
  });
});

it.each(["service", "contract", "partner", "createNode", "connect", "t.struct", "defineEntityType"])(
  "the hover text of %s has an example",
  (name) => {
    const checker = program.getTypeChecker();
    const [first, member] = name.split(".");
    const exported = entryPoints
      .map(([, source]) => checker.getSymbolAtLocation(program.getSourceFile(source)!)!)
      .flatMap((module) => checker.tryGetMemberInModuleExports(first!, module) ?? [])[0]!;
    const type = checker.getTypeOfSymbol(exported);
    const callable = member === undefined ? type : checker.getTypeOfSymbol(type.getProperty(member)!);
    const tags = callable
      .getCallSignatures()[0]!
      .getJsDocTags()
      .map((tag) => tag.name);
    expect(tags).toEqual(name === "defineEntityType" ? ["example"] : ["example", "throws"]);
  },
);
