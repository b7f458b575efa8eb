/** The running services as an OpenAPI 3.1 document. Each distinct body is described once, however many use it. */
import { writableType } from "../data/fields/projection.js";
import { jsonSchemaOf } from "../data/schema.js";
import type { Type } from "../data/type.js";
import { operationsOf, type Contract } from "../dss/contract/contract.js";
import { LookupResponse } from "../dss/contract/standard.js";
import type { Runtime } from "../dss/instance/runtime.js";
import type { ServicePort } from "../dss/instance/service-port.js";
import { runType } from "./actions/run-json.js";

export const OPENAPI_PATH = "/openapi.json";

interface Schema {
  readonly title?: string;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly "x-kind"?: string;
}

const FAULT = {
  type: "object",
  properties: { code: { enum: ["Sender", "Receiver"] }, subcode: { type: "string" }, reason: { type: "string" } },
  required: ["code", "subcode", "reason"],
};
const FAULTS = { default: { $ref: "#/components/responses/Fault" } };
const DONE = { 204: { description: "Done" }, ...FAULTS };
const EVENTS = {
  description: 'Server-sent events of { "op", "body", "seq" }: the whole state, then each change',
  content: { "text/event-stream": { schema: { type: "string" } } },
};

const ACTION = {
  description:
    "An action. It has no deadline, and is cancelled if its caller hangs up, unless it is detached. " +
    "With Accept: text/event-stream, the answer is its run as server-sent events.",
  parameters: [{ name: "Prefer", in: "header", description: "Detaches the run", schema: { enum: ["respond-async"] } }],
};

const json = (schema: object) => ({ content: { "application/json": { schema } } });

/** For a POST of the state, which keeps what it does not mention. A default would make clients send it. */
function partial(schema: Schema): Schema {
  const { required: _required, default: _default, ...rest } = schema as Schema & Record<string, unknown>;
  if (schema["x-kind"] !== "struct") return rest;
  const properties = Object.entries(schema.properties!).map(([name, each]) => [name, partial(each)] as const);
  return { ...rest, properties: Object.fromEntries(properties) };
}

class Schemas {
  readonly byName: Record<string, object> = { Fault: FAULT };
  private readonly references = new Map<string, object>();
  private readonly ofTypes = new Map<Type, { whole: object; changes?: object }>();

  whole(type: Type): object {
    if (!this.ofTypes.has(type)) this.ofTypes.set(type, { whole: this.add(jsonSchemaOf(type)) });
    return this.ofTypes.get(type)!.whole;
  }

  changes(type: Contract["state"]): object {
    this.whole(type);
    return (this.ofTypes.get(type)!.changes ??= this.add({
      ...partial(jsonSchemaOf(writableType(type))),
      title: `${type.name}Changes`,
    }));
  }

  private add(schema: Schema): object {
    const text = JSON.stringify(schema);
    if (!this.references.has(text)) {
      const stem = schema.title!.replace(/[^\w.-]/g, "_");
      let name = stem;
      for (let count = 2; name in this.byName; count++) name = stem + count;
      this.byName[name] = schema;
      this.references.set(text, { $ref: `#/components/schemas/${name}` });
    }
    return this.references.get(text)!;
  }
}

function* pathsOf(
  { path, facet, instance }: ServicePort,
  schemas: Schemas,
  runtime: Runtime,
): Iterable<[string, object]> {
  const { state, operations } = facet.contract;
  const operation = (name: string, summary: string | undefined, responses: object, request?: object) => ({
    operationId: `${path.slice(1).replaceAll("/", ".")}:${name}`,
    tags: [path],
    summary,
    requestBody: request && { required: true, ...json(request) },
    responses,
  });
  const answers = (type: Type, description: string) => ({
    200: { description, ...json(schemas.whole(type)) },
    ...FAULTS,
  });
  const runSchema = (name: string): object => schemas.whole(runType(operationsOf(facet.contract).get(name)!));
  const runPaths = (name: string, post: object): [string, object][] => {
    const list = { type: "object", properties: { Runs: { type: "array", items: runSchema(name) } } };
    const run = { description: "The run", ...json(runSchema(name)) };
    const followed = { ...run, content: { ...run.content, ...EVENTS.content } };
    const get = operation(`${name}.runs`, "Lists the runs", {
      200: { description: "The runs", ...json(list) },
      ...FAULTS,
    });
    const one = {
      parameters: [{ name: "run", in: "path", required: true, schema: { type: "string" } }],
      get: operation(`${name}.run`, "Reads or follows a run", { 200: followed, ...FAULTS }),
      delete: operation(`${name}.cancel`, "Cancels a run", { 200: run, ...FAULTS }),
    };
    return [
      [`${path}/${name}`, { post, get }],
      [`${path}/${name}/{run}`, one],
    ];
  };
  const withState = answers(state, "The state");
  const own = {
    get: operation("get", "Reads the state", withState),
    post: operation("$merge", "Sets the given fields and keeps the rest", withState, schemas.changes(state)),
    put: operation("replace", "Replaces the state", withState, schemas.whole(state)),
    delete: instance.definition.options.permanent ? undefined : operation("drop", "Stops the service", DONE),
  };
  // An operation whose path another service has is reached through `?operation=`, which OpenAPI cannot tell apart.
  const below = (name: string, post: object): [string, object][] => {
    if (runtime.registry.at(`${path}/${name.toLowerCase()}`) !== undefined) return [];
    return operations[name]?.verb === "action" ? runPaths(name, post) : [[`${path}/${name}`, { post }]];
  };
  yield [path, own];
  yield* below("lookup", operation("lookup", "Tells its contract and partners", answers(LookupResponse, "The record")));
  yield* below("subscribe", operation("subscribe", "Follows the state", { 200: EVENTS, ...FAULTS }));
  for (const [name, { verb, description, request, response }] of Object.entries(operations)) {
    if (verb === "event") continue;
    const plain = response === undefined ? DONE : answers(response, "The response");
    const detached = verb === "action" && { 202: { description: "The detached run", ...json(runSchema(name)) } };
    const post = operation(name, description, { ...plain, ...detached }, schemas.whole(request));
    yield* below(name, verb === "action" ? { ...post, ...ACTION } : post);
  }
}

/** An object's members as JSON, with a place to pause after each. */
function* memberPieces(members: Iterable<readonly [string, unknown]>): Iterable<string> {
  let separator = "";
  for (const [name, value] of members) {
    yield* [`${separator}${JSON.stringify(name)}:${JSON.stringify(value)}`, ""];
    separator = ",";
  }
}

/** The document's JSON in pieces. `mayRead` keeps the services that a caller has no role at out of it. */
export function* openApiPieces(runtime: Runtime, mayRead: (path: string) => boolean, root = "/"): Iterable<string> {
  const ports = runtime.registry.listed().filter(({ path }) => mayRead(path));
  const schemas = new Schemas();
  const head = {
    openapi: "3.1.0",
    info: { title: "dsshost node", version: "1", description: "The services that run on this node now." },
    // A tool appends each path, which begins with a slash.
    servers: [{ url: root.replace(/(?<=.)\/$/, "") }],
    security: [{}, { token: [] }],
    tags: ports.map(({ path, facet: { contract } }) => ({
      name: path,
      description: contract.description,
      "x-contract": contract.id,
    })),
  };
  const paths = new Map<string, object>();
  for (const port of ports) {
    for (const [path, item] of pathsOf(port, schemas, runtime)) {
      paths.set(path, item);
      yield "";
    }
  }
  const components = {
    responses: { Fault: { description: "A fault", ...json({ $ref: "#/components/schemas/Fault" }) } },
    securitySchemes: { token: { type: "http", scheme: "bearer" } },
  };
  yield `${JSON.stringify(head).slice(0, -1)},"paths":{`;
  yield* memberPieces(paths);
  yield '},"components":{"schemas":{';
  yield* memberPieces(Object.entries(schemas.byName));
  yield `},${JSON.stringify(components).slice(1)}}`;
}
