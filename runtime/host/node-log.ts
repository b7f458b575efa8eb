import { createRequire } from "node:module";
import type { Writable } from "node:stream";
import type { Logger } from "pino";
import type { Clock } from "../ccr/clock.js";
import { Fifo } from "../ccr/fifo.js";
import { truncate } from "../data/truncate.js";
import { MAX_BACKLOG, type LogEntry, type LogLevel } from "../dss/service/log.js";
import { mapStack } from "./source-maps.js";

/** The least severe level that is recorded. */
export type Verbosity = LogLevel | "off";

export const LOG_LEVELS = ["error", "warning", "info", "verbose"] as const;
export const KEPT_ENTRIES = 1000;
const MAX_MESSAGE = 8192;
/** A shorter secret may be part of any word, and hiding it there would give it away. */
const MIN_CONCEALED = 8;
const PINO_LEVELS = { error: "error", warning: "warn", info: "info", verbose: "debug" } as const;
const SYSLOG_LEVELS = { error: 3, warning: 4, info: 6, verbose: 7 } as const;

export interface LogRecord {
  readonly Time: Date;
  readonly Level: LogLevel;
  readonly Source: string;
  readonly Message: string;
  readonly Stack?: string;
}

export interface LogOptions {
  /** Default "info". */
  readonly verbosity?: Verbosity;
  /** "text" is for people, "json" is one pino record a line, and "journal" is for systemd. Default "text". */
  readonly format?: "text" | "json" | "journal";
  /** Where lines are written. Default: standard error. False writes none; /console/output has them all the same. */
  readonly stream?: { write(line: string): unknown } | false;
}

type Printer = (record: LogRecord, trace: LogEntry["trace"]) => void;

const cut = (text: string): string => truncate(text, MAX_MESSAGE) + (text.length > MAX_MESSAGE ? "…" : "");

/** Text from a request must not move the cursor, or pass for a line of the log's own. */
const printable = (text: string): string =>
  text
    .replace(/[^\P{Cc}\n\t]/gu, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, "0")}`)
    .replaceAll("\n", "\n    ");

function bodyOf({ Source, Message, Stack }: LogRecord): string {
  const frames =
    Stack?.split("\n")
      .filter((line) => /^\s+at /.test(line))
      .map((line) => line.trim()) ?? [];
  return printable([`${Source}  ${Message}`, ...frames].join("\n"));
}

const asText = (record: LogRecord): string =>
  `${record.Time.toTimeString().slice(0, 8)} ${record.Level.padEnd(7)} ${bodyOf(record)}\n`;

/** The journal adds the time, and takes each line's priority from its prefix. */
const forJournal = (record: LogRecord): string =>
  bodyOf(record)
    .split("\n")
    .map((line) => `<${SYSLOG_LEVELS[record.Level]}>${line}\n`)
    .join("");

/** A node's log: the newest entries, kept for /console/output, and a line for each on a stream. */
export class NodeLog {
  readonly listeners = new Set<(record: LogRecord) => void>();
  /** How many entries have been pushed out by newer ones. */
  discarded = 0;
  /** How many entries of each level there have been, whether or not the verbosity let them through. */
  readonly counts: Record<LogLevel, number> = { error: 0, warning: 0, info: 0, verbose: 0 };
  /** The spellings of the node's tokens, longest first. */
  readonly secrets: string[] = [];
  private readonly records = new Fifo<LogRecord>();
  private readonly threshold: number;
  private readonly print: Printer | undefined;

  constructor(
    private readonly clock: Clock,
    { verbosity = "info", format = "text", stream = process.stderr }: LogOptions = {},
  ) {
    this.threshold = (LOG_LEVELS as readonly string[]).indexOf(verbosity);
    if (stream === false) return;
    const asLines = format === "journal" ? forJournal : asText;
    const print: Printer = format === "json" ? jsonPrinter(stream) : (each) => stream.write(asLines(each));
    this.print = limitBacklog(print, stream as Partial<Writable>, clock);
  }

  get entries(): LogRecord[] {
    return this.records.toArray();
  }

  /** Keeps these out of all later entries, whoever writes them. */
  conceal(secrets: readonly string[]): void {
    const spellings = secrets
      .filter(({ length }) => length >= MIN_CONCEALED)
      .flatMap((each) => [each, encodeURIComponent(each)]);
    this.secrets.push(...new Set(spellings));
    this.secrets.sort((a, b) => b.length - a.length);
  }

  readonly concealed = (text: string): string =>
    this.secrets.reduce((rest, each) => rest.replaceAll(each, "[token]"), text);

  readonly write = ({ level, source, message, error, trace }: LogEntry): void => {
    this.counts[level]++;
    if (LOG_LEVELS.indexOf(level) > this.threshold) return;
    const clean = (text: string): string => cut(this.concealed(text));
    const stack =
      error instanceof Error && typeof error.stack === "string" ? { Stack: clean(mapStack(error.stack)) } : {};
    const record = {
      Time: new Date(this.clock.now()),
      Level: level,
      Source: source,
      Message: clean(message),
      ...stack,
    };
    this.records.push(record);
    if (this.records.length > KEPT_ENTRIES) {
      this.records.shift();
      this.discarded++;
    }
    this.print?.(record, trace);
    for (const listener of this.listeners) listener(record);
  };
}

/** Drops lines while the stream's reader is too far behind, and says how many once it has caught up. */
function limitBacklog(print: Printer, stream: Partial<Writable>, clock: Clock): Printer {
  let dropped = 0;
  const resume = (): void => {
    stream.off?.("drain", resume);
    const Message = `The log dropped ${dropped} ${dropped === 1 ? "line" : "lines"}, as its output was not being read`;
    dropped = 0;
    print({ Time: new Date(clock.now()), Level: "warning", Source: "/", Message }, undefined);
  };
  return (record, trace) => {
    const backlog = stream.writableLength ?? 0;
    // Waiting for half of the room keeps a slow reader from getting a warning for every other line.
    if (dropped > 0 && backlog <= MAX_BACKLOG / 2) resume();
    if (dropped === 0 && backlog < MAX_BACKLOG) print(record, trace);
    else if (dropped++ === 0) stream.once?.("drain", resume);
  };
}

function jsonPrinter(stream: { write(line: string): unknown }): Printer {
  const { pino } = createRequire(import.meta.url)("pino") as typeof import("pino");
  // The time is the node's, which may be virtual.
  const logger: Logger = pino({ level: "debug", timestamp: false }, stream);
  return ({ Time, Level, Source, Message, Stack }, trace) =>
    logger[PINO_LEVELS[Level]](
      { time: Time.getTime(), source: Source, stack: Stack, trace_id: trace?.traceId, span_id: trace?.spanId },
      "%s",
      Message,
    );
}
