import { chmodSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { bin, counterSource, dsshost, folderWith, launch, manifestOf, runningNode, STACK_FRAME } from "./support.js";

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

it.each([
  ["mismatched tags", good.replace("</ServiceRecordType>", "</ServiceRecord>"), /a\.xml:5: .*ServiceRecordType/],
  ["curly quotes", good.replace('"1.0"', "”1.0”"), /a\.xml:1: .*quot/i],
  ["a DOCTYPE", good.replace("\n", "\n<!DOCTYPE Manifest>\n"), /a\.xml:2: .*DOCTYPE/],
])("a manifest with %s is refused by line", (_, manifest, message) =>
  expectRefusal(["a.xml"], { "a.xml": manifest }, message),
);

it("a manifest that is not there is named, even with the log off", () =>
  expectRefusal(["/m:absent.xml", "/v:off"], {}, /absent\.xml/));

it("a module that does not compile is refused by line", () =>
  expectRefusal(["/d:a.ts"], { "a.ts": "\nexport const = 1;" }, /a\.ts:2/));

it.each([
  ["of the wrong type", "fast"],
  ["out of range", "-5"],
])("a value %s in a state file is refused by line", (_, interval) =>
  expectRefusal(
    [`/c:${SERVICE_B}`, "--strict"],
    { "ServiceB.Config.xml": stateWith(interval) },
    new RegExp(`ServiceB\\.Config\\.xml:2: .*Interval.*${interval}`),
  ),
);

it("a missing partner is named at once, and given up after 10 s", () => {
  const lamp = 'contract({ id: "http://example.org/lamp.html", state: t.struct("LampState", {}) })';
  return expectRefusal(
    ["-d:counter.js", "--strict", "--clock:virtual"],
    { "counter.js": counterSource(`partners: { Lamp: partner(${lamp}) },`) },
    /:00 warning.*partner Lamp[^]*:10 error.*Partner Lamp.*lamp\.html/,
  );
});

it.each([
  ["--stric", /Did you mean --strict\?\n.*--help/],
  ["tutoral", /Did you mean tutorial\?/],
  ["--root=absent", /absent does not exist/],
])("the argument %s is a usage error", (word, message) => expectRefusal([word], {}, message, 2));

it("a contract in the wrong case gets the right one as a hint, and the rest keep running", async () => {
  const serviceA = SERVICE_B.replace("serviceb", "servicea");
  const folder = folderWith({ "a.xml": manifestOf(SERVICE_B, serviceA.replace("servicea", "ServiceA")) });
  const node = await runningNode(["a.xml"], folder);
  await node.shows("stderr", new RegExp(`a\\.xml:6: .*${serviceA}`));
  expect(await node.get("/serviceb")).toMatchObject({ Interval: 1000 });
});

it("a port in use is refused before any service starts", async () => {
  const { port } = new URL((await runningNode([])).url);
  await expectRefusal(["tutorial", `/p:${port}`], {}, new RegExp(`${port}.*in use`));
});

it("a read-only folder is named, the change is not acknowledged, and the file stays whole", async () => {
  const folder = folderWith({ "ServiceB.Config.xml": stateWith("60000") });
  chmodSync(folder, 0o555);
  onTestFinished(() => chmodSync(folder, 0o700));
  // Permissions do not bind root, unless it gives up that power.
  const unprivileged = process.getuid?.() === 0 ? ["setpriv", "--bounding-set=-dac_override"] : [];
  const [program, ...args] = [...unprivileged, process.execPath, bin, "-p:0", "tutorial"];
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
