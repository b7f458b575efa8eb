/** What reaches the motors when a service ends, and when a command has waited too long. */
import { contract, op, partner, service, t } from "dsshost";
import { Brick, Drive } from "dsshost/contracts";
import { describe, expect, test } from "vitest";
import brickDrive from "../../services/robotics/brick-drive.js";
import brickMotor from "../../services/robotics/brick-motor.js";
import { coordinationHeaders } from "../../services/robotics/coordination.js";
import driveInSquare from "../../services/robotics/drive-in-square.js";
import tutorial3 from "../../services/robotics/tutorial-3.js";
import tutorial4 from "../../services/robotics/tutorial-4.js";
import twoMotorDrive from "../../services/robotics/two-motor-drive.js";
import wander from "../../services/robotics/wander.js";
import { faultOf, gate, testNode } from "../support.js";
import { MOTOR_PINS, PINS, power, robot, STOPPED } from "./arduino.js";
import { BODIES, Body, driveOn } from "./body.js";
import { slowToStop } from "./slow-to-stop.js";
import { bumperService } from "./stand-ins.js";

const STOPPING = "its service is being dropped or shut down";

async function rover() {
  const rig = await testNode();
  const body = new Body(rig.clock, BODIES.massless);
  const drive = await rig.node.create(driveOn(body), { state: { DistanceBetweenWheels: body.build.track } });
  await rig.node.create(bumperService);
  return { ...rig, body, drive };
}

describe("at a shutdown", () => {
  test("a drive stops while its pilot is still busy, and then takes only stops", async () => {
    const { node, clock, body } = await rover();
    const outcomes: unknown[] = [];
    const Pilot = contract({
      id: "http://example.org/2026/12/stubborn.html",
      state: t.struct("StubbornState", {}),
      operations: { go: op.update(t.struct("GoRequest", {})) },
    });
    const stubborn = service(Pilot, {
      partners: { Drive: partner(Drive, "UseExisting") },
      handlers: {
        async go(self) {
          const drive = self.partners.Drive;
          await drive.setDrivePower(power(1));
          await self.sleep(1000);
          for (const request of [
            () => drive.enableDrive({ Enable: true }),
            () => drive.setDrivePower(power(1)),
            () => drive.driveDistance({ Distance: 1, Power: 1 }),
            () => drive.setDrivePower(power(0)),
            () => drive.allStop(),
          ]) {
            outcomes.push(await request().catch((error: Error) => error.message));
          }
        },
      },
    });
    const going = (await node.create(stubborn)).go();
    await clock.advance(100);
    expect(body.power).toEqual({ left: 1, right: 1 });
    const [closing, place] = [node.close(), body.odometer()];
    await clock.runUntil(Promise.all([going, closing]));
    const refused = expect.stringContaining(`The drive will not move: ${STOPPING}`);
    expect([body.odometer(), outcomes]).toEqual([place, [undefined, refused, refused, undefined, undefined]]);
  });

  test.each([
    ["wander", wander],
    ["tutorial 3", tutorial3],
    ["tutorial 4", tutorial4],
    ["drive-in-square", driveInSquare],
  ])("%s reports no trouble, however long it outlives the motors", async (_, pilot) => {
    const { node, clock, body, logged } = await rover();
    const client = await node.create(pilot as typeof tutorial4);
    if (pilot === tutorial4) await client.forward({});
    await slowToStop(node, pilot.contract, client);
    await clock.advance(300);
    expect(body.power.left).toBeGreaterThan(0);
    const [closing, place] = [node.close(), body.odometer()];
    await clock.runUntil(closing);
    expect([body.odometer(), logged("error"), logged("warning")]).toEqual([place, [], []]);
  });

  test("a drive takes a stop over HTTP, and nothing else", async () => {
    const { node, clock, body, drive } = await rover();
    await node.listen({ port: 0 });
    const url = node.url + new URL(drive.uri, node.url).pathname;
    await slowToStop(node, Drive, drive);
    const closing = node.close();
    const post = async (name: string, body: object) =>
      (
        await fetch(`${url}/${name}`, {
          method: "POST",
          headers: { "content-type": "application/json" },
          body: JSON.stringify(body),
        })
      ).status;
    const [stop, move] = [await post("allStop", {}), await post("setDrivePower", power(1))];
    expect([stop, move, body.power]).toEqual([204, 503, STOPPED]);
    await clock.runUntil(closing);
  });

  test("a brick stops its motors at once and for good, and keeps its LED for its dependants", async () => {
    const { node, clock, brick, uno, motors, logged } = await robot();
    await clock.runUntil(Promise.all([brick.setDrivePower(power(1)), brick.setLEDs({ LEDs: 1 })]));
    let refusal = "";
    await slowToStop(
      node,
      Brick,
      brick,
      async (brick) => void (refusal = (await faultOf(brick.setDrivePower(power(1)))).reason),
    );
    await clock.advance(5);
    expect(motors()).toEqual({ left: 1, right: 1 });
    const closing = node.close();
    await clock.advance(20);
    expect([motors(), uno.duty(PINS.led)]).toEqual([STOPPED, 1]);
    await clock.runUntil(closing);
    expect([refusal, logged("error"), logged("warning")]).toEqual([`The brick will not move: ${STOPPING}`, [], []]);
  });
});

test("a dropped motor stops, and leaves the brick's other motors usable", async () => {
  const { node, clock, motors } = await robot();
  const [left, right] = await Promise.all(
    [1, 2].map((HardwareIdentifier) => node.create(brickMotor, { state: { HardwareIdentifier } })),
  );
  await clock.runUntil(left!.setMotorPower({ TargetPower: 1 }));
  await clock.runUntil(left!.drop());
  await clock.runUntil(right!.setMotorPower({ TargetPower: 1 }));
  await clock.advance(5);
  expect(motors()).toEqual({ left: 0, right: 1 });
});

test("wander goes on when its drive has been dropped and created again", async () => {
  const { node, clock, body, drive } = await rover();
  await node.create(wander);
  await clock.advance(200);
  await clock.runUntil(drive.drop());
  await clock.advance(1000);
  expect(body.power).toEqual(STOPPED);
  await node.create(driveOn(body));
  await clock.advance(200);
  expect(body.power).toEqual({ left: 0.4, right: 0.4 });
});

describe("a command that waits for slow wheels", () => {
  test.each([
    ["is written if its caller still waits", {}, [0.1, 1]],
    ["is not written after its timeout", { timeout: 50 }, [0.1, 0]],
    ["is not written after its hold", { headers: { HoldFor: "50" } }, [0.1, 0]],
  ])("%s", async (_, options, expected) => {
    const { node, clock } = await testNode();
    const [written, slow] = [new Set<number>(), gate()];
    const drive = await node.create(driveOn({ setPower: (left) => (written.add(left), slow.opened) }));
    for (const send of [() => drive.setDrivePower(power(0.1)), () => drive.setDrivePower(power(1), options)]) {
      send().catch(() => {});
      await clock.advance(0);
    }
    await clock.advance(100);
    slow.open();
    await clock.advance(10);
    expect([...written]).toEqual(expected);
  });
});

describe("on the Arduino", () => {
  /** A board that hears nothing for 150 ms, so that the brick repeats its write. */
  test.each([
    ["a repeated write starts the motors while its caller waits", "brick", {}, true],
    ["no write is repeated after the brick's caller gave up", "brick", { timeout: 100 }, false],
    ["no write is repeated after its HoldFor", "brick", { headers: { HoldFor: "100" } }, false],
    ["no write is repeated after the drive's caller gave up", "drive", { timeout: 100 }, false],
  ] as const)("%s", async (_, target, options, starts) => {
    const rig = await robot();
    const { clock, cable, uno, brick } = rig;
    let hasStarted = false;
    uno.onEdge = (pin, high) => void (hasStarted ||= high && MOTOR_PINS.includes(pin));
    cable.garble = (byte, toBoard) => (toBoard ? [] : [byte]);
    rig[target].setDrivePower(power(1), options).catch(() => {});
    await clock.advance(150);
    cable.garble = (byte) => [byte];
    await clock.advance(300);
    expect([hasStarted, (await brick.get()).DrivePower]).toEqual([starts, power(Number(starts))]);
  });

  test("a command that failed with the cable is not replayed when the board is back", async () => {
    const { clock, cable, uno, brick, drive, motors } = await robot();
    cable.garble = () => [];
    const failing = [faultOf(brick.setLEDs({ LEDs: 1 })), faultOf(drive.setDrivePower(power(1)))];
    await clock.advance(20);
    cable.plug(false);
    await clock.runUntil(Promise.all(failing));
    cable.garble = (byte) => [byte];
    const rose: number[] = [];
    uno.onEdge = (pin, high) => void (high && rose.push(pin));
    cable.plug(true);
    while (!(await brick.get()).Connected) await clock.advance(50);
    await clock.advance(300);
    expect(rose).toEqual([]);
    await clock.runUntil(drive.setDrivePower(power(1)));
    await clock.advance(5);
    expect(motors()).toEqual({ left: 1, right: 1 });
  });

  test("half of a group whose caller gave up is not applied with the other half", async () => {
    const { node, clock, motors } = await robot();
    const [left, right] = await Promise.all(
      [1, 2].map((HardwareIdentifier) => node.create(brickMotor, { state: { HardwareIdentifier } })),
    );
    const headers = coordinationHeaders({ Count: 2, RequestId: "one" });
    await clock.runUntil(faultOf(left!.setMotorPower({ TargetPower: 1 }, { headers, timeout: 20 })));
    right!.setMotorPower({ TargetPower: 1 }, { headers }).catch(() => {});
    await clock.advance(20);
    expect(motors()).toEqual(STOPPED);
  });

  test.each(["brick drive", "two-motor drive"])(
    "a %s stops motors that were left running, and its own when dropped",
    async (kind) => {
      const { node, clock, motors } = await robot();
      const [LeftMotor, RightMotor] = await Promise.all(
        [1, 2].map((HardwareIdentifier) => node.create(brickMotor, { state: { HardwareIdentifier } })),
      );
      await clock.runUntil(LeftMotor!.setMotorPower({ TargetPower: 1 }));
      await clock.advance(5);
      expect(motors()).toEqual({ left: 1, right: 0 });
      const drive = await (kind === "brick drive"
        ? node.create(brickDrive, { path: "/next" })
        : node.create(twoMotorDrive, { partners: { LeftMotor: LeftMotor!, RightMotor: RightMotor! } }));
      await clock.advance(20);
      expect(motors()).toEqual(STOPPED);
      await clock.runUntil(drive.setDrivePower(power(1)));
      await clock.advance(5);
      expect(motors()).toEqual({ left: 1, right: 1 });
      await clock.runUntil(drive.drop());
      await clock.advance(5);
      expect(motors()).toEqual(STOPPED);
    },
  );
});
