import { existsSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { scratchFolder } from "../support.js";
import { examples, pages, repository } from "./examples.js";

it.each(examples.filter(({ runs }) => runs))("the example at $title runs", async ({ code }) => {
  const folder = scratchFolder();
  symlinkSync(path.join(repository, "node_modules"), path.join(folder, "node_modules"), "junction");
  writeFileSync(path.join(folder, "example.ts"), code);
  const quiet = vi.spyOn(console, "log").mockImplementation(() => {});
  process.chdir(folder);
  onTestFinished(() => {
    process.chdir(repository);
    quiet.mockRestore();
  });
  await expect(import(path.join(folder, "example.ts"))).resolves.toBeDefined();
});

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
