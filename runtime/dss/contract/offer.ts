import type { Contract, None } from "./contract.js";

type Renames<C extends Contract> = { readonly [Name in keyof C["operations"]]?: string };

export interface OfferOptions<Rename = Renames<Contract>> {
  /** The field of the service's state that holds this contract's state. Without it, the two share field names. */
  readonly field?: string;
  /** The path segment below the service's. Default: the last word of the contract's identifier. */
  readonly path?: string;
  /** Other names for its handlers, where two offered contracts use the same one. */
  readonly rename?: Rename;
}

/** An entry of a service's `offers`, as `offer()` makes it. */
export interface Offer<C extends Contract = Contract, Rename = Renames<Contract>> extends OfferOptions<Rename> {
  /** The generic contract that the service also answers to. */
  readonly contract: C;
}

/** Offers a generic contract in a way that a bare entry in `offers` cannot say. */
export function offer<C extends Contract, const Rename extends Renames<C> = None>(
  contract: C,
  options: OfferOptions<Rename>,
): Offer<C, NoInfer<Rename>> {
  return { ...options, contract };
}

export type Offers = readonly (Contract | Offer)[];

type OperationsOf<Entry> =
  Entry extends Offer<infer C, infer Rename>
    ? {
        [
          Name in keyof C["operations"] as Name extends keyof Rename ? Rename[Name] & string : Name
        ]: C["operations"][Name];
      }
    : Entry extends Contract
      ? Entry["operations"]
      : None;

type OfferedOperations<O> = O extends readonly [infer First, ...infer Rest]
  ? OperationsOf<First> & OfferedOperations<Rest>
  : None;

/** A service's own contract with the operations of all that it offers. */
export type Offering<C extends Contract, O extends Offers> = O extends readonly []
  ? C
  : Contract<C["state"], C["operations"] & OfferedOperations<O>>;
