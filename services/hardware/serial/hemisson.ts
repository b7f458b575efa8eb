/** K-Team's Hemisson, with the firmware HemiOS. */
import { contract, type Service } from "dsshost";
import type { AnswerParser, Line } from "../../devices/line/line.js";
import type { OpenTransport } from "../../devices/line/transport.js";
import type { Values } from "../brick/devices.js";
import { SerialBrick, serialBrick, type DeviceDescription } from "./brick.js";
import type { RobotProtocol } from "./link.js";

export const Hemisson = contract({
  id: "urn:dsshost:2026/12/hemisson",
  description: "A Hemisson robot",
  extends: SerialBrick,
});

const [LEFT, RIGHT, BUZZER] = [1, 2, 3];
/** The firmware keeps the on/off LED to itself. These are the others, in the order of the command L. */
const LEDS = [4, 5, 6];
const [FIRST_PROXIMITY, FIRST_LIGHT, FIRST_SWITCH] = [10, 20, 30];
/** In the order in which the firmware lists them. The last two look at the ground. */
const PLACES = ["Front", "FrontRight", "FrontLeft", "Right", "Left", "Rear", "Right", "Left"] as const;
const SWITCHES = [0, 1, 2, 3];

/** The robot hangs until it is switched off if characters or commands follow each other more closely. */
const CHARACTER_GAP_MS = 1;
/** It needs 50, and a timer may fire a little early. */
const COMMAND_GAP_MS = 52;
const SNAPSHOT_BYTES = 25;

const infrareds = (first: number, kind: string, purposeOf: (isGround: boolean) => DeviceDescription["Function"]) =>
  PLACES.map((Location, i): DeviceDescription => {
    const Name = `${i < 6 ? "" : "Ground "}${Location} ${kind}`;
    return {
      Name,
      HardwareIdentifier: first + i,
      Type: ["AnalogIn"],
      Function: purposeOf(i >= 6),
      Location,
      MaxValue: 255,
    };
  });

const motor = (HardwareIdentifier: number, Location: "Left" | "Right"): DeviceDescription => ({
  ...{ Name: `${Location} motor`, HardwareIdentifier, Location, MinValue: -1 },
  ...{ Type: ["AnalogOut"], Function: "Motor" },
});

const devices = (): DeviceDescription[] => [
  motor(LEFT, "Left"),
  motor(RIGHT, "Right"),
  { Name: "Buzzer", HardwareIdentifier: BUZZER, Type: ["DigitalOut"], Function: "Buzzer" },
  ...(["Unspecified", "FrontLeft", "FrontRight"] as const).map((Location, i): DeviceDescription => {
    const Name = `${i === 0 ? "Program" : Location} LED`;
    return { Name, HardwareIdentifier: LEDS[i]!, Type: ["DigitalOut"], Function: "LED", Location };
  }),
  ...infrareds(FIRST_PROXIMITY, "proximity", (isGround) => (isGround ? "LineFollower" : "Range")),
  ...infrareds(FIRST_LIGHT, "light", () => "Light"),
  ...SWITCHES.map((bit): DeviceDescription => {
    return {
      Name: `Switch ${bit + 1}`,
      HardwareIdentifier: FIRST_SWITCH + bit,
      Type: ["DigitalIn"],
      Function: "Switch",
    };
  }),
];

/** The firmware takes one digit, which is a tenth of the power. */
const digitOf = (power = 0): number => Math.sign(power) * Math.min(9, Math.round(Math.abs(power) * 10)) + 0;

async function spell(line: Line, command: string): Promise<void> {
  for (const character of command) {
    line.send(character);
    await line.pause(CHARACTER_GAP_MS);
  }
}

/** Some versions of the firmware repeat a command's fields in its answer. */
async function ask(line: Line, command: string, expected = new RegExp(`^${command[0]!.toLowerCase()}(,|$)`)) {
  await spell(line, command);
  return line.query("\r", expected);
}

/** The answer to & is raw bytes, which may look like a line ending. */
const parseSnapshot: AnswerParser<Buffer> = (received) => {
  if (received[0] !== "&".charCodeAt(0)) return { skip: 1 };
  if (received.length < SNAPSHOT_BYTES) return undefined;
  if (received.toString("latin1", SNAPSHOT_BYTES - 2, SNAPSHOT_BYTES) !== "\r\n") return { skip: 1 };
  return { value: Buffer.from(received.subarray(1, SNAPSHOT_BYTES - 2)), length: SNAPSHOT_BYTES };
};

const commandsFor = (outputs: Values): string[] => [
  `D,${digitOf(outputs.get(LEFT))},${digitOf(outputs.get(RIGHT))}`,
  `H,${outputs.get(BUZZER) ?? 0}`,
  `L,1,${LEDS.map((id) => outputs.get(id) ?? 0).join(",")}`,
];

const protocol: RobotProtocol = {
  baud: 115_200,
  gapMs: COMMAND_GAP_MS,
  banner: /HemiOS V/,
  async greet(line) {
    await line.pause(COMMAND_GAP_MS);
    // The first stop may only end a command that was cut off, so any answer will do.
    await ask(line, "D,0,0", /./);
    for (const command of commandsFor(new Map())) {
      await line.pause(COMMAND_GAP_MS);
      await ask(line, command);
    }
    await line.pause(COMMAND_GAP_MS);
    return (await ask(line, "B")).slice(2);
  },
  async read(line, outputs) {
    await spell(line, "&");
    const bytes = await line.request("\r", parseSnapshot);
    if ([LEFT, RIGHT].some((id, i) => (bytes[i] === 0) !== (digitOf(outputs.get(id)) === 0))) {
      throw new Error("The motors are not as they were set");
    }
    return new Map([
      ...PLACES.map((_, i) => [FIRST_PROXIMITY + i, bytes[2 + i]!] as const),
      ...PLACES.map((_, i) => [FIRST_LIGHT + i, bytes[10 + i]!] as const),
      ...SWITCHES.map((bit) => [FIRST_SWITCH + bit, (bytes[18]! >> bit) & 1] as const),
    ]);
  },
  async write(line, given, outputs) {
    // The line carries under 20 commands a second, so a repeat is left out. Each poll checks the motors.
    const before = commandsFor(outputs);
    const due = commandsFor(new Map([...outputs, ...given])).filter((command) => !before.includes(command));
    for (const [i, command] of due.entries()) {
      if (i > 0) await line.pause(COMMAND_GAP_MS);
      await ask(line, command);
    }
  },
};

export const hemissonOver = (open?: OpenTransport): Service<typeof SerialBrick> =>
  serialBrick(Hemisson, { path: "/hemisson", devicesOf: devices, protocolFor: () => protocol }, open);

export default hemissonOver();
