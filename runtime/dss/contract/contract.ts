import { refuseUnknownOptions } from "../../data/unknown-option.js";
import type { AnyStruct } from "./any-struct.js";
import type { Operations } from "./op.js";
import { Operation } from "./operation.js";
import { standardOperations } from "./standard.js";

/** What a service looks like from outside: an identifier, a state and operations. */
export interface Contract<State extends AnyStruct = AnyStruct, Ops extends Operations = Operations> {
  /** The URI that manifests and the directory know the contract by. */
  readonly id: string;
  /** Says what the service is for, in the console and in schemas. */
  readonly description?: string;
  /** The declared type of the state. */
  readonly state: State;
  /** The contract's own operations and those of the contract that it extends. */
  readonly operations: Ops;
  /** The contract whose operations this one inherits. */
  readonly extends?: Contract;
}

/** Resolves to a bare `{}`. A type that kept this name could not be written in the declarations of a user's package. */
export type None = NonNullable<unknown>;

interface ContractOptions<Ops> {
  /** A URI. It is also the XML namespace of the contract's types. */
  readonly id: string;
  /** Says what the service is for, in the console and in schemas. */
  readonly description?: string;
  /** The operations by name, each declared with `op`. Every contract also has get, replace, subscribe and drop. */
  readonly operations?: Ops;
}

/**
 * Names that clients or promises (`then`) already use. They are in lower case, since HTTP ignores an operation's case.
 */
const RESERVED = new Set("get replace lookup drop subscribe post uri then gap constructor".split(" "));

/**
 * Declares a contract: an identifier, a state and operations. One that `extends` another inherits its operations, and
 * its services offer both.
 *
 * @example
 * export const Lamp = contract({
 *   id: "urn:example:lamp",
 *   state: t.struct("LampState", { Level: t.int() }),
 *   operations: { setLevel: op.update(t.struct("SetLevelRequest", { Level: t.int() })) },
 * });
 * @throws TypeError if `id` is no URI, the state is no struct, or an operation has a name that is taken, such as `get`.
 */
export function contract<State extends AnyStruct, Ops extends Operations = None>(
  options: ContractOptions<Ops> & {
    /** The type of the state, made with `t.struct`. */
    readonly state: State;
    /** Name a contract here to inherit its operations. */
    readonly extends?: undefined;
  },
): Contract<State, Ops>;
/**
 * Declares a contract that inherits the operations of another, and its state unless it gives one.
 *
 * @example
 * export const Rover = contract({ id: "urn:example:rover", extends: Drive });
 * @throws TypeError if `id` is no URI, or an operation has the name of an inherited one.
 */
export function contract<Base extends Contract, State extends AnyStruct = Base["state"], Ops extends Operations = None>(
  options: ContractOptions<Ops> & {
    /** The contract whose operations this one inherits. Its services offer both. */
    readonly extends: Base;
    /** The type of the state. Default: that of the contract that it extends. */
    readonly state?: State;
  },
): Contract<State, Base["operations"] & Ops>;
export function contract(options: ContractOptions<Operations> & { state?: AnyStruct; extends?: Contract }): Contract {
  const { id, description, extends: base, state = base?.state } = options;
  if (typeof id !== "string" || /\s/.test(id) || !URL.canParse(id)) {
    throw new TypeError(`A contract's id is a URI such as http://example.org/2026/12/lamp.html, not "${id}"`);
  }
  refuseUnknownOptions(id, options, { id: true, description: true, state: true, operations: true, extends: true });
  if (state?.kind !== "struct") throw new TypeError(`${id} needs a state made with t.struct`);
  const taken = new Set([...RESERVED, ...Object.keys(base?.operations ?? {}).map((name) => name.toLowerCase())]);
  for (const [name, declaration] of Object.entries(options.operations ?? {})) {
    if (!/^[A-Za-z]\w*$/.test(name)) throw new TypeError(`${id}: "${name}" cannot name an operation`);
    if (taken.has(name.toLowerCase())) throw new TypeError(`${id}: the operation name "${name}" is taken already`);
    if (declaration?.verb === undefined) throw new TypeError(`${id}: declare "${name}" with op.update or the like`);
    taken.add(name.toLowerCase());
  }
  const operations = { ...base?.operations, ...options.operations };
  return Object.freeze({ id, description, state, operations, extends: base });
}

export function isContract(value: unknown): value is Contract {
  const { id, state, operations } = (value ?? {}) as Partial<Contract>;
  return typeof id === "string" && state?.kind === "struct" && typeof operations === "object";
}

/** MRDS named a rebuilt copy of `x.html` `x.user.html`, so the two identifiers are equivalent. */
export const canonicalId = (id: string): string => id.replace(/\.user\.html$/, ".html");

/** The last word of an identifier: "drive" for `http://example.org/2006/05/drive.html`. */
export const shortName = (id: string): string =>
  /([\w.-]+?)(\.html)?\W*$/.exec(canonicalId(id))?.[1]?.toLowerCase() ?? "service";

/** The XML namespace of a contract's state, which an inherited state keeps. */
export function stateNamespace({ id, state, extends: base }: Contract): string {
  return state.namespace ?? (base?.state === state ? stateNamespace(base) : id);
}

const tables = new WeakMap<Contract, ReadonlyMap<string, Operation>>();

/** Every operation of a contract by name, the standard ones and the events included. */
export function operationsOf(contract: Contract): ReadonlyMap<string, Operation> {
  let table = tables.get(contract);
  if (table === undefined) {
    const declared = Object.entries(contract.operations).map(
      ([name, { verb, request, response, description, progress }]) =>
        new Operation(name, verb, request, response, description, progress),
    );
    table = new Map([...standardOperations(contract.state), ...declared].map((each) => [each.name, each]));
    tables.set(contract, table);
  }
  return table;
}
