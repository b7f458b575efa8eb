import path from "node:path";
import { Linter } from "eslint";
import { expect, it } from "vitest";
import { importDirection } from "../../scripts/import-direction.js";
import { root, sourceFiles } from "../../scripts/sources.js";

function objections(file: string, specifier: string) {
  const config = { plugins: { own: { rules: { direction: importDirection } } }, rules: { "own/direction": 2 } };
  return new Linter({ cwd: root }).verify(`import "${specifier}";`, config as any, path.join(root, file));
}

it.each([
  ["runtime/node", "../features/fleet", "runtime/features/fleet", "../../node"],
  ["runtime/features/record", "../../host", "runtime/host", "../features/record"],
  ["runtime/features/replay", "../record", "runtime/features/record", "../replay"],
  ["runtime/features/reload", "../worker", "runtime/features/fleet", "../worker"],
  ["runtime/link", "../dss/instance", "runtime/dss/instance", "../../link"],
  ["runtime/dss/instance", "../queue", "runtime/dss/queue", "../instance"],
  ["runtime/dss/queue", "../service", "runtime/dss/service", "../queue"],
  ["runtime/dss/service", "../call", "runtime/dss/call", "../service"],
  ["runtime/dss/call", "../contract", "runtime/dss/contract", "../call"],
])("%s may import %s, and %s may not import %s", (upper, down, lower, up) => {
  expect(objections(`${upper}/a.js`, `${down}/b.js`)).toEqual([]);
  expect(objections(`${lower}/a.js`, `${up}/b.js`)).toMatchObject([{ message: expect.stringContaining("may not") }]);
});

it("no source folder holds more than 30 files", () => {
  const counts = new Map<string, number>();
  for (const folder of sourceFiles().map(path.dirname)) counts.set(folder, (counts.get(folder) ?? 0) + 1);
  expect(counts.size).toBeGreaterThan(30);
  expect([...counts].filter(([, count]) => count > 30)).toEqual([]);
});
