/** All that a link needs of a transport. */

export interface ChannelEvents {
  /** The next bytes, cut anywhere. They may be overwritten once this returns. */
  data(bytes: Uint8Array): void;
  /** `buffered` has fallen. */
  drained(): void;
  /** Nothing more will come. The reason is a clause, such as "the connection was reset". */
  closed(reason: string): void;
}

/** A stream of bytes each way, in order and without loss: a channel that loses any must close. */
export interface Channel {
  /** Called once, before anything is written. No event may come inline. */
  start(events: ChannelEvents): void;
  /** The pieces never change, and may be shared with other channels. They wait if it is still connecting. */
  write(pieces: readonly Uint8Array[]): void;
  /** Bytes that are written and have not left yet. */
  readonly buffered: number;
  /** Lets go of all that it holds. What is written gets `lingerMs` to leave. Never rejects. */
  close(lingerMs: number): Promise<void>;
}

/** Begins to connect. A failure is told through the channel's `closed`. */
export type Dial = () => Channel;
