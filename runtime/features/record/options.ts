/** Which services `node.record` records. */
export interface RecordOptions {
  /** Only the services at these paths and below them. Default: all but the node's own. */
  readonly services?: readonly string[];
}

/** A recording that is being written, as `node.record` gives it. */
export interface Recording {
  /** The path of the MCAP file. */
  readonly file: string;
  /** Why the recording stopped early, if it did. The same message is logged. */
  readonly failure: string | undefined;
  /** Finishes and closes the file. Closing the node also does this. */
  close(): Promise<void>;
}
