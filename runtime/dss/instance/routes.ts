/** The job behind each operation of a facet, the standard operations included. */
import { fromJson, toJson } from "../../data/json.js";
import type { ValueOf } from "../../data/type.js";
import type { Facet } from "../contract/facet.js";
import { Fault, messageOf } from "../contract/fault.js";
import { MEDIA, MERGE, STALE_STATE, type MergeRequest } from "../contract/standard.js";
import { stateTag } from "../contract/state-tag.js";
import { createJob, type ServiceDefinition, type Job } from "../service/definition.js";
import type { Self } from "../service/service-types.js";
import { relayOf } from "./relay.js";
import { incarnationOf } from "./task-self.js";

function replace({ options, facets }: ServiceDefinition, facet: Facet, self: Self, part: unknown): unknown {
  const incarnation = incarnationOf(self);
  const handler = options.handlers?.replace as Job["run"] | undefined;
  if (handler === undefined && options.snapshot !== undefined) {
    throw new Fault("ActionNotSupported", `The state of ${incarnation.instance.path} cannot be replaced`);
  }
  let state = part;
  if (facet !== facets[0]) {
    const whole = facets[0]!.state;
    state = facet.withPart(incarnation.currentState(), part);
    const problem = whole.check(state);
    if (problem !== undefined) throw new Fault("MessageNotSupported", problem);
    state = whole.copy(state);
  }
  return handler === undefined ? (incarnation.state = state) : handler(self, state);
}

function merged({ state: shape }: Facet, current: unknown, request: ValueOf<typeof MergeRequest>): unknown {
  if (request.IfMatch !== undefined && !request.IfMatch.includes(stateTag(toJson(shape.type, current)))) {
    throw new Fault("OperationFailed", STALE_STATE, { code: "Sender" });
  }
  let state: unknown;
  try {
    state = fromJson(shape.type, JSON.parse(request.Json), request.Whole ? {} : { onto: current });
  } catch (error) {
    throw new Fault("MessageNotSupported", messageOf(error));
  }
  const problem = shape.check(state);
  if (problem !== undefined) throw new Fault("MessageNotSupported", problem);
  return state;
}

function mediaJob(media: NonNullable<ServiceDefinition["options"]["media"]>): Job {
  const run: Job["run"] = async (self, request) => {
    const { Type } = request as { Type: string };
    if (!Object.hasOwn(media, Type)) throw new Fault("ActionNotSupported", `This service gives no ${Type}`);
    const made = await media[Type]!(self);
    return { Data: typeof made === "string" ? new TextEncoder().encode(made) : made };
  };
  return createJob({ name: "media", operation: MEDIA, behavior: "concurrent", run });
}

function buildRoutes(definition: ServiceDefinition, facet: Facet): Map<string, Job> {
  const routes = new Map<string, Job>();
  for (const [name, operation] of facet.operations) {
    const job = definition.jobFor(name, operation);
    if (job !== undefined) routes.set(operation.name, job);
  }
  const current = (self: Self): unknown => facet.partOf(incarnationOf(self).currentState());
  const { beforeGet } = definition.options;
  const standard: Record<string, Job["run"]> = {
    get: beforeGet === undefined ? current : (self) => beforeGet()?.then(() => current(self)) ?? current(self),
    lookup: (self) => incarnationOf(self).instance.portOf(facet).lookup(),
    replace: (self, state) => replace(definition, facet, self, state),
    [MERGE]: (self, request) => {
      const state = merged(facet, facet.state.copy(current(self)), request as ValueOf<typeof MergeRequest>);
      return replace(definition, facet, self, state);
    },
  };
  for (const [name, run] of Object.entries(standard)) {
    const operation = facet.operations.get(name)!;
    const job = operation.changesState
      ? createJob({ name: "replace", operation, behavior: "exclusive", announces: "state", run })
      : createJob({ name, operation, behavior: "concurrent", run });
    routes.set(name, job);
  }
  if (definition.options.media !== undefined) routes.set(MEDIA.name, mediaJob(definition.options.media));
  const relay = relayOf(definition.options);
  if (relay === undefined) return routes;
  for (const [key, { name, operation, queue }] of routes) {
    const run: Job["run"] = (self, body) => relay.forward(self, facet, operation!, body);
    const job = createJob({
      name,
      operation,
      behavior: "independent",
      queue: queue === "first" ? queue : undefined,
      run,
    });
    if (key !== "lookup") routes.set(key, job);
  }
  return routes;
}

const tables = new WeakMap<Facet, ReadonlyMap<string, Job>>();

export function routesOf(definition: ServiceDefinition, facet: Facet): ReadonlyMap<string, Job> {
  let routes = tables.get(facet);
  if (routes === undefined) tables.set(facet, (routes = buildRoutes(definition, facet)));
  return routes;
}
