import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { Brick } from "dsshost/contracts";
import { brickConformance } from "dsshost/robotics";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FirmataBrick } from "../../services/hardware/firmata/contract.js";
import { Reader, type Message } from "../../services/hardware/firmata/protocol.js";
import { faultOf } from "../support.js";
import { BRICK_FILE, MOTOR_PINS, PINS, power, robot, startRobot, STOPPED, workbench } from "./arduino.js";
import { Uno } from "./uno.js";

function edit(root: string, from: string | RegExp, to: string) {
  const file = path.join(root, BRICK_FILE);
  const text = readFileSync(file, "utf8");
  expect(text).toMatch(from);
  writeFileSync(file, text.replace(from, to));
}

async function edited(from: string | RegExp, to: string, baudRate?: number) {
  const bench = await workbench([], baudRate);
  edit(bench.root, from, to);
  return bench;
}

const brickAlone = ({ node, clock }: Awaited<ReturnType<typeof workbench>>) =>
  clock.runUntil(node.create(FirmataBrick, { stateFile: BRICK_FILE }));

describe("StandardFirmata as a generic brick", () => {
  for (const { name, run } of brickConformance) {
    test(name, async () => {
      const { node, clock, uno, motors } = await robot();
      await run({ clock, motors, brick: await node.find(Brick), stimulate: ({ Pin }, on) => uno.ground(Pin, on) });
    });
  }
});

describe("the pins", () => {
  test("carry the LED, the tone and the analog reading", async () => {
    const { brick, clock, uno } = await robot();
    expect(await brick.get()).toMatchObject({ Connected: true, LinkState: "StandardFirmata.ino 2.4" });
    await clock.runUntil(Promise.all([brick.setLEDs({ LEDs: 1 }), brick.playTone({ Duration: 100 })]));
    uno.setVolts(0, 2.5);
    await clock.advance(70);
    expect(uno.duty(PINS.led)).toBe(1);
    expect(uno.duty(PINS.buzzer)).toBeCloseTo(0.5, 1);
    const { Devices } = await brick.getSensors({ HardwareIdentifiers: [6] });
    expect(Devices).toMatchObject([{ Name: "Light sensor", Value: 512, MaxValue: 1023 }]);
    await clock.advance(50);
    expect(uno.duty(PINS.buzzer)).toBe(0);
  });

  test("never have both sides of an H-bridge on while a motor reverses", async () => {
    const { brick, clock, uno, motors } = await robot();
    const high = new Set<number>();
    const shorts: number[] = [];
    let since = uno.ms;
    uno.onEdge = (pin, isHigh) => {
      const wasShorted = (high.has(7) && high.has(8)) || (high.has(9) && high.has(10));
      if (wasShorted && uno.ms > since) shorts.push(uno.ms - since);
      high[isHigh ? "add" : "delete"](pin);
      since = uno.ms;
    };
    for (const level of [1, -1, 0.5, -0.25]) {
      await clock.runUntil(brick.setDrivePower(power(level, -level)));
      await clock.advance(5);
      expect(motors()).toEqual({ left: level, right: -level });
    }
    expect(shorts).toEqual([]);
  });

  test("suit drivers with two PWM inputs, or with one direction input, and a reversed motor", async () => {
    const motor = (id: number, side: string, pins: string) =>
      `<HBridge><HardwareIdentifier>${id}</HardwareIdentifier><Side>${side}</Side>${pins}</HBridge>`;
    const left = motor(1, "Left", "<ForwardPin>5</ForwardPin><BackwardPin>6</BackwardPin>");
    const right = motor(2, "Right", "<PwmPin>9</PwmPin><ForwardPin>D8</ForwardPin><Reversed>true</Reversed>");
    const { brick, clock, uno } = await startRobot(await edited(/<HBridge>[^]*<\/HBridge>/, left + right));
    const duties = async (level: number) => {
      await clock.runUntil(brick.setDrivePower(power(level)));
      await clock.advance(10);
      return [5, 6, 9, 8].map((pin) => Number(uno.duty(pin).toFixed(1)));
    };
    expect(await duties(0.6)).toEqual([0.6, 0, 0.6, 0]);
    expect(await duties(-0.3)).toEqual([0, 0.3, 0.3, 1]);
  });

  test.each([
    ["2.3", "nano"],
    ["2.5", "duemilanove328"],
  ])("work the same with version %s", async (version, image) => {
    const bench = await workbench();
    const uno = (bench.cable.uno = new Uno(image));
    const { brick, bumper, clock, motors } = await startRobot(bench);
    expect((await brick.get()).LinkState).toContain(version);
    uno.ground(PINS.rightBumper, true);
    await clock.runUntil(brick.setDrivePower(power(0.5, -1)));
    await clock.advance(10);
    expect(motors()).toEqual({ left: 0.5, right: -1 });
    expect((await bumper.get()).Sensors.map((sensor) => sensor.Pressed)).toEqual([false, true]);
  });

  test("are all low once the node has stopped", async () => {
    const { node, brick, drive, clock, uno } = await robot();
    await clock.runUntil(Promise.all([drive.setDrivePower(power(1)), brick.setLEDs({ LEDs: 1 })]));
    await clock.runUntil(node.close());
    await clock.advance(3);
    expect([...MOTOR_PINS, PINS.led].filter((pin) => uno.duty(pin) > 0)).toEqual([]);
  });
});

describe("1,000 power commands at 9600 baud, then a stop", () => {
  test.each([
    ["to the brick, all at once", "brick", 1000],
    ["to the drive, five a millisecond", "drive", 5],
  ] as const)("%s: the pins stop within 100 ms, and all are answered", async (name, target, perMs) => {
    const rig = await startRobot(await edited("57600", "9600", 9600));
    const { brick, drive, clock, uno, motors } = rig;
    expect(uno.baudRate).toBe(9615);
    await clock.runUntil(rig[target].setDrivePower(power(0.9)));
    const answers: Promise<string>[] = [];
    for (let i = 0; i < 1000; i++) {
      const level = (i % 3 === 0 ? -1 : 1) * (0.3 + i / 2000);
      const request = rig[target].setDrivePower(power(level, -level));
      answers.push(request.then(() => "done").catch((fault) => fault.subcode));
      if ((i + 1) % perMs === 0) await clock.advance(1);
    }
    expect(MOTOR_PINS.some((pin) => uno.duty(pin) > 0)).toBe(true);

    const sentAt = uno.ms;
    let lastEdge = Infinity;
    uno.onEdge = (pin) => void (MOTOR_PINS.includes(pin) && (lastEdge = uno.ms));
    const stop = target === "drive" ? drive.allStop() : brick.setDrivePower(power(0));
    await clock.advance(300);
    await stop;
    if (process.env.DSS_FIGURES) console.log(`${name}: ${(lastEdge - sentAt).toFixed(1)} ms`);
    expect(lastEdge - sentAt).toBeLessThan(100);
    expect(motors()).toEqual(STOPPED);
    expect(MOTOR_PINS.filter((pin) => uno.duty(pin) > 0)).toEqual([]);
    expect((await Promise.all(answers)).filter((each) => each !== "done" && each !== "OperationCancelled")).toEqual([]);
    expect((await brick.get()).CommsStats).toMatchObject({ Timeouts: 0, NoiseBytes: 0 });
  });
});

describe("a bad line", () => {
  test("has its noise counted and skipped", async () => {
    const { brick, bumper, cable, clock, uno } = await robot();
    const before = (await brick.get()).CommsStats.NoiseBytes;
    // Stray data, a cut-off message, and reports of a port and a channel that are not in use.
    const noise = [0x12, 0x34, 0xf0, 0x6e, 0x95, 0x7f, 0x01, 0xe7, 0x01, 0x01, 0xe0, 0x7f, 0x7f];
    let bursts = 0;
    cable.garble = (byte, toBoard) => (!toBoard && byte === 0x90 && ++bursts ? [...noise, byte] : [byte]);
    uno.ground(PINS.leftBumper, true);
    await clock.advance(30);
    expect((await bumper.get()).Sensors.map((sensor) => sensor.Pressed)).toEqual([true, false]);
    const { CommsStats, Sensors } = await brick.get();
    expect(CommsStats.NoiseBytes - before).toBe(bursts * noise.length);
    expect(Sensors.at(-1)!.Value).toBe(0);
  });

  test("cannot hide the message that follows, whatever the noise and however the bytes are cut up", () => {
    const property = fc.property(fc.uint8Array(), fc.nat(), (noise, cut) => {
      const heard: Message[] = [];
      const reader = new Reader(
        (message) => heard.push(message) > 0,
        () => {},
      );
      const bytes = Uint8Array.of(...noise, 0xe1, 0x05, 0x02);
      reader.read(bytes.subarray(0, cut % bytes.length));
      reader.read(bytes.subarray(cut % bytes.length));
      expect(heard.at(-1)).toEqual({ type: "analog", channel: 1, value: 261 });
    });
    fc.assert(property, { seed: 5 });
  });

  test("that swallows a stop gets it again", async () => {
    const { brick, cable, clock, motors } = await robot();
    await clock.runUntil(brick.setDrivePower(power(1)));
    const until = clock.elapsed() + 50;
    cable.garble = (byte, toBoard) => (toBoard && clock.elapsed() < until ? [] : [byte]);
    await clock.runUntil(brick.setDrivePower(power(0)));
    await clock.advance(3);
    expect(motors()).toEqual(STOPPED);
    expect((await brick.get()).CommsStats.Timeouts).toBe(1);
  });

  test("that garbles only the stop, and not the question after it, is mended within 300 ms", async () => {
    const { brick, cable, clock, motors } = await robot();
    await clock.runUntil(brick.setDrivePower(power(1)));
    let lost = 0;
    cable.garble = (byte, toBoard) => (toBoard && lost++ < 12 ? [] : [byte]);
    await clock.runUntil(brick.setDrivePower(power(0)));
    expect(motors()).toEqual({ left: 1, right: 1 });
    await clock.advance(300);
    expect(motors()).toEqual(STOPPED);
  });

  test("that goes silent faults the command, and does not claim it done", async () => {
    const { brick, cable, clock } = await robot();
    cable.garble = () => [];
    const fault = await clock.runUntil(faultOf(brick.setDrivePower(power(1))));
    expect(fault).toMatchObject({ subcode: "DestinationUnreachable", reason: "The board has stopped answering" });
    await clock.advance(1);
    expect(await brick.get()).toMatchObject({ Connected: false, DrivePower: power(0) });
  });
});

describe("unplugging", () => {
  test("faults a move and commands; a board that boots anew gets its LEDs back, and no power", async () => {
    const { brick, drive, cable, clock, motors, logged } = await robot();
    await clock.runUntil(brick.setLEDs({ LEDs: 1 }));
    const move = faultOf(drive.driveDistance({ Distance: 5, Power: 1 }));
    await clock.advance(20);
    cable.plug(false);
    expect((await clock.runUntil(move)).reason).toContain("the brick has lost its connection");
    expect((await faultOf(brick.getSensors())).reason).toBe("The board is not connected: The cable is out");
    expect((await clock.runUntil(faultOf(drive.setDrivePower(power(1))))).subcode).toBe("DestinationUnreachable");

    cable.uno = new Uno();
    cable.plug(true);
    await clock.advance(2500);
    expect(await brick.get()).toMatchObject({ Connected: true, CommsStats: { Reconnections: 1 } });
    expect([motors(), cable.uno.duty(PINS.led)]).toEqual([STOPPED, 1]);
    expect((await drive.get()).DriveState).toBe("Stopped");
    await clock.runUntil(drive.setDrivePower(power(-1)));
    await clock.advance(3);
    expect(motors()).toEqual({ left: -1, right: -1 });
    expect(logged("error")).toEqual(["No board, trying again every second: The cable is out"]);
  });

  test("before the node stops gets a plain warning", async () => {
    const { node, cable, clock, logged } = await robot();
    cable.plug(false);
    await clock.advance(1);
    await clock.runUntil(node.close());
    expect(logged("warning")).toEqual(["Could not stop the motors: The board is not connected: The cable is out"]);
  });

  test("leaves a board with its own supply running, until the line is back", async () => {
    const { brick, cable, clock, motors } = await robot();
    await clock.runUntil(brick.setDrivePower(power(1)));
    cable.plug(false);
    await clock.advance(10);
    expect(motors()).toEqual({ left: 1, right: 1 });
    cable.plug(true);
    await clock.advance(1100);
    expect(motors()).toEqual(STOPPED);
  });
});

describe("the state file", () => {
  test.each([
    ["<Pin>2<", "<Pin>5<", '"Left bumper" and "Left motor" both have pin 5'],
    ["<Pin>2<", "<Pin>two<", '"Left bumper": expected a pin such as 13 or A0, but got "two"'],
    ["Identifier>3<", "Identifier>1<", '"Left bumper" and "Left motor" both have HardwareIdentifier 1'],
    ["<BaudRate>", "<Host>127.0.0.1</Host><BaudRate>", "Give SerialPort or Host, not both"],
    [/57600([^]*)>50</, "1200$1>20<", "reading 1 analog input at 1200 baud needs at least 50 ms, but got 20"],
  ])("with %s as %s stops the brick from starting", async (from, to, reason) => {
    expect((await faultOf(brickAlone(await edited(from, to)))).reason).toContain(reason);
  });

  test("with a pin that the board cannot use so gets a list of those that it can", async () => {
    const brick = await brickAlone(await edited("<PwmPin>5", "<PwmPin>12"));
    expect(await brick.get()).toMatchObject({
      Connected: false,
      LinkState: '"Left motor": pin 12 of this board cannot be Pwm. These can: 3, 5, 6, 9, 10, 11',
    });
  });

  test("takes a new setting and no readings, and a bad replace changes nothing", async () => {
    const { brick, root, clock, motors } = await robot();
    const text = () => readFileSync(path.join(root, BRICK_FILE), "utf8");
    const before = text();
    await clock.runUntil(Promise.all([brick.setDrivePower(power(1)), brick.configureBrick({ PollingInterval: 80 })]));
    expect(text()).toBe(before.replace(">50<", ">80<"));

    const state = await brick.get();
    const twice = { ...state, Motors: [state.Motors[0]!, state.Motors[0]!] };
    expect((await faultOf(brick.replace(twice))).reason).toContain("both have HardwareIdentifier 1");
    expect(motors()).toEqual({ left: 1, right: 1 });

    state.Motors[0]!.Reversed = true;
    await clock.runUntil(brick.replace(state));
    expect(text()).toBe(before.replace(">50<", ">80<").replace("<Reversed>false", "<Reversed>true"));
    await clock.advance(200);
    expect(motors()).toEqual(STOPPED);
    await clock.runUntil(brick.setDrivePower(power(1)));
    await clock.advance(3);
    expect(motors()).toEqual({ left: -1, right: 1 });
  });
});
