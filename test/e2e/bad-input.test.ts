/** How the command tells of bad input. What counts as bad is in test/manifest and test/host, which start no process. */
import { chmodSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { readArguments } from "../../runtime/cli/arguments.js";
import { UsageError } from "../../runtime/cli/command.js";
import run from "../../runtime/cli/commands/run.js";
import { rootFolder } from "../../runtime/cli/node-options.js";
import { bin, dsshost, folderWith, launch, manifestOf, runningNode, STACK_FRAME } from "./support.js";

const SERVICE_B = "http://schemas.tempuri.org/2008/01/serviceb.html";
const good = manifestOf(SERVICE_B);
const stateWith = (interval: string) =>
  `<ServiceBState xmlns="${SERVICE_B}">\n  <Interval>${interval}</Interval>\n</ServiceBState>\n`;

/** Expects a message and no stack, no ready line, and every file as it was. */
async function expectRefusal(args: string[], files: Record<string, string>, message: RegExp, expectedCode = 1) {
  const folder = folderWith(files);
  const { code, stdout, stderr } = await dsshost(["-p:0", ...args], folder).ended;
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(STACK_FRAME);
  expect([code, stdout]).toEqual([expectedCode, ""]);
  const left = readdirSync(folder).map((name) => [name, readFileSync(path.join(folder, name), "utf8")]);
  expect(Object.fromEntries(left)).toEqual(files);
}

it("a manifest or module that cannot be read is named by line, even with the log off", () =>
  expectRefusal(
    ["a.xml", "/m:absent.xml", "/d:a.dll", "/v:off"],
    { "a.xml": good.replace("</ServiceRecordType>", "</ServiceRecord>") },
    /a\.dll: [^]*absent\.xml: [^]*a\.xml:5: .*ServiceRecordType/,
  ));

it("a bad value in a state file is refused by line, and --strict stops the node", () =>
  expectRefusal(
    [`/c:${SERVICE_B}`, "--strict"],
    { "ServiceB.Config.xml": stateWith("fast") },
    /ServiceB\.Config\.xml:2: .*Interval.*fast/,
  ));

it("a misspelt option is a usage error", () => expectRefusal(["--stric"], {}, /Did you mean --strict\?\n.*--help/, 2));

it("a misspelt demo and an absent root are usage errors too", () => {
  expect(() => run.run(readArguments(["tutoral"], run.options))).toThrow(UsageError);
  expect(() => run.run(readArguments(["tutoral"], run.options))).toThrow("Did you mean tutorial?");
  expect(() => rootFolder("absent")).toThrow(UsageError);
});

it("a contract in the wrong case leaves the rest running, and their port is refused to a second node", async () => {
  const serviceA = SERVICE_B.replace("serviceb", "servicea");
  const folder = folderWith({ "a.xml": manifestOf(SERVICE_B, serviceA.replace("servicea", "ServiceA")) });
  const node = await runningNode(["a.xml"], folder);
  await node.shows("stderr", new RegExp(`a\\.xml:6: .*${serviceA}`));
  expect(await node.get("/serviceb")).toMatchObject({ Interval: 1000 });

  const { port } = new URL(node.url);
  await expectRefusal(["tutorial", `/p:${port}`], {}, new RegExp(`${port}.*in use`));
});

it("a read-only folder is named even with the log off, the change is not acknowledged, and the file stays whole", async () => {
  const folder = folderWith({ "ServiceB.Config.xml": stateWith("60000") });
  chmodSync(folder, 0o555);
  onTestFinished(() => chmodSync(folder, 0o700));
  // Permissions do not bind root, unless it gives up that power.
  const unprivileged = process.getuid?.() === 0 ? ["setpriv", "--bounding-set=-dac_override"] : [];
  const [program, ...args] = [...unprivileged, process.execPath, bin, "-p:0", "-v:off", "tutorial"];
  const node = launch(program!, args, { cwd: folder });
  const response = await fetch(`${await node.ready()}/serviceb`, {
    method: "POST",
    body: new URLSearchParams({ Interval: "500" }),
  });
  expect([response.status, await response.text()]).toEqual([500, expect.stringContaining("not saved")]);
  const { code, stderr } = await node.stop();
  expect([code, stderr]).toEqual([1, expect.stringMatching(/ServiceB\.Config\.xml.*(read-only|permission)/i)]);
  expect(stderr).not.toMatch(STACK_FRAME);
  expect(readFileSync(path.join(folder, "ServiceB.Config.xml"), "utf8")).toBe(stateWith("60000"));
});
