/** Real manifests from other people's projects. DSS_CORPUS names the folder that holds them. */
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { contract, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import { checkManifests } from "../../runtime/node/check.js";
import { corpus, noCorpus } from "../corpus.js";
import { scratchFolder, testNode } from "../support.js";

/** The text without its comments, for counting by other means than the code under test. */
const textOf = (file: string) => readFileSync(file, "utf8").replace(/<!--[^]*?-->/g, "");
const countOf = (tag: string, text: string) => text.match(new RegExp(`<(\\w+:)?${tag}[\\s>]`, "g"))?.length ?? 0;

const TRUE_WARNINGS = [
  /^The state file .* does not exist/,
  /^C:\\.* is not on this machine/,
  /^The partner \w+ matches no record/,
  /^The partner \w+ was given on line/,
  /^The prefix of \S+ is not declared/,
  /runs on every node/,
];

describe.skipIf(noCorpus)("the corpus", () => {
  it("has every record and partner resolved, and draws only true complaints", async () => {
    const files = readdirSync(corpus!, { recursive: true, encoding: "utf8" })
      .map((name) => path.join(corpus!, name))
      .filter((file) => /\.xml$/i.test(file) && textOf(file).includes("CreateServiceList"));
    expect(files.length).toBeGreaterThan(100);

    for (const { file, records, problems } of await checkManifests(files, { root: scratchFolder(), modules: [] })) {
      const text = textOf(file);
      const partners = records.flatMap((record) => record.partners);
      expect([records.length, partners.length], file).toEqual([
        countOf("ServiceRecordType", text),
        countOf("Partner", text),
      ]);
      for (const { name, file: named, exists, ...target } of partners) {
        if (named !== undefined) {
          const folder = path.dirname(named);
          const names = existsSync(folder) ? readdirSync(folder).map((each) => each.toLowerCase()) : [];
          expect(exists, named).toBe(names.includes(path.basename(named).toLowerCase()));
        } else if (Object.keys(target).length === 0) {
          // Its name is nowhere else in the file, so there is nothing that it could point at.
          expect(text.split(`${name}<`), `${file} ${name}`).toHaveLength(2);
        }
      }

      const absent = problems.filter(({ message }) => /^No installed service|has no service of its own/.test(message));
      expect(absent, file).toHaveLength(records.filter(({ installed }) => !installed).length);
      // What an installed service makes of its entries and its state is for that service's tests to judge.
      if (records.some(({ installed, contract }) => installed && !contract.includes("/xw/"))) continue;
      const others = problems.filter((problem) => !absent.includes(problem));
      const untrue = others.filter(
        ({ severity, message }) => severity === "error" || !TRUE_WARNINGS.some((kind) => kind.test(message)),
      );
      expect(untrue, file).toEqual([]);
    }
  });

  it("has a manifest that starts services with its identifiers, from its state file", async () => {
    const root = scratchFolder();
    cpSync(path.join(corpus!, "prototypeBoardConnectionTest"), root, { recursive: true });
    chmodSync(root, 0o700);
    const Board = contract({
      id: "http://schemas.microsoft.com/robotics/2012/10/hitechnic/nxt/prototypeBoard.html",
      state: t.struct("PrototypeBoardState", {
        Name: t.string(),
        SensorPort: t.enum("SensorPort", ["NotConnected", "Sensor1", "Sensor4"]),
        PollingFrequencyMs: t.int(),
      }),
    });
    const Io = contract({
      id: "http://schemas.microsoft.com/robotics/2007/07/lego/nxt/io.html",
      state: t.struct("NxtIOState", {}),
    });
    const services = [service(Board, { persist: "onChange" }), service(Io, {})];
    const { node, logged } = await testNode({ root, services });
    const file = path.join(root, "UserHiTechnicPrototypeBoard.Config.xml");
    chmodSync(file, 0o644);
    const before = readFileSync(file, "utf8");

    expect(await node.load("Application.manifest.xml")).toHaveLength(2);
    const board = await node.find(Board);
    const state = await board.get();
    expect(state).toEqual({ Name: "4", SensorPort: "Sensor4", PollingFrequencyMs: 500 });
    await board.replace({ ...state, PollingFrequencyMs: 250 });
    expect(readFileSync(file, "utf8")).toBe(before.replace(">500<", ">250<"));
    expect(logged()).toEqual([]);
  });
});
