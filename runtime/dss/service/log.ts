import type { TraceContext } from "../call/trace-context.js";

export type LogLevel = "error" | "warning" | "info" | "verbose";

export interface LogEntry {
  readonly level: LogLevel;
  /** The path of the service that it concerns, or "/" for the node. */
  readonly source: string;
  readonly message: string;
  /** An exception from a service's code, whose stack its author will want. */
  readonly error?: unknown;
  /** The span of the task that wrote it, while the node is traced. */
  readonly trace?: TraceContext;
}

export type LogSink = (entry: LogEntry) => void;

/** Writes to the node's log, which /console/output shows. */
export interface Log {
  /** Logs a failure, with the error that caused it if there is one. */
  error(message: string, error?: unknown): void;
  /** Logs something that an operator should look at, although the service goes on. */
  warning(message: string): void;
  /** The same as `warning`. */
  warn(message: string): void;
  /** Logs an ordinary event, such as a connection that was made. */
  info(message: string): void;
  /** Logs a detail for debugging, at the lowest level. */
  verbose(message: string): void;
}

export function createLog(sink: LogSink, source: string): Log {
  const at = (level: LogLevel) => (message: string) => sink({ level, source, message: String(message) });
  return {
    error: (message, error) => sink({ level: "error", source, message: String(message), error }),
    warning: at("warning"),
    warn: at("warning"),
    info: at("info"),
    verbose: at("verbose"),
  };
}

/** How many bytes of log lines may wait for a reader that is behind. */
export const MAX_BACKLOG = 8 * 2 ** 20;
