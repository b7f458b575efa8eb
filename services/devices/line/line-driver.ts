/** Drives a table of fields with a protocol of requests and answers. */
import { Fault } from "dsshost";
import type { DeviceKind, Driver, Settings } from "../device-service.js";
import type { Column, Values } from "../table.js";
import { DeviceConnection, type ConnectionOptions, type Exchange } from "./connection.js";
import type { Line } from "./line.js";
import { parseUrl, type UrlDefaults } from "./url.js";

/** One exchange that reads some fields. If it faults, they have no reading. An `Error` may stand for one value. */
export interface ReadStep {
  readonly names: readonly string[];
  /** True if polls leave it out. */
  readonly isOnDemand?: boolean;
  read(line: Line): Promise<Values>;
}

export interface Protocol extends Pick<ConnectionOptions, "greet" | "probe" | "skipsLateAnswers" | "maxAnswerBytes"> {
  readonly steps: readonly ReadStep[];
  /** Encodes all the values before any is sent. Throws if one does not fit. */
  prepare(values: Values): (line: Line) => unknown;
}

const isRefusal = (error: unknown): error is Fault => error instanceof Fault && error.subcode === "OperationFailed";

/** For a request that only has to be answered, since a refusal is an answer too. */
export function ignoreRefusal(error: unknown): void {
  if (!isRefusal(error)) throw error;
}

function lineDriver(
  protocol: Protocol,
  settings: Settings,
  defaults: UrlDefaults,
  onChange: (isReading: boolean) => void,
) {
  const values: Values = {};
  const polled = protocol.steps.filter((step) => !step.isOnDemand);
  const problems = new Map<ReadStep, string>();

  async function take(step: ReadStep, line: Line): Promise<void> {
    try {
      const read = await step.read(line);
      const failed = step.names.find((name) => read[name] instanceof Error);
      for (const name of step.names) values[name] = read[name] instanceof Error ? undefined : read[name];
      if (failed === undefined) problems.delete(step);
      else problems.set(step, `${failed} cannot be read: ${(read[failed] as Error).message}`);
    } catch (error) {
      // A device that refuses to give one field is still there for the others.
      if (!isRefusal(error)) throw error;
      for (const name of step.names) values[name] = undefined;
      problems.set(step, `${step.names.join(", ")} cannot be read: ${error.reason}`);
    }
  }

  async function readAll(steps: readonly ReadStep[], exchange: Exchange): Promise<void> {
    for (const step of steps) await exchange((line) => take(step, line));
  }

  const { greet, probe, skipsLateAnswers, maxAnswerBytes } = protocol;
  const connection: DeviceConnection = new DeviceConnection({
    ...{ url: settings.Url, timeout: settings.Timeout, pollingInterval: settings.PollingInterval },
    ...{ defaults, greet, probe, skipsLateAnswers, maxAnswerBytes },
    onStatus: () => onChange(false),
    async poll(exchange) {
      await readAll(polled, exchange);
      onChange(true);
    },
  });

  return {
    values,
    statistics: connection.statistics,
    tried: connection.tried,
    get isConnected() {
      return connection.isConnected;
    },
    get problem() {
      return connection.isConnected ? [...problems.values()].join("; ") || undefined : connection.status;
    },
    run: (task) => connection.run(task),
    close: () => connection.close(),
    setTiming: (pollingInterval, timeout) => void Object.assign(connection, { pollingInterval, timeout }),
    async read(task) {
      await readAll(protocol.steps, (work) => connection.query(task, work));
      onChange(true);
    },
    write(task, given) {
      const send = protocol.prepare(given);
      connection.require();
      const affected = polled.filter(({ names }) => names.some((name) => name in given));
      return connection.command(task, send).then(async () => {
        Object.assign(values, given);
        // The device may have rounded or limited the value. The write stands even if it cannot be read back.
        for (const step of affected) await connection.query(task, (line) => take(step, line)).catch(() => {});
      });
    },
  } satisfies Driver;
}

export const lineKind = (
  columns: ReadonlyMap<string, Column>,
  defaults: UrlDefaults,
  protocolFor: (settings: Settings) => Protocol,
): Pick<DeviceKind, "columns" | "checkUrl" | "connect"> => ({
  columns,
  checkUrl: (url) => void parseUrl(url, defaults),
  connect: (settings, onChange) => lineDriver(protocolFor(settings), settings, defaults, onChange),
});

/** The fault for a value that cannot be sent. */
export const doesNotFit = (name: string, problem: string): Fault =>
  new Fault("MessageNotSupported", `${name}: ${problem}. Nothing was written.`);

/** Adds to a fault which of `names` it concerns, and which had been written before. */
export function failedWrite(names: readonly string[], index: number, error: unknown): unknown {
  if (!(error instanceof Fault)) return error;
  const before = index === 0 ? "" : ` (after ${names.slice(0, index).join(", ")} had been written)`;
  return new Fault(error.subcode, `${names[index]}${before}: ${error.reason}`, { cause: error });
}
