import { writeFileSync } from "node:fs";
import path from "node:path";
import { contract, op, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import call from "../../runtime/cli/commands/call.js";
import { contractSource } from "../../runtime/cli/info/contract-source.js";
import { ProgressDisplay } from "../../runtime/cli/remote/progress-display.js";
import { describeContract } from "../../runtime/host/describe.js";
import { perform } from "../cli/support.js";
import { connected, realNode } from "../link/support.js";
import { eventually, faultOf, scratchFolder, testNode } from "../support.js";
import { heater, Oven, oven } from "./oven.js";
import { kitchen } from "./support.js";

const JSON_BODY = { "content-type": "application/json" };
const post = (url: string, body: object, headers = {}, signal?: AbortSignal) =>
  fetch(url, { method: "POST", body: JSON.stringify(body), headers: { ...JSON_BODY, ...headers }, signal });
const jsonAt = async (url: string, init?: RequestInit): Promise<any> => (await fetch(url, init)).json();
const [DETACH, EVENTS] = [{ prefer: "respond-async" }, { accept: "text/event-stream" }];
const eventsIn = async (response: Response) =>
  [...(await response.text()).matchAll(/event: (\w+)\ndata: (.*)/g)].map(([, name, data]) => [name, JSON.parse(data!)]);

describe.each(["url", "tcpUrl"] as const)("an action over the link at %s", (way) => {
  it("reports, outlasts the default timeout, is cancelled, and ends with its link", async () => {
    const rig = await kitchen();
    const connection = await connected(rig[way], { requestTimeout: 1 });
    const client = connection.client(Oven, "/oven");
    const steps: number[] = [];
    const run = client.bake({ Steps: 3, StepMs: 10 });
    run.progress.subscribe(({ Step }) => steps.push(Step));
    expect(await run).toEqual({ Steps: 3 });
    expect(steps).toEqual([0, 1, 2]);

    const second = client.bake({ Steps: 1 });
    await rig.switched(true, false, true);
    second.cancel();
    await rig.switched(true, false, true, false);

    const third = faultOf(client.bake({ Steps: 1 }));
    await rig.switched(true, false, true, false, true);
    await connection.close();
    await third;
    await rig.switched(true, false, true, false, true, false);
  });
});

it("sends a slow link few of a flood of reports, and always the last", async () => {
  const Count = t.struct("Count", { N: t.int(), Padding: t.string() });
  const Empty = t.struct("Nothing", {});
  const Flood = contract({
    id: "urn:test:flood",
    state: Empty,
    operations: { run: op.action(Empty, { progress: Count }) },
  });
  const node = await realNode();
  const Padding = "x".repeat(100_000);
  await node.create(
    service(Flood, {
      handlers: {
        run(self) {
          for (let N = 1; N <= 2000; N++) self.progress({ N, Padding });
        },
      },
    }),
  );
  const { url } = await node.listen({ port: 0 });
  const heard: number[] = [];
  const run = (await connected(url)).client(Flood, "/flood").run();
  run.progress.subscribe(({ N }) => heard.push(N));
  await run;
  const events = await eventsIn(await post(`${url}/flood/run`, {}, EVENTS));
  for (const numbers of [heard, events.map(([, { Progress }]) => Progress?.N)]) {
    expect(numbers.length).toBeLessThan(200);
    expect(numbers.at(-1)).toBe(2000);
  }
});

describe("an action over HTTP", () => {
  it("has no default deadline, but takes one", async () => {
    const { node, clock } = await testNode();
    const [device] = [await node.create(heater), await node.create(oven)];
    const { url } = await node.listen({ port: 0 });
    for (const [headers, status] of [[{}, 200] as const, [{ "dss-timeout": "90000" }, 504] as const]) {
      const answer = post(`${url}/oven/bake`, { Steps: 40 }, headers);
      await eventually(async () => expect((await device.get()).Log.at(-1)).toBe(true));
      await clock.advance(40 * 60_000);
      expect((await answer).status).toBe(status);
    }
  });

  it("streams an attached run, and cancels it when the caller hangs up", async () => {
    const { url, switched } = await kitchen();
    expect(await eventsIn(await post(`${url}/oven/bake`, { Steps: 2, StepMs: 1 }, EVENTS))).toMatchObject([
      ["progress", { Status: "running", Detached: false }],
      ["progress", { Progress: { Step: 0 }, Fraction: 0 }],
      ["progress", { Progress: { Step: 1 }, Fraction: 0.5 }],
      ["end", { Status: "succeeded", Response: { Steps: 2 } }],
    ]);
    const caller = new AbortController();
    await post(`${url}/oven/bake`, { Steps: 1 }, EVENTS, caller.signal);
    await switched(true, false, true);
    expect((await post(`${url}/oven/bake`, { Steps: 1 }, EVENTS)).status).toBe(409);
    caller.abort();
    await switched(true, false, true, false);
  });

  it("lets a detached run go on, and another client follow and cancel it", async () => {
    const { url, switched } = await kitchen();
    const started = await post(`${url}/oven/bake`, { Steps: 2 }, DETACH);
    expect(started.status).toBe(202);
    const at = url + started.headers.get("location");
    await switched(true);
    expect((await post(`${url}/oven/bake`, { Steps: 2 }, DETACH)).status).toBe(409);
    expect((await post(`${url}/oven/bake`, { Steps: 0 }, DETACH)).status).toBe(400);
    const leaving = new AbortController();
    await fetch(at, { headers: EVENTS, signal: leaving.signal });
    leaving.abort();
    const following = await fetch(at, { headers: EVENTS });
    expect(await jsonAt(`${url}/oven/bake`)).toMatchObject({ Runs: [{ Status: "running", Detached: true }] });
    expect(await jsonAt(at, { method: "DELETE" })).toMatchObject({ Status: "cancelled" });
    expect((await eventsIn(following)).at(-1)).toMatchObject(["end", { Fault: { subcode: "OperationCancelled" } }]);
    await switched(true, false);
    expect(await jsonAt(at)).toMatchObject({ Status: "cancelled" });
    expect((await fetch(at.replace(/.{4}$/, "----"))).status).toBe(404);
  });

  it("keeps the last 100 detached runs that have ended", async () => {
    const { node, clock } = await testNode();
    await node.create(heater);
    const client = await node.create(oven);
    for (let Steps = 1; Steps <= 103; Steps++) {
      client.post.bake({ Steps, StepMs: 0 });
      await clock.advance(1);
    }
    const { Runs } = await jsonAt(`${(await node.listen({ port: 0 })).url}/oven/bake`);
    expect([Runs.length, Runs[0].Response]).toEqual([100, { Steps: 4 }]);
  });

  it("lets a viewer follow a run, but neither cancel it nor read its response", async () => {
    const security = path.join(scratchFolder(), "security.xml");
    const user = "<User><Name>Visitor</Name><Token>a-token-for-the-visitor</Token><Role>viewer</Role></User>";
    writeFileSync(security, `<SecuritySettings><Users>${user}</Users></SecuritySettings>`);
    const { url, oven, switched } = await kitchen(undefined, { security });
    const headers = { authorization: "Bearer a-token-for-the-visitor" };
    oven.post.bake({ Steps: 1, StepMs: 0 });
    await switched(true, false);
    await eventually(async () =>
      expect((await jsonAt(`${url}/oven/bake`, { headers })).Runs[0].Status).toBe("succeeded"),
    );
    const [run] = (await jsonAt(`${url}/oven/bake`, { headers })).Runs;
    expect(run).not.toHaveProperty("Response");
    expect((await fetch(url + run.Url, { method: "DELETE", headers })).status).toBe(403);
    expect((await post(`${url}/oven/bake`, { Steps: 1 }, { ...headers, ...DETACH })).status).toBe(403);
  });

  it("is described by OpenAPI and by info --types", async () => {
    const { paths, components } = await jsonAt(`${(await kitchen()).url}/openapi.json`);
    expect(Object.keys(paths["/oven/bake"].post.responses)).toEqual(["200", "202", "default"]);
    expect(Object.keys(paths["/oven/bake/{run}"])).toEqual(["parameters", "get", "delete"]);
    expect(JSON.stringify(components.schemas.Run)).toContain("BakeProgress");
    expect(contractSource([describeContract(Oven)])).toContain(
      "op.action(BakeRequest, BakeResult, { progress: BakeProgress })",
    );
  });
});

describe("dsshost call", () => {
  it("detaches, follows and cancels", async () => {
    const { url, switched } = await kitchen();
    const bake = async (...words: string[]) =>
      JSON.parse(await perform(call, `${url}/oven`, "bake", "--json", ...words));
    await expect(bake("--follow")).rejects.toThrow("/oven bake is not running");
    const { Id } = await bake("Steps=1", "StepMs=0", "--detach");
    expect(await bake("--follow", "--run", Id)).toEqual({ Steps: 1 });
    await bake("Steps=1", "--detach");
    await switched(true, false, true);
    expect(await bake("--cancel")).toMatchObject({ Runs: [{ Status: "cancelled" }] });
    await switched(true, false, true, false);
    await expect(perform(call, `${url}/oven`, "stop", "--cancel")).rejects.toThrow("is no action");
  });

  it("draws a bar that fits the terminal, in which a service's text stays text", () => {
    let written = "";
    const display = new ProgressDisplay({ isTTY: true, columns: 50, write: (text) => !!(written += String(text)) });
    display.show({ Note: `\x9b${"x".repeat(99)}` }, 0.5);
    expect(written).toBe('\r\x1b[2K[############------------] 50%  Note="\\x9bxxxxxxx');
  });
});
