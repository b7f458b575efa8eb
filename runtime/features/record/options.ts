export interface RecordOptions {
  /** Only the services at these paths and below them. Default: all but the node's own. */
  readonly services?: readonly string[];
}

export interface Recording {
  readonly file: string;
  /** Why it has stopped early, if it has. The log says the same. */
  readonly failure: string | undefined;
  /** Ends the file. Closing the node does so too. */
  close(): Promise<void>;
}
