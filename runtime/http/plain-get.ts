/**
 * Answers the commonest request, a GET of an idle service's state as JSON, before fastify has made its objects. It makes
 * the same checks and gives the same answer. Whatever is in any way unusual, a refusal included, is left to the routes.
 */
import type { IncomingMessage, ServerResponse } from "node:http";
import type { FastifyInstance } from "fastify";
import { toJson } from "../data/json.js";
import { EMPTY_BODY } from "../dss/call/send.js";
import type { Runtime } from "../dss/instance/runtime.js";
import type { ServicePort } from "../dss/instance/service-port.js";
import { permits } from "../link/grant.js";
import { callerOf } from "./access/callers.js";
import type { TokenAuthenticator } from "./access/token-authenticator.js";
import { writeLargeStateJson, writeStateJson } from "./answers.js";
import { acceptedFormat } from "./negotiate.js";
import type { OriginCheck } from "./origin-check.js";
import type { ReverseProxy } from "./proxy/reverse-proxy.js";
import { encodeState, isLarge } from "./slices/long-text.js";
import { tagAt } from "./tags.js";

interface Checks {
  readonly originCheck: OriginCheck;
  readonly proxy: ReverseProxy;
  readonly authenticator: TokenAuthenticator;
}

const isPlain = ({ method, headers }: IncomingMessage): boolean =>
  method === "GET" &&
  (headers.origin ??
    headers["if-match"] ??
    headers["if-none-match"] ??
    headers["dss-timeout"] ??
    headers["dss-headers"] ??
    headers.traceparent) === undefined &&
  acceptedFormat(headers.accept) === "json";

/** Call it when the app has all of its routes. */
export function answerPlainGets(app: FastifyInstance, runtime: Runtime, checks: Checks): void {
  const { originCheck, proxy, authenticator } = checks;
  const eligible = new WeakMap<ServicePort, boolean>();
  const failures = new WeakMap<IncomingMessage, Error>();

  /** A route of the node's own, such as /metrics, comes before a service at that path. */
  function isEligible(port: ServicePort): boolean {
    const route = app.findRoute({ method: "GET", url: port.path });
    const answer = route.params["*"] === port.path.slice(1) && port.instance.definition.options.media === undefined;
    eligible.set(port, answer);
    return answer;
  }

  function tryAnswer(request: IncomingMessage, response: ServerResponse): boolean {
    const port = runtime.registry.at(request.url!);
    if (port === undefined || runtime.closing || !isPlain(request)) return false;
    if (!(eligible.get(port) ?? isEligible(port))) return false;
    if (originCheck.check(request) ?? proxy.inspect(request) ?? proxy.basePathOf(request)) return false;
    const caller = callerOf(authenticator, request);
    if (caller === undefined || !permits(caller, port.path, "get")) return false;
    const fail = (error: unknown): void => {
      failures.set(request, error as Error);
      app.routing(request, response);
    };
    const answer = (state: unknown): void => {
      try {
        const type = port.facet.contract.state;
        if (isLarge(type, state)) {
          encodeState(type, state, response)
            .then(({ chunks, tag }) => writeLargeStateJson(response, chunks, tag))
            .catch(fail);
          return;
        }
        const json = toJson(type, state);
        writeStateJson(response, json, tagAt(port, json));
      } catch (error) {
        fail(error);
      }
    };
    return port.tryFastPath(port.routes.get("get")!.operation!, EMPTY_BODY)?.then(answer, fail) !== undefined;
  }

  // The routes know how to word a failure.
  app.addHook("onRequest", (request, _, done) => done(failures.get(request.raw)));
  app.server.removeAllListeners("request").on("request", (request: IncomingMessage, response: ServerResponse) => {
    if (!tryAnswer(request, response)) app.routing(request, response);
  });
}
