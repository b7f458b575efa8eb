/** The operations that come with every contract. */
import { t } from "../../data/t.js";
import type { ValueOf } from "../../data/type.js";
import type { AnyStruct } from "./any-struct.js";
import { Operation } from "./operation.js";

export const DSSP_NAMESPACE = "http://schemas.microsoft.com/xw/2004/10/dssp.html";
const dssp = { namespace: DSSP_NAMESPACE };

export const PartnerRecord = t.struct(
  "Partner",
  { Contract: t.string({ default: "" }), Service: t.string(), Name: t.string() },
  dssp,
);

/** Where a running service is, and what it offers there. */
export const ServiceRecord = t.struct("ServiceRecordType", { Contract: t.string(), Service: t.string() }, dssp);

export const LookupResponse = t.extend(ServiceRecord, "LookupResponse", { PartnerList: t.list(PartnerRecord) }, dssp);
export type ServiceInfo = ValueOf<typeof LookupResponse>;

/**
 * A Replace that keeps the fields it does not mention. It is a single request, so that the read and the write are
 * atomic.
 */
export const MERGE = "$merge";
export const MergeRequest = t.struct(
  "MergeRequest",
  {
    Json: t.string({ description: "The fields to set, as JSON text." }),
    Whole: t.bool({ default: false, description: "Whether Json is the whole state, so that nothing is kept." }),
    IfMatch: t.optional(t.list(t.string()), { description: "The state must have one of these tags." }),
  },
  dssp,
);
/** The reason of the fault that a merge gets when `IfMatch` is out of date. */
export const STALE_STATE = "The state has changed since it was read. Read it again, then repeat the change.";

export const NoBody = t.struct("Empty", {}, dssp);
const GetRequest = t.struct("GetRequest", {}, dssp);
const lookup = new Operation("lookup", "lookup", t.struct("LookupRequest", {}, dssp), LookupResponse);
const drop = new Operation("drop", "drop", t.struct("DropRequest", {}, dssp));
const merge = new Operation(MERGE, "replace", MergeRequest);

/** Asks for one of a service's `media`. It belongs to no contract. */
export const MEDIA = new Operation(
  "$media",
  "query",
  t.struct("MediaRequest", { Type: t.string() }, dssp),
  t.struct("MediaResponse", { Data: t.bytes() }, dssp),
);

export function standardOperations(state: AnyStruct): Operation[] {
  const get = new Operation("get", "get", GetRequest, state);
  return [get, new Operation("replace", "replace", state), lookup, drop, merge];
}
