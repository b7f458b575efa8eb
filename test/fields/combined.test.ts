/** Secrets and renamed fields where they meet actions, manifests, the editor and the mount point. */
import { readFileSync } from "node:fs";
import path from "node:path";
import { contract, MountPoint, op, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import { ManifestEditor } from "../../runtime/features/editor/contract.js";
import type { HostNode } from "../../runtime/node/node.js";
import { realNode } from "../link/support.js";
import { composed, declare, entry, folderWith, include, nodeWith, record } from "../manifest/support.js";
import { setting, stateEntry, type Files } from "../manifest/support.js";
import { faultOf, gate } from "../support.js";

const PLANTED = "hunter2-planted";

const safeWith = (secret: boolean) =>
  contract({
    id: "urn:safe",
    state: t.struct("SafeState", {
      Level: t.int({ formerly: ["Height"] }),
      Note: t.string(),
      Reading: t.int({ transient: true }),
      Password: t.string({ secret }),
      Keys: t.map(t.string(), { secret }),
    }),
    operations: {
      unlock: op.action(t.struct("Unlock", { Code: t.string({ secret }) })),
      tell: op.query(t.struct("Tell", {}), t.struct("Told", { Keys: t.map(t.string()) })),
    },
  });

const serviceWith = (secret: boolean) =>
  service(safeWith(secret), {
    path: "/safe",
    persist: "onChange",
    handlers: {
      async unlock(self, { Code }) {
        await self.update((self) => self.log.info(`step ${Code}`));
        self.spawn((self) => self.log.info(`spawned ${Code}`));
        self.after(10, () => Promise.reject(new Error(`timer ${Code}`)));
      },
      tell: ({ state }) => ({ Keys: state.Keys }),
    },
  });

async function lab(files: Files, secret = true) {
  const rig = await nodeWith(files, { services: [serviceWith(secret)] });
  const read = (name: string) => readFileSync(path.join(rig.root, name), "utf8");
  return { ...rig, read, safe: rig.node.client(safeWith(secret), "/safe") };
}

const safe = (fields: Record<string, string>, ...partners: string[]) =>
  setting(record("urn:safe", {}, ...partners), fields);
const stateText = `<?xml version="1.0"?>\r\n<SafeState xmlns="urn:safe"><Password>${PLANTED}</Password></SafeState>`;
const isServed = (node: Pick<HostNode, "client">, Path: string) =>
  node
    .client(MountPoint, "/mountpoint")
    .queryBytes({ Path, Offset: 0n, Length: 1000 })
    .then(
      () => true,
      ({ subcode }) => (expect(subcode).toBe("UnknownEntry"), false),
    );

describe.each([false, true])("with secret: %s", (secret) => {
  it("a request's value shows in the log of the tasks that its handler starts only if it is no secret", async () => {
    const rig = await lab({ "a.xml": composed([], safe({})) }, secret);
    await rig.load("a.xml");
    await rig.clock.runUntil(rig.safe.unlock({ Code: PLANTED }));
    await rig.clock.advance(20);
    for (const task of ["step", "spawned", "timer"]) {
      expect(rig.logged().join()).toContain(`${task} ${secret ? "********" : PLANTED}`);
    }
  });

  it.each([
    ["UTF-8", Buffer.from(stateText)],
    ["UTF-16", Buffer.from(`\uFEFF${stateText}`, "utf16le")],
  ])("a file in %s that was saved or copied stays protected while its service does not run", async (_, bytes) => {
    const rig = await lab(
      {
        "a.xml": composed([include("b.xml", "/left")], safe({})),
        "b.xml": composed([], safe({}, stateEntry("Seed.xml"))),
        "Seed.xml": bytes,
        "store/safe.config.xml": bytes,
      },
      secret,
    );
    await rig.load("a.xml");
    for (const at of ["/safe", "/left/safe"]) {
      const client = rig.node.client(safeWith(secret), at);
      await rig.clock.runUntil(client.replace({ ...(await client.get()), Level: 2 }));
    }
    const next = await realNode({ root: rig.root, services: [serviceWith(secret)] });
    for (const file of ["store/safe.config.xml", "store/left/safe.config.xml"]) {
      expect(await isServed(next, file)).toBe(!secret);
    }
    expect(await (await next.create(safeWith(secret))).get()).toMatchObject({ Level: 2 });
  });

  it("a file is not served between the node's listening and the launch of its service", async () => {
    const root = folderWith({ "a.xml": composed([], safe({})), "store/safe.config.xml": stateText });
    const node = (await realNode({ root, services: [serviceWith(secret)] })) as HostNode;
    const modules = gate();
    const loadGiven = node.catalog.loadGiven.bind(node.catalog);
    node.catalog.loadGiven = () => modules.opened.then(loadGiven);
    const started = node.startAll({ manifests: ["a.xml"], contracts: [] });
    const served = isServed(node, "store/safe.config.xml");
    await Promise.race([served, new Promise((resolve) => setTimeout(resolve, 100))]);
    modules.open();
    expect(await served).toBe(!secret);
    await started;
  });

  it("the file of a record that cannot start is served only if it is known to hold no secret", async () => {
    const broken = safe({}, stateEntry("A.xml"), entry("dssp:StateService"));
    const rig = await lab(
      {
        "a.xml": composed([], safe({}), broken, record("urn:absent", {}, stateEntry("B.xml"))),
        "A.xml": stateText,
        "B.xml": stateText,
      },
      secret,
    );
    await faultOf(rig.load("a.xml"));
    expect(await rig.clock.runUntil(isServed(rig.node, "A.xml"))).toBe(!secret);
    expect(await rig.clock.runUntil(isServed(rig.node, "B.xml"))).toBe(false);
  });

  it("the editor shows a manifest's values only if they are no secrets, and saves them as they were", async () => {
    const text = composed(
      [
        declare(
          `Name="Part" Default='1-${PLANTED}&amp;'`,
          'Name="Whole" Default="${Part}"',
          'Name="Note" Default="open"',
        ),
        include("b.xml", "/left", { P: `2-${PLANTED}` }),
      ],
      safe({ Password: "${Whole}", Keys: `<![CDATA[{"a":"3-${PLANTED}"}]]>`, Note: "${Note}" }),
    );
    const rig = await lab(
      { "a.xml": text, "b.xml": composed([declare('Name="P"')], safe({ Password: "${P}" })) },
      secret,
    );
    const editor = rig.node.client(ManifestEditor, "/manifesteditor");
    const File = "a.xml";
    const { Version, Review } = await editor.open({ File });
    const edited = await editor.edit({ File, Text: Review.Text.replace("open", "shut") });
    const saved = await editor.save({ File, Version, Text: edited.Text });
    for (const review of [Review, edited, saved.Review]) {
      expect(JSON.stringify(review).split(PLANTED).length - 1).toBe(secret ? 0 : 3);
      expect(review.Problems).toEqual([]);
    }
    expect(rig.read(File)).toBe(text.replace("open", "shut"));
    const stale = text.replace(`2-${PLANTED}`, "********#0123456789ab");
    expect((await faultOf(editor.save({ File, Version: saved.Version, Text: stale }))).reason).toContain("again");
  });
});

describe("a Set", () => {
  it.each(['a"b', "a\\nb", '","b":"c'])(
    "keeps %s as text inside a JSON string, also through an argument",
    async (P) => {
      const rig = await lab({
        "a.xml": composed([declare('Name="P"'), include("b.xml", "", { Keys: '{"a\\"":"x${P}"}' })]),
        "b.xml": composed([declare('Name="Keys"')], safe({ Keys: "${Keys}" })),
      });
      await rig.clock.runUntil(rig.node.load("a.xml", { parameters: { P } }));
      expect({ ...(await rig.safe.tell({})).Keys }).toEqual({ 'a"': `x${P}` });
    },
  );

  it("takes a field's earlier name, but not both names", async () => {
    const rig = await lab({
      "a.xml": composed([], safe({ Height: "3" })),
      "b.xml": composed([], safe({ Level: "2", Height: "3" })),
    });
    expect((await faultOf(rig.load("b.xml"))).reason).toContain("Height was given on line 4 already, as Level");
    await rig.load("a.xml");
    expect(await rig.safe.get()).toMatchObject({ Level: 3 });
  });

  it("warns once when its field has changed, since that is not saved", async () => {
    const rig = await lab({ "a.xml": composed([], safe({ Level: "3", Password: "fixed", Reading: "1" })) });
    await rig.load("a.xml");
    const change = async (fields: object) =>
      rig.clock.runUntil(rig.safe.replace({ ...(await rig.safe.get()), ...fields }));
    await change({ Note: "other", Reading: 2 });
    expect(rig.logged().join()).not.toContain("is not saved");
    await change({ Level: 4 });
    await change({ Level: 5 });
    expect(
      rig
        .logged()
        .join()
        .match(/The change to \w+ is not saved/g),
    ).toEqual(["The change to Level is not saved"]);
  });
});
