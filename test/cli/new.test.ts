import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { Drive } from "dsshost/contracts";
import { expect, it } from "vitest";
import { UsageError } from "../../runtime/cli/command.js";
import create from "../../runtime/cli/commands/new.js";
import { originOf } from "../../runtime/cli/new/origin.js";
import { folderWith } from "../manifest/support.js";
import { faultOf, scratchFolder, testNode } from "../support.js";
import { perform } from "./support.js";

it("takes the original's options, and gives a handler for each operation of the generic contract", async () => {
  const dir = path.join(scratchFolder(), "p");
  const options = ["/service:”StingerPWMDrive”", "/namespace:Acme.Stinger", "/org:Acme.org", "/year:2008", "/month:1"];
  await perform(create, ...options, `/alt:${Drive.id}`, "/i:..\\bin\\RoboticsCommon.dll", `/dir:${dir}`);
  expect(JSON.parse(readFileSync(path.join(dir, "package.json"), "utf8")).name).toBe("acme.stinger");
  expect(readdirSync(path.join(dir, "services"))).toEqual(["stinger-pwm-drive.ts"]);

  // Under another root: services/ is found beside the manifest.
  const { node } = await testNode();
  expect(await node.load(path.join(dir, "StingerPWMDrive.manifest.xml"))).toEqual([
    { contract: "http://acme.org/2008/01/stingerpwmdrive.html", path: "/stingerpwmdrive" },
  ]);
  const drive = await node.find(Drive);
  expect((await faultOf(drive.allStop())).reason).toBe("StingerPWMDrive cannot allStop yet");
});

it("implements a user's own generic contract, even under the same name", async () => {
  const folder = folderWith({
    "lock.ts": `import { contract, op, t } from "dsshost";
      const operations = { open: op.submit(t.struct("Open", { default: t.bool() })) };
      export const Lock = contract({ id: "urn:lock", state: t.struct("LockState", {}), operations });`,
  });
  await perform(
    create,
    "lock",
    "--alt",
    "urn:lock",
    "-i",
    path.join(folder, "lock.ts"),
    "--dir",
    path.join(folder, "p"),
  );
  const { node } = await testNode();
  await node.load(path.join(folder, "p/Lock.manifest.xml"));
  expect(node.runtime.registry.listed("urn:lock").map((port) => port.path)).toEqual(["/lock/lock"]);
});

it.each([
  [[], /Give one name/],
  [["../up"], /cannot name a service/],
  [["Directory"], /uses the name Directory itself/],
  [["Arm", "/month:13"], /a month from 1 to 12/],
  [["Arm", '/org:a"b'], /a domain/],
  [["Arm", "--alt", "Drve"], /Did you mean Drive\?/],
])("refuses %j and writes nothing", async (words, message) => {
  const folder = scratchFolder();
  const error = await perform(create, ...words, "--dir", folder).catch((each) => each);
  expect([error instanceof UsageError, error.message]).toEqual([true, expect.stringMatching(message)]);
  expect(readdirSync(folder)).toEqual([]);
});

it("leaves a folder that is in use alone", async () => {
  const folder = folderWith({ "notes.txt": "" });
  await expect(perform(create, "Arm", "--dir", folder)).rejects.toThrow("not empty");
  expect(readdirSync(folder)).toEqual(["notes.txt"]);
});

it.each([
  ["git+https://example.org/dsshost.git#abc", "git+https://me:secret@example.org/dsshost.git#abc", "github:a/b"],
  ["https://example.org/dsshost.tgz", "https://example.org/dsshost.tgz", "https://example.org/dsshost.tgz"],
  ["^1.2.3", "https://example.org/dsshost/-/dsshost-1.2.3.tgz", "^1"],
  [undefined, "file:../dsshost.tgz", "file:../dsshost.tgz"],
  [undefined, "git+file:///home/me/dsshost#abc", "git+file:///home/me/dsshost"],
])("depends on %s if the copy came from %s", (expected, resolved, dsshost) => {
  const folder = folderWith({
    "package.json": JSON.stringify({ dependencies: { dsshost } }),
    "node_modules/.package-lock.json": JSON.stringify({ packages: { "node_modules/dsshost": { resolved } } }),
    "node_modules/dsshost/package.json": '{ "version": "1.2.3" }',
  });
  expect(originOf(path.join(folder, "node_modules/dsshost"))).toBe(expected);
});
