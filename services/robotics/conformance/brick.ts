import assert from "node:assert/strict";
import type { Client } from "dsshost";
import type { Brick, Device } from "dsshost/contracts";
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

/** The brick needs drive motors. LEDs, switches and a buzzer are tested if it lists them. */
export interface BrickRig extends BaseRig {
  /** A client of the freshly started service under test. */
  readonly brick: Client<typeof Brick>;
  /** Makes a digital sensor of the real hardware read on or off. */
  readonly stimulate?: (sensor: Device, on: boolean) => void;
}

const idOf = (device: Device): number => device.HardwareIdentifier;

async function devicesOf({ brick }: BrickRig): Promise<Device[]> {
  const { Sensors, Actuators } = await brick.get();
  return [...Sensors, ...Actuators];
}

const statesOf = async (rig: BrickRig, purpose: Device["Function"]): Promise<boolean[]> =>
  (await devicesOf(rig)).filter((device) => device.Function === purpose).map((device) => device.State);

const unknownId = async (rig: BrickRig): Promise<number> => Math.max(0, ...(await devicesOf(rig)).map(idOf)) + 1234;

const expectPower = (rig: BrickRig, left: number, right = left): Promise<void> =>
  eventually(rig, async () => {
    const { LeftWheelPower, RightWheelPower } = await rig.brick.queryDrivePower();
    assertPower({ left: LeftWheelPower, right: RightWheelPower }, left, right, "from queryDrivePower");
    if (rig.motors) assertPower(rig.motors(), left, right, "at the motors");
  });

const tests: Record<string, (rig: BrickRig) => Promise<void>> = {
  async "is connected, and gives each device an identifier of its own"(rig) {
    assert.ok((await rig.brick.get()).Connected, "Expected Connected to be true");
    const ids = (await devicesOf(rig)).map(idOf);
    assert.deepEqual([...new Set(ids)], ids);
  },

  async "gives all sensors or the chosen ones, and names an unknown one"(rig) {
    const ids = (await rig.brick.get()).Sensors.map(idOf);
    assert.deepEqual((await rig.brick.getSensors()).Devices.map(idOf), ids);
    const chosen = ids.slice(-2).reverse();
    assert.deepEqual((await rig.brick.getSensors({ HardwareIdentifiers: chosen })).Devices.map(idOf), chosen);
    const unknown = await unknownId(rig);
    assertFault(
      await outcomeOf(rig.brick.getSensors({ HardwareIdentifiers: [unknown] })),
      "UnknownEntry",
      `${unknown}`,
    );
  },

  async "sets only the actuators that are named, and none if one is wrong"(rig) {
    const values = async (): Promise<number[]> => (await rig.brick.get()).Actuators.map((device) => device.Value);
    const { Actuators } = await rig.brick.get();
    const chosen = Actuators.find((device) => device.Function === "LED") ?? Actuators[0];
    const unknown = { HardwareIdentifier: await unknownId(rig), Value: 0 };
    const good = chosen ? [{ HardwareIdentifier: idOf(chosen), Value: chosen.MaxValue }] : [];
    const before = await values();
    const partlyUnknown = rig.brick.setActuators({ Devices: [...good, unknown] });
    assertFault(await outcomeOf(partlyUnknown), "UnknownEntry", `${unknown.HardwareIdentifier}`);
    if (chosen === undefined) return;
    for (const Value of [chosen.MaxValue + 1, NaN]) {
      const outOfRange = rig.brick.setActuators({ Devices: [{ HardwareIdentifier: idOf(chosen), Value }] });
      assertFault(await outcomeOf(outOfRange), "MessageNotSupported", `${Value}`);
    }
    assert.deepEqual(await values(), before);
    await rig.brick.setActuators({ Devices: good });
    assert.deepEqual(await values(), before.with(Actuators.indexOf(chosen), chosen.MaxValue));
  },

  async "sets LEDs by a mask"(rig) {
    const count = Math.min(30, (await statesOf(rig, "LED")).length);
    for (const LEDs of [2 ** count - 1, Math.min(1, count), 0]) {
      await rig.brick.setLEDs({ LEDs });
      assert.equal((await rig.brick.get()).LEDs, LEDs);
      const expected = Array.from({ length: count }, (_, bit) => (LEDs & (1 << bit)) !== 0);
      assert.deepEqual((await statesOf(rig, "LED")).slice(0, count), expected);
    }
  },

  async "answers playTone at once, and ends the tone by itself"(rig) {
    const sounds = async (): Promise<boolean> => (await statesOf(rig, "Buzzer")).includes(true);
    const outcome = await outcomeOf(rig.brick.playTone({ Duration: 400 }));
    if ((await statesOf(rig, "Buzzer")).length === 0) return assertFault(outcome, "ActionNotSupported");
    assert.ok(outcome === "success" && (await sounds()), "Expected the answer while the buzzer is on");
    await pause(rig, 400);
    await eventually(rig, async () => assert.ok(!(await sounds()), "Expected the buzzer to go off"));
  },

  async "announces the digital sensors that change, and shows switches as a mask"(rig) {
    const { Sensors } = await rig.brick.get();
    await listening(rig, rig.brick.subscribe(), async (heard) => {
      const announced = (): Device[] => heard.flatMap(({ op, body }) => (op === "updateSensors" ? body.Devices : []));
      for (const sensor of Sensors.filter((each) => rig.stimulate && each.Type.includes("DigitalIn"))) {
        rig.stimulate!(sensor, !sensor.State);
        const states = (): boolean[] => announced().flatMap((each) => (idOf(each) === idOf(sensor) ? each.State : []));
        await eventually(rig, () => assert.deepEqual(states(), [!sensor.State]));
      }
    });
    const mask = (await statesOf(rig, "Switch")).reduce((mask, on, bit) => mask | (Number(on) << bit), 0);
    assert.equal((await rig.brick.getSwitches()).Switches, mask);
  },

  async "takes a new polling interval"({ brick }) {
    await brick.configureBrick({ PollingInterval: 125 });
    assert.equal((await brick.get()).PollingInterval, 125);
  },

  async "gives each wheel its power, and keeps it when a command is refused"(rig) {
    await rig.brick.setDrivePower(power(0.5, -0.4));
    assertFault(await outcomeOf(rig.brick.setDrivePower(power(-1.5, 0))), undefined, "LeftWheelPower");
    await expectPower(rig, 0.5, -0.4);
  },

  async "stops right after a flood of commands, and answers them all"(rig) {
    await rig.brick.setDrivePower(power(0.5));
    const outcomes = flood((request) => rig.brick.setDrivePower(request));
    outcomes.push(outcomeOf(rig.brick.setDrivePower(power(0))));
    await expectPower(rig, 0);
    await assertAnswered(outcomes);
  },

  async "stops the motors when it is dropped"(rig) {
    await rig.brick.setDrivePower(power(0.5));
    await rig.brick.drop();
    await eventually(rig, () => rig.motors && assertPower(rig.motors(), 0, 0, "at the motors"));
  },
};

/** The checks that a service of the `Brick` contract should pass. Each ends with the motors off. */
export const brickConformance: readonly ConformanceTest<BrickRig>[] = suite(tests, (rig, test) =>
  test(rig).finally(() => outcomeOf(rig.brick.setDrivePower(power(0)))),
);
