/** Reads a recording sequentially, without its index, so that a truncated file is still readable. */
import { open } from "node:fs/promises";
import {
  McapRecordBuilder,
  McapStreamReader,
  MCAP_MAGIC,
  Opcode,
  type Channel,
  type TypedMcapRecord,
} from "@mcap/core";
import { messageOf } from "../../dss/contract/fault.js";
import { FORMAT, LIBRARY, type Entry, type RecordedEntry } from "./entry.js";

const READ_BYTES = 2 ** 20;
/** The size of an uncompressed chunk's header: opcode, lengths, times and checksum. */
const CHUNK_HEAD_BYTES = 49;

export class RecordingReader {
  /** Why reading ended early (a truncated or damaged file). Valid once all entries have been read. */
  shortfall: string | undefined = undefined;
  private readonly channels = new Map<number, Channel>();
  private readonly decoder = new TextDecoder();
  private firstTime: bigint | undefined = undefined;

  constructor(readonly file: string) {}

  /** The date of the first entry, in milliseconds since 1970, once that has been read. */
  get beganAt(): number {
    return Number((this.firstTime ?? 0n) / 1000n) / 1000;
  }

  async *entries(): AsyncGenerator<RecordedEntry> {
    const handle = await open(this.file).catch((error: NodeJS.ErrnoException) => {
      throw new Error(error.code === "ENOENT" ? `${this.file} does not exist.` : messageOf(error));
    });
    try {
      if (!(await handle.stat()).isFile())
        throw new Error(`${this.file} is no file. Name a recording, such as run.mcap.`);
      const stream = new McapStreamReader();
      const buffer = Buffer.alloc(READ_BYTES);
      let size = 0;
      for (let count; !stream.done() && (count = (await handle.read(buffer, 0, READ_BYTES, size)).bytesRead) > 0;) {
        if (size === 0) this.checkMagic(buffer.subarray(0, count));
        size += count;
        stream.append(buffer.subarray(0, count));
        yield* this.drain(stream);
        if (this.shortfall !== undefined) return;
      }
      if (size === 0) throw new Error(`${this.file} is empty.`);
      if (stream.done()) return;
      const rest = Buffer.alloc(stream.bytesRemaining());
      await handle.read(rest, 0, rest.length, size - rest.length);
      if (rest[0] === Opcode.CHUNK) yield* this.salvage(rest.subarray(CHUNK_HEAD_BYTES));
      this.shortfall = "it was cut short";
    } finally {
      await handle.close();
    }
  }

  private checkMagic(start: Uint8Array): void {
    if (MCAP_MAGIC.every((byte, i) => i >= start.length || start[i] === byte)) return;
    throw new Error(`${this.file} is not an MCAP file. Make a recording with dsshost --record FILE.`);
  }

  /** Recovers the complete records of a truncated chunk. */
  private salvage(records: Uint8Array): Iterable<RecordedEntry> {
    const known = new McapRecordBuilder();
    for (const channel of this.channels.values()) known.writeChannel(channel);
    const stream = new McapStreamReader({ noMagicPrefix: true });
    stream.append(known.buffer);
    stream.append(records);
    return this.drain(stream);
  }

  private *drain(stream: McapStreamReader): Generator<RecordedEntry> {
    for (;;) {
      let record: TypedMcapRecord | undefined;
      let entry: RecordedEntry | undefined;
      try {
        record = stream.nextRecord();
        if (record?.type === "Message") entry = this.entryOf(record);
      } catch (error) {
        this.shortfall = `it is damaged (${messageOf(error).replace(/ \[(library=.*|no header)\]$/, "")})`;
        return;
      }
      if (record === undefined) return;
      if (record.type === "Header") this.checkFormat(record.library);
      if (record.type === "Channel") this.channels.set(record.id, record);
      if (entry !== undefined) yield entry;
    }
  }

  private checkFormat(library: string): void {
    if (!library.startsWith(LIBRARY)) throw new Error(`${this.file} is an MCAP file, but dsshost did not write it.`);
    const format = Number.parseInt(library.slice(LIBRARY.length));
    if (format <= FORMAT) return;
    throw new Error(`${this.file} has format ${format}, and this dsshost reads up to ${FORMAT}. Use a newer dsshost.`);
  }

  private entryOf({ channelId, logTime, data }: TypedMcapRecord & { type: "Message" }): RecordedEntry {
    const entry = JSON.parse(this.decoder.decode(data)) as Entry;
    if (typeof entry.kind !== "string" || typeof entry.id !== "number")
      throw new Error("a message has no kind or no id");
    const service = this.channels.get(channelId)!.metadata.get("service") ?? "/";
    return Object.assign(entry, { service, time: Number(logTime - (this.firstTime ??= logTime)) / 1e6 });
  }
}
