/** The service behind every table of fields. Its state shows the device, and only a request ever writes to it. */
import { isDeepStrictEqual } from "node:util";
import { Fault, service, type Cancellable, type Self, type Service, type StateOf, type Type } from "dsshost";
import { messageOf, underLock } from "../robotics/tasks.js";
import type { DeviceTask, Statistics } from "./line/line.js";
import { contractOf, within, type Column, type AnyDevice, type DeviceOptions, type Values } from "./table.js";

export type Settings = StateOf<AnyDevice> & Values;

/** The connection of one service to its device. */
export interface Driver {
  readonly isConnected: boolean;
  /** Why there is no connection, or why a field has no reading. Undefined if all is well. */
  readonly problem: string | undefined;
  readonly statistics: Statistics;
  /** The latest value of each field. */
  readonly values: Values;
  /** Resolves when the first attempt to connect has succeeded or failed. */
  readonly tried: Promise<void>;
  run(task: DeviceTask & Pick<Self, "files">): Promise<void>;
  setTiming(pollingInterval: number, timeout: number): void;
  /** Throws at once, with nothing sent, if a value does not fit or there is no device. */
  write(task: DeviceTask, values: Values): Promise<void>;
  read(task: DeviceTask): Promise<void>;
  close(): Promise<void>;
}

export interface DeviceKind {
  readonly columns: ReadonlyMap<string, Column>;
  /** Further fields of the state. Changing one makes a new connection, as changing `Url` does. */
  readonly settings?: Record<string, Type>;
  readonly defaultTimeout: number;
  /** Throws if the URL is not valid. */
  checkUrl(url: string): void;
  /** Throws a fault if the further settings are not valid. `present` is undefined at the start. */
  checkSettings?(next: Settings, present: Settings | undefined): void;
  /** True if the device reports by itself, so that a connection is not yet a reading. */
  readonly reportsByItself?: boolean;
  /** Opens nothing before `run`. `onChange` is told whether the whole device has just been read. */
  connect(settings: Settings, onChange: (isReading: boolean) => void): Driver;
}

interface Locals {
  driver?: Driver | undefined;
  task?: Cancellable;
  problem?: { readonly reason: string; readonly since: number } | undefined;
}
type DeviceSelf = Self<AnyDevice, Record<never, never>, Locals>;

const NO_URL = "No Url is set";
/** How long `start` waits for the first reading, so that dependants do not begin with faults. */
const FIRST_READING_MS = 4000;

function checkLimits(name: string, value: unknown, { minimum, maximum }: Column): void {
  const number = value as number;
  if (minimum !== undefined && !(number >= minimum)) refuse(`${name}: ${number} is not at least ${minimum}`);
  if (maximum !== undefined && !(number <= maximum)) refuse(`${name}: ${number} is not at most ${maximum}`);
}

function refuse(reason: string): never {
  throw new Fault("MessageNotSupported", reason);
}

function showProblem(self: DeviceSelf, reason: string | undefined): void {
  const { locals, state } = self;
  if (reason !== undefined && reason !== locals.problem?.reason) self.log.warning(reason);
  if (reason === undefined && locals.problem !== undefined) self.log.info("The device answers");
  locals.problem = reason === undefined ? undefined : { reason, since: locals.problem?.since ?? self.elapsed() };
  state.Status = reason ?? "Connected";
}

export function deviceService(options: DeviceOptions<unknown>, kind: DeviceKind): Service<AnyDevice> {
  const { id, path, url, initialState = { optional: true }, persist, view } = options;
  const { columns, settings = {} } = kind;
  const connectionFields = ["Url", ...Object.keys(settings)];
  if (url !== undefined) within(`${id}: url`, () => kind.checkUrl(url));

  function checkUrl({ Url }: Settings): void {
    try {
      if (Url !== "") kind.checkUrl(Url);
    } catch (error) {
      refuse(`Url: ${messageOf(error)}`);
    }
  }

  function show(self: DeviceSelf, driver: Driver, isReading: boolean): void {
    if (self.locals.driver !== driver) return;
    const state: Settings = self.state;
    for (const name of columns.keys()) state[name] = driver.values[name];
    Object.assign(state, { Connected: driver.isConnected, Statistics: { ...driver.statistics } });
    if (isReading) state.LastReading = self.now();
    showProblem(self, driver.problem);
    self.notify();
  }

  function connect(self: DeviceSelf): void {
    const { state, locals }: { state: Settings; locals: Locals } = self;
    for (const name of columns.keys()) state[name] = undefined;
    Object.assign(state, { Connected: false, Status: "Connecting", LastReading: undefined });
    if (state.Url === "") return showProblem(self, NO_URL);
    const driver = kind.connect(state, (isReading) => void underLock(self, (self) => show(self, driver, isReading)));
    locals.driver = driver;
    locals.task = self.spawn((task) => driver.run(task));
  }

  function disconnect({ locals }: DeviceSelf): Promise<void> | undefined {
    const { driver, task } = locals;
    locals.driver = undefined;
    task?.cancel();
    return driver?.close();
  }

  function driverOf({ locals }: { locals: Locals }): Driver {
    if (locals.driver !== undefined) return locals.driver;
    throw new Fault("DestinationUnreachable", `The device is not connected, so nothing was sent: ${NO_URL}`);
  }

  function write(self: DeviceSelf, values: Values): Promise<unknown> {
    const given = Object.entries(values).filter(([, value]) => value !== undefined);
    if (given.length === 0) refuse("The request names no field to write");
    for (const [name, value] of given) checkLimits(name, value, columns.get(name)!);
    const driver = driverOf(self);
    const shown = (): Promise<unknown> => underLock(self, (self) => show(self, driver, false));
    return self.defer(driver.write(self, Object.fromEntries(given)).finally(shown));
  }

  return service(contractOf(options, columns, settings, kind.defaultTimeout), {
    ...{ path, initialState, persist, view },
    locals: (): Locals => ({}),
    health: ({ locals }) => locals.problem,
    async start(self) {
      checkUrl(self.state);
      kind.checkSettings?.(self.state, undefined);
      connect(self);
      const { driver } = self.locals;
      if (driver === undefined) return;
      await Promise.race([driver.tried, self.sleep(FIRST_READING_MS)]);
      show(self, driver, driver.isConnected && !kind.reportsByItself);
    },
    stop: disconnect,
    handlers: {
      write: { behavior: "exclusive", notify: false, run: write },
      read: {
        run(self) {
          const driver = driverOf(self);
          return self.defer(driver.read(self).then(() => driver.values));
        },
      },
      async replace(self, next: Settings, named) {
        const state: Settings = self.state;
        // A whole state repeats the values that its sender read, and those are no commands.
        const isMeant = (name: string): boolean => named?.includes(name) ?? !isDeepStrictEqual(next[name], state[name]);
        const meant = [...columns].filter(
          ([name, { writable }]) => writable && next[name] !== undefined && isMeant(name),
        );
        const moved = connectionFields.find((name) => !isDeepStrictEqual(next[name], state[name]));
        if (moved !== undefined && meant.length > 0)
          refuse(`Change ${moved} first, and write ${meant[0]![0]} afterwards`);
        checkUrl(next);
        kind.checkSettings?.(next, state);
        const values = Object.fromEntries(meant.map(([name]) => [name, next[name]]));
        const written = meant.length > 0 ? write(self, values) : undefined;
        for (const name of [...connectionFields, "PollingInterval", "Timeout"]) state[name] = next[name];
        self.locals.driver?.setTiming(state.PollingInterval, state.Timeout);
        if (moved === undefined) return written;
        await disconnect(self);
        return connect(self);
      },
    },
  });
}
