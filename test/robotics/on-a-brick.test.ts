/** The generic services, on the emulated Arduino. */
import { contract, service } from "dsshost";
import { Drive, Motor } from "dsshost/contracts";
import { driveConformance } from "dsshost/robotics";
import { describe, expect, test } from "vitest";
import brickBumper from "../../services/robotics/brick-bumper.js";
import brickDrive from "../../services/robotics/brick-drive.js";
import brickMotor from "../../services/robotics/brick-motor.js";
import { coordinationHeaders } from "../../services/robotics/coordination.js";
import twoMotorDrive from "../../services/robotics/two-motor-drive.js";
import wander from "../../services/robotics/wander.js";
import { faultOf } from "../support.js";
import { PINS, power, robot, STOPPED } from "./arduino.js";

describe("the brick's drive", () => {
  test("passes the drive's conformance tests", async () => {
    const { node, clock, motors } = await robot();
    const drive = await node.find(Drive);
    // One robot serves for all, since the last is the one that drops it.
    for (const { name, run } of driveConformance) {
      await expect(run({ clock, motors, drive }), name).resolves.toBeUndefined();
    }
  });

  test("scales and reverses a motor, and refuses a factor that was meant for other hardware", async () => {
    const { node, drive, clock, motors } = await robot();
    const state = await drive.get();
    Object.assign(state.LeftWheel.MotorState, { PowerScalingFactor: 0.5, ReversePolarity: true });
    await clock.runUntil(drive.replace(state));
    await clock.runUntil(drive.setDrivePower(power(1)));
    await clock.advance(5);
    expect(motors()).toEqual({ left: -0.5, right: 1 });
    const forLego = { path: "/other", state: { RightWheel: { MotorState: { PowerScalingFactor: 100 } } } };
    expect((await faultOf(node.create(brickDrive, forLego))).reason).toContain("RightWheel.MotorState.PowerScaling");
  });
});

describe("the brick's bumpers", () => {
  test("follow a threshold with hysteresis, and announce only changes", async () => {
    const { node, clock, uno } = await robot();
    const Thresholds = [{ HardwareIdentifier: 6, Above: 600, Hysteresis: 100 }];
    const bumper = await node.create(brickBumper, { path: "/eye", state: { Thresholds } });
    const heard: unknown[] = [];
    bumper.subscribe().subscribe(({ op, body }) => op === "update" && heard.push([body.Name, body.Pressed, volts]));
    let volts = 0;
    uno.ground(PINS.button, true);
    for (volts of [2.7, 3.1, 4, 2.7, 2.2]) {
      uno.setVolts(0, volts);
      await clock.advance(55);
    }
    uno.ground(PINS.rightBumper, true);
    await clock.advance(5);
    expect(heard).toEqual([
      ["Light sensor", true, 3.1],
      ["Light sensor", false, 2.2],
      ["Right bumper", true, 2.2],
    ]);
  });

  test("name a sensor that is unknown or lacks its threshold", async () => {
    const { node } = await robot();
    const reasonFor = async (HardwareIdentifier: number) =>
      (await faultOf(node.create(brickBumper, { path: "/eye", state: { Sensors: [{ HardwareIdentifier }] } }))).reason;
    expect(await reasonFor(99)).toContain("The brick has no sensor 99. It has: 3, 4, 5, 6");
    expect(await reasonFor(6)).toContain("Sensor 6 needs a Threshold with Above or Below");
  });
});

describe("the brick's motors", () => {
  async function twoMotors() {
    const rig = await robot();
    const motor = (HardwareIdentifier: number) => rig.node.create(brickMotor, { state: { HardwareIdentifier } });
    return { ...rig, motor, LeftMotor: await motor(1), RightMotor: await motor(2) };
  }

  test("change in one write under the two-motor drive, however late one of them is asked", async () => {
    const { node, clock, uno, motors, LeftMotor, RightMotor } = await twoMotors();
    const late = await node.create(
      service(contract({ id: "http://example.org/2026/12/late.html", extends: Motor }), {
        handlers: {
          async setMotorPower(self, request) {
            await self.sleep(40);
            await RightMotor.setMotorPower(request, { headers: self.headers });
          },
        },
      }),
    );
    const drive = await node.create(twoMotorDrive, { partners: { LeftMotor, RightMotor: late } });
    const rose = new Map<number, number>();
    uno.onEdge = (pin) => void (rose.has(pin) || rose.set(pin, uno.ms));
    await clock.runUntil(drive.setDrivePower(power(1, -1)));
    await clock.advance(3);
    expect(motors()).toEqual({ left: 1, right: -1 });
    // Three bytes lie between the two on the line.
    expect(Math.abs(rose.get(PINS.leftPwm)! - rose.get(PINS.rightPwm)!)).toBeLessThan(1);
  });

  test("are both heard when the two-motor drive stops them", async () => {
    const { node, clock } = await robot();
    const stuck = (path: string, ms: number) => {
      const refuse = () => Promise.reject(new Error(`${path} is stuck`));
      const motor = service(contract({ id: "http://example.org/2026/12/stuck.html", extends: Motor }), {
        handlers: { setMotorPower: (self) => self.sleep(ms).then(refuse) },
      });
      return node.create(motor, { path });
    };
    const partners = { LeftMotor: await stuck("/left", 1), RightMotor: await stuck("/right", 30) };
    const drive = await node.create(twoMotorDrive, { partners });
    expect((await clock.runUntil(faultOf(drive.allStop({})))).reason).toMatch(/left is stuck; .*right is stuck/);
  });

  test("stay still for half of a group, and a stop cancels that half", async () => {
    const { clock, motors, motor, LeftMotor, RightMotor } = await twoMotors();
    const headers = coordinationHeaders({ Count: 2, RequestId: "one" });
    const half = () => faultOf(LeftMotor.setMotorPower({ TargetPower: 1 }, { headers }));
    const cancelled = half();
    await clock.runUntil(LeftMotor.setMotorPower({ TargetPower: 0 }));
    expect((await cancelled).subcode).toBe("OperationCancelled");
    expect((await clock.runUntil(half())).reason).toBe("Only 1 of 2 coordinated requests came within 500 ms");
    const garbled = RightMotor.setMotorPower({ TargetPower: 1 }, { headers: { ActuatorCoordination: "both" } });
    expect((await faultOf(garbled)).reason).toContain("is JSON with a RequestId and a Count, not both");
    expect([motors(), (await LeftMotor.get()).CurrentPower]).toEqual([STOPPED, 0]);
    expect((await faultOf(motor(8))).reason).toContain("The brick has no motor 8. It has: 1, 2");
  });
});

test("the shipped wander manifest backs the Arduino robot away from a bump, and turns it to the other side", async () => {
  const { load, clock, uno, motors } = await robot([wander]);
  await load("wander");
  await clock.advance(20);
  expect(motors()).toEqual({ left: 0.4, right: 0.4 });
  uno.ground(PINS.leftBumper, true);
  await clock.advance(30);
  expect(motors()).toEqual({ left: -0.4, right: -0.4 });
  uno.ground(PINS.leftBumper, false);
  await clock.advance(820);
  expect(motors()).toEqual({ left: 0.4, right: -0.4 });
});
