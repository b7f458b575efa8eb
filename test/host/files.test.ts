import { symlinkSync } from "node:fs";
import path from "node:path";
import { ManifestLoader, MountPoint } from "dsshost";
import { describe, expect, it } from "vitest";
import { folderWith, LAMP, lampState, manifest, nodeWith, record, stateEntry, SWITCH } from "../manifest/support.js";
import { faultOf } from "../support.js";

const lampAt = (at: string) => manifest(record(LAMP, { at }));

describe("/manifestloader", () => {
  it("loads more while the node runs, and keeps what came of each", async () => {
    const { node } = await nodeWith({ "apps/A.xml": lampAt("/a"), "b.xml": manifest(record(SWITCH), record(LAMP)) });
    const loader = await node.find(ManifestLoader);
    const started = (at: string) => [{ Contract: LAMP, Service: at }];
    expect(await loader.load({ Manifest: "/mountpoint/apps/a.xml" })).toEqual({ Services: started("/a") });
    const { reason } = await faultOf(loader.load({ Manifest: "b.xml" }));
    expect(reason).toMatch(/b\.xml:3: \/switch failed to start/);
    expect((await loader.get()).Manifests).toMatchObject([
      { File: expect.stringContaining("A.xml"), Services: started("/a"), Failures: [] },
      { Services: started("/lamp"), Failures: [reason] },
    ]);
  });

  it("reaches outside the root only for what is beside a loaded manifest", async () => {
    const outside = folderWith({ "a.xml": lampAt("/a"), "b.xml": lampAt("/b"), "below/c.xml": lampAt("/c") });
    const { node, root, load } = await nodeWith({ ".hidden/d.xml": lampAt("/d"), "e.txt": lampAt("/e") });
    symlinkSync(path.join(outside, "b.xml"), path.join(root, "link.xml"));
    const loader = await node.find(ManifestLoader);
    const refuses = async (Manifest: string) =>
      expect((await faultOf(loader.load({ Manifest }))).reason).toMatch(/^There is no manifest/);
    const b = path.join(outside, "b.xml");
    for (const each of [b, path.relative(root, b), "link.xml", ".hidden/d.xml", "e.txt"]) await refuses(each);

    await load(path.join(outside, "a.xml"));
    expect((await loader.load({ Manifest: "b.xml" })).Services).toMatchObject([{ Service: "/b" }]);
    await refuses("below/c.xml");
  });
});

describe("/mountpoint", () => {
  async function setUp() {
    const rig = await nodeWith({
      "app/a.xml": manifest(record(LAMP, {}, stateEntry("hall.xml"))),
      "app/hall.xml": lampState(""),
      "store/media/map.txt": "0123456789",
      "store/.private": "no",
      "notes.txt": "no",
    });
    symlinkSync(path.join(rig.root, "notes.txt"), path.join(rig.root, "store/link.txt"));
    symlinkSync(rig.root, path.join(rig.root, "store/up"));
    return { ...rig, files: await rig.node.find(MountPoint) };
  }

  it("lists store/, and a data file once a loaded manifest names it", async () => {
    const { files, load } = await setUp();
    const listed = async (Path = "") => (await files.list({ Path })).Files.map((file) => file.Path);
    expect(await listed()).toEqual(["store/media/map.txt"]);
    await load("app/a.xml");
    expect(await listed()).toEqual(["app/hall.xml", "store/media/map.txt"]);
    expect(await listed("/app/")).toEqual(["app/hall.xml"]);
  });

  it("reads a range of bytes, and stops at the end", async () => {
    const { files } = await setUp();
    const read = async (Offset: bigint, Length: number) =>
      Buffer.from((await files.queryBytes({ Path: "store/media/map.txt", Offset, Length })).Data).toString();
    expect([await read(2n, 3), await read(8n, 5), await read(99n, 5)]).toEqual(["234", "89", ""]);
  });

  it("answers for any other file as for an absent one", async () => {
    const { files, load } = await setUp();
    await load("app/a.xml");
    const paths = ["notes.txt", "app/a.xml", "store/.private", "store/../notes.txt", "store\\..\\notes.txt"];
    for (const Path of [...paths, "store/link.txt", "store/up/notes.txt", "store/media", "store/absent"]) {
      const { subcode, reason } = await faultOf(files.queryBytes({ Path }));
      expect([subcode, reason]).toEqual(["UnknownEntry", expect.stringContaining(`There is no file ${Path}.`)]);
    }
  });
});
