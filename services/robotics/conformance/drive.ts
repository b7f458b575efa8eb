import assert from "node:assert/strict";
import type { Client, Notification } from "dsshost";
import type { Drive } from "dsshost/contracts";
import {
  assertAnswered,
  assertFault,
  assertPower,
  eventually,
  flood,
  listening,
  outcomeOf,
  pause,
  power,
  suite,
  type BaseRig,
  type ConformanceTest,
} from "./suite.js";

/** The robot will really move: give it a metre of room all round. */
export interface DriveRig extends BaseRig {
  /** A client of the freshly started service under test. */
  readonly drive: Client<typeof Drive>;
  /** The metres that the robot has really gone ahead, and the degrees that it has turned counter-clockwise. */
  readonly odometer?: () => { readonly metres: number; readonly degrees: number };
}

const SHORT = { Distance: 0.2, Power: 0.5 };
const LONG = { Distance: 5, Power: 0.5 };

const expectPower = (rig: DriveRig, left: number, right = left): Promise<void> =>
  eventually(rig, async () => {
    const { LeftWheel, RightWheel } = await rig.drive.get();
    const told = { left: LeftWheel.MotorState.CurrentPower, right: RightWheel.MotorState.CurrentPower };
    assertPower(told, left, right, "in the state");
    if (rig.motors) assertPower(rig.motors(), left, right, "at the motors");
  });

function expectStages(rig: DriveRig, heard: readonly Notification<typeof Drive>[], ...stages: string[]): Promise<void> {
  const announced = (): string[] =>
    heard.flatMap(({ op, body }) => {
      if (op === "driveDistance") return body.DriveDistanceStage;
      return op === "rotateDegrees" ? body.RotateDegreesStage : [];
    });
  return eventually(rig, () => assert.deepEqual(announced(), stages));
}

function expectArrival(rig: DriveRig, move: () => Promise<void>, metres: number, degrees: number): Promise<void> {
  return listening(rig, rig.drive.subscribe(), async (heard) => {
    const before = rig.odometer?.();
    await move();
    assert.equal((await rig.drive.get()).DriveState, "Stopped", "Expected the answer only once the move is over");
    await expectPower(rig, 0);
    await expectStages(rig, heard, "Started", "Completed");
    const after = rig.odometer?.();
    if (before === undefined || after === undefined) return;
    const [gone, turned] = [after.metres - before.metres, after.degrees - before.degrees];
    const message = `Expected ${metres} m and ${degrees} degrees, but it made ${gone} m and ${turned} degrees`;
    assert.ok(Math.abs(gone - metres) <= 0.02 && Math.abs(turned - degrees) <= 2, message);
  });
}

function expectInterruption(rig: DriveRig, interrupt: () => Promise<void>, left: number): Promise<void> {
  return listening(rig, rig.drive.subscribe(), async (heard) => {
    const move = outcomeOf(rig.drive.driveDistance(LONG));
    await pause(rig, 100);
    await interrupt();
    assertFault(await move, "OperationCancelled");
    await expectStages(rig, heard, "Started", "Canceled");
    await pause(rig, 100);
    await expectPower(rig, left);
  });
}

const tests: Record<string, (rig: DriveRig) => Promise<void>> = {
  async "gives each wheel its power, and announces it"(rig) {
    await listening(rig, rig.drive.subscribe(), async (heard) => {
      await rig.drive.setDrivePower(power(0.5, -0.4));
      await expectPower(rig, 0.5, -0.4);
      const isAnnounced = (): boolean =>
        heard.some(({ op, body }) => op === "update" && body.DriveState === "DrivePower");
      await eventually(rig, () => assert.ok(isAnnounced(), "Expected an update whose DriveState is DrivePower"));
    });
  },

  async "refuses power out of range by name, and keeps the last good command"(rig) {
    await rig.drive.setDrivePower(power(0.5));
    assertFault(await outcomeOf(rig.drive.setDrivePower(power(1.5, 0))), undefined, "LeftWheelPower");
    assertFault(await outcomeOf(rig.drive.setDrivePower(power(0, NaN))), undefined, "RightWheelPower");
    assertFault(await outcomeOf(rig.drive.driveDistance({ Distance: 1, Power: 0 })), undefined, "Power");
    await expectPower(rig, 0.5);
  },

  async "runs the newest of a flood of commands, and answers them all"(rig) {
    const outcomes = flood((request) => rig.drive.setDrivePower(request));
    await expectPower(rig, 0.5);
    await assertAnswered(outcomes);
  },

  async "stops ahead of a flood, and stays stopped"(rig) {
    await rig.drive.setDrivePower(power(0.5));
    const outcomes = flood((request) => rig.drive.setDrivePower(request));
    const stop = outcomeOf(rig.drive.allStop());
    await expectPower(rig, 0);
    assert.equal(await stop, "success");
    await assertAnswered(outcomes);
    await pause(rig, 100);
    await expectPower(rig, 0);
  },

  async "stops when disabled, and faults until enabled"(rig) {
    const { drive } = rig;
    await drive.setDrivePower(power(0.5));
    await drive.enableDrive({ Enable: false });
    assertFault(await outcomeOf(drive.setDrivePower(power(0.5))));
    assertFault(await outcomeOf(drive.setDriveSpeed({ LeftWheelSpeed: 0.1, RightWheelSpeed: 0.1 })));
    assertFault(await outcomeOf(drive.driveDistance(SHORT)));
    assertFault(await outcomeOf(drive.rotateDegrees({ Degrees: 90, Power: 0.5 })));
    await expectPower(rig, 0);
    await drive.enableDrive({ Enable: true });
    await drive.setDrivePower(power(0.5));
    await expectPower(rig, 0.5);
  },

  "drives a distance, and answers on arrival": (rig) =>
    expectArrival(rig, () => rig.drive.driveDistance(SHORT), 0.2, 0),

  "backs up for a negative distance": (rig) =>
    expectArrival(rig, () => rig.drive.driveDistance({ Distance: -0.1, Power: 0.5 }), -0.1, 0),

  "turns counter-clockwise for a positive angle": (rig) =>
    expectArrival(rig, () => rig.drive.rotateDegrees({ Degrees: 90, Power: 0.5 }), 0, 90),

  "cancels a move when power is set": (rig) =>
    expectInterruption(rig, () => rig.drive.setDrivePower(power(-0.4)), -0.4),

  "cancels a move on allStop": (rig) => expectInterruption(rig, () => rig.drive.allStop(), 0),

  async "stops when a held command is not renewed"(rig) {
    await rig.drive.setDrivePower(power(0.5), { headers: { HoldFor: "400" } });
    await expectPower(rig, 0.5);
    await pause(rig, 400);
    await expectPower(rig, 0);
  },

  async "keeps a held move going for as long as its holder renews it"(rig) {
    const { drive } = rig;
    const move = outcomeOf(drive.driveDistance(LONG, { headers: { HoldFor: "300", Holder: "tester" } }));
    for (let i = 0; i < 4; i++) {
      await pause(rig, 100);
      assert.deepEqual(await drive.renewHold({ Holder: "tester" }), { Held: true });
    }
    assert.deepEqual(await drive.renewHold({ Holder: "another" }), { Held: false });
    await pause(rig, 300);
    await expectPower(rig, 0);
    assertFault(await move, "OperationCancelled");
    assert.deepEqual(await drive.renewHold({ Holder: "tester" }), { Held: false });
  },

  async "stops the motors and cancels a move when it is dropped"(rig) {
    const move = outcomeOf(rig.drive.driveDistance(LONG));
    await pause(rig, 100);
    await rig.drive.drop();
    assertFault(await move, "OperationCancelled");
    await eventually(rig, () => rig.motors && assertPower(rig.motors(), 0, 0, "at the motors"));
  },
};

/**
 * The checks that a service of the `Drive` contract should pass. Each ends with an `allStop`.
 *
 * @example
 * for (const { name, run } of driveConformance) it(name, async () => run({ drive: await startMyDrive() }));
 */
export const driveConformance: readonly ConformanceTest<DriveRig>[] = suite(tests, async (rig, test) => {
  await rig.drive.enableDrive({ Enable: true });
  await test(rig).finally(() => outcomeOf(rig.drive.allStop()));
});
