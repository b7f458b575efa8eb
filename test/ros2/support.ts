import { readFileSync } from "node:fs";
import rosmsg from "@foxglove/rosmsg";
import serialization from "@foxglove/rosmsg2-serialization";
import { McapStreamReader } from "@mcap/core";
import { contract, service, type Contract } from "dsshost";
import { onTestFinished } from "vitest";
import { HostNode } from "../../runtime/node/node.js";
import { scratchFolder, testNode } from "../support.js";

/** Decodes by the definition that came with the message, as a viewer does. */
export const decode = (schema: string, bytes: ArrayBufferView): any =>
  new serialization.MessageReader(rosmsg.parse(schema, { ros2: true })).readMessage(bytes);

/** The messages of a recording, by topic. */
export function readRecording(file: string) {
  const reader = new McapStreamReader();
  reader.append(readFileSync(file));
  const [schemas, channels] = [new Map<number, string>(), new Map<number, { topic: string; schemaId: number }>()];
  const topics: Record<string, any[]> = {};
  for (let record; (record = reader.nextRecord());) {
    if (record.type === "Schema") schemas.set(record.id, Buffer.from(record.data).toString());
    if (record.type === "Channel") channels.set(record.id, record);
    if (record.type !== "Message") continue;
    const { topic, schemaId } = channels.get(record.channelId)!;
    (topics[topic] ??= []).push(decode(schemas.get(schemaId)!, Uint8Array.from(record.data)));
  }
  return topics;
}

/** A node on a virtual clock that is being recorded. */
export async function recorder() {
  const { node, clock, logged } = await testNode();
  const recording = await node.recordRos2("run.mcap");
  const offer = <C extends Contract>(generic: C, path: string, state: object, handlers: object = {}) => {
    const idle = Object.entries(generic.operations).flatMap(([name, { verb }]) =>
      verb === "event" ? [] : [[name, () => {}]],
    );
    const own = contract({ id: `urn:test:ros2${path}`, extends: generic as Contract });
    return node.create(service(own, { handlers: { ...Object.fromEntries(idle), ...handlers } }), { path, state });
  };
  const finish = async () => {
    await clock.advance(100);
    await recording.close();
    return readRecording(recording.file);
  };
  return { node, clock, logged, offer, finish };
}

/** A silent node in real time. */
export async function realNode() {
  const root = scratchFolder();
  const node = await HostNode.start({ seed: 1, log: { stream: false }, root });
  onTestFinished(() => node.close());
  return { node, root, logged: () => node.log.entries.map(({ Message }) => Message).join("\n") };
}

export const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
