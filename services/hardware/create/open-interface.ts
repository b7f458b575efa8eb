/** The Create's Open Interface. It acknowledges nothing, so each command is followed by a question. */
import type { AnswerParser, Line } from "../../devices/line/line.js";
import type { Values } from "../brick/devices.js";
import type { RobotProtocol } from "../serial/link.js";

const [START, SAFE, FULL, DRIVE_DIRECT, QUERY_LIST] = [128, 131, 132, 145, 149];
export const MODES = ["Off", "Passive", "Safe", "Full"] as const;
export const TOP_SPEED_MM = 500;
/** The outputs. */
export const [LEFT, RIGHT] = [1, 2];
const MODE_CHANGE_MS = 20;

export const PACKET = {
  ...{ Bumps: 7, Wall: 8, CliffLeft: 9, CliffFrontLeft: 10, CliffFrontRight: 11, CliffRight: 12, VirtualWall: 13 },
  ...{ Overcurrents: 14, Distance: 19, Angle: 20, ChargingState: 21, Voltage: 22, Current: 23, Temperature: 24 },
  ...{ Charge: 25, Capacity: 26, Mode: 35 },
} as const;

interface Format {
  readonly bytes: number;
  readonly isSigned?: boolean;
  readonly maximum?: number;
}

function formatOf(packet: number): Format {
  if (packet >= PACKET.Wall && packet <= PACKET.VirtualWall) return { bytes: 1, maximum: 1 };
  if (packet === PACKET.Bumps || packet === PACKET.Overcurrents) return { bytes: 1, maximum: 31 };
  if (packet === PACKET.ChargingState) return { bytes: 1, maximum: 5 };
  if (packet === PACKET.Mode) return { bytes: 1, maximum: 3 };
  if (packet === PACKET.Temperature) return { bytes: 1, isSigned: true };
  return { bytes: 2, isSigned: packet === PACKET.Distance || packet === PACKET.Angle || packet === PACKET.Current };
}

/** An answer is bare data. The mode is asked for at both ends, which with the values' ranges shows a shifted answer. */
function query(line: Line, before: readonly number[], wanted: readonly number[]): Promise<Map<number, number>> {
  const packets = [PACKET.Mode, ...wanted, PACKET.Mode];
  const length = packets.reduce((sum, packet) => sum + formatOf(packet).bytes, 0);
  const parse: AnswerParser<Map<number, number>> = (received) => {
    if (received.length < length) return undefined;
    if (received[0] === 0 || received[0] !== received[length - 1]) return { skip: 1 };
    const values = new Map<number, number>();
    let offset = 0;
    for (const packet of packets) {
      const { bytes, isSigned, maximum = Infinity } = formatOf(packet);
      const value = isSigned ? received.readIntBE(offset, bytes) : received.readUIntBE(offset, bytes);
      if (value > maximum) return { skip: 1 };
      values.set(packet, value);
      offset += bytes;
    }
    return { value: values, length };
  };
  return line.request(Uint8Array.from([...before, QUERY_LIST, packets.length, ...packets]), parse);
}

const SENSORS = Object.values(PACKET).filter((packet) => packet !== PACKET.Mode);

function driveCommand(outputs: Values): number[] {
  const speeds = [RIGHT, LEFT].map((id) => Math.round(TOP_SPEED_MM * (outputs.get(id) ?? 0)));
  return [DRIVE_DIRECT, ...speeds.flatMap((speed) => [(speed >> 8) & 0xff, speed & 0xff])];
}

export function openInterface(baud: number, wantedMode: "Passive" | "Safe" | "Full"): RobotProtocol {
  const enterMode = wantedMode === "Passive" ? [] : [wantedMode === "Full" ? FULL : SAFE];
  const travel = new Map<number, number>();
  let mode: (typeof MODES)[number] = "Off";

  async function ask(line: Line, before: readonly number[], packets: readonly number[] = []): Promise<Values> {
    const values = await query(line, before, packets);
    mode = MODES[values.get(PACKET.Mode)!]!;
    // The robot gives its travel since the last question.
    for (const packet of [PACKET.Distance, PACKET.Angle]) {
      travel.set(packet, (travel.get(packet) ?? 0) + (values.get(packet) ?? 0));
    }
    return new Map([...values, ...travel]);
  }

  return {
    baud,
    async greet(line) {
      // Zeros are no opcodes. They complete a command that was cut off, which would take the next bytes for speeds.
      line.send(Uint8Array.from([...new Uint8Array(SENSORS.length + 2), ...driveCommand(new Map()), START]));
      await line.pause(5 * MODE_CHANGE_MS);
      await ask(line, enterMode, [PACKET.Distance, PACKET.Angle]);
      await line.pause(MODE_CHANGE_MS);
      travel.clear();
      return "an iRobot Create";
    },
    read: (line) => ask(line, [], SENSORS),
    async write(line, given, outputs) {
      const next = new Map([...outputs, ...given]);
      // A robot that has stopped itself is given back its mode only by a new command to move.
      const resumes = mode === "Passive" && [...next.values()].some((power) => power !== 0);
      await ask(line, [...(resumes ? enterMode : []), ...driveCommand(next)]);
    },
    stoppedBy() {
      if (mode !== "Passive") return undefined;
      if (wantedMode === "Passive") return "The robot does not drive while MaintainMode is Passive";
      return "The robot has stopped itself, as it does at a cliff, with a wheel dropped or on a charger";
    },
    // The robot does not charge in the other modes.
    farewell: (line) => ask(line, [START]),
  };
}
