import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import pack from "../../runtime/cli/commands/pack.js";
import { bundle } from "../../runtime/cli/pack/bundle.js";
import { ENGINE_ID } from "../../runtime/cli/pack/scene-files.js";
import { folderWith, manifest, record, stateEntry, writeFiles, type Files } from "../manifest/support.js";
import { scratchFolder } from "../support.js";
import { link, robotOf } from "../urdf/support.js";
import { perform } from "./support.js";

const moduleFor = (
  name: string,
  options = "",
  imports = "",
) => `import { contract, partner, service, t } from "dsshost";
${imports}
const named = (id: string) => contract({ id, state: t.struct("State", {}) });
export default service(named("urn:${name}"), { ${options} });`;

const packageOf = (folder: string, version: string, more = {}): Files => ({
  [`${folder}/package.json`]: JSON.stringify({ name: folder.split("/").at(-1), version, ...more }),
  [`${folder}/index.js`]: "",
});

const rig = {
  "apps/My Rig.manifest.xml": manifest(record("urn:arm", {}, stateEntry("..\\Config\\ARM.xml")), record("urn:plugin")),
  "config/arm.xml": '<State xmlns="urn:arm"/>',
  "services/arm.ts": moduleFor(
    "arm",
    'partners: { Hand: partner(named("urn:hand"), "CreateAlways") }, view: new URL("./arm.view.js", import.meta.url)',
    'import "../lib/maths.js"; import "node:fs";',
  ),
  "services/arm.view.js": "",
  "services/hand.ts": moduleFor("hand", 'initialState: { file: "hand.xml" }'),
  "services/unused.ts": moduleFor("unused"),
  "lib/maths.ts": 'import "left-pad";',
  "hand.xml": '<State xmlns="urn:hand"/>',
  "maps/hall.txt": "",
  "maps/.secret": "",
  "notes.txt": "",
  ...packageOf("node_modules/left-pad", "1.2.3"),
  ...packageOf("node_modules/plugin", "2.0.0", { dsshost: { services: ["./plugin.ts"] } }),
  "node_modules/plugin/plugin.ts": moduleFor("plugin"),
};

async function packed(root: string, ...words: string[]) {
  const out = path.join(scratchFolder(), "out.tgz");
  await perform(pack, "--thin", "--root", root, ...words, out);
  return out;
}
const tar = (...words: string[]) => execFileSync("tar", words, { encoding: "utf8" });

it("takes what the manifest needs and no more, the same each time", async () => {
  const root = folderWith(rig);
  const words = ["/p", "/m:apps/My Rig.manifest.xml", "--include", "maps"];
  const out = await packed(root, ...words);
  expect(tar("-tzf", out).trim().replaceAll("package/", "").split("\n")).toEqual([
    "app/apps/My Rig.manifest.xml",
    "app/config/arm.xml",
    "app/hand.xml",
    "app/lib/maths.ts",
    "app/maps/hall.txt",
    "app/services/arm.ts",
    "app/services/arm.view.js",
    "app/services/hand.ts",
    "package.json",
    "start.mjs",
  ]);
  expect(JSON.parse(tar("-xzOf", out, "package/package.json"))).toMatchObject({
    name: "my-rig",
    bin: { "my-rig": "start.mjs" },
    dependencies: { dsshost: expect.stringMatching(/^\d/), "left-pad": "1.2.3", plugin: "2.0.0" },
  });
  expect(readFileSync(await packed(root, ...words))).toEqual(readFileSync(out));
});

it.each([
  ["would not start", () => record("urn:absent"), /Nothing was packed/],
  ["names a file outside the root", () => record("urn:arm", {}, stateEntry("../arm.xml")), /outside the root/],
  [
    "names a file by its full path",
    (at: string) => record("urn:arm", {}, stateEntry(`${at}/arm.xml`)),
    /:4: .*another machine/,
  ],
])("refuses a manifest that %s, and leaves nothing behind", async (_, recordIn, message) => {
  const outer = folderWith({ "arm.xml": '<State xmlns="urn:arm"/>' });
  const root = path.join(outer, "rig");
  writeFiles(root, { "a.xml": manifest(recordIn(outer)), "services/arm.ts": moduleFor("arm") });
  await expect(perform(pack, "--thin", "--root", root, "a.xml", path.join(root, "a.tgz"))).rejects.toThrow(message);
  expect(readdirSync(root)).toEqual(["a.xml", "services"]);
});

const simulated = (entities: string): Files => ({
  "a.xml": manifest(record(ENGINE_ID, {}, stateEntry("scene.xml"))),
  "scene.xml": `<SimulationState xmlns="http://schemas.microsoft.com/robotics/2006/04/simulation.html">
    <SerializedEntities>${entities}</SerializedEntities></SimulationState>`,
});
const urdfEntity = (file: string) => `<UrdfEntity><State><Name>R</Name></State><File>${file}</File></UrdfEntity>`;

it("takes the meshes and robot descriptions that a scene names", async () => {
  const triangle = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
  const visual = '<visual><geometry><mesh filename="package://parts/body.obj"/></geometry></visual>';
  const outer = folderWith({ "far.xacro": robotOf() });
  const root = path.join(outer, "rig");
  writeFiles(root, {
    ...simulated(`${urdfEntity("parts-main/r.urdf")}<MultiShapeEntity><State><Name>Hill</Name></State>
      <Geometry><Shape><ShapeId>TriangleMesh</ShapeId><Mesh>Hill.obj</Mesh></Shape></Geometry></MultiShapeEntity>`),
    "parts-main/package.xml": "<package><name>parts</name></package>",
    "parts-main/r.urdf": robotOf('<xacro:include filename="body.xacro"/><xacro:include filename="../../far.xacro"/>'),
    "parts-main/body.xacro": robotOf(link("body", visual)),
    "parts-main/body.obj": triangle,
    "parts-main/unused.obj": triangle,
    "store/media/hill.obj": triangle,
  });
  const complaints = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => complaints.mockRestore());
  const listing = tar("-tzf", await packed(root, "a.xml"));
  expect(listing.match(/(?<=^package\/app\/).*/gm)).toEqual([
    "a.xml",
    "parts-main/body.obj",
    "parts-main/body.xacro",
    "parts-main/package.xml",
    "parts-main/r.urdf",
    "scene.xml",
    "store/media/hill.obj",
  ]);
  expect(complaints.mock.calls.join()).toMatch(/far\.xacro: warning: .* not packed/);
});

it("refuses a scene whose robot cannot be loaded", async () => {
  const root = folderWith(simulated(urdfEntity("absent.urdf")));
  await expect(packed(root, "a.xml")).rejects.toThrow(/Entity "R": "absent.urdf" was not found/);
});

it("packs a shipped manifest by its short name", async () => {
  const out = path.join(scratchFolder(), "out.tgz");
  await perform(pack, "--thin", "tutorial", out);
  expect(tar("-tzf", out)).toContain("package/app/tutorial.manifest.xml\n");
});

it("names a tarball that cannot be written", async () => {
  const out = path.join(scratchFolder(), "absent/a.tgz");
  await expect(perform(pack, "--thin", "--root", folderWith(rig), "apps/My Rig.manifest.xml", out)).rejects.toThrow(
    `${out} was not written`,
  );
});

it("bundles each package where the one that needs it finds that very version", () => {
  const root = folderWith({
    ...packageOf("node_modules/a", "1.0.0", { dependencies: { shared: "1" } }),
    ...packageOf("node_modules/b", "1.0.0", { dependencies: { shared: "2" }, optionalDependencies: { absent: "1" } }),
    ...packageOf("node_modules/shared", "1.0.0"),
    ...packageOf("node_modules/b/node_modules/shared", "2.0.0", { dependencies: { b: "1" } }),
  });
  const entries = new Map();
  bundle(entries, new Map(["a", "b"].map((name) => [name, path.join(root, "node_modules", name)])), []);
  const ours = [...entries].filter(([name, { file }]) => name.endsWith("index.js") && file.startsWith(root));
  expect(ours).toHaveLength(4);
  for (const [name, { file }] of ours) expect(file).toBe(path.join(root, name));
});
