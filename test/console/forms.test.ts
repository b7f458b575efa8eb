import { execFileSync } from "node:child_process";
import { t } from "dsshost";
import fc from "fast-check";
import { expect, it } from "vitest";
import { curlLine } from "../../runtime/console/forms/curl.js";
import { changesBetween, draftOf, readDraft } from "../../runtime/console/forms/draft.js";
import { treeRows } from "../../runtime/console/parts/tree-rows.js";
import { fromJson, toJson } from "../../runtime/data/json.js";
import { declarationOf, type StructDeclaration } from "../../runtime/data/type.js";
import { anyStruct, valueOf } from "../data/arbitraries.js";

const seed = 20261221;

function forPairsOfStates(check: (type: StructDeclaration, one: unknown, other: unknown) => void) {
  for (const type of fc.sample(anyStruct, { seed, numRuns: 40 })) {
    const values = valueOf(type);
    const property = fc.property(values, values, (one, other) => check(type as StructDeclaration, one, other));
    fc.assert(property, { seed, numRuns: 3 });
  }
}

it("a form that is left alone changes nothing", () => {
  forPairsOfStates((type, state) => {
    const { value, problems } = readDraft(type, draftOf(type, state));
    expect(problems).toEqual(new Map());
    expect(changesBetween(type, state, value)).toEqual({ json: "{}", paths: [] });
  });
});

it("posting the changes turns the state into the edited one", () => {
  forPairsOfStates((type, before, after) => {
    const posted = JSON.parse(changesBetween(type, before, after).json);
    expect(toJson(type, fromJson(type, posted, { onto: before }))).toBe(toJson(type, after));
  });
});

it("a form names each field that is wrong", () => {
  const Rover = t.struct("Rover", { Speed: t.double(), Wheels: t.list(t.int({ minimum: 1 }), { maxItems: 1 }) });
  const { problems } = readDraft(declarationOf(Rover), { Speed: "0,5", Wheels: ["1", "0"] });
  expect(Object.fromEntries(problems)).toEqual({
    Speed: expect.stringContaining("write a decimal point"),
    "Wheels[1]": "expected at least 1, but got 0",
    Wheels: "expected a list of at most 1, but got a list of 2",
  });
});

it("a tree draws a long list a part at a time", () => {
  const Scan = declarationOf(t.struct("Scan", { Ranges: t.list(t.double(), { unit: "m" }) }));
  const scan = { Ranges: Array.from({ length: 100_000 }, () => 1) };
  const folding = { open: new Map(), shown: new Map() };
  expect(treeRows(Scan, scan, folding)).toMatchObject([{ id: "Ranges", isOpen: false }]);
  folding.open.set("Ranges", true);
  const rows = treeRows(Scan, scan, folding);
  expect(rows.slice(50)).toMatchObject([{ id: "Ranges[49]", unit: "m" }, { hidden: 99_950 }]);
});

it("a shell reads a curl line's text as text", () => {
  const json = JSON.stringify({ Text: 'it\'s $HOME `echo no` "quoted" \\' });
  const line = curlLine({ url: "http://127.0.0.1/arm(1)[2]/say", json, needsToken: true });
  const words = execFileSync("sh", ["-c", line.replace("curl", "printf '%s\\n'")], { env: { DSS_TOKEN: "secret" } });
  expect(words.toString().trimEnd().split("\n")).toEqual([
    "--globoff",
    "http://127.0.0.1/arm(1)[2]/say",
    ...["-H", "Authorization: Bearer secret", "-H", "Content-Type: application/json", "-d", json],
  ]);
});
