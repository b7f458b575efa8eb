/** The brick of a robot on a serial line. The state changes, and a command is answered, once the robot has confirmed it. */
import {
  contract,
  Fault,
  service,
  t,
  type Cancellable,
  type Contract,
  type Self,
  type Service,
  type StateOf,
} from "dsshost";
import { ExtendedBrick, type Device } from "dsshost/contracts";
import { Coordinator } from "dsshost/robotics";
import type { OpenTransport } from "../../devices/line/transport.js";
import { runForOf } from "../../robotics/drive/run-for.js";
import { refusalToMove, saysStopping } from "../../robotics/drive/stopping.js";
import { underLock } from "../../robotics/tasks.js";
import { assign, checkedValues, driveValues, find, ledValues, saveOnly, setsDriveMotor } from "../brick/devices.js";
import { settingsOf, valuesOf, withFunction, type Values } from "../brick/devices.js";
import { capabilitiesOf, checkReconfigurable, moveHandlers, type DeviceSetup } from "../brick/extended.js";
import type { Run } from "../brick/timed-run.js";
import { checkUrl, RobotLink, type RobotProtocol } from "./link.js";

const STATISTICS_MS = 1000;
const id = "urn:dsshost:2026/12/serialbrick";

export const SerialBrick = contract({
  id,
  description: "The brick of a robot on a serial line",
  extends: ExtendedBrick,
  state: t.extend(
    ExtendedBrick.state,
    "SerialBrickState",
    {
      Url: t.string({ default: "", description: "Such as serial:///dev/ttyUSB0, serial://COM3 or tcp://host:port" }),
      LinkState: t.string({ default: "", description: "The robot's firmware, or why there is no connection" }),
    },
    { namespace: id },
  ),
});
type SerialState = StateOf<typeof SerialBrick>;

export type DeviceDescription = Pick<Device, "Name" | "HardwareIdentifier" | "Type" | "Function"> & Partial<Device>;

/** One kind of robot, whose state extends the serial brick's. */
export interface RobotModel<State extends SerialState> {
  readonly path: string;
  /** Throws if the settings are not valid. */
  devicesOf(state: State): readonly DeviceDescription[];
  protocolFor(state: State): RobotProtocol;
  /** Gives the settings with these reconfigurable devices changed. */
  reconfigure?(state: State, setups: readonly DeviceSetup[]): State;
}

interface Locals {
  readonly model: RobotModel<SerialState>;
  readonly open: OpenTransport | undefined;
  readonly coordinator: Coordinator<number>;
  link?: RobotLink;
  halts?: number;
  tone?: Cancellable;
  /** True once the service has begun to stop. No motor starts after that. */
  isLatched?: boolean;
}

type BrickSelf = Self<typeof SerialBrick, Record<never, never>, Locals>;

function show(self: BrickSelf, link: RobotLink): void {
  const { state, locals } = self;
  if (locals.link !== link) return;
  if (link.connection !== undefined) {
    const { BytesSent, BytesReceived, NoiseBytes, Timeouts, Reconnections, RoundTrip } = link.connection.statistics;
    const MessagesReceived = link.exchanges;
    state.CommsStats = { BytesSent, BytesReceived, MessagesReceived, NoiseBytes, Timeouts, Reconnections, RoundTrip };
  }
  const hasHalted = locals.halts !== link.halts;
  locals.halts = link.halts;
  const outputs = valuesOf(state.Actuators, (device) => link.outputs.get(device.HardwareIdentifier) ?? 0);
  const switched = assign(state, outputs, self.now());
  if (hasHalted) {
    locals.coordinator.cancel([...outputs.keys()]);
    // A drive has to hear of the stop, even if the robot is back already.
    state.Connected = false;
    if (link.isUp) self.notify();
  }
  const isNew = hasHalted || state.Connected !== link.isUp || state.LinkState !== link.status;
  Object.assign(state, { Connected: link.isUp, LinkState: link.status });
  const Devices = assign(state, link.readings, self.now());
  if (isNew || switched.length > 0) self.notify();
  if (!isNew && Devices.length > 0) self.notify("updateSensors", { Devices });
}

function withDevices(self: BrickSelf, given: SerialState): SerialState {
  checkUrl(given.Url);
  const off = { Port: 0, Pin: 0, TimeStamp: self.now(), State: false, Value: 0, MinValue: 0, MaxValue: 1 };
  const devices = self.locals.model
    .devicesOf(given)
    .map((each): Device => ({ ...off, Location: "Unspecified", ...each }));
  const isSensor = ({ Type }: Device): boolean => Type.includes("DigitalIn") || Type.includes("AnalogIn");
  const Actuators = devices.filter((device) => !isSensor(device));
  const state = { ...settingsOf(given), Sensors: devices.filter(isSensor), Actuators };
  return { ...state, BrickCapabilities: capabilitiesOf(state) };
}

function connect(self: BrickSelf): Promise<void> {
  const { state, locals } = self;
  const link: RobotLink = new RobotLink({
    ...{ url: state.Url, pollingInterval: state.PollingInterval, open: locals.open },
    protocol: locals.model.protocolFor(state),
    show: () => underLock(self, (self) => show(self, link)),
  });
  Object.assign(locals, { link, halts: 0 });
  return link.start(self);
}

function disconnect(self: BrickSelf): Promise<void> | undefined {
  const { link, tone, coordinator } = self.locals;
  tone?.cancel();
  coordinator.cancel(self.state.Actuators.map((device) => device.HardwareIdentifier));
  return link?.close(self);
}

async function applySettings(self: BrickSelf, given: SerialState): Promise<unknown> {
  const state = withDevices(self, given);
  await disconnect(self);
  self.state = state;
  const link = connect(self).then(() => underLock(self, (self) => show(self, self.locals.link!)));
  return self.defer(Promise.all([link, saveOnly(self, settingsOf(state))]));
}

function command(self: BrickSelf, values: Values): Promise<unknown> {
  const { link, coordinator, isLatched } = self.locals;
  const startsMotor = withFunction(self.state.Actuators, "Motor").some((motor) => values.get(motor.HardwareIdentifier));
  if (startsMotor && isLatched) throw refusalToMove("brick");
  link!.require();
  const apply = (all: Values): Promise<unknown> => {
    if (setsDriveMotor(self.state, all)) link!.run.cancel("another command came");
    return link!.set(self, all);
  };
  return self.defer(coordinator.gather(self, values, apply).then(() => {}));
}

function runFor(self: BrickSelf, { power, ms }: Run): Promise<void> {
  const { link, coordinator, isLatched } = self.locals;
  if (isLatched) throw refusalToMove("brick");
  const values = driveValues(self.state, power);
  coordinator.cancel([...values.keys()]);
  return link!.run.start(self, ms, {
    start: () => link!.set(self, values),
    stop: (self) => link!.set(self, driveValues(self.state, { left: 0, right: 0 })),
  });
}

/** Stops the motors for good. The other actuators serve the brick's dependants until `stop`. */
function latch(self: BrickSelf): Promise<unknown> | undefined {
  self.locals.isLatched = true;
  return self.locals.link!.isUp ? command(self, driveValues(self.state, { left: 0, right: 0 })) : undefined;
}

/** Builds a robot's service. Tests pass an `open` that connects to a fake. */
export function serialBrick<State extends SerialState>(
  robot: Contract,
  model: RobotModel<State>,
  open?: OpenTransport,
): Service<typeof SerialBrick> {
  return service(robot as unknown as typeof SerialBrick, {
    path: model.path,
    initialState: { optional: true },
    persist: "manual",
    locals: (): Locals => ({ model, open, coordinator: new Coordinator() }),
    health: ({ locals }) => locals.link?.problem,
    async start(self) {
      self.state = withDevices(self, self.state);
      await connect(self);
      show(self, self.locals.link!);
      self.every(STATISTICS_MS, (self) => self.state.Connected && self.notify());
    },
    stop: disconnect,
    handlers: {
      ...moveHandlers(runFor),
      replace: applySettings,
      configureBrick(self, { PollingInterval }) {
        const { connection } = self.locals.link!;
        self.state.PollingInterval = PollingInterval;
        if (connection !== undefined) connection.pollingInterval = PollingInterval;
        return self.defer(saveOnly(self, settingsOf(self.state)));
      },
      configureDevices(self, { Devices }) {
        checkReconfigurable(self.state, Devices);
        const state = self.locals.model.reconfigure?.(self.state, Devices) ?? self.state;
        self.locals.link!.require();
        return applySettings(self, state);
      },
      getSensors({ state, locals }, { HardwareIdentifiers }) {
        const chosen = HardwareIdentifiers.map((id) => find(state.Sensors, id, "sensor"));
        locals.link!.require();
        return { Devices: chosen.length > 0 ? chosen : state.Sensors };
      },
      getSwitches({ state, locals }) {
        locals.link!.require();
        return { Switches: state.Switches };
      },
      queryDrivePower: (self) => self.state.DrivePower,
      setActuators: {
        // The contract has no stop.
        failSafe: true,
        run: (self, { Devices }) =>
          Devices.length === 0 && saysStopping(self.headers)
            ? latch(self)
            : command(self, checkedValues(self.state, Devices)),
      },
      setLEDs: (self, { LEDs }) => command(self, ledValues(self.state, LEDs)),
      setDrivePower: {
        queue: "latest",
        run(self, { LeftWheelPower: left, RightWheelPower: right }) {
          const [power, ms] = [{ left, right }, runForOf(self.headers)];
          if (ms !== undefined) return self.defer(runFor(self, { power, ms }));
          return command(self, driveValues(self.state, power));
        },
      },
      playTone(self, { Duration }) {
        const { locals } = self;
        const buzzers = withFunction(self.state.Actuators, "Buzzer");
        if (buzzers.length === 0) throw new Fault("ActionNotSupported", "No actuator has the Function Buzzer");
        const sound = (self: BrickSelf, value: number): Promise<void> =>
          locals
            .link!.set(
              self,
              valuesOf(buzzers, () => value),
            )
            .then(() => {});
        const begun = sound(self, 1);
        locals.tone?.cancel();
        // If the robot is lost meanwhile, it is silenced when it comes back.
        locals.tone = self.after(Duration, (self) => void (locals.link!.isUp && sound(self, 0).catch(() => {})));
        return self.defer(begun);
      },
    },
  });
}
