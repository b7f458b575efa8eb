/** All that a link needs of a transport. */

export interface ChannelEvents {
  /**
   * Delivers the next bytes, split at any point. The buffer may be overwritten once this returns. It is empty if bytes
   * have come that the transport cannot deliver yet, which shows that the peer is alive.
   */
  data(bytes: Uint8Array): void;
  /** `buffered` has fallen. */
  drained(): void;
  /** The channel has ended. The reason is a clause, such as "the connection was reset". */
  closed(reason: string): void;
}

/** A stream of bytes each way, in order and without loss: a channel that loses any must close. */
export interface Channel {
  /** True between threads, where bytes do not queue and the clocks do not drift apart. */
  readonly inProcess?: boolean;
  /** Called once, before anything is written. No event may fire synchronously. */
  start(events: ChannelEvents): void;
  /** The pieces are immutable, and may be shared with other channels. They are queued while the channel connects. */
  write(pieces: readonly Uint8Array[]): void;
  /** The number of bytes written but not yet sent. */
  readonly buffered: number;
  /** Releases the channel's resources, after up to `lingerMs` for buffered bytes to be sent. Never rejects. */
  close(lingerMs: number): Promise<void>;
}

/** Begins to connect. A failure is told through the channel's `closed`. */
export type Dial = () => Channel;
