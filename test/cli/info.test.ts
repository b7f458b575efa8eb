import { readFileSync } from "node:fs";
import path from "node:path";
import * as dsshost from "dsshost";
import { Motor } from "dsshost/contracts";
import fc from "fast-check";
import { expect, it, vi } from "vitest";
import info from "../../runtime/cli/commands/info.js";
import { contractSource } from "../../runtime/cli/info/contract-source.js";
import { parseDateTime } from "../../runtime/data/date-time.js";
import { standardContracts } from "../../runtime/host/catalog/own-package.js";
import { describeContract } from "../../runtime/host/describe.js";
import { anyStruct } from "../data/arbitraries.js";
import { folderWith, Lamp, LAMP, nodeWith } from "../manifest/support.js";
import { perform } from "./support.js";

const SERVICE_B = "http://schemas.tempuri.org/2008/01/serviceb.html";
const TOKEN = "a-token-that-is-long-enough-for-a-node";

/** The contract that a generated module declares last. */
function contractIn(source: string) {
  const body = source.replace(/^import .*$/m, "").replace(/^export const \w+ = contract/m, "return contract");
  return new Function("contract", "op", "t", body.replace(/^export /gm, ""))(dsshost.contract, dsshost.op, dsshost.t);
}

it("describes an installed contract for people", async () => {
  expect(await perform(info, SERVICE_B)).toBe(`${SERVICE_B}
Makes a random reading every Interval milliseconds
  Path        /serviceb
  State file  ServiceB.Config.xml

State: ServiceBState
  Interval     int  at least 10, default 1000. Milliseconds between readings
  SensorValue  int  default 0. The latest reading, from 0 to 99

setInterval: update SetIntervalRequest
  Interval  int   at least 10. Milliseconds between readings
  OnlyFrom  int?  Refuse unless this is the present interval

reading: event Reading
  SensorValue  int
`);
  expect(await perform(info, SERVICE_B.replace("serviceb", "servicea"))).toContain(
    `ServiceB: ${SERVICE_B} (UseExistingOrCreate)`,
  );
  expect(await perform(info, Motor.id)).toMatch(/generic[^]*setMotorPower: update/);
});

it("describes a module's services and generic contracts, and lists all that is installed", async () => {
  const root = folderWith({
    "services/m.ts": `import { contract, service, t } from "dsshost";
      export const Shape = contract({ id: "urn:shape", state: t.struct("S", { Sides: t.int() }) });
      export default service(contract({ id: "urn:square", extends: Shape }), {});`,
  });
  expect(JSON.parse(await perform(info, "--json", path.join(root, "services/m.ts")))).toMatchObject([
    { Contract: "urn:square", Path: "/square", Offers: ["urn:shape"], State: { required: ["Sides"] } },
    { Contract: "urn:shape" },
  ]);
  expect(await perform(info, "--root", root)).toContain("urn:square\n  /square\n");
});

it("describes a running service, and shows its node a token", async () => {
  const { node } = await nodeWith({});
  await node.create(Lamp, { path: "/hall" });
  const { url } = await node.listen({ port: 0, token: TOKEN });
  await expect(perform(info, `${url}/hall`)).rejects.toThrow("Set DSS_TOKEN");
  await expect(perform(info, `${url}/attic`, "--token", TOKEN)).rejects.toThrow("no service at /attic");
  vi.stubEnv("DSS_TOKEN", TOKEN);
  const [json, types] = [await perform(info, `${url}/hall`, "--json"), await perform(info, `${url}/hall`, "--types")];
  expect(await perform(info, "/hall", "--node", url, "--json")).toBe(json);
  vi.unstubAllEnvs();
  expect(JSON.parse(json)).toMatchObject([{ Contract: LAMP, Path: "/hall" }]);

  const lamp: any = node.client(contractIn(types), "/hall");
  await lamp.dim({ Level: 5 });
  expect(await lamp.get()).toEqual({ Level: 5, Label: "", On: false });
  await node.close();
  await expect(perform(info, `${url}/hall`)).rejects.toThrow("Is the node running?");
});

it("never takes an unknown identifier for an address", async () => {
  const { node } = await nodeWith({});
  const { url } = await node.listen({ port: 0 });
  await expect(perform(info, `${url}/2026/lamp.html`)).rejects.toThrow("No installed service has the contract");
  await expect(perform(info, "absent.ts")).rejects.toThrow("absent.ts: There is no such file");
});

it("--out replaces its own module, and nobody else's", async () => {
  const folder = folderWith({ "mine.ts": "// mine" });
  const write = (name: string) => perform(info, SERVICE_B, "--types", "--out", path.join(folder, name));
  await write("types/b.ts");
  await write("types/b.ts");
  expect(readFileSync(path.join(folder, "types/b.ts"), "utf8")).toContain("export const ServiceB = contract({");
  await expect(write("mine.ts")).rejects.toThrow("left as it is");
  expect(readFileSync(path.join(folder, "mine.ts"), "utf8")).toBe("// mine");
});

it("--types declares the very same contract again, whatever its types and texts", async () => {
  // A Date in source code keeps the instant, but not the offset that it was written with.
  const inUtc = (text: string) => parseDateTime(text)!.toISOString();
  const textOf = (description: object) => JSON.stringify(description).replace(/\d{4}-\d\d-\d\dT[\d:.Z+-]+/g, inUtc);
  const survives = (contract: dsshost.Contract) => {
    const description = { ...describeContract(contract), Offers: [] };
    expect(textOf(describeContract(contractIn(contractSource([description]))))).toBe(textOf(description));
  };
  (await standardContracts()).forEach(survives);
  const texts = fc.constantFrom('"); throw 1; ("', "`${1}`", "*/\n\\");
  fc.assert(
    fc.property(anyStruct, anyStruct, texts, (state, request, description) => {
      const operations = { act: dsshost.op.query(request, state, { description }) };
      survives(dsshost.contract({ id: "urn:1st-date", description, state, operations }));
    }),
    { seed: 1, numRuns: 60 },
  );
});
