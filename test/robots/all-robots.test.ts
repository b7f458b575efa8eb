/** What the Hemisson, the Stinger and the Create all have to do. Every check is at the fake's motors. */
import { driveConformance } from "dsshost/robotics";
import { describe, expect, test } from "vitest";
import { faultOf } from "../support.js";
import { KINDS, power, robot, STOPPED, workbench } from "./rig.js";

const HALF = { left: 0.5, right: 0.5 };

describe.each(KINDS)("the %s", (kind) => {
  async function moving() {
    const rig = await robot(kind);
    await rig.clock.runUntil(rig.drive.setDrivePower(power(0.5)));
    expect(rig.motors()).toEqual(HALF);
    return rig;
  }

  test("passes the drive's conformance tests", async () => {
    const { clock, motors, odometer, drive, logged } = await robot(kind);
    // One robot serves for all, since the last is the one that drops it.
    for (const { name, run } of driveConformance) {
      await expect(run({ clock, motors, odometer, drive }), name).resolves.toBeUndefined();
    }
    expect(logged("error")).toEqual([]);
  });

  test("turns within a degree, wherever the polls fall", async () => {
    const { clock, odometer, drive } = await robot(kind);
    for (let i = 0; i < 12; i++) {
      await clock.advance(9 * i);
      const before = odometer().degrees;
      await clock.runUntil(drive.rotateDegrees({ Degrees: 20 + i, Power: 0.5 }));
      expect(Math.abs(odometer().degrees - before - 20 - i)).toBeLessThan(1);
    }
  });

  test("wanders: it backs away from an obstacle and turns to the other side", async () => {
    const { load, clock, fake, motors, logged } = await robot(kind);
    await load("wander");
    await clock.advance(2000);
    expect(motors()).toEqual({ left: 0.4, right: 0.4 });
    fake.obstruct(true);
    await clock.advance(250);
    expect(motors()).toEqual({ left: -0.4, right: -0.4 });
    fake.obstruct(false);
    await clock.advance(800);
    expect(motors()).toEqual({ left: 0.4, right: -0.4 });
    await clock.advance(1500);
    expect([motors(), logged("warning")]).toEqual([{ left: 0.4, right: 0.4 }, []]);
  });

  test("stops within 120 ms of a stop that follows a flood", async () => {
    const { clock, drive, motors } = await moving();
    for (let i = 0; i < 200; i++) {
      drive.setDrivePower(power(0.3 + (i % 7) / 10)).catch(() => {});
      await clock.advance(1);
    }
    const stop = drive.allStop({});
    await clock.advance(120);
    expect(motors()).toEqual(STOPPED);
    await clock.runUntil(stop);
  });

  test("stops at a shutdown", async () => {
    const { node, clock, motors, logged } = await moving();
    await clock.runUntil(node.close());
    expect([motors(), logged("error")]).toEqual([STOPPED, []]);
  });

  test("stops when the caller of a move gives up", async () => {
    const { clock, drive, motors } = await robot(kind);
    const move = faultOf(drive.driveDistance({ Distance: 5, Power: 0.5 }, { timeout: 300 }));
    await clock.advance(290);
    expect(motors()).toEqual(HALF);
    await clock.advance(130);
    expect([motors(), (await move).subcode]).toEqual([STOPPED, "ResponseTimeout"]);
  });

  test("faults a move when the cable comes out, and gets only a stop when it is back", async () => {
    const { clock, drive, line, fake, motors } = await robot(kind);
    const move = faultOf(drive.driveDistance({ Distance: 5, Power: 0.5 }));
    await clock.advance(200);
    line.plug(false);
    await clock.runUntil(move);
    expect((await clock.runUntil(faultOf(drive.setDrivePower(power(-0.5))))).subcode).toBe("DestinationUnreachable");
    await clock.advance(1000);
    expect(motors()).toEqual(HALF);
    fake.history.length = 0;
    line.plug(true);
    await clock.advance(3000);
    expect([motors(), fake.history.filter(({ left, right }) => left || right)]).toEqual([STOPPED, []]);
    expect((await drive.get()).DriveState).toBe("Stopped");
    await clock.runUntil(drive.setDrivePower(power(0.5)));
    expect(motors()).toEqual(HALF);
  });

  test("is stopped when its answers cease, and a command that waited meanwhile is never sent", async () => {
    const { clock, drive, line, fake, motors } = await moving();
    let isLost = false;
    line.garble = (bytes, toRobot) => (toRobot ? bytes : ((isLost = true), []));
    while (!isLost) await clock.advance(1);
    const waiting = faultOf(drive.setDrivePower(power(-0.5)));
    await clock.advance(1000);
    expect([motors(), (await waiting).reason]).toEqual([STOPPED, expect.stringMatching(/lost|No answer/)]);
    line.garble = (bytes) => bytes;
    await clock.advance(3000);
    expect(fake.history.filter(({ left }) => left < 0)).toEqual([]);
  });

  test("never gets a command whose HoldFor ran out while the line was busy", async () => {
    const { clock, drive, fake } = await robot(kind);
    await clock.advance(60);
    const sendBehindPoll = async (HoldFor: string) => {
      const send = fake.send;
      let answer: Uint8Array | undefined;
      fake.send = (bytes) => void (answer = bytes);
      while (answer === undefined) await clock.advance(1);
      drive.setDrivePower(power(0.5), { headers: { HoldFor } }).catch(() => {});
      await clock.advance(100);
      (fake.send = send)(answer);
      await clock.advance(600);
      return fake.history.some(({ left }) => left !== 0);
    };
    expect([await sendBehindPoll("50"), await sendBehindPoll("400")]).toEqual([false, true]);
  });

  test("is not taken to be driving after a reset", async () => {
    const { clock, drive, fake, motors } = await moving();
    await clock.advance(70);
    fake.reset();
    await clock.advance(3000);
    expect([motors(), (await drive.get()).DriveState]).toEqual([STOPPED, "Stopped"]);
    await clock.runUntil(drive.setDrivePower(power(0.5)));
    expect(motors()).toEqual(HALF);
  });

  test("stops although the end of a command was lost", async () => {
    const { clock, drive, line, motors } = await robot(kind);
    let text = "";
    line.garble = (bytes, toRobot) => {
      text += toRobot ? Buffer.from(bytes).toString("latin1") : "";
      const isCommand = /(D,5,5|2:50)\r$|\x91\0\xfa/.test(text);
      if (isCommand) line.garble = (bytes) => bytes;
      return isCommand ? bytes.subarray(0, kind === "create" ? 3 : -1) : bytes;
    };
    await clock.runUntil(faultOf(drive.setDrivePower(power(0.5))));
    await clock.advance(3000);
    expect(motors()).toEqual(STOPPED);
    await clock.runUntil(drive.setDrivePower(power(0.5)));
    expect(motors()).toEqual(HALF);
  });

  test("starts without its robot, shows that, and connects later", async () => {
    const { node, clock, line, load, logged } = await workbench(kind);
    line.plug(false);
    await load(kind);
    expect(logged("error")).toEqual(["No robot: The cable is out"]);
    line.plug(true);
    await clock.advance(2000);
    expect(node.log.entries.at(-1)!.Message).toMatch(/^Connected to /);
  });
});
