/**
 * The generic brick on an Arduino. A command changes the state at once and is answered when the board has confirmed
 * it. Without a board the service lives on and keeps trying; commands fault, and only the LEDs come back by themselves.
 */
import { Fault, service, type Cancellable, type Self, type Service } from "dsshost";
import { Coordinator } from "dsshost/robotics";
import { Subject } from "rxjs";
import { refusalToMove, saysStopping } from "../../robotics/drive/stopping.js";
import { underLock } from "../../robotics/tasks.js";
import { assign, checkedValues, driveValues, find, ledValues, saveOnly, setsDriveMotor } from "../brick/devices.js";
import { settingsOf, valuesOf, withFunction, type Values } from "../brick/devices.js";
import { capabilitiesOf, checkReconfigurable, moveHandlers } from "../brick/extended.js";
import { TimedRun, type Run } from "../brick/timed-run.js";
import { FirmataBrick, type FirmataState } from "./contract.js";
import { Link } from "./link.js";
import { openLine, type OpenLine } from "./ports.js";
import type { Session } from "./session.js";
import { Unconfirmed } from "./unconfirmed.js";
import { checkPolling, checkSettings, devicesOf, reconfigured, wire } from "./wiring.js";

const STATISTICS_MS = 1000;

interface Locals {
  readonly open: OpenLine;
  readonly coordinator: Coordinator<number>;
  readonly unconfirmed: Unconfirmed;
  readonly run: TimedRun;
  link?: Link;
  tasks: Cancellable[];
  tone?: Cancellable;
  /** True once the service has begun to stop. No motor starts after that. */
  isLatched?: boolean;
}

type BrickSelf = Self<typeof FirmataBrick, Record<never, never>, Locals>;

const saveSettings = (self: BrickSelf): Promise<void> => saveOnly(self, settingsOf(self.state));

const onlyLeds = ({ Actuators }: FirmataState): Values =>
  valuesOf(Actuators, (device) => (device.Function === "LED" ? device.Value : 0));

function showStatus(self: BrickSelf, session: Session | undefined, status: string): void {
  const { state } = self;
  if (state.Connected === (session !== undefined) && state.LinkState === status) return;
  state.Connected = session !== undefined;
  state.LinkState = status;
  if (session === undefined) {
    self.log.error(`No board, trying again every second: ${status}`);
    self.locals.coordinator.cancel(state.Actuators.map((device) => device.HardwareIdentifier));
    self.locals.run.cancel("the board was lost");
    assign(state, onlyLeds(state), self.now());
  } else {
    self.log.info(`Connected to ${status}`);
    for (const device of [...state.Sensors, ...state.Actuators]) {
      const { pin, mode, top } = session.wires.find(({ id }) => id === device.HardwareIdentifier)!;
      Object.assign(device, { Pin: pin, Port: pin >> 3 }, mode === "AnalogInput" && { MaxValue: top });
    }
    assign(state, session.readings, self.now());
  }
  self.notify();
}

function showReadings(self: BrickSelf, readings: Values): void {
  const Devices = assign(self.state, readings, self.now());
  if (Devices.length > 0) self.notify("updateSensors", { Devices });
}

function connect(self: BrickSelf): Link {
  const state = (self.state = { ...settingsOf(self.state), ...devicesOf(self.state, self.now()) });
  state.BrickCapabilities = capabilitiesOf(state);
  const events = new Subject<(self: BrickSelf) => void>();
  const link: Link = new Link(self.locals.open, {
    state,
    initialValues: () => onlyLeds(state),
    onReadings: (readings) => events.next((self) => showReadings(self, readings)),
    onStatus() {
      const { session, status } = link;
      events.next((self) => showStatus(self, session, status));
    },
  });
  self.locals.link = link;
  self.locals.tasks = [self.observe(events, (self, show) => show(self)), self.spawn((task) => link.run(task))];
  return link;
}

async function disconnect(self: BrickSelf): Promise<void> {
  const { link, tasks, tone, coordinator } = self.locals;
  const allOff = valuesOf(self.state.Actuators, () => 0);
  for (const task of [...tasks, tone]) task?.cancel();
  coordinator.cancel([...allOff.keys()]);
  self.locals.run.cancel("the board is being disconnected");
  self.locals.unconfirmed.clear();
  await link?.close(self, allOff).catch((error: Error) => {
    self.log.error(`The motors may still be running: ${error.message}`);
  });
}

const isMotor = ({ state }: BrickSelf, id: number): boolean =>
  find(state.Actuators, id, "actuator").Function === "Motor";

function withdraw(self: BrickSelf, off: () => Values): Promise<unknown> {
  // The outputs cannot wait for the lock, since the next write may leave at any moment.
  self.locals.link!.session?.set(off(), false).catch(() => {});
  return underLock(self, (self) => assign(self.state, off(), self.now()).length > 0 && self.notify());
}

function write(self: BrickSelf, values: Values): Promise<void> {
  const isStop = [...values].every(([id, value]) => value === 0 && isMotor(self, id));
  const written = self.locals.unconfirmed.watch(
    self,
    {
      values,
      isNew: (id) => find(self.state.Actuators, id, "actuator").Value !== values.get(id),
      write: () => self.locals.link!.use((session) => session.set(values, isStop)),
    },
    (off) => withdraw(self, off),
  );
  assign(self.state, values, self.now());
  return written;
}

function command(self: BrickSelf, values: Values): Promise<unknown> {
  const startsMotor = [...values].some(([id, value]) => value !== 0 && isMotor(self, id));
  if (startsMotor && self.locals.isLatched) throw refusalToMove("brick");
  self.locals.link!.require();
  const apply = (all: Values): Promise<void> => {
    if (setsDriveMotor(self.state, all)) self.locals.run.cancel("another command came");
    return write(self, all);
  };
  return self.defer(self.locals.coordinator.gather(self, values, apply));
}

function runFor(self: BrickSelf, { power, ms }: Run): Promise<void> {
  if (self.locals.isLatched) throw refusalToMove("brick");
  const set = (self: BrickSelf, values: Values): Promise<void> => {
    const written = write(self, values);
    self.locals.coordinator.cancel([...values.keys()]);
    self.notify();
    return written;
  };
  return self.locals.run.start(self, ms, {
    start: () => set(self, driveValues(self.state, power)).then(() => self.state.CommsStats.RoundTrip),
    stop: (self) => set(self, driveValues(self.state, { left: 0, right: 0 })),
  });
}

/** `awaitsBoard` holds the answer back until the new connection has been tried, so that the next command finds it. */
async function applySettings(self: BrickSelf, state: FirmataState, awaitsBoard: boolean): Promise<unknown> {
  await disconnect(self);
  self.state = state;
  const link = connect(self);
  return self.defer(Promise.all([saveSettings(self), awaitsBoard && link.tried]));
}

/** Stops every motor for good. The other actuators serve the brick's dependants until `stop`. */
function latch(self: BrickSelf): Promise<unknown> | undefined {
  self.locals.isLatched = true;
  const motors = withFunction(self.state.Actuators, "Motor");
  if (self.locals.link!.session === undefined || motors.length === 0) return undefined;
  const stopped = command(
    self,
    valuesOf(motors, () => 0),
  );
  self.notify();
  return stopped;
}

/** Builds the service on a transport. Tests pass an `open` that connects to an emulator. */
export const firmataBrickOver = (open: OpenLine): Service<typeof FirmataBrick> =>
  service(FirmataBrick, {
    path: "/firmatabrick",
    initialState: { file: "FirmataBrick.Config.xml", optional: true },
    persist: "manual",
    locals: (): Locals => ({
      open,
      coordinator: new Coordinator(),
      unconfirmed: new Unconfirmed(),
      run: new TimedRun(),
      tasks: [],
    }),
    async start(self) {
      checkSettings(self.state);
      const link = connect(self);
      // Waiting for the first connection attempt keeps the brick's partners from faulting at start-up.
      await link.tried;
      showStatus(self, link.session, link.status);
      self.every(STATISTICS_MS, (self) => self.state.Connected && self.notify());
    },
    stop: disconnect,
    handlers: {
      replace(self, state) {
        checkSettings(state);
        return applySettings(self, state, false);
      },
      configureBrick(self, { PollingInterval }) {
        checkPolling(self.state, PollingInterval);
        const written = self.locals.link!.use((session) => session.setSampling(PollingInterval));
        self.state.PollingInterval = PollingInterval;
        return self.defer(Promise.all([written, saveSettings(self)]));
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
        // The contract has no stop, and setDrivePower reaches only the motors that have a Side.
        failSafe: true,
        run: (self, { Devices }) =>
          Devices.length === 0 && saysStopping(self.headers)
            ? latch(self)
            : command(self, checkedValues(self.state, Devices)),
      },
      setLEDs: (self, { LEDs }) => command(self, ledValues(self.state, LEDs)),
      setDrivePower: {
        queue: "latest",
        run: (self, { LeftWheelPower: left, RightWheelPower: right }) =>
          command(self, driveValues(self.state, { left, right })),
      },
      ...moveHandlers(runFor),
      configureDevices(self, { Devices }) {
        checkReconfigurable(self.state, Devices);
        const state = { ...self.state, Pins: reconfigured(self.state.Pins, Devices) };
        checkSettings(state);
        wire(state, self.locals.link!.require().board);
        return applySettings(self, state, true);
      },
      playTone(self, { Duration }) {
        const buzzers = withFunction(self.state.Actuators, "Buzzer");
        if (buzzers.length === 0) throw new Fault("ActionNotSupported", "No actuator has the Function Buzzer");
        // StandardFirmata cannot make a tone. On a PWM pin, half duty sounds a passive buzzer at the pin's own pitch.
        const written = write(
          self,
          valuesOf(buzzers, ({ Type }) => (Type.includes("DigitalOut") ? 1 : 0.5)),
        );
        self.locals.tone?.cancel();
        self.locals.tone = self.after(Duration, (self) => {
          // If the board is lost meanwhile, it is silenced when it comes back.
          if (self.locals.link!.session !== undefined)
            write(
              self,
              valuesOf(buzzers, () => 0),
            ).catch(() => {});
          self.notify();
        });
        return self.defer(written);
      },
    },
  });

export default firmataBrickOver(openLine);
