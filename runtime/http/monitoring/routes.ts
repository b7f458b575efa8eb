/** /metrics and /healthz. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Runtime } from "../../dss/instance/runtime.js";
import { surveyHealth, type Conceal } from "../../dss/instance/health-survey.js";
import { demand } from "../access/callers.js";
import type { Caller } from "../access/token-authenticator.js";
import { headersFor, sendJson } from "../answers.js";
import { parameterOf } from "../exchange.js";
import { badRequest } from "../faults.js";
import { exposition, EXPOSITION_TYPE, type Family } from "./exposition.js";
import { nodeHealth, type Problem } from "./health.js";
import { processMetrics, serviceMetrics } from "./metrics.js";
import { Timings } from "./timings.js";

export const HEALTH_PATH = "/healthz";
const METRICS_PATH = "/metrics";

export interface MonitoringHooks {
  /** Figures of the layers above. */
  readonly metrics?: () => Family[];
  /** Takes the node's tokens out of a text. */
  readonly conceal?: Conceal;
}

export function addMonitoringRoutes(
  app: FastifyInstance,
  runtime: Runtime,
  { metrics, conceal = (text) => text }: MonitoringHooks,
  toService: (request: FastifyRequest, reply: FastifyReply) => void,
): void {
  const timings = new Timings(runtime);

  app.get(METRICS_PATH, (request: FastifyRequest, reply: FastifyReply) => {
    // A service may well be called that, and its users must be able to read it.
    if (runtime.registry.at(METRICS_PATH))
      return toService(Object.assign(request, { params: { "*": METRICS_PATH } }), reply);
    const { caller } = request;
    demand(caller, METRICS_PATH, "get");
    const timed = parameterOf(request, "timings");
    if (timed !== undefined && !["", "1", "true", "0", "false"].includes(timed))
      throw badRequest("timings is true or false.");
    const isTimed = timed !== undefined && timed !== "0" && timed !== "false";
    const all = [
      ...serviceMetrics(surveyHealth(runtime, conceal)),
      ...(isTimed ? timings.read() : []),
      ...(metrics?.() ?? []),
      ...processMetrics(),
    ];
    const allowed = all.map((family) => {
      return { ...family, samples: family.samples.filter(([{ service }]) => !service || caller.roleAt(service)) };
    });
    void reply.headers(headersFor(EXPOSITION_TYPE)).send(exposition(allowed));
  });

  // A probe has no token. It learns the status, and nothing of any service.
  app.get(HEALTH_PATH, (request: FastifyRequest, reply: FastifyReply) => {
    const caller = request.caller as Caller | undefined;
    // A probe written for another server may pass any value, and must not fail for it.
    const isVerbose = !["0", "false", undefined].includes(parameterOf(request, "verbose"));
    const { status, problems, warnings } = nodeHealth(surveyHealth(runtime, conceal), runtime.closing);
    const visible = (all: readonly Problem[]) => caller && all.filter(({ service }) => caller.roleAt(service));
    sendJson(
      reply.code(status === "ok" ? 200 : 503),
      JSON.stringify({ status, problems: visible(problems), warnings: isVerbose ? visible(warnings) : undefined }),
    );
  });
}
