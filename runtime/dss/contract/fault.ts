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

/** The kind of a `Fault`, for a caller to branch on. The fault's `reason` has the details. */
export type FaultSubcode = keyof typeof DEFAULT_CODES;
export type FaultCode = "Sender" | "Receiver";

export const isFaultSubcode = (text: unknown): text is FaultSubcode =>
  typeof text === "string" && Object.hasOwn(DEFAULT_CODES, text);

/** The answer to a request that failed. Throw one from a handler to choose what the caller sees. */
export class Fault extends Error {
  /** Tells a fault from other errors without `instanceof`. */
  override readonly name = "Fault";
  /** Whose fault it is: "Sender" for a wrong request, and "Receiver" for a failure to carry one out. */
  readonly code: FaultCode;
  /** The kind of failure, such as "ResponseTimeout". Branch on this, and not on the text. */
  readonly subcode: FaultSubcode;
  /** The cause in words. It is also the error's `message`. */
  readonly reason: string;

  constructor(
    subcode: FaultSubcode,
    reason: string,
    options: {
      /** Whose fault it is. Default: the side that is usually at fault for the subcode. */
      code?: FaultCode;
      /** The error that led to this fault. It is not sent to other nodes. */
      cause?: unknown;
    } = {},
  ) {
    super(reason, "cause" in options ? { cause: options.cause } : undefined);
    if (!isFaultSubcode(subcode))
      throw new TypeError(`A fault's subcode is one of ${Object.keys(DEFAULT_CODES).join(", ")}`);
    this.code = options.code ?? DEFAULT_CODES[subcode];
    this.subcode = subcode;
    this.reason = reason;
  }

  /** The fault as it travels, without the stack and the cause. */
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
