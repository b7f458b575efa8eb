import { fileURLToPath } from "node:url";
import { isContract, type Contract, type None } from "../contract/contract.js";
import type { Offering, Offers } from "../contract/offer.js";
import type { Partners } from "../contract/partner.js";
import { definitionOf } from "./definition.js";
import type { HandlerMistakes, Inferring, InferringKeys } from "./handler-mistakes.js";
import { checkServiceOptions } from "./service-options.js";
import {
  OPTIONS,
  type Service,
  type ServiceOptions,
  type ServiceParts,
  type ServiceSettings,
  type WithHandlers,
} from "./service-types.js";

function withOrigin(options: ServiceOptions): ServiceOptions {
  if (options.isolation === undefined) return options;
  if (options.isolation !== "worker")
    throw new TypeError(`isolation can only be "worker", not "${String(options.isolation)}"`);
  const trace = { stack: "" };
  Error.captureStackTrace(trace, service);
  const where = /^\s+at (?:.*? \()?((?:file:|\/|\w:[\\/]).*):\d+:\d+\)?$/m.exec(trace.stack)?.[1];
  return { ...options, definedIn: where?.startsWith("file:") ? fileURLToPath(where) : where };
}

/**
 * Implements a contract with a handler for each operation. Export the result from a module, or give it to a node.
 *
 * @example
 * export default service(Lamp, {
 *   handlers: {
 *     setLevel(self, { Level }) {
 *       self.state.Level = Level;
 *     },
 *   },
 * });
 * @throws TypeError if a handler is missing or has no operation, or if an option is unknown.
 */
export function service<
  C extends Contract,
  P extends Partners = None,
  Locals = None,
  const O extends Offers = [],
  Options extends PropertyKey = string,
  Names extends PropertyKey = string,
  Given = unknown,
>(
  this: NoInfer<HandlerMistakes<Offering<C, O>, Options, Names, Given>>,
  contract: C,
  options: ServiceSettings &
    ServiceParts<P, Locals, O> &
    WithHandlers<Offering<NoInfer<C>, NoInfer<O>>, NoInfer<P>, NoInfer<Locals>> &
    InferringKeys<Options> & {
      /** A handler for each operation of the contract and of those that it offers. */
      readonly handlers?: Inferring<Given> & InferringKeys<Names>;
    },
): Service<C> {
  if (!isContract(contract)) throw new TypeError("service() takes a contract first, then its options");
  const given = (options ?? {}) as ServiceOptions;
  checkServiceOptions(contract, given);
  const implementation = Object.freeze({ contract, [OPTIONS]: withOrigin(given) });
  // The definition is built eagerly, so that a mistake is reported where the service is written.
  definitionOf(implementation);
  return implementation;
}
