/** A shipped robot's manifest, on a fake behind a modelled serial line and a virtual clock. */
import { cpSync } from "node:fs";
import path from "node:path";
import type { Clock, Service } from "dsshost";
import { Drive } from "dsshost/contracts";
import type { OpenTransport, TransportEvents } from "../../services/devices/line/transport.js";
import createBumper from "../../services/hardware/create/bumper.js";
import createDrive from "../../services/hardware/create/drive.js";
import { createOver } from "../../services/hardware/create/robot.js";
import createStream from "../../services/hardware/create/stream.js";
import { hemissonOver } from "../../services/hardware/serial/hemisson.js";
import stingerInfrared from "../../services/hardware/serial/stinger-infrared.js";
import { stingerOver } from "../../services/hardware/serial/stinger.js";
import brickBumper from "../../services/robotics/brick-bumper.js";
import brickDrive from "../../services/robotics/brick-drive.js";
import tutorial4 from "../../services/robotics/tutorial-4.js";
import wander from "../../services/robotics/wander.js";
import { testNode } from "../support.js";
import { FakeCreate, FakeHemisson, FakeStinger, type FakeRobot } from "./fakes.js";

export const FAKES = { hemisson: FakeHemisson, stinger: FakeStinger, create: FakeCreate };
export type Kind = keyof typeof FAKES;
export const KINDS = Object.keys(FAKES) as Kind[];
export const STOPPED = { left: 0, right: 0 };
export const power = (left: number, right = left) => ({ LeftWheelPower: left, RightWheelPower: right });

/** Bytes take their time at the baud rate. */
export class SerialLine {
  /** What the line does to the bytes of one write. */
  garble = (bytes: Uint8Array, _toRobot: boolean): Iterable<number> => bytes;
  private plugged = true;
  private events: TransportEvents | undefined;
  private readonly busyUntil = [0, 0];

  constructor(
    private readonly robot: FakeRobot,
    private readonly clock: Clock,
  ) {
    robot.send = (bytes) => this.carry(bytes, false, (arrived) => this.events?.onData(arrived));
  }

  open: OpenTransport = async (address, events) => {
    if (!this.plugged) throw new Error("The cable is out");
    if (address.kind !== "serial" || address.baudRate !== this.robot.baud) throw new Error("Wrong baud rate");
    this.events = events;
    return {
      write: (bytes) => this.carry(bytes, true, (arrived) => arrived.forEach((byte) => this.robot.receive(byte))),
      close: async () => void (this.events = undefined),
    };
  };

  plug(plugged: boolean) {
    this.plugged = plugged;
    if (!plugged) this.events?.onEnd("The cable is out");
  }

  private carry(sent: Uint8Array, toRobot: boolean, deliver: (bytes: Uint8Array) => void) {
    const [bytes, now, way] = [Uint8Array.from(this.garble(sent, toRobot)), this.clock.elapsed(), Number(toRobot)];
    this.busyUntil[way] = Math.max(now, this.busyUntil[way]!) + (bytes.length * 10_000) / this.robot.baud;
    if (bytes.length > 0) this.clock.setTimer(this.busyUntil[way] - now, () => deliver(bytes));
  }
}

export async function workbench<K extends Kind>(kind: K, more: readonly Service[] = []) {
  const open: OpenTransport = (address, events) => line.open(address, events);
  const robots = [hemissonOver(open), stingerOver(open), createOver(open)];
  const others = [brickDrive, brickBumper, stingerInfrared, createDrive, createBumper, createStream, wander, tutorial4];
  const base = await testNode({ services: [...robots, ...others, ...more] });
  const { node, clock, root } = base;
  const fake = new FAKES[kind](clock) as InstanceType<(typeof FAKES)[K]>;
  const line = new SerialLine(fake, clock);
  const shipped = path.join(import.meta.dirname, "../../manifests");
  const load = (name: string) => {
    const isOwn = (file: string) => file === shipped || path.basename(file).toLowerCase().startsWith(`${name}.`);
    cpSync(shipped, root, { recursive: true, filter: isOwn });
    return clock.runUntil(node.load(path.join(root, `${name}.manifest.xml`)));
  };
  return { ...base, fake, line, load, motors: () => fake.body.power, odometer: fake.body.odometer };
}

export async function robot<K extends Kind>(kind: K) {
  const bench = await workbench(kind);
  await bench.load(kind);
  return { ...bench, drive: await bench.node.find(Drive) };
}
