import { NO_HEADERS, type Call } from "../../dss/call/call.js";
import type { RequestHeaders } from "../../dss/contract/client-types.js";
import type { Instance } from "../../dss/instance/instance.js";
import { routesOf } from "../../dss/instance/routes.js";
import { jobOf } from "../../dss/queue/mailbox.js";
import type { Fields } from "./entry.js";

const CONCEALED = "[token]";
const SECRET_HEADER = /authorization|cookie|token|secret|password|api-?key/i;

/** Trace ids differ in every run, so `traceparent` is kept apart from the headers that a replay compares. */
export function headerFields(given: RequestHeaders): Pick<Fields, "headers" | "traceparent"> | undefined {
  if (given === NO_HEADERS) return undefined;
  const { traceparent, tracestate: _, ...rest } = given;
  const kept = Object.entries(rest).map(
    ([name, value]) => [name, SECRET_HEADER.test(name) ? CONCEALED : value] as const,
  );
  return { headers: kept.length === 0 ? undefined : Object.fromEntries(kept), traceparent };
}

/** The subpath of the offered contract that a queued request was addressed to, if any. */
export function portOf({ definition }: Instance, call: Call): string | undefined {
  if (definition.facets.length === 1) return undefined;
  const job = jobOf(call);
  return (
    definition.facets.find((facet) => routesOf(definition, facet).get(job.operation!.name) === job)?.subpath ||
    undefined
  );
}
