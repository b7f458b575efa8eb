/** Lookup by contract of the services on other nodes. Local services always take precedence. */

export interface Listing {
  readonly Contract: string;
  readonly Service: string;
}

/** A view of the services on the fleet's other nodes. Omit `contractId` to cover every contract. */
export interface RemoteDirectory {
  /** Resolves when `listed` can answer for that contract. Never rejects. */
  follow(contractId?: string): Promise<void>;
  listed(contractId?: string): Listing[];
  /**
   * Reports listing changes of followed contracts. The contracts that `wanted` returns stay followed. Returns a
   * function that removes the listener.
   */
  onListing(
    listener: (change: "insert" | "delete", listing: Listing) => void,
    wanted: () => Iterable<string | undefined>,
  ): () => void;
  /**
   * Resolves link origins to the other nodes that they reach. A link to a singleton reaches the node that runs it.
   * Never rejects.
   */
  nodesBehind(origins: readonly string[]): Promise<string[]>;
  /** The origins of the other members, whether or not this node has a link to them. Never rejects. */
  otherNodes(): Promise<string[]>;
}
