/** The robots' manifests under the real command, and the Stinger's distances in Chromium. The robots are fakes. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { noChromium, useBrowser } from "../console/browser.js";
import { eventually, scratchFolder } from "../support.js";
import type { FakeRobot } from "./fakes.js";
import { FAKES, KINDS, STOPPED } from "./rig.js";

const noSocat = spawnSync("socat", ["-V"]).error !== undefined;
if (noSocat && process.env.CI === "true") throw new Error("Install socat (apt-get install socat).");

const open = useBrowser();
const clock = { elapsed: () => performance.now() };

async function overTcp(fake: FakeRobot) {
  const server = createServer({ noDelay: true }, (socket) => {
    fake.send = (bytes) => void socket.write(bytes);
    socket.on("data", (bytes: Buffer) => bytes.forEach((byte) => fake.receive(byte))).on("error", () => {});
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return `tcp://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function overSerialPort(fake: FakeRobot) {
  const device = path.join(scratchFolder(), "ttyRobot");
  const far = `TCP:${new URL(await overTcp(fake)).host},nodelay`;
  const socat = spawn("socat", [`PTY,link=${device},rawer`, far], { stdio: "ignore" });
  onTestFinished(() => void socat.kill());
  await eventually(() => expect(existsSync(device)).toBe(true));
  return `serial://${device}`;
}

function dsshost(...args: string[]) {
  const bin = path.join(import.meta.dirname, "../../bin/dsshost.js");
  const child = spawn(process.execPath, [bin, ...args, "--port", "0"], { cwd: scratchFolder() });
  onTestFinished(() => void child.kill("SIGKILL"));
  const run = { child, output: "" };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (run.output += text));
  return run;
}

test.skipIf(noSocat).each(KINDS)("dsshost %s wander drives, backs off, and stops on SIGTERM", async (kind) => {
  const fake = new FAKES[kind](clock);
  const run = dsshost(kind, "wander", "--param", `Url=${await overSerialPort(fake)}`);
  await eventually(() => expect(fake.body.power, run.output).toEqual({ left: 0.4, right: 0.4 }));
  fake.obstruct(true);
  await eventually(() => expect(fake.body.power, run.output).toEqual({ left: -0.4, right: -0.4 }));
  run.child.kill("SIGTERM");
  const [code] = await once(run.child, "exit");
  expect([code, fake.body.power], run.output).toEqual([0, STOPPED]);
});

test.skipIf(noChromium)("drive by wire shows the Stinger's distances, and drives it", async () => {
  const fake = new FAKES.stinger(clock);
  const run = dsshost("stinger", "robotics-tutorial-4", "--param", `Url=${await overTcp(fake)}`);
  const url = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(run.output)![0]);
  await eventually(async () => expect((await fetch(`${url}/roboticstutorial4`)).ok).toBe(true));
  const page = await open(`${url}/roboticstutorial4`);
  const distances = () => page.locator(".distances dd").allTextContents();
  await eventually(async () => expect(await distances()).toEqual(["40 cm", "80 cm", "25 cm"]));
  fake.obstruct(true);
  await eventually(async () => expect(await distances()).toEqual(["11 cm", "80 cm", "25 cm"]));
  await page.keyboard.down("ArrowUp");
  await eventually(() => expect(fake.history).toContainEqual(expect.objectContaining({ left: 0.75, right: 0.75 })));
});
