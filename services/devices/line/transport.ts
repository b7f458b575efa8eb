/** Opens a TCP connection or a serial port. */
import { once } from "node:events";
import { readdir } from "node:fs/promises";
import { connect } from "node:net";
import type { Duplex } from "node:stream";
import { isMainThread } from "node:worker_threads";
import type { SerialPort } from "serialport";
import { nameOf, type Address, type SerialAddress, type TcpAddress } from "./url.js";

/** An open stream of bytes to a device. */
export interface Transport {
  /** Sends bytes. A failure is reported through `onEnd`. */
  write(bytes: Uint8Array): void;
  /** Throws away the bytes that have not been sent yet. Only `close` may follow. */
  discard?(): void;
  /** Sends what has been written and not discarded. Resolves when the port is free. */
  close(): Promise<void>;
}

/** What a transport reports. */
export interface TransportEvents {
  /** Bytes have arrived. */
  onData(bytes: Uint8Array): void;
  /** The stream has ended or failed. It may be called more than once. */
  onEnd(reason: string): void;
}

/** Opens a transport, or rejects with the reason. */
export type OpenTransport = (address: Address, events: TransportEvents) => Promise<Transport>;

const CONNECT_MS = 3000;
/** How long a serial port that is being closed may take to accept the last bytes. */
const LAST_WRITE_MS = 1000;

function listen(stream: Duplex, name: string, events: TransportEvents): void {
  stream.on("data", (bytes: Uint8Array) => events.onData(bytes));
  stream.on("error", (error) => events.onEnd(`${name} failed: ${error.message}`));
  stream.on("close", () => events.onEnd(`${name} was disconnected`));
}

async function openTcp(address: TcpAddress, events: TransportEvents): Promise<Transport> {
  const name = nameOf(address);
  const socket = connect({ host: address.host, port: address.port, noDelay: true });
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_MS) });
  } catch (error) {
    socket.destroy();
    const { name: kind, code } = error as NodeJS.ErrnoException;
    throw new Error(`Cannot connect to ${name}: ${kind === "AbortError" ? "no answer" : code}`, { cause: error });
  }
  listen(socket, name, events);
  return {
    write: (bytes) => void socket.write(bytes),
    // A socket that has begun to shut down cannot be reset.
    discard: () => void (socket.destroyed || socket.writableEnded || socket.resetAndDestroy()),
    close: () => Promise.resolve(void socket.destroy()),
  };
}

async function loadDriver(): Promise<typeof SerialPort> {
  try {
    return (await import("serialport")).SerialPort;
  } catch (error) {
    const cause = (error as Error).message.split("\n")[0];
    throw new Error(`A serial port needs the package serialport: npm install serialport (${cause})`, { cause: error });
  }
}

/** A sentence that lists this computer's serial ports. */
export async function describePorts(): Promise<string> {
  const names = await (await loadDriver()).list().then(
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

async function openSerial(address: SerialAddress, events: TransportEvents): Promise<Transport> {
  const { path, baudRate, dataBits = 8, parity = "none", stopBits = 1 } = address;
  // The native driver reports to the main thread's event loop, which aborts the whole process if a worker has the port.
  if (!isMainThread) throw new Error(`Cannot open ${path} in a worker thread. Give this service no isolation.`);
  const driver = await loadDriver();
  const port = new driver({ path, baudRate, dataBits, parity, stopBits, autoOpen: false });
  const failure = await new Promise<Error | null>((resolve) => port.open(resolve));
  if (failure !== null) {
    const cause = failure.message.replace(/^Error:? /, "").replace(/, cannot open .*/, "");
    throw new Error(`Cannot open ${path}: ${cause}. ${await describePorts()}`, { cause: failure });
  }
  listen(port, path, events);
  return serialTransport(port);
}

/** The driver writes in the background, and closing the port cancels what it has not handed to the system yet. */
function serialTransport(port: SerialPort): Transport {
  let [lastWrite, isDiscarded] = [Promise.resolve(), false];
  return {
    write: (bytes) => void (lastWrite = new Promise((resolve) => port.write(bytes, () => resolve()))),
    discard: () => void (isDiscarded = true),
    async close() {
      let timer: NodeJS.Timeout | undefined;
      const stuck = new Promise((resolve) => (timer = setTimeout(() => resolve((isDiscarded = true)), LAST_WRITE_MS)));
      if (!isDiscarded) await Promise.race([lastWrite, stuck]);
      clearTimeout(timer);
      if (isDiscarded && port.isOpen) {
        // This keeps the driver from starting on the writes that it still holds.
        port.destroy();
        await new Promise((resolve) => port.flush(resolve));
      }
      await new Promise((resolve) => port.close(resolve));
    },
  };
}

export const openTransport: OpenTransport = (address, events) =>
  address.kind === "tcp" ? openTcp(address, events) : openSerial(address, events);
