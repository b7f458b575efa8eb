/** What the Firmata brick offers beyond `Brick`, and links and boards that are unlike an Uno on a cable. */
import { readFileSync } from "node:fs";
import path from "node:path";
import { ExtendedBrick } from "dsshost/contracts";
import { describe, expect, test } from "vitest";
import { firmataBrickOver } from "../../services/hardware/firmata/brick.js";
import { faultOf, testNode } from "../support.js";
import { BRICK_FILE, PINS, power, robot, STOPPED } from "./arduino.js";

describe("the extended brick", () => {
  test("times moves by its calibration, and ends one for a newer command or a caller that has gone", async () => {
    const { node, brick, clock, motors } = await robot();
    expect((await brick.get()).BrickCapabilities).not.toContain("DriveDistance");
    expect((await faultOf(brick.driveDistance({ Distance: 1, Power: 1 }))).reason).toContain("Calibration");
    const geometry = { DistanceBetweenWheels: 0.1, Calibration: [{ Power: 1, Speed: 1 }] };
    await clock.runUntil(brick.replace({ ...(await brick.get()), ...geometry }));
    await clock.advance(250);
    const extended = await node.find(ExtendedBrick);
    expect((await extended.get()).BrickCapabilities).toEqual(expect.arrayContaining(["LEDs", "RotateDegrees"]));
    const stages: string[] = [];
    extended.subscribe().subscribe(({ op, body }) => op === "driveDistance" && stages.push(body.DriveDistanceStage));

    const move = extended.driveDistance({ Distance: -0.05, Power: 0.5 });
    await clock.advance(95);
    expect(motors()).toEqual({ left: -0.5, right: -0.5 });
    await clock.advance(15);
    expect(motors()).toEqual(STOPPED);
    await move;

    const displaced = faultOf(extended.driveDistance({ Distance: 0.05, Power: 1 }));
    await clock.advance(10);
    await clock.runUntil(extended.setDrivePower(power(0.25)));
    await clock.advance(60);
    expect([(await displaced).subcode, motors()]).toEqual(["OperationCancelled", { left: 0.25, right: 0.25 }]);
    expect(stages).toEqual(["Started", "Completed", "Started", "Canceled"]);

    const abandoned = faultOf(extended.rotateDegrees({ Degrees: 3600, Power: 1 }, { timeout: 30 }));
    await clock.advance(20);
    expect(motors()).toEqual({ left: -1, right: 1 });
    await clock.advance(25);
    expect([(await abandoned).subcode, motors()]).toEqual(["ResponseTimeout", STOPPED]);
  });

  test("changes only a pin that is Reconfigurable, to a type that the board has, and saves it", async () => {
    const { brick, clock, uno, root } = await robot();
    const configure = (Type: "DigitalOut" | "AnalogIn") =>
      brick.configureDevices({ Devices: [{ HardwareIdentifier: 5, Type, Function: "LED" }] });
    expect((await faultOf(configure("DigitalOut"))).reason).toMatch(/^Device 5 .* is not Reconfigurable/);
    const state = await brick.get();
    state.Pins.find((pin) => pin.HardwareIdentifier === 5)!.Reconfigurable = true;
    await clock.runUntil(brick.replace(state));
    await clock.advance(250);
    expect((await faultOf(configure("AnalogIn"))).reason).toContain("pin 4 of this board cannot be AnalogInput");
    await clock.runUntil(configure("DigitalOut"));
    expect(uno.duty(PINS.button)).toBe(0);
    await clock.runUntil(brick.setActuators({ Devices: [{ HardwareIdentifier: 5, Value: 1 }] }));
    await clock.advance(5);
    expect(uno.duty(PINS.button)).toBe(1);
    expect(readFileSync(path.join(root, BRICK_FILE), "utf8")).toMatch(/<Pin>4<\/Pin>\s*<Mode>Output</);
  });
});

test("a drive's state is changed and saved without a board, and the answer says so", async () => {
  const { drive, cable, clock, root } = await robot();
  cable.plug(false);
  await clock.advance(5);
  expect((await faultOf(drive.setDrivePower(power(0.5)))).subcode).toBe("DestinationUnreachable");
  await clock.runUntil(drive.replace({ ...(await drive.get()), DistanceBetweenWheels: 0.25 }));
  expect(readFileSync(path.join(root, "Arduino.Drive.Config.xml"), "utf8")).toContain(">0.25<");
});

/** A scripted board of 20 pins. Pin n has analog channel n, of 12 bits, and reads 4000 + n. */
async function distantBoard(latency: number) {
  const link = { latency, received: [] as number[] };
  const pins = Array.from({ length: 20 }, (_, pin) => pin);
  const answerTo = ([kind, pin = 0, enable]: number[]) => {
    if (kind === 0x79) return [0x79, 2, 6];
    if (kind === 0x69) return [0x6a, ...pins];
    if (kind === 0x6b) return [0x6c, ...pins.flatMap(() => [1, 1, 2, 12, 0x7f])];
    if (kind === 0x64 && enable === 1) return [0x6f, pin, (4000 + pin) & 0x7f, (4000 + pin) >> 7, 0];
    return kind === 0x6d ? [0x6e, pin, 1, 0] : undefined;
  };
  const { node, clock } = await testNode();
  const board = firmataBrickOver(async (_, events) => ({
    close: async () => {},
    write(bytes) {
      link.received.push(...bytes);
      for (const [, message] of Buffer.from(bytes)
        .toString("latin1")
        .matchAll(/\xf0([^\xf7]*)\xf7/g)) {
        const answer = answerTo([...Buffer.from(message!, "latin1")]);
        if (answer) clock.setTimer(link.latency, () => events.onData(Uint8Array.from([0xf0, ...answer, 0xf7])));
      }
    },
  }));
  const Pins = [
    { HardwareIdentifier: 1, Pin: "A18", Mode: "AnalogInput" },
    { HardwareIdentifier: 2, Pin: "3", Mode: "Output", Function: "LED" },
  ] as const;
  return { clock, link, brick: await clock.runUntil(node.create(board, { state: { Pins: [...Pins] } })) };
}

test("an analog channel above 15 is asked for and read by the extended messages", async () => {
  const { brick, link } = await distantBoard(1);
  expect((await brick.getSensors()).Devices).toMatchObject([{ Value: 4018, MaxValue: 4095 }]);
  expect(link.received).not.toContain(0xd2);
});

describe("a slow link", () => {
  test.each([220, 600, 1500])("with a round trip of %i ms connects, and then has no timeouts", async (latency) => {
    const { brick, clock } = await distantBoard(latency);
    await clock.runUntil(brick.setLEDs({ LEDs: 1 }));
    const { Timeouts } = (await brick.get()).CommsStats;
    await clock.advance(20_000);
    const CommsStats = { Timeouts, Reconnections: 0, RoundTrip: latency };
    expect(await brick.get()).toMatchObject({ Connected: true, CommsStats });
  });

  test("that was quick at first stays connected, and one that goes silent does not", async () => {
    const { brick, clock, link } = await distantBoard(1);
    link.latency = 500;
    await clock.advance(10_000);
    expect(await brick.get()).toMatchObject({ Connected: true, CommsStats: { Reconnections: 0 } });
    link.latency = 1e6;
    await clock.advance(5000);
    expect((await brick.get()).Connected).toBe(false);
  });
});
