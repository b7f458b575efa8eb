/** The line as a protocol sees it during one turn: it sends requests, and picks their answers out of what arrives. */
import { t, type ReadingSelf, type ValueOf } from "dsshost";
import type { TransportEvents } from "./transport.js";

const count = (description: string) => t.double({ default: 0, description });

export const DeviceStatistics = t.struct("DeviceStatistics", {
  /** How many messages were sent to the device. */
  Requests: count("Messages sent to the device"),
  /** How many requests got no valid answer in time. */
  Timeouts: count("Requests that got no valid answer in time"),
  /** During how many requests noise or a late, short or oversized answer was skipped. */
  BadAnswers: count("Requests during which noise or a late, short or oversized answer was skipped"),
  /** How many bytes answered no request. */
  NoiseBytes: count("Bytes that answered no request"),
  /** How often the device has come back. */
  Reconnections: count("How often the device has come back"),
  /** All bytes written to the device. */
  BytesSent: count("In all"),
  /** All bytes read from the device. */
  BytesReceived: count("In all"),
  /** Milliseconds that the last answered request took. */
  RoundTrip: t.double({ default: 0, unit: "ms", description: "Of the last answered request" }),
});
export type Statistics = ValueOf<typeof DeviceStatistics>;

/** What a connection needs of the `self` of the task that uses it. */
export type DeviceTask = Pick<ReadingSelf, "sleep" | "elapsed" | "signal" | "io" | "throwIfLate">;

/**
 * Looks at the bytes that have arrived. It returns the answer at their start with its `length`, or how many bytes to
 * `skip` as noise, or undefined to wait for more. The bytes are valid only during the call.
 */
export type AnswerParser<T> = (received: Buffer) => { value: T; length: number } | { skip: number } | undefined;

/** A line that is the protocol's alone until its function returns. Text is sent as UTF-8. */
export interface Line {
  /** The baud rate of a serial port. Undefined over TCP. */
  readonly baudRate: number | undefined;
  /** Sends something that has no answer. */
  send(data: string | Uint8Array): void;
  /** Sends a request and waits for the answer that `parse` finds. What arrived before it is never part of that. */
  request<T>(data: string | Uint8Array, parse: AnswerParser<T>): Promise<T>;
  /** Sends text, with its own line ending, and gives the first line that comes back and matches `expected`. */
  query(text: string, expected?: RegExp): Promise<string>;
  /** Keeps the line silent for some milliseconds. */
  pause(ms: number): Promise<void>;
}

/** The device is out of reach, as opposed to refusing. */
export class Unreachable extends Error {}
/** The line is open, but no valid answer came. */
export class NoAnswer extends Unreachable {}

export interface TurnSettings {
  readonly task: DeviceTask;
  readonly statistics: Statistics;
  readonly timeout: number;
  readonly maxAnswerBytes: number;
  readonly baudRate: number | undefined;
  /** Throws if nothing may be sent any more. */
  readonly write: (bytes: Uint8Array) => void;
  readonly onUnsolicited: (bytes: Uint8Array) => void;
}

const BITS_PER_BYTE = 11;
/** At most this many received bytes lengthen a timeout, so that a device that babbles cannot hold the line. */
const MAX_TIMED_BYTES = 1024;

export class Turn implements Line, TransportEvents {
  readonly baudRate: number | undefined;
  /** Whether a request was left without its answer, which may yet arrive. */
  wasCutOff = false;
  private ended: Error | undefined = undefined;
  private pending: { take(bytes: Uint8Array): void; fail(error: Error): void } | undefined = undefined;

  constructor(private readonly settings: TurnSettings) {
    this.baudRate = settings.baudRate;
  }

  onData(bytes: Uint8Array): void {
    if (this.pending === undefined) return this.settings.onUnsolicited(bytes);
    this.settings.statistics.BytesReceived += bytes.length;
    this.pending.take(bytes);
  }

  onEnd(reason: string): void {
    this.end(new Unreachable(reason));
  }

  /** Fails the outstanding request and all later ones. */
  end(error: Error): void {
    this.ended ??= error;
    this.pending?.fail(error);
  }

  send(data: string | Uint8Array): void {
    if (this.ended !== undefined) throw this.ended;
    if (this.pending !== undefined) throw new TypeError("A line carries one request at a time: await the last one");
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    this.settings.write(bytes);
    this.settings.statistics.Requests++;
    this.settings.statistics.BytesSent += bytes.length;
  }

  query(text: string, expected = /./): Promise<string> {
    return this.request<string>(text, (received) => {
      const match = /^[\r\n]*([^\r\n]+)(\r\n?|\n)/.exec(received.toString("latin1"));
      if (match === null) return undefined;
      const [value, { length }] = [Buffer.from(match[1]!, "latin1").toString(), match[0]];
      return value.search(expected) < 0 ? { skip: length } : { value, length };
    });
  }

  pause(ms: number): Promise<void> {
    return this.settings.task.sleep(ms);
  }

  request<T>(data: string | Uint8Array, parse: AnswerParser<T>): Promise<T> {
    const { task, statistics, timeout, maxAnswerBytes } = this.settings;
    return new Promise<T>((resolve, reject) => {
      const sentAt = task.elapsed();
      this.send(data);
      const inbox = new Inbox();
      let skipped = 0;
      const finish = (): void => {
        this.pending = undefined;
        statistics.NoiseBytes += skipped;
        if (skipped > 0) statistics.BadAnswers++;
      };
      const fail = (error: Error): void => {
        if (this.pending !== pending) return;
        skipped += inbox.bytes.length;
        this.wasCutOff = true;
        finish();
        reject(error);
      };
      const examine = (): void => {
        for (let found; inbox.bytes.length > 0 && (found = parse(inbox.bytes)) !== undefined;) {
          if ("skip" in found) skipped += inbox.drop(Math.max(1, found.skip));
          else if (found.length > maxAnswerBytes) break;
          else {
            inbox.drop(found.length);
            finish();
            statistics.RoundTrip = Math.round((task.elapsed() - sentAt) * 10) / 10;
            statistics.BytesReceived -= inbox.bytes.length;
            if (inbox.bytes.length > 0) this.settings.onUnsolicited(inbox.bytes);
            return resolve(found.value);
          }
        }
        if (inbox.bytes.length > maxAnswerBytes) throw new NoAnswer(`An answer is longer than ${maxAnswerBytes} bytes`);
      };
      const take = (bytes: Uint8Array): void => {
        inbox.add(bytes);
        try {
          examine();
        } catch (error) {
          fail(error as Error);
        }
      };
      const pending = (this.pending = { take, fail });
      const expire = async (): Promise<void> => {
        await task.sleep(timeout + this.transmissionTime(data.length));
        if (this.pending !== pending) return;
        // This also lets an answer be read that arrived while the process was busy.
        await task.sleep(1 + (inbox.bytes.length > 0 ? this.transmissionTime(MAX_TIMED_BYTES) : 0));
        if (this.pending !== pending) return;
        statistics.Timeouts++;
        fail(new NoAnswer(`No ${skipped + inbox.bytes.length > 0 ? "valid " : ""}answer in ${timeout} ms`));
      };
      expire().catch(fail);
    });
  }

  private transmissionTime(bytes: number): number {
    return this.baudRate === undefined ? 0 : (bytes * BITS_PER_BYTE * 1000) / this.baudRate;
  }
}

/** Received bytes. Its room doubles, so that a long answer in many pieces takes linear time. */
class Inbox {
  bytes: Buffer = Buffer.alloc(0);
  private room: Buffer = this.bytes;

  add(more: Uint8Array): void {
    const { length } = this.bytes;
    if (length + more.length > this.room.length) this.room = Buffer.concat([this.bytes], 2 * (length + more.length));
    this.room.set(more, length);
    this.bytes = this.room.subarray(0, length + more.length);
  }

  drop(count: number): number {
    const dropped = Math.min(count, this.bytes.length);
    this.room = this.room.subarray(dropped);
    this.bytes = this.bytes.subarray(dropped);
    return dropped;
  }
}
