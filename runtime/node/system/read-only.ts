import { Fault } from "../../dss/contract/fault.js";

/** The Replace of a service whose state only mirrors something else, where accepting one would change nothing. */
export function refuseReplace(): never {
  throw new Fault(
    "ActionNotSupported",
    "This state only shows what the node has, so it cannot be set. Use an operation.",
  );
}
