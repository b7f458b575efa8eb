/** Entity tags. Each format has its own, as caches need, and any of them names the state in If-Match. */
import { stateTag } from "../dss/contract/state-tag.js";
import type { ServicePort } from "../dss/instance/service-port.js";
import type { Format } from "./negotiate.js";

const MAX_REMEMBERED = 4096;
const lastRead = new WeakMap<ServicePort, { readonly json: string; readonly tag: string }>();

/** For a small state, starting a hash costs more than all its encoding, and a poller often finds it unchanged. */
export function tagAt(port: ServicePort, json: string): string {
  const last = lastRead.get(port);
  if (last?.json === json) return last.tag;
  const tag = stateTag(json);
  if (json.length <= MAX_REMEMBERED) lastRead.set(port, { json, tag });
  return tag;
}

export const entityTag = (stateTag: string, format: Format): string =>
  format === "json" ? `"${stateTag}"` : `"${stateTag}.${format}"`;

// A shell eats quotes, and a compressing proxy marks tags as weak. Neither changes which state is meant.
const tagsIn = (header: string): string[] => header.split(",").map((tag) => tag.trim().replace(/^W\/|"/g, ""));

/** The state tags that an If-Match header allows. Undefined allows any. */
export function requiredTags(ifMatch: string | undefined): string[] | undefined {
  if (ifMatch === undefined || ifMatch === "*") return undefined;
  return tagsIn(ifMatch).map((tag) => tag.replace(/\.(xml|html)$/, ""));
}

export const isCached = (ifNoneMatch: string | undefined, etag: string): boolean =>
  ifNoneMatch !== undefined && (ifNoneMatch === "*" || tagsIn(ifNoneMatch).includes(etag.slice(1, -1)));
