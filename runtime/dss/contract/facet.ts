import { redact } from "../../data/fields/secrets.js";
import { declarationOf, type Declaration, type Type } from "../../data/type.js";
import type { AnyStruct } from "./any-struct.js";
import { operationsOf, shortName, type Contract } from "./contract.js";
import type { Offer } from "./offer.js";
import type { Operation, Shape } from "./operation.js";

type State = Record<string, unknown>;

/** Whether every value of `own` can be shown as a value of `offered`. */
function covers(own: Declaration | undefined, offered: Declaration): boolean {
  if (own === offered) return true;
  if (offered.kind === "optional") return !own || covers(own.kind === "optional" ? own.inner : own, offered.inner);
  if (own?.kind === "list" && offered.kind === "list") return covers(own.item, offered.item);
  if (own?.kind === "map" && offered.kind === "map") return covers(own.item, offered.item);
  if (own?.kind !== "struct" || offered.kind !== "struct") return own?.kind === offered.kind;
  return Object.entries(offered.fields).every(([name, field]) => covers(own.fields[name], field));
}

/** A service seen through one contract: its own, or a generic one that it offers. */
export class Facet {
  readonly contract: Contract;
  /** The suffix of the service's path. Empty for the service's own contract. */
  readonly subpath: string;
  readonly state: Shape;
  /** This contract's operations, by the names that the service's handlers and `notify` use. */
  readonly operations = new Map<string, Operation>();
  readonly field: string | undefined;
  /** The service's own declaration of the part that this contract shows. Its field options hold here too. */
  readonly ownType: Type;

  constructor(serviceState: AnyStruct, offer: Offer, isMain: boolean) {
    const { contract, field, rename } = offer;
    this.contract = contract;
    this.field = field;
    this.subpath = isMain ? "" : `/${(offer.path ?? shortName(contract.id)).toLowerCase().replace(/^\//, "")}`;
    this.state = operationsOf(contract).get("replace")!.request;
    for (const [name, operation] of operationsOf(contract)) this.operations.set(rename?.[name] ?? name, operation);

    const holder = field === undefined ? serviceState : serviceState.fields[field];
    if (holder === undefined || !covers(declarationOf(holder), declarationOf(contract.state))) {
      const where = field === undefined ? serviceState.name : `${serviceState.name}.${field}`;
      throw new TypeError(
        `${where} lacks fields of ${contract.state.name}, the state of ${contract.id}. ` +
          "Build it with t.extend, or name the field that holds that state: offer(contract, { field }).",
      );
    }
    this.ownType = holder;
  }

  /** The part of the service's state that this contract shows. Not a copy. */
  partOf(state: unknown): unknown {
    return this.field === undefined ? state : (state as State)[this.field];
  }

  /** The same part, with a mask for whatever the service declares secret, even if this contract does not. */
  publicPartOf(state: unknown): unknown {
    return this.ownType === this.state.type ? this.partOf(state) : redact(this.ownType, this.partOf(state));
  }

  /** The service's state with this contract's part replaced. Fields that the contract does not know stay. */
  withPart(state: unknown, part: unknown): unknown {
    const kept = Object.entries(this.partOf(state) as State).filter(([name]) => !(name in this.contract.state.fields));
    const merged = { ...Object.fromEntries(kept), ...(part as State) };
    return this.field === undefined ? merged : { ...(state as State), [this.field]: merged };
  }
}
