/** The channels that one viewer may see, and its subscriptions. A topic that services share, such as /tf, is one channel. */
import { permits, type Grant } from "../../../link/grant.js";
import type { Publisher } from "../publisher.js";
import type { Topics } from "../topics.js";
import type { Outbox } from "./outbox.js";

interface Channel {
  readonly id: number;
  /** Each has a function that stops listening to it, while the viewer subscribes. */
  readonly publishers: Map<Publisher, (() => void) | undefined>;
  subscription?: number;
}

const keyOf = ({ topic, type }: Publisher): string => `${topic} ${type.name}`;

export class Channels {
  private readonly byKey = new Map<string, Channel>();
  private readonly stopWatching: () => void;
  private lastId = 0;

  constructor(
    topics: Topics,
    grant: Grant,
    private readonly outbox: Outbox,
  ) {
    const first: object[] = [];
    let advertise = (channel: object): unknown => first.push(channel);
    this.stopWatching = topics.watch((change, publisher) => {
      if (!permits(grant, publisher.port.path, "subscribe")) return;
      if (change === "insert") this.insert(publisher, advertise);
      else this.delete(publisher);
    });
    outbox.sendJson({ op: "advertise", channels: first });
    advertise = (channel) => outbox.sendJson({ op: "advertise", channels: [channel] });
  }

  subscribe(id: number, channelId: number): void {
    const channels = [...this.byKey.values()];
    const channel = channels.find((each) => each.id === channelId);
    if (channel === undefined) throw new Error(`There is no channel ${channelId}`);
    if (channel.subscription !== undefined) throw new Error(`The channel ${channelId} has a subscription already`);
    if (channels.some(({ subscription }) => subscription === id)) throw new Error(`The subscription ${id} exists`);
    channel.subscription = id;
    for (const publisher of channel.publishers.keys()) this.connect(channel, publisher);
  }

  /** An unknown id is no error, since its channel may just have gone. */
  unsubscribe(id: number): void {
    for (const channel of this.byKey.values()) if (channel.subscription === id) this.release(channel);
  }

  close(): void {
    this.stopWatching();
    for (const channel of this.byKey.values()) this.release(channel);
  }

  private insert(publisher: Publisher, advertise: (channel: object) => unknown): void {
    let channel = this.byKey.get(keyOf(publisher));
    if (channel === undefined) {
      this.byKey.set(keyOf(publisher), (channel = { id: ++this.lastId, publishers: new Map() }));
      const { name: schemaName, encoding, schemaEncoding, schema } = publisher.type;
      advertise({ id: channel.id, topic: publisher.topic, encoding, schemaName, schemaEncoding, schema });
    }
    this.connect(channel, publisher);
  }

  private delete(publisher: Publisher): void {
    const channel = this.byKey.get(keyOf(publisher))!;
    this.outbox.forget(publisher);
    channel.publishers.delete(publisher);
    if (channel.publishers.size > 0) return;
    this.byKey.delete(keyOf(publisher));
    this.outbox.sendJson({ op: "unadvertise", channelIds: [channel.id] });
  }

  private connect({ publishers, subscription: id }: Channel, publisher: Publisher): void {
    const send = (bytes: Uint8Array, time: bigint): void => this.outbox.sendData(publisher, id!, bytes, time);
    publishers.set(publisher, id === undefined ? undefined : publisher.listen(send));
  }

  private release(channel: Channel): void {
    channel.subscription = undefined;
    for (const [publisher, stopListening] of channel.publishers) {
      stopListening?.();
      this.outbox.forget(publisher);
      channel.publishers.set(publisher, undefined);
    }
  }
}
