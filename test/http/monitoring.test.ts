import { spawnSync } from "node:child_process";
import { contract, op, service, t } from "dsshost";
import { expect, test } from "vitest";
import { burner } from "../fixtures/recording/kiln.js";
import { bearer, rule, securedRoot, settings, TOKENS, user } from "./access-support.js";
import { faultOf, gate, testNode } from "../support.js";

const lacksPromtool = spawnSync("promtool", ["--version"]).status !== 0 && process.env.CI !== "true";
if (lacksPromtool) console.warn("Skipping the check of /metrics. Install promtool: apt-get install prometheus");

const Empty = t.struct("Empty", {});
const Door = contract({
  id: 'urn:test:"door\\',
  state: Empty,
  operations: { jam: op.update(Empty), snap: op.submit(Empty) },
});
const doorUntil = (freed: Promise<void>) =>
  service(Door, {
    path: "/door",
    restart: { limit: 1 },
    handlers: { jam: () => freed, snap: (self) => void self.after(0, () => Promise.reject(new Error("Snapped"))) },
  });

async function scraped() {
  const { node, clock } = await testNode();
  const { url } = await node.listen({ port: 0 });
  const scrape = async (query = "") => (await fetch(`${url}/metrics${query}`)).text();
  await node.create(doorUntil(Promise.resolve()));
  const heater: any = await node.create(burner);
  const plain = await scrape();
  const wasActive = node.runtime.events.active;
  await scrape("?timings=true");
  await clock.runUntil(heater.measure({ Takes: 20 }));
  await faultOf(heater.setHeat({ Value: -1 }));
  return { plain, wasActive, timed: await scrape("?timings=true") };
}

test("/metrics counts requests and faults for nothing, and times handlers when asked to", async () => {
  const { plain, wasActive, timed } = await scraped();
  expect([wasActive, plain.includes("duration")]).toEqual([false, false]);
  expect(timed.split("\n")).toEqual(
    expect.arrayContaining([
      'dsshost_requests_total{service="/burner"} 2',
      'dsshost_faults_total{service="/burner"} 1',
      'dsshost_service_health{service="/burner",health="faulting"} 1',
      'dsshost_handler_duration_seconds_bucket{service="/burner",operation="measure",le="0.01"} 0',
      'dsshost_handler_duration_seconds_bucket{service="/burner",operation="measure",le="0.05"} 1',
      'dsshost_handler_duration_seconds_sum{service="/burner",operation="measure"} 0.02',
      'dsshost_queue_duration_seconds_count{service="/burner",operation="setHeat"} 1',
    ]),
  );
});

test.skipIf(lacksPromtool)("promtool accepts /metrics", async () => {
  const { status, stdout, stderr } = spawnSync("promtool", ["check", "metrics"], {
    input: (await scraped()).timed,
    encoding: "utf8",
  });
  expect([status, stdout + stderr]).toEqual([0, ""]);
});

test("/healthz fails while a service is blocked or restarting, and after one has failed for good", async () => {
  const { node, clock } = await testNode();
  const { url } = await node.listen({ port: 0 });
  const health = () => fetch(`${url}/healthz`).then(async (response) => [response.status, await response.json()]);
  const well = [200, { status: "ok", problems: [] }];
  const unwell = (health: string, reason: string, forMs: number) => {
    const since = new Date(clock.now() - forMs).toISOString();
    const problem = { service: "/door", health, reason: expect.stringContaining(reason), since, forMs };
    return [503, { status: "unhealthy", problems: [problem] }];
  };
  const freed = gate();
  const door = await node.create(doorUntil(freed.opened));
  door.post.jam();
  door.post.jam();
  expect(await health()).toEqual(well);
  await clock.advance(2000);
  expect(await health()).toEqual(unwell("blocked", "jam holds the lock", 2000));
  freed.open();
  await door.snap();
  await clock.advance(0);
  expect(await health()).toEqual(unwell("restarting", "Snapped", 0));
  await clock.advance(1000);
  expect(await health()).toEqual(well);
  await door.snap();
  await clock.advance(0);
  expect(await health()).toEqual(unwell("failed", "Snapped", 0));
  await node.create(doorUntil(freed.opened));
  expect(await health()).toEqual(well);
});

test("with tokens, a probe learns only the status, and a scraper only of the services that it may read", async () => {
  const rules = `<Rules>${rule("/metrics", "viewer")}${rule("/burner", "viewer")}</Rules>`;
  const { root, security } = securedRoot(settings([user("pro", TOKENS.viewer, rules)]));
  const { node } = await testNode({ root });
  const { url } = await node.listen({ port: 0, security });
  await node.create(burner);
  expect(await (await fetch(`${url}/healthz`)).json()).toEqual({ status: "ok" });
  expect((await fetch(`${url}/metrics`)).status).toBe(401);
  const text = await (await fetch(`${url}/metrics`, { headers: bearer(TOKENS.viewer) })).text();
  expect(new Set(text.match(/service="[^"]*"/g))).toEqual(new Set(['service="/burner"']));
});

test("a service at /metrics keeps its path", async () => {
  const { node } = await testNode();
  const { url } = await node.listen({ port: 0 });
  await node.create(burner, { path: "/metrics" });
  expect(await (await fetch(`${url}/metrics`)).json()).toMatchObject({ Heat: 0 });
});
