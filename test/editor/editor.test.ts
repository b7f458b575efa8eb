import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { checkManifests } from "../../runtime/node/check.js";
import { ManifestEditor, type Change } from "../../runtime/features/editor/contract.js";
import { EMPTY_MANIFEST, ManifestText } from "../../runtime/manifest/edit.js";
import { parseManifest } from "../../runtime/manifest/parse.js";
import { decodeXml } from "../../runtime/xml/encoding.js";
import { corpus, noCorpus } from "../corpus.js";
import { faultOf, scratchFolder, testNode } from "../support.js";
import { Climate, climate, Fan, fan, Sensor, sensor } from "../console/greenhouse/services.js";
import { greenhouse, HOUSE, SECURITY } from "../console/support.js";

const File = "house.manifest.xml";
const services = [climate, fan, sensor];
const commentsIn = (text: string) => (text.match(/<!--.*?-->/gs) ?? []).sort();

async function editing(files: Record<string, string | Buffer> = { [File]: HOUSE }) {
  const outside = scratchFolder();
  const root = path.join(outside, "root");
  const write = (name: string, content: string | Buffer) => {
    mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    writeFileSync(path.join(root, name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  const { node } = await testNode({ root, services });
  const editor = node.client(ManifestEditor, "/manifesteditor");
  async function changed(...changes: Change[]) {
    const { Version, Review } = await editor.open({ File });
    let review = Review;
    for (const Change of changes) review = await editor.edit({ File, Text: review.Text, Change });
    return { ...review, draft: { File, Version, Text: review.Text } };
  }
  return { node, root, outside, editor, changed, write, read: (name: string) => readFileSync(path.join(root, name)) };
}

it("edits in the author's layout and encoding, and what it saves loads", async () => {
  const windows = (text: string) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const { node, editor, changed, read } = await editing({ [File]: windows(HOUSE) });
  const { draft, Problems } = await changed({ $type: "SetPartner", Record: 0, Partner: "Fan", ToNew: Fan.id });
  expect(Problems).toEqual([]);
  await editor.save(draft);
  const expected = HOUSE.replace(
    `dssp.html">`,
    `dssp.html"\n    xmlns:this="urn:manifest:house"\n    xmlns:climate="${Climate.id}">`,
  ).replace(
    "\t\t</ServiceRecordType>",
    `\t\t\t<d:PartnerList>
\t\t\t\t<d:Partner>
\t\t\t\t\t<d:Name>climate:Fan</d:Name>
\t\t\t\t\t<d:ServiceName>this:Fan</d:ServiceName>
\t\t\t\t</d:Partner>
\t\t\t</d:PartnerList>
\t\t</ServiceRecordType>
\t\t<ServiceRecordType>
\t\t\t<d:Contract>${Fan.id}</d:Contract>
\t\t\t<Name>this:Fan</Name>
\t\t</ServiceRecordType>`,
  );
  expect(read(File).toString("utf16le")).toBe(windows(expected).toString("utf16le"));
  expect((await node.load(File)).map(({ path }) => path)).toEqual(["/north", "/fan"]);
});

it("keeps references whole when a record moves or goes, and loses no comment", async () => {
  const { editor, changed } = await editing();
  const steps: Change[] = [
    { $type: "AddRecord", Contract: Sensor.id },
    { $type: "AddRecord", Contract: Sensor.id },
    { $type: "SetPartner", Record: 1, Partner: "Climate", ToAddress: "http://localhost/north" },
    { $type: "SetPartner", Record: 2, Partner: "Climate", ToRecord: 0 },
    { $type: "SetPath", Record: 0, Path: "south" },
    { $type: "SetEntity", Record: 0, Entity: "Glass & Iron" },
  ];
  const moved = await changed(...steps);
  expect(moved.Problems).toEqual([]);
  expect(moved.Records.map(({ Path, Partners, Entity }) => [Path, Partners[0]!.Record, Entity])).toEqual([
    ["/south", undefined, "Glass & Iron"],
    ["", 0, ""],
    ["/sensor2", 0, ""],
  ]);
  const { Text } = await changed(...steps, { $type: "RemoveRecord", Record: 0 });
  expect(Text).not.toContain("Partner");
  expect(commentsIn(Text)).toEqual(commentsIn(HOUSE));
  const Change: Change = { $type: "SetPartner", Record: 1, Partner: "Climate", ToRecord: 2 };
  expect((await faultOf(editor.edit({ File, Text: moved.Text, Change }))).reason).toContain(`offers ${Climate.id}`);
});

it("finds what check finds, and saves no text that is not a manifest", async () => {
  const { root, editor, changed, read } = await editing();
  const { draft, Problems } = await changed({ $type: "AddRecord", Contract: Sensor.id });
  const broken = { ...draft, Text: draft.Text.replace("</CreateServiceList>", "") };
  expect((await faultOf(editor.save(broken))).reason).toMatch(/^house\.manifest\.xml:\d+: /);
  expect(read(File).toString()).toBe(HOUSE);
  await editor.save(draft);
  const [report] = await checkManifests([File], { root, modules: [], services });
  expect(Problems).toMatchObject([
    { Record: 1, Message: report!.problems[0]!.message, Line: report!.problems[0]!.line },
  ]);
});

it("overwrites no file that has changed meanwhile, and then writes none of the others", async () => {
  const STATE = `<ClimateState xmlns="${Climate.id}">\n  <!-- mine -->\n  <Target>18</Target>\n</ClimateState>`;
  const { editor, changed, read, write } = await editing({ [File]: HOUSE, "c.xml": STATE });
  const { draft } = await changed({ $type: "SetStateFile", Record: 0, StateFile: "c.xml" });
  const state = await editor.readState({ File, Text: draft.Text, Record: 0 });
  const request = { ...draft, States: [{ ...state, Json: state.Json.replace('"Target":18', '"Target":25') }] };
  for (const [name, text] of [
    [File, HOUSE],
    ["c.xml", STATE],
  ] as const) {
    write(name, `${text}<!-- new -->`);
    expect((await faultOf(editor.save(request))).reason).toContain(`${name} has changed on disk`);
    write(name, text);
    expect([read(File).toString(), read("c.xml").toString()]).toEqual([HOUSE, STATE]);
  }
  const wrong = { ...draft, States: [{ ...state, Json: state.Json.replace('"Target":18', '"Target":99') }] };
  expect((await faultOf(editor.save(wrong))).reason).toMatch(/c\.xml.*Target/);

  const rival = { ...draft, Text: `${draft.Text}<!-- rival -->` };
  const outcomes = await Promise.allSettled([editor.save(request), editor.save(rival)]);
  expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected"]);
  expect(read("c.xml").toString()).toBe(STATE.replace("18", "25"));
});

it("writes only manifests and their state files, and only under the root", async () => {
  const { root, outside, editor, changed } = await editing({ [File]: HOUSE, "other.xml": "<Other/>", "a.js": "" });
  symlinkSync(outside, path.join(root, "link"));
  symlinkSync("a.js", path.join(root, "code.manifest.xml"));
  const everything = () => [
    ...readdirSync(outside),
    ...readdirSync(root),
    readFileSync(path.join(root, "other.xml"), "utf8"),
  ];
  const before = everything();
  const away = ["../x", `${outside}/x`, "link/x", "..\\x", ".git/x", "node_modules/p/x", "code"].map(
    (stem) => `${stem}.manifest.xml`,
  );
  for (const name of [...away, "a.js", "services/new.js", "other.xml", "new.xml"]) {
    const fault = await faultOf(editor.save({ File: name, Version: "", Text: EMPTY_MANIFEST }));
    expect(fault.reason).toMatch(/cannot be edited|is not a manifest/);
  }
  const { draft } = await changed({ $type: "SetStateFile", Record: 0, StateFile: "c.xml" });
  for (const name of [...away, "a.js"]) {
    expect((await faultOf(editor.save({ ...draft, Text: draft.Text.replace("c.xml", name) }))).reason).toContain(
      "cannot be named",
    );
  }
  const state = await editor.readState({ File, Text: draft.Text, Record: 0 });
  expect((await faultOf(editor.save({ ...draft, States: [{ ...state, File: "d.xml" }] }))).reason).toContain(
    "no installed service",
  );
  const other = { ...draft, Text: draft.Text.replace("c.xml", "other.xml"), States: [{ ...state, File: "other.xml" }] };
  await faultOf(editor.save(other));
  expect(everything()).toEqual(before);
  expect((await editor.list({})).Files).toEqual([File]);
});

it("no request loads code from a folder of the caller's choice", async () => {
  const code = `import { writeFileSync } from "node:fs"; writeFileSync(new URL("ran", import.meta.url), "");`;
  const files = {
    "lib/services/x.mjs": code,
    "lib/data.xml": "<Data/>",
    "app/services/x.mjs": code,
    "app/a.manifest.xml": HOUSE,
  };
  const { node, root, editor } = await editing(files);
  const fault = await faultOf(editor.save({ File: "lib/a.manifest.xml", Version: "", Text: HOUSE }));
  expect(fault.reason).toContain("would run the code");
  await faultOf(node.load("lib/data.xml"));
  const { Review } = await editor.open({ File: "app/a.manifest.xml" });
  expect(Review.Problems[0]!.Message).toContain("services/ folder");
  const ran = async () =>
    (await editor.list({})) && ["lib", "app"].filter((at) => existsSync(path.join(root, at, "services/ran")));
  expect(await ran()).toEqual([]);
  await node.load("app/a.manifest.xml");
  expect(await ran()).toEqual(["app"]);
});

it("a viewer can only read, and nobody reaches the security file", async () => {
  const root = scratchFolder();
  const security = path.join(root, "users.manifest.xml");
  writeFileSync(security, SECURITY);
  const { url } = await greenhouse({ security }, { root });
  const post = (operation: string, body: object) =>
    fetch(`${url}/manifesteditor/${operation}`, {
      method: "POST",
      headers: { authorization: "Bearer a-token-for-the-visitor", "content-type": "application/json" },
      body: JSON.stringify(body),
    }).then(({ status }) => status);
  expect(await post("open", { File })).toBe(200);
  expect(await post("open", { File: "users.manifest.xml" })).toBe(400);
  expect(await post("edit", { File, Text: HOUSE })).toBe(403);
  expect(await post("readState", { File, Text: HOUSE, Record: 0 })).toBe(403);
  expect(await post("save", { File, Text: HOUSE, Version: "" })).toBe(403);
});

describe.skipIf(noCorpus)("other people's manifests", () => {
  it("keep their comments and their other records through edits", () => {
    const names = readdirSync(corpus!, { recursive: true, encoding: "utf8" }).filter((name) => /\.xml$/i.test(name));
    const meaningOf = (text: string) =>
      JSON.parse(
        JSON.stringify(parseManifest(text).records, (key, value) =>
          /^(line|problems)$/.test(key) ? undefined : value,
        ),
      );
    let edited = 0;
    for (const name of names) {
      const bytes = readFileSync(path.join(corpus!, name));
      if (parseManifest(bytes).records.length === 0) continue;
      const { text } = decodeXml(bytes);
      const draft = new ManifestText(text);
      const record = draft.addRecord(Climate.id);
      const slot = draft.addPartner(record, { namespace: Climate.id, local: "Fan", prefix: "this" });
      draft.setPartner(record, slot, { service: "/fan" });
      draft.removeRecord(0);
      const added = {
        contract: { text: Climate.id },
        partners: [{ name: { namespace: Climate.id }, service: { text: "/fan" } }],
      };
      expect(meaningOf(draft.text), name).toMatchObject([...meaningOf(text).slice(1), added]);
      expect(commentsIn(draft.text), name).toEqual(commentsIn(text));
      edited++;
    }
    expect(edited).toBeGreaterThan(100);
  });
});
