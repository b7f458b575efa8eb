import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";

export const repository = path.resolve(import.meta.dirname, "../..");
const OUTSIDE_DOCS = ["README.md", "CONTRIBUTING.md", "SECURITY.md", "examples/lab/README.md"];
export const pages = [...OUTSIDE_DOCS, ...readdirSync(path.join(repository, "docs")).map((name) => `docs/${name}`)]
  .filter((name) => name.endsWith(".md"))
  .map((name) => ({ name, text: readFileSync(path.join(repository, name), "utf8") }));

/**
 * A `ts` block that begins with an import is a whole module. One that is fenced as `ts no-run` needs something that
 * the test has not, such as another node, and is only compiled.
 */
export const examples = pages.flatMap(({ name, text }) =>
  [...text.matchAll(/^```ts( no-run)?\n(import [^]*?)^```$/gm)].map((block) => ({
    title: `${name}:${text.slice(0, block.index).split("\n").length}`,
    code: block[2]!,
    runs: block[1] === undefined,
  })),
);
