/** Dials and accepts channels over one NATS connection. A disconnection may lose messages, so it closes them all. */
import type { NatsConnection } from "@nats-io/transport-node";
import { HEAD, MESSAGE, NatsChannel, textOf, type DialOptions } from "./channel.js";

/**
 * A link has batched its frames already. The client would join those batches, so that the peer could not work on one
 * while the next is made. Its public `flush` costs a ping, and without this private method only speed is lost.
 */
const flushPending = (connection: object): void =>
  (connection as { protocol?: { flushPending?(): void } }).protocol?.flushPending?.();

export class NatsTransport {
  private readonly channels = new Set<NatsChannel>();
  private opened = 0;
  private outage: string | undefined = undefined;
  /** The messages that wait while the node moves to another server. */
  private held: Parameters<NatsConnection["publish"]>[] | undefined = undefined;
  private readonly port: ConstructorParameters<typeof NatsChannel>[0];

  /** The subjects below `prefix` are this process's alone. */
  constructor(
    private readonly connection: NatsConnection,
    private readonly prefix: string,
  ) {
    this.port = {
      subscribe: (subject, options) => connection.subscribe(subject, options),
      publish: (subject, message, options) => {
        if (this.held !== undefined) return void this.held.push([subject, message, options]);
        connection.publish(subject, message, options);
        flushPending(connection);
      },
      get info() {
        return connection.info;
      },
    };
  }

  get isConnected(): boolean {
    return this.outage === undefined;
  }

  /** Throws while NATS is disconnected, since the client would buffer the open message and send it late. */
  dial(options: DialOptions): NatsChannel {
    if (this.outage !== undefined) throw new Error(this.outage);
    const channel = this.open();
    channel.dial(options);
    return channel;
  }

  /** Accepts channels at a subject. Returns a function that stops accepting, and leaves open channels open. */
  answer(subject: string, take: (channel: NatsChannel, from: string) => void): () => void {
    const subscription = this.connection.subscribe(subject, {
      callback: (error, message) => {
        if (error !== null || message.data.length < HEAD || message.data[0] !== MESSAGE.open || !message.reply) return;
        const channel = this.open();
        channel.accept(message);
        take(channel, textOf(message));
      },
    });
    return () => subscription.unsubscribe();
  }

  /** Keeps messages back until `reconnected` sends them or `disconnected` drops them. Each channel's window bounds them. */
  hold(): void {
    this.held ??= [];
  }

  disconnected(reason: string): void {
    this.held = undefined;
    this.outage = reason;
    for (const channel of this.channels) channel.abort(reason, { tellPeer: false });
  }

  reconnected(): void {
    const { held = [] } = this;
    this.outage = this.held = undefined;
    try {
      for (const message of held) this.connection.publish(...message);
    } catch {
      // The new server takes smaller messages than the old one. The gap in their numbers closes that channel.
    }
  }

  private open(): NatsChannel {
    const subject = `${this.prefix}.${(this.opened++).toString(36)}`;
    const channel: NatsChannel = new NatsChannel(this.port, subject, () => this.channels.delete(channel));
    this.channels.add(channel);
    return channel;
  }
}
