/** The services of other nodes that this one can find by contract. Its own always come first. */

export interface Listing {
  readonly Contract: string;
  readonly Service: string;
}

/** Wherever a contract is left out, all are meant. */
export interface RemoteDirectory {
  /** Resolves when `listed` can answer for that contract. Never rejects. */
  follow(contractId?: string): Promise<void>;
  listed(contractId?: string): Listing[];
  /** Hears of the contracts that are followed, and keeps those that `wanted` names so. Returns how to stop. */
  onListing(
    listener: (change: "insert" | "delete", listing: Listing) => void,
    wanted: () => Iterable<string | undefined>,
  ): () => void;
  /** The other nodes that links with these origins lead to. A link to a singleton leads to its owner. Never rejects. */
  nodesBehind(origins: readonly string[]): Promise<string[]>;
}
