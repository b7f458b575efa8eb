/** The service that owns the line to an iRobot Create. Its drive and its bumpers are services on top of it. */
import { isDeepStrictEqual } from "node:util";
import { partner, service, type Self, type Service } from "dsshost";
import type { OpenTransport } from "../../devices/line/transport.js";
import { runForOf } from "../../robotics/drive/run-for.js";
import { refusalToMove, saysStopping } from "../../robotics/drive/stopping.js";
import { underLock } from "../../robotics/tasks.js";
import { saveOnly, type Values } from "../brick/devices.js";
import { checkUrl, RobotLink } from "../serial/link.js";
import { BUMPS, CHARGING, DssStream, IRobot, OVERCURRENTS, type RoombaState } from "./contract.js";
import { LEFT, MODES, openInterface, PACKET, RIGHT } from "./open-interface.js";

const DEFAULT_BAUD = 57_600;
const DEFAULT_POLLING_MS = 50;
/** The robot refreshes its sensors no more often. */
const LEAST_POLLING_MS = 15;

interface Locals {
  readonly open: OpenTransport | undefined;
  /** The state as it was given. Readings do not belong in the state file. */
  settings?: RoombaState;
  link?: RobotLink;
  halts?: number;
  /** True once the service has begun to stop. The wheels do not start after that. */
  isLatched?: boolean;
}

const partners = { irobotstream: partner(DssStream, "UsePartnerListEntry", { optional: true }) };
type RobotSelf = Self<typeof IRobot, typeof partners, Locals>;

const wheels = (left: number, right: number): Values =>
  new Map([
    [LEFT, left],
    [RIGHT, right],
  ]);

function readingsOf(readings: Values) {
  const value = (name: keyof typeof PACKET): number => readings.get(PACKET[name]) ?? 0;
  const isSet = (name: keyof typeof PACKET): boolean => value(name) !== 0;
  return {
    Sensors: {
      BumpsWheeldrops: BUMPS.filter((_, bit) => (value("Bumps") >> bit) & 1),
      ...{ Wall: isSet("Wall"), CliffLeft: isSet("CliffLeft"), CliffFrontLeft: isSet("CliffFrontLeft") },
      ...{
        CliffFrontRight: isSet("CliffFrontRight"),
        CliffRight: isSet("CliffRight"),
        VirtualWall: isSet("VirtualWall"),
      },
      MotorOvercurrents: OVERCURRENTS.filter((_, bit) => (value("Overcurrents") >> bit) & 1),
    },
    Pose: { Distance: value("Distance"), Angle: value("Angle") },
    Power: {
      ...{ ChargingState: CHARGING[value("ChargingState")]!, Voltage: value("Voltage"), Current: value("Current") },
      ...{ Temperature: value("Temperature"), Charge: value("Charge"), Capacity: value("Capacity") },
    },
  };
}

function show(self: RobotSelf, link: RobotLink): void {
  const { state, locals } = self;
  if (locals.link !== link) return;
  const Mode = link.isUp ? MODES[link.readings.get(PACKET.Mode)!]! : "Uninitialized";
  const DrivePower = { LeftWheelPower: link.outputs.get(LEFT) ?? 0, RightWheelPower: link.outputs.get(RIGHT) ?? 0 };
  const change = (target: object, fields: object): boolean => {
    const differs = !isDeepStrictEqual(target, { ...target, ...fields });
    Object.assign(target, fields);
    return differs;
  };
  let hasChanged = change(state, { Connected: link.isUp, LinkState: link.status, Mode, DrivePower });
  for (const [name, fields] of Object.entries(link.isUp ? readingsOf(link.readings) : {})) {
    const part = state[name as "Sensors" | "Pose" | "Power"];
    if (!change(part, { ...fields, RoombaMode: Mode })) continue;
    [part.Timestamp, hasChanged] = [self.now(), true];
  }
  if (hasChanged) self.notify();
  if (locals.halts === link.halts) return;
  locals.halts = link.halts;
  self.notify("motorsStopped", { Reason: link.isUp ? "the robot has stopped itself" : link.status });
}

async function urlFor({ partners }: RobotSelf, { Url, SerialPort }: RoombaState): Promise<string> {
  const onWindows = process.platform === "win32" && SerialPort > 0 ? `serial://COM${SerialPort}` : "";
  const url = Url || (await partners.irobotstream?.get())?.Url || onWindows;
  checkUrl(url);
  return url;
}

function connect(self: RobotSelf, url: string): Promise<void> {
  const { state, locals } = self;
  const { BaudRate, MaintainMode, PollingInterval, SerialPort } = state;
  const mode = MaintainMode === "Full" || MaintainMode === "Passive" ? MaintainMode : "Safe";
  const link: RobotLink = new RobotLink({
    ...{ url, open: locals.open, protocol: openInterface(BaudRate || DEFAULT_BAUD, mode) },
    pollingInterval: PollingInterval > 0 ? Math.max(LEAST_POLLING_MS, PollingInterval) : DEFAULT_POLLING_MS,
    show: () => underLock(self, (self) => show(self, link)),
  });
  Object.assign(locals, { link, halts: 0 });
  const hint = `SerialPort ${SerialPort} is a port of Windows. Set Url, such as serial:///dev/ttyUSB0`;
  return link.start(self, SerialPort > 0 ? hint : undefined);
}

function setPower(self: RobotSelf, left: number, right: number): Promise<void> {
  const link = self.locals.link!;
  link.run.cancel("another command came");
  return link.set(self, wheels(left, right)).then(() => {});
}

/** Builds the service. Tests pass an `open` that connects to a fake. */
export const createOver = (open?: OpenTransport): Service<typeof IRobot> =>
  service(IRobot, {
    path: "/irobot",
    initialState: { optional: true },
    persist: "manual",
    partners,
    locals: (): Locals => ({ open }),
    health: ({ locals }) => locals.link?.problem,
    async start(self) {
      self.locals.settings = structuredClone(self.state);
      await connect(self, await urlFor(self, self.state));
      show(self, self.locals.link!);
    },
    stop: (self) => self.locals.link?.close(self),
    handlers: {
      async replace(self, given) {
        const { Name, SerialPort, BaudRate, MaintainMode, PollingInterval, Url } = given;
        const changed = { Name, SerialPort, BaudRate, MaintainMode, PollingInterval, Url };
        const url = await urlFor(self, given);
        await self.locals.link!.close(self);
        Object.assign(self.state, changed);
        self.notify("motorsStopped", { Reason: "the robot's settings were replaced" });
        const connected = connect(self, url).then(() => underLock(self, (self) => show(self, self.locals.link!)));
        show(self, self.locals.link!);
        return self.defer(Promise.all([connected, saveOnly(self, Object.assign(self.locals.settings!, changed))]));
      },
      setDrivePower: {
        queue: "latest",
        run(self, { LeftWheelPower: left, RightWheelPower: right }) {
          const { link, isLatched } = self.locals;
          if (isLatched && (left !== 0 || right !== 0)) throw refusalToMove("robot");
          const ms = runForOf(self.headers);
          if (ms === undefined) return self.defer(setPower(self, left, right));
          const start = (): Promise<number> => link!.set(self, wheels(left, right));
          return self.defer(link!.run.start(self, ms, { start, stop: (self) => link!.set(self, wheels(0, 0)) }));
        },
      },
      allStop: {
        queue: "first",
        cancels: ["setDrivePower"],
        failSafe: true,
        run(self) {
          const { locals } = self;
          const isLast = saysStopping(self.headers);
          locals.isLatched ||= isLast;
          // A robot that is lost is stopped when it comes back, and `stop` reports one that may be running.
          if (isLast && !locals.link!.isUp) return undefined;
          return self.defer(setPower(self, 0, 0));
        },
      },
    },
  });

export default createOver();
