/** What is particular to the Hemisson, the Stinger or the Create. */
import { chmodSync, cpSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { contract, service, t } from "dsshost";
import { Brick, ContactSensorArray, Drive, ExtendedBrick } from "dsshost/contracts";
import { brickConformance } from "dsshost/robotics";
import { describe, expect, test } from "vitest";
import { IRobot } from "../../services/hardware/create/contract.js";
import { IRobotDrive } from "../../services/hardware/create/drive.js";
import { IRobotStream } from "../../services/hardware/create/stream.js";
import { Hemisson } from "../../services/hardware/serial/hemisson.js";
import { Stinger } from "../../services/hardware/serial/stinger-contract.js";
import { RoboticsTutorial4 } from "../../services/robotics/tutorial-4.js";
import { corpus, noCorpus } from "../corpus.js";
import { faultOf } from "../support.js";
import { power, robot, STOPPED, workbench } from "./rig.js";

const Url = "serial:///dev/ttyUSB0";

describe("the Hemisson", () => {
  test("passes the brick's conformance tests, and never hangs", async () => {
    const { node, clock, motors, fake } = await robot("hemisson");
    const brick = await node.find(Brick);
    for (const { name, run } of brickConformance) {
      const stimulate = ({ HardwareIdentifier }: { HardwareIdentifier: number }) =>
        void (fake.switches ^= 1 << (HardwareIdentifier - 30));
      await expect(run({ clock, motors, brick, stimulate }), name).resolves.toBeUndefined();
    }
    expect(fake.hasHung).toBe(false);
  });

  test("lights, sounds and reads through noise, and is dark and silent after a drop", async () => {
    const { node, clock, fake, line } = await robot("hemisson");
    const brick = await node.find(Hemisson);
    line.garble = (bytes, toRobot) => (toRobot ? bytes : [...Buffer.from("&?\r\n"), ...bytes]);
    fake.proximity[5] = 77;
    await clock.runUntil(Promise.all([brick.setLEDs({ LEDs: 0b110 }), brick.playTone({ Duration: 5000 })]));
    await clock.advance(250);
    expect([fake.leds, fake.buzzer]).toEqual(["0,1,1", true]);
    const { Sensors, CommsStats } = await brick.get();
    expect(Sensors.slice(5, 8).map(({ Value }) => Value)).toEqual([77, 13, 10]);
    expect([CommsStats.NoiseBytes > 0, CommsStats.Timeouts]).toEqual([true, 0]);
    await clock.runUntil(brick.drop());
    expect([fake.leds, fake.buzzer, fake.hasHung]).toEqual(["0,0,0", false, false]);
  });

  test("refuses a bad Url, and keeps its connection", async () => {
    const { node } = await robot("hemisson");
    const brick = await node.find(Hemisson);
    const { reason } = await faultOf(brick.replace({ ...(await brick.get()), Url: "COM3" }));
    expect(reason).toMatch(/^Url: "COM3" is not a device's URL/);
    expect(await brick.get()).toMatchObject({ Connected: true, LinkState: "HemiOS_v_1.50" });
  });
});

describe("the Stinger", () => {
  test("passes the brick's conformance tests", async () => {
    const { node, clock, motors, fake } = await workbench("stinger");
    const Pins = [{ Pin: 4, Type: "DigitalIn", Function: "Switch" } as const];
    await clock.runUntil(node.create(Stinger, { state: { Url, Pins } }));
    const brick = await node.find(Brick);
    for (const { name, run } of brickConformance) {
      const stimulate = ({ Pin }: { Pin: number }, on: boolean) => void (fake.pins[Pin] = Number(on));
      await expect(run({ clock, motors, brick, stimulate }), name).resolves.toBeUndefined();
    }
  });

  test("gives drive by wire its three distances, for as long as it is connected", async () => {
    const { node, clock, load, fake, line } = await robot("stinger");
    await load("robotics-tutorial-4");
    const pilot = await node.find(RoboticsTutorial4);
    await clock.advance(100);
    expect(await pilot.get()).toMatchObject({ IRLeft: 0.4, IRFront: 0.8, IRRight: 0.25 });
    fake.analog[1] = 1000;
    await clock.advance(100);
    expect((await pilot.get()).IRFront).toBe(0.1);
    line.plug(false);
    await clock.advance(10);
    expect(await pilot.get()).toEqual({ MotorEnabled: true });
  });

  test("makes an output of a reconfigurable input, and saves only its settings", async () => {
    const { node, clock, fake, root } = await robot("stinger");
    const brick = await node.find(Stinger);
    const Pins = [
      { Name: "", Pin: 4, Type: "DigitalIn", Function: "Other", Location: "Rear", Reconfigurable: true },
    ] as const;
    await clock.runUntil(brick.replace({ ...(await brick.get()), Pins: [...Pins] }));
    const configure = (HardwareIdentifier: number, Type: "DigitalOut" | "AnalogIn") =>
      brick.configureDevices({ Devices: [{ HardwareIdentifier, Type, Function: "Other" }] });
    expect((await faultOf(configure(24, "AnalogIn"))).reason).toContain("not AnalogIn");
    expect((await faultOf(configure(1, "DigitalOut"))).reason).toBe("Device 1 (Left motor) is not Reconfigurable");
    await clock.runUntil(configure(24, "DigitalOut"));
    await clock.runUntil(brick.setActuators({ Devices: [{ HardwareIdentifier: 24, Value: 1 }] }));
    expect(fake.pins[4]).toBe(1);
    const saved = readFileSync(path.join(root, "Stinger.Brick.Config.xml"), "utf8");
    expect([saved.includes("<Type>DigitalOut<"), saved.includes("infrared")]).toEqual([true, false]);
  });

  test("is stopped all the same if it refuses the stop that ends a move", async () => {
    const { node, clock, fake, motors } = await robot("stinger");
    const brick = await node.find(ExtendedBrick);
    fake.refuses = /^pwm 1:0/;
    const move = faultOf(brick.driveDistance({ Distance: 0.05, Power: 0.5 }));
    expect((await clock.runUntil(move)).reason).toContain('The board refused "pwm 1:0 2:0"');
    expect(motors()).toEqual({ left: 0.5, right: 0.5 });
    await clock.advance(500);
    expect(motors()).toEqual(STOPPED);
  });
});

describe("the Create", () => {
  test("shows its battery and its travel, and is left able to charge", async () => {
    const { node, clock, drive, fake } = await robot("create");
    const create = await node.find(IRobot);
    await clock.runUntil(drive.driveDistance({ Distance: -0.3, Power: 1 }));
    await clock.advance(100);
    const { Mode, Power, Pose } = await create.get();
    expect([Mode, Power]).toMatchObject(["Safe", { Voltage: 16_200, Current: -350, Temperature: 27, Charge: 2100 }]);
    expect(Math.abs(Pose.Distance + 300)).toBeLessThan(3);
    await clock.runUntil(create.drop());
    expect(fake.mode).toBe(1);
  });

  test("cancels a move at a cliff, refuses to go on, and backs away", async () => {
    const { node, clock, drive, fake, motors } = await robot("create");
    const move = faultOf(drive.driveDistance({ Distance: 2, Power: 0.5 }));
    await clock.advance(200);
    fake.packets[10] = 1;
    fake.protect();
    expect((await clock.runUntil(move)).reason).toContain("stopped itself");
    expect((await clock.runUntil(faultOf(drive.setDrivePower(power(0.5))))).reason).toContain("at a cliff");
    await clock.advance(100);
    const { Sensors } = await (await node.find(ContactSensorArray)).get();
    expect(Sensors.filter(({ Pressed }) => Pressed).map(({ Name }) => Name)).toEqual(["Front left cliff"]);
    await clock.runUntil(drive.setDrivePower(power(-0.2)));
    expect(motors()).toEqual({ left: -0.2, right: -0.2 });
  });

  test("takes the original's stream service and partner names", async () => {
    const { node, clock, motors } = await workbench("create");
    const irobotstream = await node.create(IRobotStream, { state: { Url } });
    const create = await clock.runUntil(node.create(IRobot, { partners: { irobotstream } }));
    const drive = await node.create(IRobotDrive, { partners: { iRobotUpdates: create, Create: create } });
    await clock.runUntil(drive.setDrivePower(power(0.2, -1)));
    expect(motors()).toEqual({ left: 0.2, right: -1 });
  });

  describe.skipIf(noCorpus)("from other people's manifests", () => {
    const manifests = (noCorpus ? [] : readdirSync(corpus!, { recursive: true, encoding: "utf8" })).filter(
      (name) => /manifest\.xml$/i.test(name) && readFileSync(path.join(corpus!, name), "utf8").includes("/irobot.html"),
    );

    test("there are some", () => expect(manifests.length).toBeGreaterThanOrEqual(3));

    test.each(manifests)("%s drives once it has a Url", async (name) => {
      // One of them also starts a service of its authors' own.
      const id = "http://www.roboteducation.org/schemas/2008/06/vector.html";
      const vector = service(contract({ id, state: t.struct("VectorState", {}) }), { multiple: true });
      const { node, clock, root, motors } = await workbench("create", [vector]);
      cpSync(path.join(corpus!, path.dirname(name)), root, { recursive: true });
      const file = readdirSync(root).find((each) => /^irobot\w*\.config/i.test(each))!;
      chmodSync(path.join(root, file), 0o644);
      await clock.runUntil(node.load(path.join(root, path.basename(name))));
      const create = await node.find(IRobot);
      expect((await create.get()).LinkState).toMatch(/^SerialPort \d is a port of Windows. Set Url/);
      await clock.runUntil(create.replace({ ...(await create.get()), Url }));
      await clock.runUntil((await node.find(Drive)).setDrivePower(power(0.5)));
      expect(motors()).toEqual({ left: 0.5, right: 0.5 });
      expect(readFileSync(path.join(root, file), "utf8")).toMatch(
        /B_Hz_493p9[^]*<Url>serial:|<Url>serial:[^]*B_Hz_493p9/,
      );
    });
  });
});
