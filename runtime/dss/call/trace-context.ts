/** W3C Trace Context, as it travels in the `traceparent` header. */

export interface TraceContext {
  readonly traceId: string;
  readonly spanId: string;
  readonly sampled: boolean;
  /** The `tracestate` header, which is passed on unread. */
  readonly state?: string | undefined;
}

const TRACEPARENT =
  /^(?:00|(?!ff)[\da-f]{2}(?=.{53}(?:-|$)))-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})/;

/** Undefined for a header that is missing or malformed, which the standard says to ignore. */
export function parseTraceparent(header: unknown, state?: string): TraceContext | undefined {
  if (typeof header !== "string" || (header.startsWith("00") && header.length !== 55)) return undefined;
  const [, traceId, spanId, flags] = TRACEPARENT.exec(header) ?? [];
  return flags === undefined
    ? undefined
    : { traceId: traceId!, spanId: spanId!, sampled: (parseInt(flags, 16) & 1) === 1, state };
}

export const traceparentOf = ({ traceId, spanId, sampled }: TraceContext): string =>
  `00-${traceId}-${spanId}-0${Number(sampled)}`;
