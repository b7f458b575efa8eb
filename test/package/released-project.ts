/** Copies and runs the projects in test/fixtures that were written for a release. */
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { transformSync } from "esbuild";
import { expect } from "vitest";
import { launch, projectWith, repository } from "../e2e/support.js";

export const fixturesOf = (release: string) => path.join(repository, "test/fixtures", release);

export const programsOf = (release: string) =>
  readdirSync(path.join(fixturesOf(release), "programs")).map((file) => path.basename(file, ".ts"));

export function projectOf(release: string) {
  const folder = projectWith();
  cpSync(fixturesOf(release), folder, { recursive: true });
  return folder;
}

/** One after another in one process, since starting Node takes longer than they do. */
export async function runPrograms(names: string[], cwd: string, env = process.env) {
  const sources = ["programs", "services"]
    .flatMap((folder) => readdirSync(path.join(cwd, folder)).map((file) => path.join(folder, file)))
    .filter((file) => file.endsWith(".ts"));
  for (const file of sources.map((each) => path.join(cwd, each))) {
    writeFileSync(file.replace(/ts$/, "js"), transformSync(readFileSync(file, "utf8"), { loader: "ts" }).code);
  }
  const main = names.map((name) => `await import("./programs/${name}.js"); console.log("${name}");`).join("\n");
  const ended = await launch(process.execPath, ["--input-type=module", "--eval", main], { cwd, env }).ended;
  expect(ended).toEqual({ code: 0, stdout: `${names.join("\n")}\n`, stderr: "" });
}
