import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { COUNTER, counterSource, dsshost, manifestOf, projectWith } from "./support.js";

const OVEN = (more: string) => `import { contract, service, t } from "dsshost";
export default service(contract({ id: "urn:oven", state: t.struct("OvenState", {}) }), { path: "/oven", ${more} });`;
const FAILS_LATER = 'start: (self) => void self.after(1000, () => { throw new Error("unplugged"); })';
const FAILS_TO_START = 'start() { throw new Error("unplugged"); }';

it.each([
  ["is dropped for failing", `restart: { limit: 1 }, ${FAILS_LATER}`, true, 1],
  ["fails to start for good", `restart: { limit: 1 }, ${FAILS_TO_START}`, true, 1],
  ["is dropped without the option", `restart: { limit: 1 }, ${FAILS_LATER}`, false, 0],
  ["is still tried again", FAILS_TO_START, true, 0],
])("--exit-on-failure and a service that %s", async (_, oven, isGiven, exitCode) => {
  const folder = projectWith({
    "services/oven.js": OVEN(oven),
    "services/counter.js": counterSource("start: (self) => void (self.state.Count = 7),"),
    "a.xml": manifestOf(COUNTER, "urn:oven"),
  });
  const options = ["--port", "0", "--clock", "virtual", "--for", "60s", ...(isGiven ? ["--exit-on-failure"] : [])];
  const { code, stderr } = await dsshost([...options, "a.xml"], folder).ended;
  expect([code, stderr.includes("the time is up")]).toEqual([exitCode, exitCode === 0]);
  expect(/Stopped by --exit-on-failure\. \/oven has failed: .*unplugged/.test(stderr)).toBe(exitCode === 1);
  expect(readFileSync(path.join(folder, "Counter.xml"), "utf8")).toContain("<Count>7</Count>");
});
