/** Writes a node's events to an MCAP file. A write failure stops the recording, never the node. */
import path from "node:path";
import { didYouMean } from "../../data/messages.js";
import { messageOf } from "../../dss/contract/fault.js";
import { normalPath } from "../../dss/contract/path.js";
import type { NodeEvent } from "../../dss/instance/event-types.js";
import type { Instance } from "../../dss/instance/instance.js";
import { relayOf } from "../../dss/instance/relay.js";
import { createLog, type Log } from "../../dss/service/log.js";
import type { Service } from "../../dss/service/service-types.js";
import type { NodeContext } from "../../host/context.js";
import { BufferedFileWriter, type Disk, type BufferLimits } from "./buffered-file-writer.js";
import { openDestination } from "./destination.js";
import { FORMAT, LIBRARY, type Fields } from "./entry.js";
import { EntryBuilder, type BuiltEntry } from "./entry-builder.js";
import { EntryWriter } from "./entry-writer.js";
import { McapEncoder } from "./mcap-encoder.js";
import type { Recording, RecordOptions } from "./options.js";
import { serviceSchemaOf } from "./service-schema.js";

/** The flush interval, in real time, which bounds how much of the recording a `kill -9` loses. */
const FLUSH_MS = 250;
const CHUNK_BYTES = 2 ** 20;

const isWithin = (servicePath: string, top: string): boolean => top === "/" || `${servicePath}/`.startsWith(`${top}/`);

export class Recorder implements Recording {
  failure: string | undefined = undefined;
  private readonly encoder: McapEncoder;
  private readonly entryWriter: EntryWriter;
  private readonly entryBuilder = new EntryBuilder((entry) => this.write(entry));
  private readonly fileWriter: BufferedFileWriter;
  private readonly log: Log;
  private readonly descriptions = new WeakMap<Service, Fields>();
  private readonly wanted: readonly string[] | undefined;
  private readonly seenPaths = new Set<string>();
  private readonly beganAt: number;
  private readonly stopListening: () => void;
  private readonly flushing = setInterval(() => this.flush(), FLUSH_MS).unref();
  private origins: readonly string[] | undefined = undefined;
  private taken = 0;
  private closed: Promise<void> | undefined = undefined;

  constructor(
    private readonly node: NodeContext,
    readonly file: string,
    disk: Disk,
    { services }: RecordOptions,
    limits?: BufferLimits,
  ) {
    const { clock, events, registry } = node.runtime;
    this.log = createLog(node.log.write, "/");
    this.wanted = services?.map(normalPath);
    this.beganAt = clock.elapsed();
    this.encoder = new McapEncoder(BigInt(Math.round(clock.now() * 1000)) * 1000n);
    this.entryWriter = new EntryWriter(this.encoder, node.log);
    this.fileWriter = new BufferedFileWriter(disk, (reason) => this.fail(reason), limits);
    this.fileWriter.add(this.encoder.takeHeader(`${LIBRARY} ${FORMAT}`), 0);
    this.stopListening = events.listen(this.onEvent, { stepwise: true });
    this.noteNode();
    for (const instance of registry.instances) this.consider(instance, true);
  }

  close(): Promise<void> {
    return (this.closed ??= this.finish());
  }

  private readonly onEvent = (event: NodeEvent): void => {
    try {
      if (this.node.runtime.origins.length !== this.origins!.length) this.noteNode();
      if (event.type === "created") this.consider(event.instance, false);
      else this.entryBuilder.onEvent(event);
    } catch (error) {
      // The recording stops in the middle of a step, so the file gets no footer and reads as truncated.
      this.stop();
      this.flush();
      this.closed ??= this.fileWriter.close().then(() => this.fail(messageOf(error)));
    }
  };

  private noteNode(): void {
    const { seed, origins } = this.node.runtime;
    this.entryBuilder.noteNode({ seed, origins: (this.origins = [...origins]), scoped: true });
  }

  private consider(instance: Instance, isRunning: boolean): void {
    const { catalog, systemServices, runtime } = this.node;
    const { plan, definition, saver } = instance;
    if (this.wanted !== undefined) this.seenPaths.add(instance.path);
    const isSystem = systemServices.includes(plan.service);
    const isWanted = this.wanted?.some((top) => (isSystem ? top === instance.path : isWithin(instance.path, top)));
    if (!(isWanted ?? !isSystem)) return;
    const fromRoot = (file: string | undefined) => file && path.relative(runtime.root, file).replaceAll(path.sep, "/");
    let described = this.descriptions.get(plan.service);
    if (described === undefined) {
      const installed = catalog.installed().find(({ service }) => service === plan.service);
      const module = installed?.origin === "shipped" ? undefined : fromRoot(installed?.file);
      this.descriptions.set(
        plan.service,
        (described = { module, outline: JSON.stringify(serviceSchemaOf(definition)) }),
      );
    }
    this.entryBuilder.open(instance, {
      contract: definition.contract.id,
      stateFile: fromRoot(saver?.store.location),
      entity: plan.entity,
      singleton: saver?.store.isShared || undefined,
      partial: relayOf(definition.options) !== undefined ? "worker" : isRunning ? "running" : undefined,
      ...described,
    });
  }

  private write(entry: BuiltEntry): void {
    if (this.failure !== undefined) return;
    this.taken++;
    this.entryWriter.write(entry, Math.round((this.node.runtime.clock.elapsed() - this.beganAt) * 1e6));
    if (this.encoder.pendingBytes >= CHUNK_BYTES) this.flush();
  }

  private flush(): void {
    const { pending } = this.encoder;
    if (pending > 0 && this.failure === undefined) this.fileWriter.add(this.encoder.takeChunk(), pending);
  }

  private stop(): void {
    clearInterval(this.flushing);
    this.stopListening();
  }

  private fail(reason: string): void {
    if (this.failure !== undefined) return;
    this.stop();
    const { written } = this.fileWriter;
    this.failure =
      `The recording to ${this.file} has stopped: ${reason}. ` +
      `${this.taken - written} records are lost, and nothing from now on is recorded. The first ${written} can be replayed.`;
    this.log.error(this.failure);
  }

  private async finish(): Promise<void> {
    const release = this.node.runtime.clock.hold();
    // Let the current step finish, so that the file ends between two steps.
    await new Promise(setImmediate);
    this.entryBuilder.flushReadings();
    this.stop();
    this.flush();
    if (this.failure === undefined) this.fileWriter.add(this.encoder.takeEnding(), 0);
    await this.fileWriter.close();
    release();
    for (const top of this.wanted ?? []) {
      if ([...this.seenPaths].some((each) => isWithin(each, top))) continue;
      const hint = didYouMean(top, [...this.seenPaths]);
      this.log.warning(`No service ran at ${top}, so nothing of it was recorded${hint ? `; ${hint}` : ""}`);
    }
    if (this.failure === undefined) this.log.info(`Recorded ${this.fileWriter.written} records to ${this.file}`);
  }
}

export async function startRecording(node: NodeContext, file: string, options: RecordOptions): Promise<Recording> {
  const place = path.resolve(node.runtime.root, file);
  return new Recorder(node, place, await openDestination(place, createLog(node.log.write, "/")), options);
}
