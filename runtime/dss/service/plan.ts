import type { OptionNames } from "../../data/unknown-option.js";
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

/** Who fills a partner's slot: the service at a URI, one that is launched alongside, or nobody, for a reason. */
export type PartnerEntry = { readonly uri: string } | { readonly plan: ServicePlan } | { readonly missing: string };

/** All that is needed to start one instance. */
export interface ServicePlan extends Omit<CreateOptions, "partners"> {
  readonly service: Service;
  readonly partners?: ReadonlyMap<string, PartnerEntry>;
  /** Where it was asked for, such as "robot.manifest.xml:12". Errors begin with it. */
  readonly origin?: string;
  /** The state of the instance that it takes over from. At the first start it wins over the state file. */
  readonly resumed?: object;
  /** In place of the one that the host would give it. */
  readonly store?: StateStore;
  /** It is reached through another service, so no directory shows it and no partner finds it. */
  readonly unlisted?: boolean;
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
