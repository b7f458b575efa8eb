/** The node's services and how they are doing. */
import type { ValueOf } from "../../data/type.js";
import type { StateOf } from "../../dss/contract/client-types.js";
import type { Diagnostics } from "../../node/system/diagnostics-contract.js";
import { collator } from "../parts/format.js";
import { call } from "./connection.js";
import { polled, type PollingStore } from "./requests.js";
import { session } from "./session.js";

type Readings = StateOf<typeof Diagnostics>;
export type Problem = Readings["Problems"][number];
/** A running service, with the health that its problem gives it. */
export type ServiceHealth = Omit<Readings["Services"][number], "Health"> & Pick<Problem, "Health">;
export type Inspection = ValueOf<NonNullable<(typeof Diagnostics)["operations"]["inspect"]["response"]>>;

export const DIAGNOSTICS = "/diagnostics";

/** Rates over less time than this would jump about. */
const MIN_SPAN_MS = 500;

export interface ServiceRow extends ServiceHealth {
  /** Requests and notifications a second. Undefined until there are two readings. */
  readonly rate: number | undefined;
}

export interface Overview {
  /** By path, with the system services last. */
  readonly rows: readonly ServiceRow[];
  /** By path. They include the services that have failed and do not run. */
  readonly problems: readonly Problem[];
  /** The reading that the next rates are measured from. */
  readonly base: { readonly at: number; readonly messages: ReadonlyMap<string, number> };
}

const messagesOf = ({ Requests, Notifications }: ServiceHealth): number => Requests + Notifications;

export const overview = polled<Overview>(async (previous) => {
  const readings = await call<Readings>(DIAGNOSTICS, "get");
  const problems = readings.Problems.toSorted((a, b) => collator.compare(a.Path, b.Path));
  const healths = new Map(problems.map(({ Path, Health }) => [Path, Health]));
  const Services = readings.Services.map((each) => ({ ...each, Health: healths.get(each.Path) ?? each.Health }));
  Services.sort((a, b) => Number(a.System) - Number(b.System) || collator.compare(a.Path, b.Path));
  // The viewer's time, since a virtual clock may race or stand still.
  const at = performance.now();
  const span = at - (previous?.base.at ?? -Infinity);
  if (previous !== undefined && span < MIN_SPAN_MS) {
    const rates = new Map(previous.rows.map((row) => [row.Path, row.rate]));
    return { problems, base: previous.base, rows: Services.map((each) => ({ ...each, rate: rates.get(each.Path) })) };
  }
  const rows = Services.map((each) => {
    const news = messagesOf(each) - (previous?.base.messages.get(each.Path) ?? Infinity);
    return { ...each, rate: news < 0 ? undefined : (news * 1000) / span };
  });
  return { problems, rows, base: { at, messages: new Map(Services.map((each) => [each.Path, messagesOf(each)])) } };
});

export const inspectionOf = (Path: string): PollingStore<Inspection> =>
  polled(() => call<Inspection>(DIAGNOSTICS, "inspect", { Path }));

/** Each path that a service answers at, with the contract that it has there. */
export const portsOf = (service: ServiceHealth): { Path: string; Contract: string }[] => [service, ...service.Offers];

/** The path of a service's URI, as if it were on this node. */
export function pathOf(uri: string): string {
  const { publicUrl } = session.value;
  if (publicUrl !== undefined && uri.startsWith(`${publicUrl}/`)) return uri.slice(publicUrl.length);
  return uri.replace(/^[a-z][\w.+-]*:\/\/[^/]*/i, "");
}

export async function drop(path: string): Promise<void> {
  await call(path, "drop");
  overview.refresh();
}
