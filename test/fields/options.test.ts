import { copyFileSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { contract, offer, op, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import { TypeSource } from "../../runtime/cli/info/type-source.js";
import { ambiguityIn } from "../../runtime/data/scalar-text.js";
import { jsonSchemaOf, typeFromSchema } from "../../runtime/data/schema.js";
import { declarationOf } from "../../runtime/data/type.js";
import { envelope, SOAP_BODY } from "../http/soap-support.js";
import { connected, logOf } from "../link/support.js";
import { faultOf, scratchFolder, testNode } from "../support.js";
import ovenInWorker from "./oven-in-worker.js";
import { Oven, oven, ovenOptions, PLANTED } from "./oven.js";
import { kitchen, MASK, servedOven } from "./support.js";

/** A root with the oven's state file. */
function rootWith(fields: string) {
  const root = scratchFolder();
  mkdirSync(path.join(root, "store"));
  writeFileSync(path.join(root, "store/oven.config.xml"), `<OvenState xmlns="${Oven.id}">\n${fields}\n</OvenState>`);
  return root;
}
const HTML = { accept: "text/html" };

it.each([
  [() => t.int({ secret: true }), "only a string or bytes can be secret"],
  [() => t.struct("S", {}, { secret: true }), "mark its fields"],
  [() => t.list(t.int({ readOnly: true })), "give it to the list, not to its item"],
  [() => t.int({ transient: "yes" as any }), "transient to be true or false"],
  [() => t.int({ formerly: "Old" as any }), "formerly to be a list of names"],
  [() => t.struct("S", { A: t.int({ formerly: ["B"] }), B: t.int() }), 'A cannot be formerly "B"'],
  [() => t.map(t.optional(t.int())), "items cannot be optional"],
])("a declaration that could not work is refused: %#", (declare, words) => expect(declare).toThrow(words));

it("the options survive a schema and generated source", () => {
  const type = typeFromSchema(JSON.parse(JSON.stringify(jsonSchemaOf(Oven.state))));
  const source = new TypeSource();
  const name = source.of(declarationOf(type));
  const again = new Function("t", `${source.constants.join("\n").replaceAll("export ", "")} return ${name};`)(t);
  const { Password, ...rest } = Oven.state.fields;
  expect(again.fields).toEqual({ ...rest, Password: { ...Password, default: MASK } });
});

describe("readOnly", () => {
  it.each([{ Celsius: 99 }, "Bakes=99", "<OvenState><Bakes>99</Bakes></OvenState>"])(
    "refuses a POST of %j",
    async (body) => {
      const { http, client } = await servedOven();
      const { status, text } = await http("POST", "/oven", body);
      expect([status, text]).toEqual([400, expect.stringContaining("is read-only")]);
      expect(await client.get()).toMatchObject({ Celsius: 0, Bakes: 0 });
    },
  );

  it("is left as it is by every kind of replace", async () => {
    const { http, client, tcpUrl } = await servedOven();
    await client.measure({ Value: 50 });
    const state = { ...(await client.get()), Celsius: 99, Bakes: 99 };
    const xml = (await http("GET", "/oven?format=xml")).text.replace(/<\?.*\?>/, "").replace(">50<", ">99<");
    const remote: any = (await connected(tcpUrl)).client(Oven, "/oven");
    const writers = [
      (Shelves) => client.replace({ ...state, Shelves }),
      (Shelves) => remote.replace({ ...state, Shelves }),
      (Shelves) => http("PUT", "/oven", { ...state, Shelves }),
      (Shelves) => http("PUT", "/oven", { ...state, Shelves, Celsius: undefined, Bakes: undefined }),
      (Shelves) =>
        http("POST", "/oven", envelope("Replace", xml.replace("<Shelves>0", `<Shelves>${Shelves}`)), SOAP_BODY),
    ];
    for (const [at, write] of writers.entries()) {
      await write(at + 1);
      expect(await client.get()).toMatchObject({ Shelves: at + 1, Celsius: 50, Bakes: 0 });
    }
  });

  it("lets a setting through while a reading is out of its range", async () => {
    const { http, client } = await servedOven();
    await client.measure({ Value: 900 });
    expect((await http("POST", "/oven", { Setpoint: 0 })).status).toBe(200);
    expect((await http("PUT", "/oven", { ...(await client.get()), Setpoint: 1 })).status).toBe(200);
  });

  it("and secret hold through a generic contract that declares neither", async () => {
    const Probe = contract({
      id: "urn:test:probe",
      state: t.struct("ProbeState", { Celsius: t.double(), Password: t.string() }),
    });
    const { node, http, saved } = await kitchen();
    await node.create(service(Oven, { ...(ovenOptions as any), offers: [offer(Probe, { path: "probe" })] }));
    const probe = node.client(Probe, "/oven/probe");
    expect(await probe.get()).toEqual({ Celsius: 0, Password: MASK });
    expect((await http("POST", "/oven/probe", { Celsius: 9 })).status).toBe(400);
    await probe.replace({ Celsius: 9, Password: MASK });
    expect([(await probe.get()).Celsius, saved()]).toEqual([0, expect.stringContaining("planted-default")]);
  });
});

describe("transient", () => {
  /** The writes while a reading changes 100 times a second for ten seconds, and then for one change of a setting. */
  async function writesWith(transient: boolean) {
    const { node, clock } = await testNode();
    const state = t.struct("ScaleState", {
      Tare: t.double(),
      Pan: t.struct("Pan", { Grams: t.double({ transient }) }),
    });
    const scale = service(contract({ id: "urn:test:scale", state }), {
      persist: "onChange",
      start: (self) => void self.every(10, (self) => void (self.state.Pan.Grams++, self.notify())),
    });
    const writes: unknown[] = [];
    const store = { location: "memory", load: async () => undefined, save: async (saved) => void writes.push(saved) };
    await node.runtime.launch({ service: scale, store }).started;
    const client = node.client(scale.contract, "/scale");
    await clock.advance(10_000);
    const ofReadings = writes.length;
    const now = await client.get();
    await client.replace({ ...now, Tare: 5 });
    await clock.runUntil(node.close());
    return { readings: now.Pan.Grams, ofReadings, later: writes.slice(ofReadings) };
  }

  it("a reading that changes 100 times a second causes no write", async () => {
    expect((await writesWith(false)).ofReadings).toBeGreaterThanOrEqual(1000);
    expect(await writesWith(true)).toEqual({ readings: 1000, ofReadings: 0, later: [{ Tare: 5, Pan: {} }] });
  });

  it.each([oven, ovenInWorker])("is neither loaded nor saved: %#", async (ovenService) => {
    const { node, saved, file } = await kitchen({ root: rootWith("<Celsius>80</Celsius><Bakes>3</Bakes>") });
    const client: any = await node.create(ovenService);
    expect(await client.get()).toMatchObject({ Celsius: 0, Bakes: 3 });
    expect(logOf(node)).toContain("oven.config.xml:2: Celsius is transient, so it is not loaded");
    const { ino } = statSync(file);
    await client.measure({ Value: 123 });
    expect(statSync(file).ino).toBe(ino);
    await client.replace({ ...(await client.get()), Shelves: 4 });
    await node.close();
    expect([saved().includes("<Shelves>4<"), saved().includes("123")]).toEqual([true, false]);
  });
});

describe("secret", () => {
  async function planted() {
    const rig = await servedOven();
    await rig.http("POST", "/oven", PLANTED);
    const tokens = () =>
      [...rig.saved().matchAll(/<User>(\w*)<\/User>\s*<Token>([^<]*)/g)].map(([, user, token]) => `${user} ${token}`);
    return { ...rig, tokens };
  }

  it("is kept when what was read is sent back, is saved, and can be cleared", async () => {
    const { http, client, saved, node, root } = await planted();
    const before = saved();
    await client.replace(await client.get());
    for (const format of ["json", "xml"]) {
      expect((await http("PUT", "/oven", (await http("GET", `/oven?format=${format}`)).text)).status).toBe(200);
    }
    expect((await http("POST", "/oven", `Password=${MASK}`)).status).toBe(200);
    expect(saved()).toBe(before);
    await node.close();
    const again = await servedOven({ root });
    expect(await again.client.knows({ Reversed: "pot-detnalp" })).toEqual({ Yes: true });
    await again.http("POST", "/oven", { Password: "" });
    expect((await again.client.get()).Password).toBe("");
  });

  it("follows its item in a list, and is refused where nothing tells whose it is", async () => {
    const { http, tokens } = await planted();
    const post = (...users: string[]) =>
      http("POST", "/oven", { Accounts: users.map((User) => ({ User, Token: MASK })) });
    await post("bob", "ann");
    expect(tokens()).toEqual(["bob planted-bob", "ann planted-ann"]);
    await post("bob", "anne");
    expect(tokens()).toEqual(["bob planted-bob", "anne planted-ann"]);
    expect((await post("annie")).text).toContain("Accounts[0].Token: ******** keeps a secret, but none is known");
    await post("anne");
    expect(tokens()).toEqual(["anne planted-ann"]);
  });

  it("is not overwritten by a mask in an operation", async () => {
    const { client, saved } = await planted();
    expect((await faultOf(client.login({ Password: MASK }))).reason).toContain("send this operation the secret itself");
    expect(saved()).toContain("planted-top");
  });

  it("must be marked in a request that sets it", () => {
    const operations = { login: op.update(t.struct("LoginRequest", { Password: t.string() })) };
    const leaky = contract({ id: "urn:test:leaky", state: Oven.state, operations });
    expect(() => service(leaky, { handlers: { login() {} } })).toThrow('"login" would show it');
  });

  it("makes a new file private, and keeps it and its copies from /mountpoint when no service runs", async () => {
    const { node, root, file } = await planted();
    await node.close();
    if (process.platform !== "win32") expect(statSync(file).mode & 0o777).toBe(0o600);
    copyFileSync(file, path.join(root, "store/copy.txt"));
    writeFileSync(path.join(root, "store/other.txt"), "other");
    const { http } = await kitchen({ root });
    const served = ["other.txt", "copy.txt", "oven.config.xml"].map((name) => http("GET", `/mountpoint/store/${name}`));
    expect((await Promise.all(served)).map(({ status }) => status)).toEqual([200, 404, 404]);
  });

  it("keeps a hand-written file from /mountpoint, and its mistakes do not quote it", async () => {
    const { node, http } = await kitchen({ root: rootWith("<Password>a&planted;</Password>") });
    expect((await http("GET", "/mountpoint/store/oven.config.xml")).status).toBe(200);
    const { reason } = await faultOf(node.create(oven));
    expect(reason).toMatch(/oven.config.xml:2: .*write & as &amp;/);
    expect(reason + logOf(node)).not.toContain("planted");
    expect((await http("GET", "/mountpoint/store/oven.config.xml")).status).toBe(404);
  });

  it("is masked and kept by the manifest editor", async () => {
    const root = rootWith("<Password>planted-top</Password>");
    const Text = `<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html" xmlns:d="http://schemas.microsoft.com/xw/2004/10/dssp.html">
      <CreateServiceList><ServiceRecordType><d:Contract>${Oven.id}</d:Contract><d:PartnerList><d:Partner>
      <d:Service>store/oven.config.xml</d:Service><d:Name>d:StateService</d:Name></d:Partner></d:PartnerList>
      </ServiceRecordType></CreateServiceList></Manifest>`;
    const { http, saved } = await kitchen({ root, services: [oven] });
    const File = "oven.manifest.xml";
    const state = JSON.parse((await http("POST", "/manifesteditor/readState", { File, Text, Record: 0 })).text);
    expect(JSON.parse(state.Json).Password).toBe(MASK);
    const States = [{ ...state, Json: JSON.stringify({ ...JSON.parse(state.Json), Bakes: 7 }) }];
    expect((await http("POST", "/manifesteditor/save", { File, Text, Version: "", States })).status).toBe(200);
    expect(saved()).toMatch(/<Bakes>7<[^]*planted-top/);
  });
});

describe("formerly", () => {
  it("fills from an old file, which is then edited in place", async () => {
    const { client, saved, http } = await servedOven({ root: rootWith("<Target>180</Target>") });
    expect((await client.get()).Setpoint).toBe(180);
    await http("POST", "/oven", { Setpoint: 200 });
    expect([saved().includes("<Target>200<"), saved().includes("Setpoint")]).toEqual([true, false]);
  });

  it("fills from JSON, XML and forms, but not from both names", async () => {
    const { client, http } = await servedOven();
    for (const [at, body] of [{ Target: 0 }, "Target=1", "<OvenState><Target>2</Target></OvenState>"].entries()) {
      await http("POST", "/oven", body);
      expect((await client.get()).Setpoint).toBe(at);
    }
    expect((await http("POST", "/oven", { Target: 5, Setpoint: 6 })).text).toContain("both as Setpoint and as Target");
  });

  it("fills from a peer's request and from a peer's answer", async () => {
    const Old = contract({ id: Oven.id, state: t.struct("OvenState", { Target: t.double({ default: 170 }) }) });
    const { node, client, tcpUrl } = await servedOven();
    const peer = await connected(tcpUrl);
    await peer.client(Old, "/oven").replace({ Target: 150 });
    expect((await client.get()).Setpoint).toBe(150);
    await node.create(service(Old, { path: "/old" }));
    expect((await peer.client(Oven, "/old").get()).Setpoint).toBe(170);
  });
});

describe("a map", () => {
  const ODD = '{"constructor":1,"__proto__":2,"$__proto__":3,"":4," a.b ":5}';

  it.each([oven, ovenInWorker])("takes any key over a link, through a file and over HTTP: %#", async (ovenService) => {
    const { node, tcpUrl, root } = await kitchen();
    await node.create(ovenService);
    const remote: any = (await connected(tcpUrl)).client(Oven, "/oven");
    await remote.replace({ ...(await remote.get()), Offsets: JSON.parse(ODD) });
    expect(JSON.stringify((await remote.get()).Offsets)).toBe(ODD);
    await node.close();
    const { http, client } = await servedOven({ root });
    expect((await http("GET", "/oven")).text).toContain(ODD);
    expect((await client.get()).Offsets.toString).toBeUndefined();
  });

  it("is merged by key, and null removes one", async () => {
    const { http, client } = await servedOven();
    await http("POST", "/oven", { Offsets: { a: 1, b: 2 } });
    await http("POST", "/oven", "Offsets.constructor=3");
    await http("POST", "/oven", { Offsets: { a: null } });
    expect(JSON.stringify((await client.get()).Offsets)).toBe('{"b":2,"constructor":3}');
  });

  it("refuses a Map, and a key that a file gives twice", async () => {
    const { client } = await servedOven();
    const { reason } = await faultOf(client.replace({ ...(await client.get()), Offsets: new Map([["a", 1]]) }));
    expect(reason).toContain("Offsets: expected an object, but got a Map");
    const entry = "<Entry><Key>a</Key><Value>1</Value></Entry>";
    const { node } = await kitchen({ root: rootWith(`<Offsets>${entry}\n${entry}</Offsets>`) });
    expect((await faultOf(node.create(oven))).reason).toContain('xml:3: Offsets: the key "a" is given again');
  });
});

describe("1.000 in a whole-number field", () => {
  const WARNING =
    "Shelves: 1.000 is ambiguous, and is read as 1; write 1 for that, or 1000 if the point groups thousands";

  it("is the only kind of text that is doubted", () => {
    const texts = ["1.000", " -25.000 ", "1000", "1.0", "1.00", "0.000", "1.0000", "1234.000"];
    expect(texts.filter((text) => ambiguityIn(t.long(), text))).toEqual(["1.000", " -25.000 "]);
    expect(ambiguityIn(t.double(), "1.000")).toBeUndefined();
  });

  it("is warned of in a file, a form and a page", async () => {
    const { node, client, http } = await servedOven({ root: rootWith("<Shelves>1.000</Shelves>") });
    expect([(await client.get()).Shelves, logOf(node)]).toEqual([1, expect.stringContaining(`xml:2: ${WARNING}`)]);
    expect((await http("POST", "/oven", "Shelves=1.000")).headers.get("dss-warning")).toBe(WARNING);
    expect((await http("POST", "/oven", "Shelves=1.000", HTML)).text).toContain(WARNING);
    expect((await http("POST", "/oven", "Shelves=1000")).headers.get("dss-warning")).toBeNull();
  });
});
