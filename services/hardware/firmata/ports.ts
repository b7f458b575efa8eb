/** Opens the line to a board: a serial port, or a TCP connection. */
import { describePorts, openTransport, type Transport, type TransportEvents } from "../../devices/line/transport.js";
import type { FirmataState } from "./contract.js";

export type Line = Transport;
export type LineEvents = TransportEvents;
export type OpenLine = (connection: FirmataState["Connection"], events: LineEvents) => Promise<Line>;

export const openLine: OpenLine = async ({ Host, TcpPort, SerialPort, BaudRate }, events) => {
  if (Host !== "") return openTransport({ kind: "tcp", host: Host, port: TcpPort }, events);
  if (SerialPort === "") throw new Error(`Connection names no SerialPort and no Host. ${await describePorts()}`);
  return openTransport({ kind: "serial", path: SerialPort, baudRate: BaudRate }, events);
};
