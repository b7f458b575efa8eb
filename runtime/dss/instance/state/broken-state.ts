/** A state that breaks its own type is the service's fault, whoever happens to read it. */
import { wrongKindIn } from "../../../data/kinds.js";
import { Fault } from "../../contract/fault.js";
import type { Shape } from "../../contract/operation.js";
import type { Instance } from "../instance.js";

const logged = new WeakMap<Instance, Set<string>>();

/** Logs the first error about each subject, since readers may meet it many times a second. */
export function logOnce(instance: Instance, subject: string, message: string, cause?: unknown): void {
  const subjects = logged.get(instance) ?? new Set();
  if (subjects.has(subject)) return;
  logged.set(instance, subjects.add(subject));
  instance.log.error(message, cause);
}

export const brokenState = ({ path }: Instance, problem: string): Fault =>
  new Fault("OperationFailed", `The state of ${path} breaks its own type: ${problem}`);

/** Why a state cannot be saved, if its own content is the reason. Unlike a reader, a store needs the ranges too. */
export function whyUnsavable(instance: Instance, state: unknown): Fault | undefined {
  const shape = instance.definition.saved;
  const problem = shape.hasKinds(state) ? shape.check(shape.copy(state)) : wrongKindIn(shape.type, state).message;
  return problem === undefined ? undefined : brokenState(instance, problem);
}

/**
 * A copy for a reader, with its secrets masked. Throws a fault that names the field if a value is of the wrong kind. A state that has only left
 * its declared range stays readable, or nobody could see what is wrong.
 */
export function readableCopy(instance: Instance, shape: Shape, state: unknown): unknown {
  if (shape.hasKinds(state) || !instance.runtime.isScoped) return shape.publicCopy(state);
  const { message, path } = wrongKindIn(shape.type, state);
  const fault = brokenState(instance, message);
  logOnce(instance, `state ${path.filter((step) => typeof step === "string").join(".")}`, fault.reason);
  throw fault;
}
