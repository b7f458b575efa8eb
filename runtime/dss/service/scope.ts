/** The services below one include's prefix, such as one robot of several. */
export interface Scope {
  /** In normal form, such as "/left". */
  readonly prefix: string;
  /** The nearest scope around it. */
  readonly parent: Scope | undefined;
  /** How many of its records offer each canonical contract identifier, whether or not they run. */
  readonly declared: ReadonlyMap<string, number>;
}

/** Whether a path or a prefix is `prefix` or lies below it. */
export const isWithin = (path: string, prefix: string): boolean => `${path}/`.startsWith(`${prefix}/`);

/** Who looks for a partner. */
export interface Seeker {
  /** Undefined outside any prefix. */
  readonly scope: Scope | undefined;
  /** The canonical identifier of the contract that it wants. */
  readonly wanted: string;
  /** Whether it offers that contract itself. */
  readonly offersIt: boolean;
}

/**
 * The candidates that are nearest to a seeker: those of its own scope, else those in scopes inside that, else those of
 * each scope around it. Those of a scope beside it never count. The search ends at a scope that has a record for the
 * contract, so a robot whose drive has failed does not get another.
 */
export function nearestInScope<Candidate>(
  { scope, wanted, offersIt }: Seeker,
  candidates: readonly Candidate[],
  prefixOf: (candidate: Candidate) => string,
): Candidate[] {
  for (let level = scope; ; level = level.parent) {
    const prefix = level?.prefix ?? "";
    let found = candidates.filter((candidate) => prefixOf(candidate) === prefix);
    const isDeclared = (level?.declared.get(wanted) ?? 0) > (level === scope && offersIt ? 1 : 0);
    if (found.length === 0 && level === scope && !isDeclared) {
      found = candidates.filter((candidate) => isWithin(prefixOf(candidate), prefix));
    }
    if (found.length > 0 || level === undefined || isDeclared) return found;
  }
}
