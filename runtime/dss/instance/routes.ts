/** The job behind each operation of a facet, the standard operations included. */
import { atPath } from "../../data/error.js";
import { keepProtected, readOnlyFieldIn } from "../../data/fields/outside-write.js";
import { holdsReadOnly, holdsSecrets } from "../../data/fields/options.js";
import { writableType } from "../../data/fields/projection.js";
import { redact } from "../../data/fields/secrets.js";
import { fromJson, toJson } from "../../data/json.js";
import type { Type, ValueOf } from "../../data/type.js";
import type { Facet } from "../contract/facet.js";
import { Fault, messageOf } from "../contract/fault.js";
import { Shape } from "../contract/operation.js";
import { MEDIA, MERGE, STALE_STATE, type MergeRequest } from "../contract/standard.js";
import { stateTag } from "../contract/state-tag.js";
import { createJob, type ServiceDefinition, type Job } from "../service/definition.js";
import type { Self } from "../service/service-types.js";
import { actionJob } from "./actions/action-job.js";
import type { Instance } from "./instance.js";
import { relayOf } from "./relay.js";
import { brokenState, readableCopy } from "./state/broken-state.js";
import { refuseMasks, rememberSecrets } from "./state/secrets.js";
import { incarnationOf } from "./task-self.js";

/** Refuses a state that was made from the current one. A mistake that was there before is not the sender's. */
function checkDerived(instance: Instance, shape: Shape, state: unknown, current: unknown): void {
  const problem = shape.check(state);
  if (problem === undefined) return;
  const wasThere = current !== undefined && instance.runtime.isScoped && problem === shape.check(current);
  throw wasThere ? brokenState(instance, problem) : new Fault("MessageNotSupported", problem);
}

/** A state from outside, with the present read-only fields, and the present secrets where it has masks. */
function protect(instance: Instance, type: Type, state: unknown, current: unknown): unknown {
  try {
    return keepProtected(type, state, current, instance.runtime.takesMasks);
  } catch (error) {
    throw new Fault("MessageNotSupported", messageOf(error));
  }
}

function replace(
  { options, facets }: ServiceDefinition,
  facet: Facet,
  self: Self,
  part: unknown,
  named?: string[],
): unknown {
  const incarnation = incarnationOf(self);
  const handler = options.handlers?.replace as ((self: Self, state: unknown, named?: string[]) => unknown) | undefined;
  if (handler === undefined && options.snapshot !== undefined) {
    throw new Fault("ActionNotSupported", `The state of ${incarnation.instance.path} cannot be replaced`);
  }
  const { instance } = incarnation;
  const whole = facets[0]!.state;
  let state = part;
  if (facet !== facets[0]) {
    const current = incarnation.currentState();
    state = facet.withPart(current, protect(instance, facet.state.type, part, facet.partOf(current)));
    checkDerived(instance, whole, state, current);
    state = whole.copy(protect(instance, whole.type, state, current));
  } else if (holdsSecrets(whole.type) || holdsReadOnly(whole.type)) {
    const current = incarnation.currentState();
    state = protect(instance, whole.type, part, current);
    // A replace handler may compare the two states, so they share nothing.
    if (whole.hasKinds(state)) state = whole.copy(state);
  }
  return handler === undefined ? (incarnation.state = state) : handler(self, state, named);
}

function parseFields({ ownType }: Facet, json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    // The parser quotes the text around the mistake.
    throw new Fault("MessageNotSupported", holdsSecrets(ownType) ? "The JSON is not valid" : messageOf(error));
  }
}

/** The fields of the service's state that a valid merge sets. Undefined if it gives the whole state. */
const namedIn = ({ field }: Facet, { Whole, Json }: ValueOf<typeof MergeRequest>): string[] | undefined =>
  Whole ? undefined : field === undefined ? Object.keys(JSON.parse(Json) as object) : [field];

function merged(instance: Instance, facet: Facet, current: unknown, request: ValueOf<typeof MergeRequest>): unknown {
  const { state: shape } = facet;
  const { IfMatch, Whole, Json } = request;
  if (
    IfMatch !== undefined &&
    !IfMatch.includes(stateTag(toJson(shape.type, readableCopy(instance, shape, redact(facet.ownType, current)))))
  ) {
    throw new Fault("OperationFailed", STALE_STATE, { code: "Sender" });
  }
  // A broken state is not refused outright, because the request may be the one that mends it.
  const onto = Whole ? undefined : shape.hasKinds(current) ? shape.copy(current) : current;
  const json = parseFields(facet, Json);
  const named = Whole
    ? undefined
    : (readOnlyFieldIn(facet.ownType, json, current) ?? readOnlyFieldIn(shape.type, json, current));
  if (named !== undefined) {
    throw new Fault("MessageNotSupported", atPath(named, "is read-only, so only the service sets it; leave it out"));
  }
  let state: unknown;
  try {
    state = fromJson(shape.type, json, { onto });
  } catch (error) {
    if (!Whole) readableCopy(instance, shape, current);
    throw new Fault("MessageNotSupported", messageOf(error));
  }
  // A reading that has left its range is not the sender's to mend, and must not block a setting.
  const writable = new Shape(writableType(shape.type));
  if (writable.type === shape.type) checkDerived(instance, shape, state, onto);
  else
    checkDerived(instance, writable, writable.copy(state), writable.hasKinds(onto) ? writable.copy(onto) : undefined);
  return state;
}

function refusingMasks(job: Job): Job {
  const run: Job["run"] = (self, body) => {
    const { instance } = incarnationOf(self);
    refuseMasks(instance, job.operation!.request, body);
    rememberSecrets(instance, job.operation!.request, body);
    return job.run(self, body);
  };
  return createJob({ ...job, run });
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
    if (job === undefined) continue;
    const routed = operation.verb === "action" ? actionJob(job, definition.whenBusy(name)) : job;
    routes.set(operation.name, holdsSecrets(operation.request.type) ? refusingMasks(routed) : routed);
  }
  const current = (self: Self): unknown => facet.partOf(incarnationOf(self).currentState());
  const shown = (self: Self): unknown => facet.publicPartOf(incarnationOf(self).currentState());
  const { beforeGet } = definition.options;
  const standard: Record<string, Job["run"]> = {
    get: beforeGet === undefined ? shown : (self) => beforeGet()?.then(() => shown(self)) ?? shown(self),
    lookup: (self) => incarnationOf(self).instance.portOf(facet).lookup(),
    replace: (self, state) => replace(definition, facet, self, state),
    [MERGE]: (self, request) => {
      const state = merged(incarnationOf(self).instance, facet, current(self), request as ValueOf<typeof MergeRequest>);
      return replace(definition, facet, self, state, namedIn(facet, request as ValueOf<typeof MergeRequest>));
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
