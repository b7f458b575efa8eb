import * as fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { equal } from "../../runtime/data/equal.js";
import { t } from "../../runtime/data/t.js";
import { inspectStateFile, StateFile } from "../../runtime/store/state-file.js";
import { MAX_BYTES } from "../../runtime/xml/limits.js";
import { anyStruct, valueOf } from "../data/arbitraries.js";
import { scratch } from "./scratch.js";

const namespace = "urn:lamp";
const Lamp = t.struct("Lamp", { Name: t.string(), Level: t.int({ default: 5, maximum: 100 }) });
const CLEAN = '<Lamp xmlns="urn:lamp">\n  <Name>hall</Name>\n  <Level>1</Level>\n</Lamp>\n';
const hall = (Level) => ({ Name: "hall", Level });

function open(file, type: any = Lamp, warnings: string[] = []) {
  return new StateFile(file, type, { namespace, warn: (message) => warnings.push(message) });
}
const fileWith = (content) => path.join(scratch({ "lamp.xml": content }), "lamp.xml");
const textOf = (file) => fs.readFileSync(file, "utf8");

describe("loading", () => {
  it("gives undefined, and makes nothing, when there is no file", async () => {
    const folder = scratch();
    expect(await open(path.join(folder, "a/b.xml")).load()).toBeUndefined();
    expect(await inspectStateFile(path.join(folder, "b.xml"), Lamp, namespace)).toEqual([]);
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  it("warns with the path and the line", async () => {
    const file = fileWith("<Lamp>\n<Levl>2</Levl></Lamp>");
    const warnings = [];
    expect(await open(file, Lamp, warnings).load()).toEqual({ Name: "", Level: 5 });
    expect(warnings).toEqual([`${file}:2: Lamp has no field "Levl"; did you mean "Level"?`]);
  });

  it("rejects with one line for each error, as inspection lists them", async () => {
    const file = fileWith("<Lamp>\n<Level>101</Level>\n<Name/>\n<Name/></Lamp>");
    const problems = await inspectStateFile(file, Lamp, namespace);
    expect(problems.map(({ line }) => line)).toEqual([2, 4]);
    const message = problems.map((problem) => `${file}:${problem.line}: ${problem.message}`).join("\n");
    await expect(open(file).load()).rejects.toMatchObject({ message });
  });

  it("explains a folder, a path through a file and an oversized file", async () => {
    const file = fileWith(CLEAN);
    await expect(open(path.dirname(file)).load()).rejects.toThrow("is a folder");
    await expect(open(path.join(file, "a.xml")).load()).rejects.toThrow("a file where a folder is needed");
    fs.truncateSync(file, MAX_BYTES + 1);
    await expect(open(file).load()).rejects.toThrow("limit is 32 MB");
  });
});

describe("saving", () => {
  it("creates the file and its folders", async () => {
    const file = path.join(scratch(), "a/b/lamp.xml");
    await open(file).save(hall(1));
    expect(textOf(file)).toBe(`<?xml version="1.0" encoding="utf-8"?>\n${CLEAN}`);
    expect(fs.readdirSync(path.dirname(file))).toEqual(["lamp.xml"]);
  });

  it("leaves the file alone when no value differs, even a read-only one", async () => {
    const file = fileWith("<Lamp><Name> hall </Name></Lamp>");
    fs.chmodSync(file, 0o444);
    const { ino, mtimeMs } = fs.statSync(file);
    await open(file).save(hall(5));
    expect(fs.statSync(file)).toMatchObject({ ino, mtimeMs });
  });

  it.each([
    ["utf-8", (text) => Buffer.from(`\uFEFF${text}`), "é日"],
    ["utf-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le"), "é日"],
    ["utf-16", (text) => Buffer.from(text, "utf16le").swap16(), "é日"],
    ["windows-1252", (text) => Buffer.from(text, "latin1"), "é&#x65E5;"],
  ])("keeps the encoding %s and its mark (%#)", async (encoding, encode, written) => {
    const bytes = (name) =>
      encode(`\r\n<?xml version="1.0" encoding="${encoding}"?>\r\n<!-- ü -->\r\n<Lamp><Name>${name}</Name></Lamp>`);
    const file = fileWith(bytes("x"));
    await open(file).save({ Name: "é日" });
    expect(fs.readFileSync(file)).toEqual(bytes(written));
  });

  it("edits the file as it is now, not as it was last seen", async () => {
    const file = fileWith(CLEAN);
    const state = open(file);
    await state.save(hall(2));
    fs.writeFileSync(file, `<!-- later -->${CLEAN}`);
    await state.save(hall(2));
    expect(textOf(file)).toBe(`<!-- later -->${CLEAN.replace("1", "2")}`);
  });

  it.each(["", "<Lamp><Name></Lamp>", "<Lamp><Level>high</Level></Lamp>", "<Other/>"])(
    "never overwrites a file that has become %j, and saves again once it is mended",
    async (broken) => {
      const file = fileWith(CLEAN);
      const state = open(file);
      await state.save(hall(2));
      fs.writeFileSync(file, broken);
      await expect(state.save(hall(3))).rejects.toThrow(`${file}:1: `);
      expect(textOf(file)).toBe(broken);
      fs.writeFileSync(file, CLEAN);
      await state.save(hall(3));
      expect(await state.load()).toEqual(hall(3));
    },
  );

  it("refuses a value that is out of range, which would not load again", async () => {
    const file = fileWith(CLEAN);
    await expect(open(file).save(hall(101))).rejects.toThrow("Level: expected at most 100");
    expect(textOf(file)).toBe(CLEAN);
  });

  it("refuses a value that nests deeper than a file may", async () => {
    let [type, value]: any[] = [t.int(), 1];
    for (let depth = 0; depth < 256; depth++) [type, value] = [t.struct("S", { A: type }), { A: value }];
    const folder = scratch();
    await expect(open(path.join(folder, "a.xml"), type).save(value)).rejects.toThrow("would not load again");
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  it("keeps the mode, and writes through a link even if its target is still to be made", async () => {
    const file = fileWith(CLEAN);
    const link = `${file}.link`;
    fs.symlinkSync("lamp.xml", link);
    fs.chmodSync(file, 0o640);
    await open(link).save(hall(2));
    expect(fs.statSync(file).mode & 0o777).toBe(0o640);
    fs.rmSync(file);
    await open(link).save(hall(3));
    expect(fs.lstatSync(link).isSymbolicLink()).toBe(true);
    expect(await open(file).load()).toEqual(hall(3));
  });

  it("works on a large file in another thread, with the same outcomes", async () => {
    const padding = `<!--${" ".repeat(2 ** 19)}-->`;
    const file = fileWith(CLEAN + padding);
    const threads: unknown[] = [];
    const count = (thread: unknown) => threads.push(thread);
    process.on("worker", count);
    await open(file).save(hall(2));
    const tooLong = { Name: "x".repeat(MAX_BYTES), Level: 1 };
    await expect(open(file).save(tooLong)).rejects.toThrow(/Not saved.*would not load again.*the limit is 32 MB/);
    expect(await open(file).load()).toEqual(hall(2));
    process.off("worker", count);
    expect([threads.length, textOf(file) === CLEAN.replace("1", "2") + padding]).toEqual([3, true]);
  });

  it("refuses a read-only file", async () => {
    const file = fileWith(CLEAN);
    fs.chmodSync(file, 0o444);
    await expect(open(file).save(hall(2))).rejects.toThrow(`${file}: Not saved. The file is read-only.`);
    expect(textOf(file)).toBe(CLEAN);
  });

  it("runs the calls for one file in order, with each value as it was at the call", async () => {
    const file = fileWith(CLEAN);
    fs.symlinkSync(file, `${file}.link`);
    const states = [open(file), open(`${file}.link`)];
    const value = hall(0);
    const loads = [2, 3, 4, 5, 6, 7].map(async (level) => {
      value.Level = level;
      return (await Promise.all([states[level % 2].save(value), states[0].load()]))[1];
    });
    expect(await Promise.all(loads)).toEqual([2, 3, 4, 5, 6, 7].map(hall));
  });

  it("loads any value that it saved over any other", async () => {
    const folder = scratch();
    let count = 0;
    const cases = anyStruct.chain((type) => fc.tuple(fc.constant(type), fc.tuple(valueOf(type), valueOf(type))));
    const property = fc.asyncProperty(cases, async ([type, values]) => {
      const file = path.join(folder, `${count++}.xml`);
      for (const value of values) {
        await open(file, type).save(value);
        expect(equal(type, await open(file, type).load(), value)).toBe(true);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
  });
});
