import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import path from "node:path";
import { contract, service, t } from "dsshost";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { defaultStateFile } from "../../runtime/host/state-store.js";
import { listenError } from "../../runtime/http/address.js";
import { StateFile } from "../../runtime/store/state-file.js";
import { bin, COUNTER, counterSource, launch, projectWith } from "../e2e/support.js";
import { scratch } from "./scratch.js";

const Lamp = t.struct("Lamp", { Name: t.string(), Level: t.int() });
const xml = (Name: string, Level: number) =>
  `<Lamp xmlns="urn:lamp"><Name>${Name}</Name><Level>${Level}</Level></Lamp>`;

async function opened(folder = scratch({ "lamp.xml": xml("hall", 1) })) {
  const [file, warnings] = [path.join(folder, "lamp.xml"), [] as string[]];
  const store = new StateFile(file, Lamp, { namespace: "urn:lamp", warn: (message) => warnings.push(message) });
  await store.load();
  const save = (Level: number) => store.save({ Name: "hall", Level });
  return {
    folder,
    file,
    warnings,
    save,
    text: (name = "lamp.xml") => fs.readFileSync(path.join(folder, name), "utf8"),
  };
}

function replacing(name: "rename" | "access" | "open", code: string, times = Infinity) {
  const real: any = fs.promises[name];
  const spy = vi
    .spyOn(fs.promises, name)
    .mockImplementation((...words) =>
      times-- > 0 ? Promise.reject(Object.assign(new Error(code), { code })) : real(...words),
    );
  syncBuiltinESMExports();
  onTestFinished(() => void (spy.mockRestore(), syncBuiltinESMExports()));
}

function onWindows() {
  const real = process.platform;
  Object.defineProperty(process, "platform", { value: "win32" });
  onTestFinished(() => void Object.defineProperty(process, "platform", { value: real }));
}

describe("a change by somebody else", () => {
  it("is named and kept, once, with the file's mode", async () => {
    const { folder, file, warnings, save, text } = await opened();
    fs.writeFileSync(file, xml("porch", 1));
    fs.chmodSync(file, 0o600);
    await save(2);
    await save(3);
    expect(warnings).toEqual([expect.stringMatching(/has changed Name, and .*\.lamp\.xml\.overwritten-1/)]);
    expect([text(), text(".lamp.xml.overwritten-1")]).toEqual([xml("hall", 3), xml("porch", 1)]);
    expect(fs.statSync(path.join(folder, ".lamp.xml.overwritten-1")).mode & 0o777).toBe(0o600);
  });

  it("is no cause for a warning if the save keeps it", async () => {
    const { file, warnings, save, text } = await opened();
    fs.writeFileSync(file, `<!-- mine -->${xml("hall", 1)}`);
    await save(2);
    expect([warnings, text()]).toEqual([[], `<!-- mine -->${xml("hall", 2)}`]);
  });

  it("is noticed by two nodes that began with no file, and their copies are bounded", async () => {
    const a = await opened(scratch());
    const b = await opened(a.folder);
    for (let level = 1; level <= 14; level++) await [b, a][level % 2].save(level);
    expect([a.warnings.length, b.warnings.length, fs.readdirSync(a.folder).length]).toEqual([6, 7, 11]);
  });
});

it.each([
  ["access", "EROFS", /file system is read-only/],
  ["open", "ENOSPC", /disk is full/],
  ["open", "EIO", /input\/output error/],
  ["rename", "EPERM", /Permission is denied/],
] as const)("a save whose %s fails with %s says so, and leaves the file", async (name, code, cause) => {
  const { save, text } = await opened();
  replacing(name, code);
  await expect(save(2)).rejects.toThrow(cause);
  expect(text()).toBe(xml("hall", 1));
});

it.skipIf(process.platform !== "linux")(
  "a node starts where no file can be written, and a save says why not",
  async () => {
    const cwd = projectWith({ "counter.ts": counterSource('persist: "onChange",') });
    const words = [
      "-c",
      'ulimit -f 0; exec "$@" 2>/dev/full',
      "sh",
      process.execPath,
      bin,
      "-p",
      "0",
      "-d",
      "counter.ts",
      "-c",
      COUNTER,
    ];
    const url = await launch("sh", words, { cwd }).ready();
    const answer = await fetch(`${url}/counter/increment`, { method: "POST" });
    expect(await answer.text()).toMatch(/Not saved.*ulimit -f/);
    expect(await (await fetch(`${url}/counter`)).json()).toEqual({ Count: 1 });
  },
);

describe("on Windows", () => {
  it("a save waits for a program that has the file open", async () => {
    const { save, text } = await opened();
    onWindows();
    replacing("rename", "EPERM", 3);
    await save(2);
    expect(text()).toBe(xml("hall", 2));
  });

  it("a folder with the ReadOnly attribute takes a save", async () => {
    const { folder, save, text } = await opened();
    const real = fs.promises.stat;
    const spy = vi.spyOn(fs.promises, "stat").mockImplementation(async (file) => {
      const stats = await real(file);
      return file === folder ? Object.assign(stats, { mode: stats.mode & ~0o222 }) : stats;
    });
    syncBuiltinESMExports();
    onTestFinished(() => void (spy.mockRestore(), syncBuiltinESMExports()));
    await expect(save(2)).rejects.toThrow(/is read-only/);
    onWindows();
    await save(2);
    expect(text()).toBe(xml("hall", 2));
  });

  it("no state file has a device's name, and a reserved port is explained", () => {
    const lamp = service(contract({ id: "urn:lamp", state: Lamp }), { persist: "onChange" });
    const files = () => ["/aux", "/COM1/a", "/auxiliary"].map((at) => defaultStateFile(lamp, at));
    expect(files()[0]).toBe("store/aux.config.xml");
    onWindows();
    expect(files()).toEqual(["store/aux%.config.xml", "store/COM1%/a.config.xml", "store/auxiliary.config.xml"]);
    expect(listenError({ code: "EACCES" }, { ip: "127.0.0.1", port: 50000 } as any).message).toMatch(/Hyper-V/);
  });
});
