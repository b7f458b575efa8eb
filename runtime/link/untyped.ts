/** Operations and bodies whose types only the other end knows. */
import { sizeOfUntyped } from "../data/size.js";
import { t } from "../data/t.js";
import { Operation, Shape } from "../dss/contract/operation.js";

const Unknown = t.struct("Unknown", {});

export const UNTYPED = new Shape(Unknown);

/** An operation whose request is sent unchecked, and whose response is returned as it was decoded. */
export function untypedOperation(name: string): Operation {
  const operation = new Operation(name, "submit", Unknown, Unknown, undefined, Unknown);
  operation.progress!.copy = (report) => report;
  operation.request.check = () => undefined;
  operation.request.copy = (body) => structuredClone(body);
  operation.request.size = (body) => sizeOfUntyped(body);
  return operation;
}

export const isUntyped = (shape: Shape): boolean => shape.type === Unknown;

/** The lookup that finds out whether a service is there. It goes first on a link, since a stop may wait for it. */
export const PRESENCE_LOOKUP: Operation = untypedOperation("lookup");
