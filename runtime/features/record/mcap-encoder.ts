/**
 * Builds an indexed MCAP file piece by piece. The library's own writer ends a chunk only when it is full, which on a
 * quiet node would keep minutes of messages from the disk.
 */
import { McapRecordBuilder, Opcode, type Channel, type Schema } from "@mcap/core";
import { McapChunk } from "./mcap-chunk.js";

/** MCAP channel ids have 16 bits. */
const MAX_CHANNELS = 65_535;

export class McapEncoder {
  private readonly chunk: McapChunk;
  private readonly out = new McapRecordBuilder();
  /** The chunk indexes are kept serialized, which takes the least memory. */
  private readonly chunkIndexes = new McapRecordBuilder();
  private readonly schemas = new Map<string, Schema>();
  private readonly channels: Channel[] = [];
  private readonly counts: number[] = [];
  private position = 0;
  private chunkCount = 0;
  private times: { first: bigint; last: bigint } | undefined = undefined;

  /** `epoch` is the start of the recording, in nanoseconds since 1970. */
  constructor(
    epoch: bigint,
    private readonly format = { messages: "json", schemas: "jsonschema", firstChannel: 0 },
  ) {
    this.chunk = new McapChunk(epoch);
  }

  /** The number of messages that `takeChunk` has not yet returned. */
  get pending(): number {
    return this.chunk.messages;
  }

  get pendingBytes(): number {
    return this.chunk.length;
  }

  takeHeader(library: string, profile = ""): Uint8Array {
    this.out.writeMagic();
    this.out.writeHeader({ profile, library });
    return this.take();
  }

  /** Returns the new channel's id. */
  addChannel(topic: string, { name, text }: { name: string; text: string }, metadata: Record<string, string>): number {
    if (this.channels.length === MAX_CHANNELS) throw new Error(`an MCAP file holds at most ${MAX_CHANNELS} topics`);
    const records = new McapRecordBuilder();
    let schema = this.schemas.get(name + text);
    if (schema === undefined) {
      schema = { id: this.schemas.size + 1, name, encoding: this.format.schemas, data: Buffer.from(text) };
      this.schemas.set(name + text, schema);
      records.writeSchema(schema);
    }
    const id = this.format.firstChannel + this.channels.length;
    const channel = {
      id,
      schemaId: schema.id,
      topic,
      messageEncoding: this.format.messages,
      metadata: new Map(Object.entries(metadata)),
    };
    this.channels.push(channel);
    this.counts.push(0);
    records.writeChannel(channel);
    this.chunk.writeBytes(records.buffer);
    return id;
  }

  /** `time` is in nanoseconds after the epoch, and never goes back. The caller writes the data and ends the message. */
  beginMessage(channelId: number, sequence: number, time: number): McapChunk {
    this.counts[channelId - this.format.firstChannel]!++;
    this.chunk.beginMessage(channelId, sequence, time);
    return this.chunk;
  }

  takeChunk(): Uint8Array {
    const { chunk } = this;
    const { records, times } = chunk;
    if (chunk.messages > 0)
      this.times = { first: this.times?.first ?? times.messageStartTime, last: times.messageEndTime };
    const common = { ...times, uncompressedSize: BigInt(records.length), compression: "" };
    const chunkStartOffset = this.offset;
    const head = chunk.head();
    const chunkLength = BigInt(head.length + records.length);
    const indexes = chunk.indexes();
    const messageIndexOffsets = new Map<number, bigint>();
    let messageIndexLength = 0n;
    for (const [channelId, index] of indexes) {
      messageIndexOffsets.set(channelId, chunkStartOffset + chunkLength + messageIndexLength);
      messageIndexLength += BigInt(index.length);
    }
    const places = { chunkStartOffset, chunkLength, messageIndexOffsets, messageIndexLength };
    this.chunkIndexes.writeChunkIndex({ ...common, ...places, compressedSize: common.uncompressedSize });
    this.chunkCount++;
    const bytes = this.take(head, records, ...indexes.values());
    chunk.reset();
    return bytes;
  }

  /** Returns the summary and the footer. Their checksums are 0, which means none, since each chunk has its own. */
  takeEnding(): Uint8Array {
    const { out, counts } = this;
    const pieces: Uint8Array[] = [];
    out.writeDataEnd({ dataSectionCrc: 0 });
    const summaryStart = this.offset;
    const group = (groupOpcode: number, write: () => unknown) => {
      const groupStart = this.offset;
      write();
      return { groupOpcode, groupStart, groupLength: this.offset - groupStart };
    };
    const groups = [
      group(Opcode.SCHEMA, () => this.schemas.forEach((schema) => out.writeSchema(schema))),
      group(Opcode.CHANNEL, () => this.channels.forEach((channel) => out.writeChannel(channel))),
      group(Opcode.STATISTICS, () =>
        out.writeStatistics({
          messageCount: BigInt(counts.reduce((sum, count) => sum + count, 0)),
          schemaCount: this.schemas.size,
          channelCount: counts.length,
          attachmentCount: 0,
          metadataCount: 0,
          chunkCount: this.chunkCount,
          messageStartTime: this.times?.first ?? 0n,
          messageEndTime: this.times?.last ?? 0n,
          channelMessageCounts: new Map(counts.map((count, at) => [this.channels[at]!.id, BigInt(count)])),
        }),
      ),
      group(Opcode.CHUNK_INDEX, () => {
        pieces.push(this.take(), this.chunkIndexes.buffer);
        this.position += this.chunkIndexes.length;
      }),
    ];
    const summaryOffsetStart = this.offset;
    for (const each of groups) out.writeSummaryOffset(each);
    out.writeFooter({ summaryStart, summaryOffsetStart, summaryCrc: 0 });
    out.writeMagic();
    return Buffer.concat([...pieces, this.take()]);
  }

  private get offset(): bigint {
    return BigInt(this.position + this.out.length);
  }

  private take(...more: Uint8Array[]): Uint8Array {
    const bytes = Buffer.concat([this.out.buffer, ...more]);
    this.position += bytes.length;
    this.out.reset();
    return bytes;
  }
}
