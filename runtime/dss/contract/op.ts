import type { Type } from "../../data/type.js";
import { refuseUnknownOptions } from "../../data/unknown-option.js";
import type { AnyStruct } from "./any-struct.js";

/** The verbs that a contract declares. Get, Replace, Lookup, Drop and Subscribe come with every contract. */
export type DeclaredVerb =
  "query" | "submit" | "create" | "insert" | "update" | "upsert" | "delete" | "event" | "action";

/** One operation of a contract, as the functions of `op` make it. */
export interface OperationDeclaration<
  Verb extends DeclaredVerb = DeclaredVerb,
  Request extends Type = Type,
  Response extends Type | undefined = Type | undefined,
> {
  /** Decides whether the handler runs alone, and whether subscribers hear of the request. */
  readonly verb: Verb;
  /** The declared type of the request's body. */
  readonly request: Request;
  /** The declared type of the response, or `undefined` if the answer has no data. */
  readonly response: Response;
  /** Says what the operation does, in the console and in schemas. */
  readonly description?: string;
  /** The type of an action's progress reports, if it makes any. */
  readonly progress?: Type | undefined;
}

/** What `op.action` returns. */
export interface ActionDeclaration<
  Request extends Type = Type,
  Response extends Type | undefined = Type | undefined,
  Progress extends Type | undefined = Type | undefined,
> extends OperationDeclaration<"action", Request, Response> {
  /** The type of its progress reports, if it makes any. */
  readonly progress: Progress;
}

export type Operations = Readonly<Record<string, OperationDeclaration>>;

interface OperationOptions {
  readonly description?: string;
  readonly kind?: never;
}

interface Declare<Verb extends DeclaredVerb> {
  <Request extends AnyStruct, Response extends AnyStruct>(
    request: Request,
    response: Response,
    options?: OperationOptions,
  ): OperationDeclaration<Verb, Request, Response>;
  <Request extends AnyStruct>(
    request: Request,
    options?: OperationOptions,
  ): OperationDeclaration<Verb, Request, undefined>;
}

function declarer<Verb extends DeclaredVerb>(verb: Verb): Declare<Verb> {
  const declare = (request: AnyStruct, second?: AnyStruct | OperationOptions, third?: OperationOptions) => {
    const [response, options] = second?.kind === undefined ? [undefined, second] : [second, third];
    for (const body of response === undefined ? [request] : [request, response]) {
      if (body?.kind !== "struct") throw new TypeError(`op.${verb} takes bodies made with t.struct`);
    }
    return { verb, request, response, description: options?.description };
  };
  return declare as Declare<Verb>;
}

const event: <Body extends AnyStruct>(
  body: Body,
  options?: OperationOptions,
) => OperationDeclaration<"event", Body, undefined> = declarer("event");

interface ActionOptions<Progress> extends OperationOptions {
  /** The type of what the handler reports with `self.progress`. */
  readonly progress?: Progress;
}

interface DeclareAction {
  <Request extends AnyStruct, Response extends AnyStruct, Progress extends AnyStruct | undefined = undefined>(
    request: Request,
    response: Response,
    options?: ActionOptions<Progress>,
  ): ActionDeclaration<Request, Response, NoInfer<Progress>>;
  <Request extends AnyStruct, Progress extends AnyStruct | undefined = undefined>(
    request: Request,
    options?: ActionOptions<Progress>,
  ): ActionDeclaration<Request, undefined, NoInfer<Progress>>;
}

function action(request: AnyStruct, second?: AnyStruct | ActionOptions<AnyStruct>, third?: ActionOptions<AnyStruct>) {
  const options = second?.kind === undefined ? (second ?? third) : third;
  if (options?.kind !== undefined) throw new TypeError("op.action takes its progress type as { progress }");
  refuseUnknownOptions("op.action", options, { description: true, progress: true });
  const progress = options?.progress;
  if (progress !== undefined && progress?.kind !== "struct") {
    throw new TypeError("The progress of op.action is made with t.struct");
  }
  const declare = declarer("action");
  return { ...(second?.kind === undefined ? declare(request, options) : declare(request, second, options)), progress };
}

/** Declares an operation: its verb, its request and, if it answers with data, its response. */
export const op = {
  /** Reads part of the state. Concurrent. */
  query: declarer("query"),
  /** Does work that leaves the state alone. Concurrent. */
  submit: declarer("submit"),
  /** Makes a service. Concurrent. */
  create: declarer("create"),
  /** Adds to the state. Exclusive, and announced to subscribers, as are update, upsert and delete. */
  insert: declarer("insert"),
  /**
   * Changes the state. The handler runs alone, and subscribers then hear the request.
   *
   * @example
   * operations: { setLevel: op.update(t.struct("SetLevelRequest", { Level: t.int() })) }
   */
  update: declarer("update"),
  /** Changes an entry of the state, or adds it if it is missing. Exclusive, and announced to subscribers. */
  upsert: declarer("upsert"),
  /** Removes an entry from the state. Exclusive, and announced to subscribers. */
  delete: declarer("delete"),
  /**
   * Long work that reports progress and can be cancelled. Its handler runs outside the lock, and has no deadline.
   *
   * @example
   * operations: { bake: op.action(BakeRequest, BakeResult, { progress: BakeProgress }) }
   */
  action: action as DeclareAction,
  /** Something that the service announces with `self.notify`. Nobody can request it, so it has no handler. */
  event,
};
