/** The job behind each operation of a facet, the standard operations included. */
import { fromJson, toJson } from "../../data/json.js";
import type { ValueOf } from "../../data/type.js";
import type { Facet } from "../contract/facet.js";
import { Fault, messageOf } from "../contract/fault.js";
import type { Shape } from "../contract/operation.js";
import { MEDIA, MERGE, STALE_STATE, type MergeRequest } from "../contract/standard.js";
import { stateTag } from "../contract/state-tag.js";
import { createJob, type ServiceDefinition, type Job } from "../service/definition.js";
import type { Self } from "../service/service-types.js";
import type { Instance } from "./instance.js";
import { relayOf } from "./relay.js";
import { brokenState, readableCopy } from "./state/broken-state.js";
import { incarnationOf } from "./task-self.js";

/** Refuses a state that was made from the current one. A mistake that was there before is not the sender's. */
function checkDerived(instance: Instance, shape: Shape, state: unknown, current: unknown): void {
  const problem = shape.check(state);
  if (problem === undefined) return;
  const wasThere = current !== undefined && instance.runtime.isScoped && problem === shape.check(current);
  throw wasThere ? brokenState(instance, problem) : new Fault("MessageNotSupported", problem);
}

function replace({ options, facets }: ServiceDefinition, facet: Facet, self: Self, part: unknown): unknown {
  const incarnation = incarnationOf(self);
  const handler = options.handlers?.replace as Job["run"] | undefined;
  if (handler === undefined && options.snapshot !== undefined) {
    throw new Fault("ActionNotSupported", `The state of ${incarnation.instance.path} cannot be replaced`);
  }
  let state = part;
  if (facet !== facets[0]) {
    const whole = facets[0]!.state;
    const current = incarnation.currentState();
    state = facet.withPart(current, part);
    checkDerived(incarnation.instance, whole, state, current);
    state = whole.copy(state);
  }
  return handler === undefined ? (incarnation.state = state) : handler(self, state);
}

function merged(instance: Instance, facet: Facet, current: unknown, request: ValueOf<typeof MergeRequest>): unknown {
  const { state: shape } = facet;
  const { IfMatch, Whole, Json } = request;
  if (
    IfMatch !== undefined &&
    !IfMatch.includes(stateTag(toJson(shape.type, readableCopy(instance, shape, current))))
  ) {
    throw new Fault("OperationFailed", STALE_STATE, { code: "Sender" });
  }
  // A broken state is not refused outright, because the request may be the one that mends it.
  const onto = Whole ? undefined : shape.hasKinds(current) ? shape.copy(current) : current;
  let state: unknown;
  try {
    state = fromJson(shape.type, JSON.parse(Json), { onto });
  } catch (error) {
    if (!Whole) readableCopy(instance, shape, current);
    throw new Fault("MessageNotSupported", messageOf(error));
  }
  checkDerived(instance, shape, state, onto);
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
      const state = merged(incarnationOf(self).instance, facet, current(self), request as ValueOf<typeof MergeRequest>);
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
  for (const [key, { name, operation, queue, cancels }] of routes) {
    const run: Job["run"] = (self, body) => relay.forward(self, facet, operation!, body);
    const job = createJob({
      name,
      operation,
      behavior: "independent",
      queue: queue === "first" ? queue : undefined,
      // A link cancels the requests that a stop has overtaken on the way to the proxy.
      cancels,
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
