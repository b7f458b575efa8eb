import { refuseUnknownOptions } from "../../data/unknown-option.js";
import type { Client } from "./client-types.js";
import { isContract, type Contract } from "./contract.js";

const POLICIES = ["UseExisting", "UseExistingOrCreate", "CreateAlways", "UsePartnerListEntry"] as const;

/** How a partner is found when the manifest does not name one. */
export type PartnerPolicy = (typeof POLICIES)[number];

/** A service that another one needs, as `partner()` declares it. */
export interface Partner<C extends Contract = Contract, Optional extends boolean = boolean> {
  /** The contract that the partner must offer. */
  readonly contract: C;
  /** How the partner is found when the manifest does not name one. */
  readonly policy: PartnerPolicy;
  /** Whether the service starts without this partner. */
  readonly optional: Optional;
}

export type Partners = Readonly<Record<string, Partner>>;

export type PartnerClients<P extends Partners> = {
  readonly [Name in keyof P]: Client<P[Name]["contract"]> | (true extends P[Name]["optional"] ? undefined : never);
};

/**
 * Declares a service that this one needs. An optional partner that is not found is `undefined`.
 *
 * @example
 * service(Timer, {
 *   partners: { Lamp: partner(Lamp, "UseExistingOrCreate") },
 *   start: (self) => self.partners.Lamp.setLevel({ Level: 0 }),
 * });
 * @throws TypeError if it is given a service in place of a contract, or an unknown policy.
 */
export function partner<C extends Contract, const Optional extends boolean = false>(
  contract: C,
  policy: PartnerPolicy = "UseExisting",
  options: {
    /** Lets the service start without this partner, which is then `undefined`. Default false. */
    readonly optional?: Optional;
  } = {},
): Partner<C, NoInfer<Optional>> {
  if (isContract((contract as { contract?: unknown } | undefined)?.contract)) {
    throw new TypeError("partner() takes a contract, and this is a service. Import its contract by name.");
  }
  if (!isContract(contract)) {
    throw new TypeError("partner() takes a contract. If yours is undefined, two modules import each other.");
  }
  if (!POLICIES.includes(policy)) throw new TypeError(`A partner's policy is one of ${POLICIES.join(", ")}`);
  refuseUnknownOptions("partner()", options, { optional: true });
  return { contract, policy, optional: options.optional ?? (false as Optional) };
}
