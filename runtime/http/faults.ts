/** Whatever goes wrong becomes a fault under a fitting status, be it a service's, a codec's or fastify's own. */
import { STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { DataError } from "../data/error.js";
import { asFault, Fault, messageOf, type FaultSubcode } from "../dss/contract/fault.js";
import { STALE_STATE } from "../dss/contract/standard.js";
import { XmlError } from "../xml/error.js";
import { MAX_BODY_BYTES, MAX_HEADER_BYTES, MAX_SENDING_MS } from "./limits.js";

/** A fault of the sender's for which HTTP has a status of its own. */
export class Refusal extends Fault {
  constructor(
    readonly status: number,
    subcode: FaultSubcode,
    reason: string,
  ) {
    super(subcode, reason, { code: "Sender" });
  }
}

export const badRequest = (reason: string): Fault => new Fault("MessageNotSupported", reason);

export const unsupportedMedia = (problem: string): Fault =>
  new Refusal(
    415,
    "MessageNotSupported",
    `${problem}. Send application/json, application/xml or application/x-www-form-urlencoded, in UTF-8.`,
  );

const STATUS: Record<FaultSubcode, number> = {
  OperationFailed: 500,
  ActionNotSupported: 405,
  MessageNotSupported: 400,
  UnknownEntry: 404,
  DuplicateEntry: 409,
  ResponseTimeout: 504,
  InsufficientResources: 503,
  OperationCancelled: 409,
  DestinationUnreachable: 503,
  Deadlock: 508,
};

export function statusOf(fault: Fault): number {
  if (fault instanceof Refusal) return fault.status;
  if (fault.subcode === "OperationFailed" && fault.code === "Sender") return fault.reason === STALE_STATE ? 412 : 400;
  return STATUS[fault.subcode];
}

/** Runs a reader of what the client sent, so that its complaints are the sender's fault. */
export function reading<Value>(read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (error instanceof XmlError) throw badRequest(`Line ${error.line}: ${error.message}`);
    throw error instanceof DataError ? badRequest(error.message) : error;
  }
}

export function faultFrom(error: unknown, bodyLimit = MAX_BODY_BYTES): Fault {
  if (error instanceof Fault) return error;
  const { code, statusCode = 500 } = (error ?? {}) as { code?: string; statusCode?: number };
  switch (code) {
    case "FST_ERR_CTP_BODY_TOO_LARGE": {
      const limit =
        bodyLimit < MAX_BODY_BYTES
          ? `${bodyLimit} bytes.`
          : `${bodyLimit / 2 ** 20} MB. Send it in parts, or as a file in store/.`;
      return new Refusal(413, "InsufficientResources", `The body is over the limit of ${limit}`);
    }
    case "FST_ERR_CTP_INVALID_MEDIA_TYPE":
      return unsupportedMedia("The Content-Type header cannot be read");
    case "FST_ERR_BAD_URL":
      return badRequest("The URL has a % that starts no valid escape. Write a percent sign as %25.");
    default:
      return statusCode < 500 ? new Refusal(statusCode, "MessageNotSupported", messageOf(error)) : asFault(error);
  }
}

function malformed(code: string | undefined): Refusal {
  if (code === "HPE_HEADER_OVERFLOW") {
    const reason = `The URL and the headers are over the limit of ${MAX_HEADER_BYTES / 2 ** 10} kB. Put data in the body.`;
    return new Refusal(431, "InsufficientResources", reason);
  }
  if (code === "ERR_HTTP_REQUEST_TIMEOUT") {
    const reason = `The request did not arrive within ${MAX_SENDING_MS / 1000} s. Check its Content-Length.`;
    return new Refusal(408, "ResponseTimeout", reason);
  }
  return new Refusal(400, "MessageNotSupported", "This port speaks HTTP/1.1, and the request is not valid as that.");
}

/** Answers bytes that never became a request. */
export function refuseMalformed(error: Error & { code?: string }, socket: Socket): void {
  if (socket.writable && error.code !== "ECONNRESET") {
    const fault = malformed(error.code);
    const body = JSON.stringify(fault);
    const head = [
      `HTTP/1.1 ${fault.status} ${STATUS_CODES[fault.status]}`,
      "content-type: application/json; charset=utf-8",
      "x-content-type-options: nosniff",
      `content-length: ${Buffer.byteLength(body)}`,
      "connection: close",
    ];
    socket.write(`${head.join("\r\n")}\r\n\r\n${body}`);
  }
  socket.destroy();
}
