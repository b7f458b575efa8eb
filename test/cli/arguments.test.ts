import { writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { readArguments } from "../../runtime/cli/arguments.js";
import { UsageError } from "../../runtime/cli/command.js";
import run from "../../runtime/cli/commands/run.js";
import { scratchFolder } from "../support.js";

const read = (...words: string[]) => readArguments(words, run.options);

function refusal(...words: string[]) {
  try {
    read(...words);
  } catch (error) {
    if (error instanceof UsageError) return error.message;
    throw error;
  }
  throw new Error("The arguments were accepted");
}

function argumentFile(content: string | Uint8Array, folder = scratchFolder(), name = "node.args") {
  writeFileSync(path.join(folder, name), content);
  return `@${path.join(folder, name)}`;
}

describe("an option", () => {
  it.each([
    ...["/p:81", "-p:81", "-p 81", "--port 81", "--port=81", "/port:81", "-port:81", "/p 81"],
    ...["/P:81", "--PORT=81", '/p:"81"', "-p '81'", "/p:“81”", "–p:81", "-p 80 -p 81"],
  ])("can be written %s", (line) => {
    expect(read(...line.split(" "))).toMatchObject({ options: { port: 81 }, operands: [] });
  });

  it("that is left out is undefined, false or empty", () => {
    expect(read().options).toMatchObject({ port: undefined, strict: false, manifest: [] });
  });

  it("that repeats collects its values under any of its names, in order", () => {
    const { options } = read("/d:a.ts", "/m:C:\\Robots\\A.xml", "/DLL:b", "--services", "@scope/c", "-m", "/tmp/b.xml");
    expect(options).toMatchObject({
      services: ["a.ts", "b", "@scope/c"],
      manifest: ["C:\\Robots\\A.xml", "/tmp/b.xml"],
    });
  });

  it("keeps the case, colons and equals signs of its value", () => {
    const id = "http://Example.org:80/a.html?b=c";
    expect(read(`/c:${id}`, `--contract=${id}`, "-c", id).options.contract).toEqual([id, id, id]);
  });

  it("takes a value that only looks like an option", () => {
    expect(read("--root", "/root", "--seed", "-5").options).toMatchObject({ root: "/root", seed: "-5" });
  });

  it("takes the original's trace levels", () => {
    expect(read("/v:Warning").options.verbosity).toBe("warning");
  });

  it.each(Object.entries({ "500ms": 500, "60s": 60_000, "1.5m": 90_000, "2H": 7_200_000, "0s": 0 }))(
    "reads the time %s",
    (time, ms) => expect(read("--for", time).options.for).toBe(ms),
  );
});

describe("an operand", () => {
  it.each(["a.xml", "/tmp/a.xml", "/a.xml", "/p/a.xml", "/m/x:y.xml", "C:\\Robots\\a.xml"])("can be %s", (word) => {
    expect(read(word, "/strict")).toMatchObject({ operands: [word], options: { strict: true } });
  });

  it("can be anything after --", () => {
    expect(read("--", "-p", "@a", "--").operands).toEqual(["-p", "@a", "--"]);
  });
});

it.each([
  ["--prot 1", "There is no option --prot. Did you mean --port?"],
  ["/manifests:a", "There is no option /manifests. Did you mean --manifest?"],
  ["-p8080", "Did you mean --port 8080?"],
  ["--constructor", "There is no option --constructor."],
  ["---port", "There is no option ---port."],
  ["-p", "-p needs a value"],
  ["/m:", "/m needs a value"],
  ["-m --strict", "-m needs a value"],
  ["-m /p:1", "-m needs a value"],
  ["-p 65536", 'from 0 to 65535, not "65536"'],
  ["-p 1e3", 'not "1e3"'],
  ["/v:warn", "Did you mean warning?"],
  ["--for 60", "a number with a unit"],
  ["--strict=no", "--strict takes no value"],
  ["", "is empty"],
  ["@", "needs the name of a file"],
  ["@absent.args", "absent.args does not exist"],
])("the command line %j is refused with a hint", (line, hint) => {
  expect(refusal(...line.split(" "))).toContain(hint);
});

describe("an argument file", () => {
  const content = [
    "# The lab's node",
    '  /p:81\t/m:"My Robots\\Café.xml"  # it\'s "the" one',
    "",
    "-m 'a b.xml' \\\\lab\\O'Brien\\c#.xml \"#d\\\" /m:“e f.xml”",
  ].join("\r\n");

  it.each([
    ["UTF-8", Buffer.from(content)],
    ["UTF-8 with a BOM", Buffer.from(`\uFEFF${content}`)],
    ["UTF-16", Buffer.from(`\uFEFF${content}`, "utf16le")],
    ["UTF-16 without a BOM", Buffer.from(content, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\uFEFF${content}`, "utf16le").swap16()],
  ])("in %s may have comments, quotes and Windows paths", (_, bytes) => {
    expect(read(argumentFile(bytes))).toMatchObject({
      options: { port: 81, manifest: ["My Robots\\Café.xml", "a b.xml", "e f.xml"] },
      operands: ["\\\\lab\\O'Brien\\c#.xml", "#d\\"],
    });
  });

  it("stands in its place, and may name another", () => {
    const outer = argumentFile(`b "${argumentFile("c -p 1")}" d`);
    expect(read("a", outer, "e", "-p:2")).toMatchObject({ operands: [..."abcde"], options: { port: 2 } });
  });

  it("that includes itself is refused", () => {
    const folder = scratchFolder();
    expect(refusal(argumentFile(`"@${folder}/node.args"`, folder))).toContain("include itself");
  });

  it("has its mistakes named by line", () => {
    expect(refusal(argumentFile("-p 1\n/vebose"))).toContain("node.args:2: There is no option /vebose");
    expect(refusal(argumentFile('\n\n/m:"a.xml'))).toContain("node.args:3: A quote is not closed");
  });

  it("is refused when it is too large, or its encoding would be a guess", () => {
    expect(refusal(argumentFile(" ".repeat(2 ** 20 + 1)))).toContain("limit of 1 MiB");
    expect(refusal(argumentFile(Buffer.from("Café.xml", "latin1")))).toContain("Save it as UTF-8");
  });
});
