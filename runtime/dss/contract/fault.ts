/** The default code of each subcode: the side that is usually at fault. */
const DEFAULT_CODES = {
  OperationFailed: "Receiver",
  ActionNotSupported: "Sender",
  MessageNotSupported: "Sender",
  UnknownEntry: "Sender",
  DuplicateEntry: "Sender",
  ResponseTimeout: "Receiver",
  InsufficientResources: "Receiver",
  OperationCancelled: "Receiver",
  DestinationUnreachable: "Receiver",
  Deadlock: "Receiver",
} as const;

export type FaultSubcode = keyof typeof DEFAULT_CODES;
export type FaultCode = "Sender" | "Receiver";

export const isFaultSubcode = (text: unknown): text is FaultSubcode =>
  typeof text === "string" && Object.hasOwn(DEFAULT_CODES, text);

/** The answer to a request that failed. Throw one from a handler to choose what the caller sees. */
export class Fault extends Error {
  override readonly name = "Fault";
  readonly code: FaultCode;
  readonly subcode: FaultSubcode;
  readonly reason: string;

  constructor(subcode: FaultSubcode, reason: string, options: { code?: FaultCode; cause?: unknown } = {}) {
    super(reason, "cause" in options ? { cause: options.cause } : undefined);
    if (!isFaultSubcode(subcode))
      throw new TypeError(`A fault's subcode is one of ${Object.keys(DEFAULT_CODES).join(", ")}`);
    this.code = options.code ?? DEFAULT_CODES[subcode];
    this.subcode = subcode;
    this.reason = reason;
  }

  toJSON(): { code: FaultCode; subcode: FaultSubcode; reason: string } {
    return { code: this.code, subcode: this.subcode, reason: this.reason };
  }
}

export function messageOf(error: unknown): string {
  try {
    return error instanceof Error ? error.message : String(error);
  } catch {
    return "a value that cannot be shown was thrown";
  }
}

export const asFault = (error: unknown): Fault =>
  error instanceof Fault ? error : new Fault("OperationFailed", messageOf(error), { cause: error });

/** Returns the same fault with `context` prefixed to its reason. */
export function explain(context: string, error: unknown): Fault {
  const { subcode, reason, code, cause } = asFault(error);
  return new Fault(subcode, `${context}: ${reason}`, { code, cause });
}
