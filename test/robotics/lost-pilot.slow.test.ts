/** A robot whose pilot runs in another process, on the real clock. The tests watch the wheels and the pins. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createNode, type Service } from "dsshost";
import { ContactSensorArray, Drive } from "dsshost/contracts";
import { SimulationEngine, simulationEngine } from "dsshost/simulation";
import { describe, expect, onTestFinished, test } from "vitest";
import firmataBrick from "../../services/hardware/firmata/brick.js";
import brickBumper from "../../services/robotics/brick-bumper.js";
import brickDrive from "../../services/robotics/brick-drive.js";
import { worldOf } from "../../services/simulation/engine/world-handles.js";
import { AnyBase } from "../../services/simulation/robots/drive-base.js";
import simulatedDrive from "../../services/simulation/robots/drive-service.js";
import simulatedBumper from "../../services/simulation/sensors/bumper-service.js";
import simulatedCamera from "../../services/simulation/sensors/camera-service.js";
import simulatedLaser from "../../services/simulation/sensors/laser-service.js";
import { shipped } from "../simulation/robots.js";
import { eventually, scratchFolder } from "../support.js";
import { BRICK_FILE, copyManifests, MOTOR_PINS, unoOnTcp } from "./arduino.js";
import { network } from "./network.js";

/** Longer than a hold, and much shorter than the silence after which a link closes. */
const PAST_HOLD_MS = 600;
/** A hold, the braking and a busy machine fit into this. A link's heartbeat does not. */
const STOP_WITHIN_MS = 2500;

async function robotNode(services: readonly Service[]) {
  const root = scratchFolder();
  const node = await createNode({ root, services, log: { stream: false } });
  onTestFinished(() => node.close());
  return { node, root };
}

/** `motion` grows for as long as the robot moves. */
const ROBOTS = {
  async "the simulated Pioneer"() {
    const { node } = await robotNode([
      simulationEngine,
      simulatedDrive,
      simulatedBumper,
      simulatedLaser,
      simulatedCamera,
    ]);
    await node.load(shipped("pioneer"));
    const world = await worldOf(await node.find(SimulationEngine));
    const wheels = AnyBase.of(world.find("P3DXMotorBase")!)!;
    const turned = () => Math.abs(wheels.angle("left")) + Math.abs(wheels.angle("right"));
    return { node, motion: turned, slack: 0.02 };
  },
  async "the emulated Arduino"() {
    const { uno, port } = await unoOnTcp();
    const { node, root } = await robotNode([firmataBrick, brickDrive, brickBumper]);
    copyManifests(root);
    const file = path.join(root, BRICK_FILE);
    const overTcp = `<Host>127.0.0.1</Host><TcpPort>${port}</TcpPort>`;
    writeFileSync(file, readFileSync(file, "utf8").replace(/<SerialPort>.*/, overTcp));
    await node.load(path.join(root, "arduino.manifest.xml"));
    let pulses = 0;
    uno.onEdge = (pin, high) => void (high && MOTOR_PINS.includes(pin) && pulses++);
    return { node, motion: () => pulses, slack: 0 };
  },
};

describe.each(Object.entries(ROBOTS))("%s", (robot, build) => {
  async function driven(name: string) {
    const { node, motion, slack } = await build();
    const link = await network((await node.listen({ port: 0 })).url);
    const through = ({ uri }: { uri: string }) => link.url + new URL(uri, link.url).pathname;
    const [drive, Bumper] = [through(await node.find(Drive)), through(await node.find(ContactSensorArray))];
    const partners = {
      wander: { Drive: drive, Bumper },
      "tutorial-4": { Drive: drive },
      "drive-in-square": { DriveDifferentialTwoWheel: drive },
    }[name];
    const script = path.join(import.meta.dirname, "pilot-process.js");
    const pilot = fork(script, [name, JSON.stringify(partners), scratchFolder()], { execArgv: [] });
    onTestFinished(() => void pilot.kill("SIGKILL"));
    await once(pilot, "message");
    if (name === "tutorial-4") pilot.send("forward");

    async function movesWithin(ms: number) {
      const before = motion();
      await sleep(ms);
      return Math.abs(motion() - before) > slack;
    }
    await eventually(async () => expect(await movesWithin(100)).toBe(true));
    async function expectStop() {
      const began = performance.now();
      await eventually(async () => expect(await movesWithin(200)).toBe(false));
      expect(performance.now() - began).toBeLessThan(STOP_WITHIN_MS);
    }
    return { pilot, link, movesWithin, expectStop, drive: await node.find(Drive) };
  }

  test.each([
    ["dropped", "wander"],
    ["killed", "tutorial-4"],
  ])("stops when its pilot is %s: %s", async (how, name) => {
    const { pilot, expectStop } = await driven(name);
    if (how === "killed") pilot.kill("SIGKILL");
    else pilot.send("drop");
    await expectStop();
  });

  // Each case takes seconds of real time, so only one robot meets every pilot.
  test.each(robot === "the simulated Pioneer" ? ["wander", "tutorial-4", "drive-in-square"] : ["wander"])(
    "stops when %s is cut off, and stands when the link is back",
    async (name) => {
      const { pilot, link, movesWithin, expectStop, drive } = await driven(name);
      link.goSilent();
      if (name === "tutorial-4") pilot.send("backward");
      await expectStop();
      if (name === "drive-in-square") expect((await drive.get()).DriveDistanceStage).toBe("Canceled");
      // The pilot is frozen, so that all that arrives is old, and no stop follows it.
      pilot.kill("SIGSTOP");
      await sleep(PAST_HOLD_MS);
      expect(link.heldBack()).toBeGreaterThan(0);
      link.comeBack();
      expect([await movesWithin(PAST_HOLD_MS), link.heldBack()]).toEqual([false, 0]);
    },
  );
});
