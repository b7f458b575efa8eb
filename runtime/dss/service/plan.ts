import type { Type } from "../../data/type.js";
import type { OptionNames } from "../../data/unknown-option.js";
import type { Override } from "./overrides.js";
import type { Scope } from "./scope.js";
import type { Service, CreateOptions } from "./service-types.js";
import type { StateStore } from "./state-store.js";

export const CREATE_OPTIONS: OptionNames<CreateOptions> = {
  path: true,
  state: true,
  stateFile: true,
  partners: true,
  entity: true,
  fleet: true,
};

/**
 * How a partner is bound: to the service at a URI, to a plan that is launched alongside, or to nothing, with the
 * reason.
 */
export type PartnerEntry = { readonly uri: string } | { readonly plan: ServicePlan } | { readonly missing: string };

/** All that is needed to start one instance. */
export interface ServicePlan extends Omit<CreateOptions, "partners"> {
  readonly service: Service;
  readonly partners?: ReadonlyMap<string, PartnerEntry>;
  /** Where the instance was requested, such as "robot.manifest.xml:12". Error messages begin with this location. */
  readonly origin?: string;
  /** The state of the instance that this one replaces. At the first start, this state overrides the state file. */
  readonly resumed?: object;
  /** The fields that a manifest sets, for the state's type. Throws if one does not fit that type. */
  readonly overrides?: (state: Type) => readonly Override[];
  /** The prefix that it looks for partners from. Without a `path`, it runs below that prefix. */
  readonly scope?: Scope;
  /** Whether it writes the state file itself though it has a `scope`. Otherwise it saves to a copy of its own. */
  readonly savesInPlace?: boolean;
  /** Overrides the state store that the host would supply. */
  readonly store?: StateStore;
  /** Hides the instance from directories and partner lookup, because it is reached through another service. */
  readonly unlisted?: boolean;
  /** Keeps the service visible if its start fails and, unless it has a `restart` option, launches it again. */
  readonly retriesStart?: boolean;
  /** Whether this is such a further launch, which logs only what is new. */
  readonly isRetry?: boolean;
  /** The plan whose start-up asked for this one. */
  readonly creator?: ServicePlan;
}

export function planOf(service: Service, { partners, ...options }: CreateOptions = {}): ServicePlan {
  if (partners === undefined) return { ...options, service };
  const entries = Object.entries(partners).map(
    ([name, where]) => [name, { uri: typeof where === "string" ? where : where.uri }] as const,
  );
  return { ...options, service, partners: new Map(entries) };
}
