/** Where one service's state is kept. */
export interface StateStore {
  readonly location: string;
  /**
   * Whether another node may take over from the stored state. If so, no response may reveal state that is not stored
   * yet.
   */
  readonly isShared?: boolean;
  /** Undefined when nothing is stored. Rejects when something is stored but cannot be read. */
  load(): Promise<unknown>;
  /** Resolves once the state is durable. */
  save(state: unknown): Promise<void>;
  /** Hears of a save that failed before it reached the store. For a store that another saver stands behind. */
  onRefusal?(reason: string): void;
}
