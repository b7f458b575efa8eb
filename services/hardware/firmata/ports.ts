/** Opens the line to a board: a serial port, or a TCP connection. */
import { once } from "node:events";
import { readdir } from "node:fs/promises";
import { connect } from "node:net";
import type { Duplex } from "node:stream";
import type { SerialPort } from "serialport";
import type { FirmataState } from "./contract.js";

type Connection = FirmataState["Connection"];

export interface Line {
  write(bytes: Uint8Array): void;
  /** Throws away the bytes that have not been sent yet. Only `close` may follow. */
  discard?(): void;
  close(): Promise<void>;
}

export interface LineEvents {
  onData(bytes: Uint8Array): void;
  onEnd(reason: string): void;
}

export type OpenLine = (connection: Connection, events: LineEvents) => Promise<Line>;

const CONNECT_MS = 3000;

function lineOver(stream: Duplex, name: string, events: LineEvents, ending: Omit<Line, "write">): Line {
  stream.on("data", (bytes: Uint8Array) => events.onData(bytes));
  stream.on("error", (error) => events.onEnd(`${name} failed: ${error.message}`));
  stream.on("close", () => events.onEnd(`${name} was disconnected`));
  return { write: (bytes) => void stream.write(bytes), ...ending };
}

async function openTcp({ Host, TcpPort }: Connection, events: LineEvents): Promise<Line> {
  const name = `${Host}:${TcpPort}`;
  const socket = connect({ host: Host, port: TcpPort, noDelay: true });
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_MS) });
  } catch (error) {
    socket.destroy();
    const { name: kind, code } = error as NodeJS.ErrnoException;
    throw new Error(`Cannot connect to ${name}: ${kind === "AbortError" ? "no answer" : code}`, { cause: error });
  }
  return lineOver(socket, name, events, {
    discard: () => void (socket.destroyed || socket.resetAndDestroy()),
    close: () => Promise.resolve(void socket.destroy()),
  });
}

async function loadDriver(): Promise<typeof SerialPort> {
  try {
    return (await import("serialport")).SerialPort;
  } catch (error) {
    const cause = (error as Error).message.split("\n")[0];
    throw new Error(`A serial port needs the package serialport: npm install serialport (${cause})`, { cause: error });
  }
}

async function describePorts(driver: typeof SerialPort): Promise<string> {
  const names = await driver.list().then(
    (ports) => ports.map((port) => port.path),
    // On Linux the driver needs udevadm, which containers lack.
    async () => {
      const devices = await readdir("/dev").catch(() => []);
      return devices.filter((name) => /^(tty(ACM|USB|AMA|S)|rfcomm)\d+$/.test(name)).map((name) => `/dev/${name}`);
    },
  );
  return names.length === 0
    ? "This computer has no serial ports."
    : `The ports that exist: ${names.sort().join(", ")}.`;
}

async function openSerial({ SerialPort: path, BaudRate }: Connection, events: LineEvents): Promise<Line> {
  const driver = await loadDriver();
  if (path === "") throw new Error(`Connection names no SerialPort and no Host. ${await describePorts(driver)}`);
  const port = new driver({ path, baudRate: BaudRate, autoOpen: false });
  const failure = await new Promise<Error | null>((resolve) => port.open(resolve));
  if (failure !== null) {
    const cause = failure.message.replace(/^Error:? /, "").replace(/, cannot open .*/, "");
    throw new Error(`Cannot open ${path}: ${cause}. ${await describePorts(driver)}`, { cause: failure });
  }
  return lineOver(port, path, events, {
    discard: () => void (port.isOpen && port.flush(() => {})),
    close: () => new Promise((resolve) => port.close(() => resolve())),
  });
}

export const openLine: OpenLine = (connection, events) =>
  connection.Host === "" ? openSerial(connection, events) : openTcp(connection, events);
