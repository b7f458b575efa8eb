/** The job behind each operation of a facet, the standard operations included. */
import { fromJson, toJson } from "../../data/json.js";
import type { ValueOf } from "../../data/type.js";
import { createJob, type Blueprint, type Job } from "../service/definition.js";
import type { Facet } from "../contract/facet.js";
import { Fault, messageOf } from "../contract/fault.js";
import { relayOf } from "./relay.js";
import type { Self } from "../service/service-types.js";
import { MEDIA, MERGE, STALE_STATE, type MergeRequest } from "../contract/standard.js";
import { stateTag } from "../contract/state-tag.js";
import { lifeOf } from "./task-self.js";

function replace({ options, facets }: Blueprint, facet: Facet, self: Self, part: unknown): unknown {
  const life = lifeOf(self);
  const handler = options.handlers?.replace as Job["run"] | undefined;
  if (handler === undefined && options.snapshot !== undefined) {
    throw new Fault("ActionNotSupported", `The state of ${life.instance.path} cannot be replaced`);
  }
  let state = part;
  if (facet !== facets[0]) {
    const whole = facets[0]!.state;
    state = facet.withPart(life.currentState(), part);
    const problem = whole.check(state);
    if (problem !== undefined) throw new Fault("MessageNotSupported", problem);
    state = whole.copy(state);
  }
  return handler === undefined ? (life.state = state) : handler(self, state);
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

function mediaJob(media: NonNullable<Blueprint["options"]["media"]>): Job {
  const run: Job["run"] = async (self, request) => {
    const { Type } = request as { Type: string };
    if (!Object.hasOwn(media, Type)) throw new Fault("ActionNotSupported", `This service gives no ${Type}`);
    const made = await media[Type]!(self);
    return { Data: typeof made === "string" ? new TextEncoder().encode(made) : made };
  };
  return createJob({ name: "media", operation: MEDIA, behavior: "concurrent", run });
}

function buildRoutes(blueprint: Blueprint, facet: Facet): Map<string, Job> {
  const routes = new Map<string, Job>();
  for (const [name, operation] of facet.operations) {
    const job = blueprint.jobFor(name, operation);
    if (job !== undefined) routes.set(operation.name, job);
  }
  const current = (self: Self): unknown => facet.partOf(lifeOf(self).currentState());
  const { beforeGet } = blueprint.options;
  const standard: Record<string, Job["run"]> = {
    get: beforeGet === undefined ? current : (self) => beforeGet()?.then(() => current(self)) ?? current(self),
    lookup: (self) => lifeOf(self).instance.portOf(facet).lookup(),
    replace: (self, state) => replace(blueprint, facet, self, state),
    [MERGE]: (self, request) => {
      const state = merged(facet, facet.state.copy(current(self)), request as ValueOf<typeof MergeRequest>);
      return replace(blueprint, facet, self, state);
    },
  };
  for (const [name, run] of Object.entries(standard)) {
    const operation = facet.operations.get(name)!;
    const job = operation.changesState
      ? createJob({ name: "replace", operation, behavior: "exclusive", announces: "state", run })
      : createJob({ name, operation, behavior: "concurrent", run });
    routes.set(name, job);
  }
  if (blueprint.options.media !== undefined) routes.set(MEDIA.name, mediaJob(blueprint.options.media));
  const relay = relayOf(blueprint.options);
  if (relay === undefined) return routes;
  for (const [key, { name, operation }] of routes) {
    const run: Job["run"] = (self, body) => relay.forward(self, facet, operation!, body);
    if (key !== "lookup") routes.set(key, createJob({ name, operation, behavior: "independent", run }));
  }
  return routes;
}

const tables = new WeakMap<Facet, ReadonlyMap<string, Job>>();

export function routesOf(blueprint: Blueprint, facet: Facet): ReadonlyMap<string, Job> {
  let routes = tables.get(facet);
  if (routes === undefined) tables.set(facet, (routes = buildRoutes(blueprint, facet)));
  return routes;
}
