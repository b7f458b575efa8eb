import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { MAX_RECORDS, parseManifest } from "../../runtime/manifest/parse.js";
import { entry, LAMP, lampState, manifest, record, stateEntry, SWITCH } from "./support.js";

const clean = manifest(
  record(SWITCH, {}, entry("sw:Light", { serviceName: "this:Café" }), stateEntry("Café.xml")),
  record(LAMP, { name: "this:Café", at: "http://localhost/hall" }),
);

/** What a manifest says, whatever its spelling. */
function meaningOf(input: string | Uint8Array) {
  const { records, problems } = parseManifest(input);
  const qualified = (name?: { namespace: string; local: string }) => name && `{${name.namespace}}${name.local}`;
  return {
    problems: [...problems, ...records.flatMap((each) => each.problems)],
    records: records.map(({ contract, service, name, partners }) => [
      contract?.text,
      service?.text,
      qualified(name),
      partners.map((each) => [qualified(each.name), each.service?.text, qualified(each.serviceName)]),
    ]),
  };
}

const problemsOf = (text: string) =>
  meaningOf(text).problems.map(({ line, severity, message }) => `${line} ${severity}: ${message}`);

it("reads records, partners and qualified names", () => {
  expect(meaningOf(clean)).toEqual({
    problems: [],
    records: [
      [
        SWITCH,
        undefined,
        undefined,
        [
          [`{${SWITCH}}Light`, undefined, "{urn:test}Café"],
          ["{http://schemas.microsoft.com/xw/2004/10/dssp.html}StateService", "Café.xml", undefined],
        ],
      ],
      [LAMP, "http://localhost/hall", "{urn:test}Café", []],
    ],
  });
});

it.each([
  ["a byte-order mark", Buffer.from(`\uFEFF${clean}`)],
  ["UTF-16", Buffer.from(`\uFEFF${clean.replace("utf-8", "utf-16")}`, "utf16le")],
  ["a declared code page", iconv.encode(clean.replace("utf-8", "windows-1252"), "windows-1252")],
  ["CRLF", clean.replaceAll("\n", "\r\n")],
  ["one line and no declaration", clean.replace(/<\?.*\?>|\n/g, "")],
  ["padded values", clean.replace(/>([^<\n]+)</g, ">\n\t $1 \n<")],
  ["other prefixes", clean.replace(/dssp(?=[:=])/g, "d").replace(/this(?=[:=])/g, "q1")],
  ["a prefix that its element declares", clean.replace("<dssp:Name>sw:", `<dssp:Name xmlns:q2="${SWITCH}">q2:`)],
  ["comments and CDATA", clean.replace(">Café.xml", "><!-- mine --><![CDATA[Café.xml]]>")],
  ["empty lists", clean.replace("<Name>", "<dssp:AliasList/><dssp:PartnerList/><Name>")],
  [".NET's name escapes", clean.replace("<Name>this:Café", "<Name>this:Caf_x00E9_")],
])("a manifest with %s means the same as a clean one", (_, input) => {
  expect(meaningOf(input)).toEqual(meaningOf(clean));
});

describe("a file that is no manifest is refused whole", () => {
  it.each([
    ["mismatched tags", clean.replace("</ServiceRecordType>", "</ServiceRecord>"), /^5 error: .*ServiceRecordType/],
    ["curly quotes", clean.replace('"1.0"', "”1.0”"), /^1 error: .*quot/i],
    ["a DOCTYPE", clean.replace("\n", "\n<!DOCTYPE Manifest>\n"), /^2 error: .*DOCTYPE/],
    ["nothing", "", /error: .*empty/i],
    ["no namespace", "<Manifest/>", /^1 error: .*no namespace\. Write <Manifest xmlns=/],
    ["a state", lampState(""), /^1 error: This looks like a state file/],
    ["deep nesting", manifest("<a>".repeat(5000) + "</a>".repeat(5000)), /error: .*256/],
    ["too many records", manifest("<ServiceRecordType/>".repeat(MAX_RECORDS + 1)), /limit is 10000/],
  ])("with %s", (_, text, message) => {
    expect(parseManifest(text)).toMatchObject({ readable: false, records: [] });
    expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
  });
});

it.each([
  ["no contract", "", /^3 error: This record has no contract/],
  ["a contract without its prefix", `<Contract>${LAMP}</Contract>`, /^3 error: .*namespace.*Write <dssp:Contract>/],
  ["a misspelt element", `<dssp:Contrakt>${LAMP}</dssp:Contrakt>`, /^3 error: .*Write <dssp:Contract>/],
])("a record with %s is an error that names the mend", (_, content, message) => {
  expect(problemsOf(manifest(`<ServiceRecordType>${content}</ServiceRecordType>`))).toEqual([
    expect.stringMatching(message),
  ]);
});

it.each([
  ["a second contract", `\n<dssp:Contract>${LAMP}</dssp:Contract>`, /^4 error: .*given on line 3 already/],
  ["a partner outside its list", entry("sw:Light"), /^3 error: <Partner> does not belong here/],
  ["an unknown element", "<Colour/>", /^3 warning: <Colour> is ignored/],
  ["stray text", "oops", /^3 warning: The text "oops"/],
  ["an alias", "<dssp:AliasList><dssp:Alias/></dssp:AliasList>", /^3 warning: Aliases are ignored/],
  ["an undeclared prefix", "<Name>who:Lamp</Name>", /^3 warning: .*xmlns:who=/],
])("%s in a record is not passed over", (_, extra, message) => {
  const text = manifest(record(LAMP).replace("</ServiceRecordType>", `${extra}</ServiceRecordType>`));
  expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
});

it("a manifest without records is read, with a warning", () => {
  expect(problemsOf(manifest())).toEqual([expect.stringMatching(/^2 warning: It starts nothing/)]);
});
