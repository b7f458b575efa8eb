/** Writes every ROS 2 topic to an MCAP file. A write failure stops the recording, never the node. */
import path from "node:path";
import { messageOf } from "../../dss/contract/fault.js";
import { normalPath } from "../../dss/contract/path.js";
import { createLog, type Log } from "../../dss/service/log.js";
import type { NodeContext } from "../../host/context.js";
import { BufferedFileWriter, type Disk } from "../record/buffered-file-writer.js";
import { openDestination } from "../record/destination.js";
import { McapEncoder } from "../record/mcap-encoder.js";
import type { Recording, RecordOptions } from "../record/options.js";
import { nanoseconds, type Publisher } from "./publisher.js";
import { Topics } from "./topics.js";

/** The flush interval, in real time, which bounds how much of the recording a `kill -9` loses. */
const FLUSH_MS = 250;
const CHUNK_BYTES = 2 ** 20;

class Ros2Recorder implements Recording {
  failure: string | undefined = undefined;
  private readonly encoder: McapEncoder;
  private readonly epoch: bigint;
  private readonly fileWriter: BufferedFileWriter;
  private readonly channels = new Map<string, number>();
  private readonly recorded = new Map<Publisher, () => void>();
  private readonly stopWatching: () => void;
  private readonly flushing = setInterval(() => this.flush(), FLUSH_MS).unref();
  private time = 0;
  private taken = 0;
  private closed: Promise<void> | undefined = undefined;

  constructor(
    private readonly node: NodeContext,
    readonly file: string,
    disk: Disk,
    topics: Topics,
    private readonly log: Log,
    { services }: RecordOptions,
  ) {
    this.epoch = nanoseconds(node.runtime.clock.now());
    // rosbags skips channel 0 without a word.
    this.encoder = new McapEncoder(this.epoch, { messages: "cdr", schemas: "ros2msg", firstChannel: 1 });
    this.fileWriter = new BufferedFileWriter(disk, (reason) => this.fail(reason));
    this.fileWriter.add(this.encoder.takeHeader("dsshost", "ros2"), 0);
    const tops = services?.map((each) => normalPath(each).replace(/\/?$/, "/"));
    this.stopWatching = topics.watch((change, publisher) => {
      if (change === "delete") return void this.recorded.delete(publisher);
      const isWanted = tops?.some((top) => `${publisher.port.path}/`.startsWith(top)) ?? true;
      if (!isWanted || publisher.type.encoding !== "cdr") return;
      this.recorded.set(
        publisher,
        publisher.listen((bytes) => this.write(publisher, bytes)),
      );
    });
  }

  close(): Promise<void> {
    return (this.closed ??= this.finish());
  }

  private write({ topic, type }: Publisher, bytes: Uint8Array): void {
    if (this.failure !== undefined) return;
    try {
      const key = `${topic} ${type.name}`;
      const channel =
        this.channels.get(key) ??
        this.encoder.addChannel(topic, { name: type.name, text: type.schema }, { offered_qos_profiles: "" });
      this.channels.set(key, channel);
      // The machine's date may be set back, and the file's times must not follow it.
      this.time = Math.max(this.time, Number(nanoseconds(this.node.runtime.clock.now()) - this.epoch));
      const message = this.encoder.beginMessage(channel, this.taken++, this.time);
      message.writeBytes(bytes);
      message.endMessage();
      if (this.encoder.pendingBytes >= CHUNK_BYTES) this.flush();
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  private flush(): void {
    const { pending } = this.encoder;
    if (pending > 0 && this.failure === undefined) this.fileWriter.add(this.encoder.takeChunk(), pending);
  }

  private stop(): void {
    clearInterval(this.flushing);
    this.stopWatching();
    for (const stopListening of this.recorded.values()) stopListening();
  }

  private fail(reason: string): void {
    if (this.failure !== undefined) return;
    this.stop();
    const lost = this.taken - this.fileWriter.written;
    this.failure = `The recording to ${this.file} has stopped: ${reason}. ${lost} messages are lost, and nothing from now on is recorded.`;
    this.log.error(this.failure);
  }

  private async finish(): Promise<void> {
    const release = this.node.runtime.clock.hold();
    this.stop();
    this.flush();
    if (this.failure === undefined) this.fileWriter.add(this.encoder.takeEnding(), 0);
    await this.fileWriter.close();
    release();
    if (this.failure === undefined) this.log.info(`Recorded ${this.fileWriter.written} ROS 2 messages to ${this.file}`);
  }
}

export async function startRos2Recording(node: NodeContext, file: string, options: RecordOptions): Promise<Recording> {
  const place = path.resolve(node.runtime.root, file);
  const log = createLog(node.log.write, "/");
  const topics = await Topics.of(node);
  return new Ros2Recorder(node, place, await openDestination(place, log), topics, log, options);
}
