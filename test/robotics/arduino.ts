/** The robot of manifests/arduino.manifest.xml around an emulated Uno, on a virtual clock or behind a real socket. */
import { once } from "node:events";
import { cpSync } from "node:fs";
import { createServer, type AddressInfo, type Socket } from "node:net";
import path from "node:path";
import type { Clock, Service } from "dsshost";
import { ContactSensorArray, Drive } from "dsshost/contracts";
import { expect, onTestFinished } from "vitest";
import { realClock } from "../../runtime/ccr/clock.js";
import { firmataBrickOver } from "../../services/hardware/firmata/brick.js";
import { FirmataBrick } from "../../services/hardware/firmata/contract.js";
import type { LineEvents, OpenLine } from "../../services/hardware/firmata/ports.js";
import brickBumper from "../../services/robotics/brick-bumper.js";
import brickDrive from "../../services/robotics/brick-drive.js";
import { testNode } from "../support.js";
import { Uno } from "./uno.js";

export const PINS = { leftPwm: 5, rightPwm: 6, leftBumper: 2, rightBumper: 3, button: 4, buzzer: 11, led: 13 };
export const MOTOR_PINS = [5, 6, 7, 8, 9, 10];
export const BRICK_FILE = "Arduino.Brick.Config.xml";
export const STOPPED = { left: 0, right: 0 };
const BOOT_MS = 2000;

export const power = (left: number, right = left) => ({ LeftWheelPower: left, RightWheelPower: right });

const booted = new Map<string | undefined, Uno>();

/** A file's tests share a board, since it blinks for two seconds before it listens. Connecting resets its pins. */
function runningUno(baudRate = 57_600) {
  const { testPath } = expect.getState();
  const uno = booted.get(testPath) ?? new Uno();
  booted.set(testPath, uno);
  uno.run(Math.max(0, BOOT_MS - uno.ms));
  // The last test may have ended in the middle of a message, whose rest would count as noise.
  let quietSince = uno.ms;
  uno.onByte = () => void (quietSince = uno.ms);
  while (uno.ms - quietSince < 5) uno.run(1);
  uno.onByte = uno.onEdge = () => {};
  uno.setBaudRate(baudRate);
  uno.setVolts(0, 0);
  for (const pin of [PINS.leftBumper, PINS.rightBumper, PINS.button]) uno.ground(pin, false);
  return uno;
}

/** What an L298N makes of the pins, to two decimals. */
export function motorsOf(uno: Uno) {
  const bridge = (pwm: number, forward: number, backward: number) =>
    Math.round(100 * uno.duty(pwm) * (uno.duty(forward) - uno.duty(backward))) / 100 + 0;
  return { left: bridge(5, 7, 8), right: bridge(6, 9, 10) };
}

/** Runs the board in step with a virtual clock. */
export class Cable {
  /** What the line does to each byte, on its way to the board or from it. */
  garble = (byte: number, _toBoard: boolean): number[] => [byte];
  onTick = () => {};
  private plugged = true;
  private events: LineEvents | undefined;

  constructor(
    public uno: Uno,
    clock: Clock,
  ) {
    const tick = () => {
      this.uno.onByte = (byte) => this.events?.onData(Uint8Array.from(this.garble(byte, false)));
      this.uno.run(1);
      this.onTick();
      clock.setTimer(1, tick);
    };
    clock.setTimer(1, tick);
  }

  open: OpenLine = async (_, events) => {
    if (!this.plugged) throw new Error("The cable is out");
    this.events = events;
    return {
      write: (bytes) => this.uno.send([...bytes].flatMap((byte) => this.garble(byte, true))),
      close: async () => void (this.events = undefined),
    };
  };

  plug(plugged: boolean) {
    this.plugged = plugged;
    if (!plugged) this.events?.onEnd("The cable is out");
  }
}

/** Copies, since services write to their state files. */
export function copyManifests(root: string) {
  cpSync(path.join(import.meta.dirname, "../../manifests"), root, {
    recursive: true,
    filter: (file) => /(manifests|\.manifest\.xml|Arduino\.\w+\.Config\.xml)$/.test(file),
  });
}

/** A node with the manifests in its root, on which nothing runs yet. */
export async function workbench(services: readonly Service[] = [], baudRate?: number) {
  const brick = firmataBrickOver((connection, events) => cable.open(connection, events));
  const base = await testNode({ services: [brick, brickDrive, brickBumper, ...services] });
  const uno = runningUno(baudRate);
  const cable = new Cable(uno, base.clock);
  copyManifests(base.root);
  const load = (name: string) => base.clock.runUntil(base.node.load(path.join(base.root, `${name}.manifest.xml`)));
  return { ...base, uno, cable, load, motors: () => motorsOf(cable.uno) };
}

export async function startRobot(bench: Awaited<ReturnType<typeof workbench>>) {
  const { node, load } = bench;
  await load("arduino");
  const [brick, drive] = [await node.find(FirmataBrick), await node.find(Drive)];
  return { ...bench, brick, drive, bumper: await node.find(ContactSensorArray) };
}

export const robot = async (services?: readonly Service[]) => startRobot(await workbench(services));

/** Real time at a fraction of its speed, so that a busy machine is not taken for a lost board or browser. */
export const slowClock = (times: number): Clock => ({
  ...realClock,
  elapsed: () => realClock.elapsed() / times,
  setTimer: (ms, callback) => realClock.setTimer(times * ms, callback),
});

/** A board behind a TCP port of this machine. It runs slowly while its line is quiet, to spare the processor. */
export async function unoOnTcp() {
  const uno = runningUno();
  const sockets = new Set<Socket>();
  let busyUntil = 0;
  const timer = setInterval(() => {
    const sent: number[] = [];
    uno.onByte = (byte) => void (sent.push(byte), (busyUntil = uno.ms + 1));
    for (let ms = 0; ms < 50 && (ms === 0 || uno.isReceiving || uno.ms < busyUntil); ms++) {
      if (uno.isReceiving) busyUntil = uno.ms + 6;
      uno.run(1);
    }
    if (sent.length > 0) for (const socket of sockets) socket.write(Uint8Array.from(sent));
  }, 5);
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on("data", (bytes) => uno.send(bytes)).on("error", () => {});
    socket.on("close", () => sockets.delete(socket));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const hangUp = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => {
    clearInterval(timer);
    hangUp();
    server.close();
  });
  return { uno, hangUp, port: (server.address() as AddressInfo).port, motors: () => motorsOf(uno) };
}
