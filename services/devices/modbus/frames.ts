/** Modbus requests and answers on the wire, as TCP and as RTU. */
import { Fault } from "dsshost";
import { NoAnswer, type AnswerParser, type Line } from "../line/line.js";

const EXCEPTION = 0x80;
const EXCEPTIONS: Readonly<Record<number, string>> = {
  1: "illegal function",
  2: "illegal data address",
  3: "illegal data value",
  4: "device failure",
  5: "acknowledged, but not done yet",
  6: "device busy",
  8: "memory parity error",
  10: "gateway path unavailable",
  11: "gateway target failed to respond",
};
const GATEWAY_EXCEPTIONS = [10, 11];

/** A request's protocol data unit, and what its answer must look like. */
export interface Request {
  readonly pdu: Buffer;
  /** The bytes that the answer begins with. */
  readonly prefix: Buffer;
  /** How many bytes of data follow them. */
  readonly dataBytes: number;
}

export type Ask = (line: Line, request: Request) => Promise<Buffer>;

const word = (value: number): number[] => [value >> 8, value & 0xff];

export const readRequest = (code: number, address: number, count: number): Request => {
  const dataBytes = code <= 2 ? Math.ceil(count / 8) : 2 * count;
  return { pdu: Buffer.of(code, ...word(address), ...word(count)), prefix: Buffer.of(code, dataBytes), dataBytes };
};

const echoed = (...bytes: number[]): Request => ({
  pdu: Buffer.from(bytes),
  prefix: Buffer.from(bytes.slice(0, 5)),
  dataBytes: 0,
});

export const writeCoil = (address: number, isOn: boolean, asMultiple: boolean): Request =>
  asMultiple ? echoed(15, ...word(address), 0, 1, 1, Number(isOn)) : echoed(5, ...word(address), isOn ? 0xff : 0, 0);

export const writeRegisters = (address: number, data: Uint8Array, asMultiple: boolean): Request =>
  asMultiple || data.length > 2
    ? echoed(16, ...word(address), ...word(data.length / 2), data.length, ...data)
    : echoed(6, ...word(address), ...data);

export function crc16(bytes: Uint8Array): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return crc;
}

/**
 * Finds the first frame that `fits`, wherever it begins. Only two frames can answer a request, and both have known
 * lengths, so a length in damaged bytes is never trusted.
 */
function answerTo(
  { prefix, dataBytes }: Request,
  envelope: { head(pduBytes: number): number[]; tailBytes: number; fits(frame: Buffer): boolean },
): AnswerParser<Buffer> {
  const shapes = [
    { start: [...prefix], pduBytes: prefix.length + dataBytes },
    { start: [prefix[0]! | EXCEPTION], pduBytes: 2 },
  ].map(({ start, pduBytes }) => {
    const head = envelope.head(pduBytes);
    return { start: Buffer.of(...head, ...start), from: head.length, to: head.length + pduBytes };
  });
  return (received) => {
    for (const { start, from, to } of shapes) {
      const known = Math.min(start.length, received.length);
      if (start.compare(received, 0, known, 0, known) !== 0) continue;
      const length = to + envelope.tailBytes;
      if (received.length < length) return undefined;
      if (envelope.fits(received.subarray(0, length)))
        return { value: Buffer.from(received.subarray(from, to)), length };
    }
    return { skip: 1 };
  };
}

function dataOf(pdu: Buffer, { prefix }: Request): Buffer {
  if (pdu[0] === prefix[0]) return pdu.subarray(prefix.length);
  const reason = `Modbus exception ${pdu[1]} (${EXCEPTIONS[pdu[1]!] ?? "not a standard one"})`;
  throw GATEWAY_EXCEPTIONS.includes(pdu[1]!) ? new NoAnswer(reason) : new Fault("OperationFailed", reason);
}

/** One counter serves all devices, so that a late answer cannot match the request of another that shares its unit. */
let transaction = 0;

export const overTcp =
  (unit: number): Ask =>
  async (line, request) => {
    const id = word((transaction = (transaction + 1) & 0xffff));
    const head = (pduBytes: number): number[] => [...id, 0, 0, ...word(pduBytes + 1), unit];
    const frame = Buffer.of(...head(request.pdu.length), ...request.pdu);
    return dataOf(await line.request(frame, answerTo(request, { head, tailBytes: 0, fits: () => true })), request);
  };

export const overRtu =
  (unit: number): Ask =>
  async (line, request) => {
    // A frame begins after 3.5 characters of silence, which the standard fixes at 1.75 ms above 19,200 baud.
    if (line.baudRate !== undefined) await line.pause(Math.ceil(Math.max(1.75, 38_500 / line.baudRate)));
    const body = Buffer.of(unit, ...request.pdu);
    const frame = Buffer.of(...body, ...word(crc16(body)).reverse());
    const parse = answerTo(request, { head: () => [unit], tailBytes: 2, fits: (answer) => crc16(answer) === 0 });
    return dataOf(await line.request(frame, parse), request);
  };
