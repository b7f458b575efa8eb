import { existsSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { format } from "node:util";
import { expect, it, onTestFinished, vi } from "vitest";
import { scratchFolder } from "../support.js";
import { examples, pages, repository } from "./examples.js";

/** A comment after `console.log` on the same line is exactly what that line prints. */
it.each(examples.filter(({ runs }) => runs))(
  "the example at $title runs, and prints what it says",
  async ({ code }) => {
    const promised: Record<number, string[]> = {};
    const printed: Record<number, string[]> = {};
    const numbered = code.split("\n").map((text, line) => {
      const comment = /console\.log\(.*; \/\/ (.*)$/.exec(text)?.[1];
      if (comment !== undefined) promised[line] = [comment];
      return text.replaceAll("console.log(", `console.log(${line}, `);
    });
    const folder = scratchFolder();
    symlinkSync(path.join(repository, "node_modules"), path.join(folder, "node_modules"), "junction");
    writeFileSync(path.join(folder, "example.ts"), numbered.join("\n"));
    const quiet = vi.spyOn(console, "log").mockImplementation((line: number, ...values) => {
      if (line in promised) (printed[line] ??= []).push(format(...values));
    });
    process.chdir(folder);
    onTestFinished(() => {
      process.chdir(repository);
      quiet.mockRestore();
    });
    await expect(import(path.join(folder, "example.ts"))).resolves.toBeDefined();
    expect(printed).toEqual(promised);
  },
);

const anchorOf = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/[^\w\- ]/g, "")
    .replaceAll(" ", "-");

it("every link between the pages leads somewhere", () => {
  const broken = pages.flatMap(({ name, text }) =>
    [...text.matchAll(/\]\((?!\w+:)([^)#\s]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file === "" ? name : path.posix.join(path.posix.dirname(name), file!);
      const headings = pages.find((page) => page.name === target)?.text.match(/(?<=^#+ ).*/gm) ?? [];
      const found =
        anchor === undefined ? existsSync(path.join(repository, target)) : headings.map(anchorOf).includes(anchor);
      return found ? [] : [`${name}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});

it("the README's index lists every page", () => {
  const [readme, ...others] = pages;
  const index = readme!.text.split("\n## Docs\n")[1]!;
  expect(others.map(({ name }) => name).filter((name) => !index.includes(`](${name})`))).toEqual([]);
});
