/** Decides what a method and a path mean. Services come and go, so paths are looked up for each request. */
import type { FastifyReply, FastifyRequest } from "fastify";
import { show } from "../data/error.js";
import { jsonPieces } from "../data/json-pieces.js";
import { didYouMean } from "../data/messages.js";
import { ContractDescription, describeContract } from "../dss/contract/description.js";
import { DIRECTORY_PATH } from "../dss/contract/directory-contract.js";
import { normalPath } from "../dss/contract/path.js";
import type { Runtime } from "../dss/instance/runtime.js";
import type { ServicePort } from "../dss/instance/service-port.js";
import { demand } from "./access/callers.js";
import { actionNamed, listRuns, serveRun } from "./actions/routes.js";
import { sendJson, sendPieces } from "./answers.js";
import type { EventStreams } from "./events.js";
import { Exchange, parameterOf } from "./exchange.js";
import { faultFrom, Refusal, statusOf } from "./faults.js";
import { FILES_PREFIX, sendFile, type FileAccess } from "./files.js";
import { acceptedFormat } from "./negotiate.js";
import { OPENAPI_PATH, openApiPieces } from "./openapi.js";
import { operationName, runOperation } from "./operations.js";
import { sendFaultPage, sendSignInPage } from "./pages/page.js";
import { linkTo } from "./proxy/links.js";
import { isSoap, sendSoapFault, serveSoap } from "./soap/dssp.js";
import type { Subscribers } from "./soap/subscribers.js";
import { readState, writeState } from "./state.js";
import { sendStyledPage } from "./xslt/styled-page.js";

const METHODS = ["GET", "HEAD", "POST", "PUT", "DELETE"];
const READING = ["GET", "HEAD"];
/** A service's path, an action's name and perhaps the UUID of a run. */
const RUNS_PATH = /^(.+)\/(\w+)(?:\/([\da-f]{8}-[\da-f-]{27}))?$/;
/** Bounds the work of a hint on a node with very many services. */
const MAX_HINT_CANDIDATES = 1000;

function allow(methods: readonly string[], { method }: FastifyRequest, reply: FastifyReply, what: string): void {
  if (methods.includes(method)) return;
  reply.header("allow", methods.join(", "));
  throw new Refusal(405, "ActionNotSupported", `${what} takes ${methods.join(", ")}, not ${method}`);
}

export function sendFault(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const fault = faultFrom(error, request.routeOptions.bodyLimit);
  const status = statusOf(fault);
  if (status === 405 && !reply.hasHeader("allow")) reply.header("allow", READING.join(", "));
  if (status === 503) reply.header("retry-after", "1");
  const wantsPage = acceptedFormat(request.headers.accept) === "html" && !/[?&]format=(?!html)/i.test(request.url);
  if (status === 401) reply.header("www-authenticate", "Bearer");
  if (isSoap(request)) return sendSoapFault(reply, fault);
  // Without the query, where somebody may have put a token.
  if (wantsPage && status === 401) sendSignInPage(reply.code(status), request.url.split("?")[0]!);
  else if (wantsPage) sendFaultPage(reply.code(status), fault);
  else sendJson(reply.code(status), JSON.stringify(fault));
}

export class Router {
  constructor(
    private readonly runtime: Runtime,
    private readonly streams: EventStreams,
    private readonly subscribers: Subscribers,
    private readonly files: FileAccess | undefined,
  ) {}

  readonly handle = (request: FastifyRequest, reply: FastifyReply): void => {
    this.route(request, reply)?.catch((error: unknown) => sendFault(error, request, reply));
  };

  private route(request: FastifyRequest, reply: FastifyReply): Promise<void> | undefined {
    const { registry } = this.runtime;
    const written = `/${(request.params as { "*"?: string })["*"] ?? ""}`;
    const port = registry.at(written) ?? registry.at(normalPath(written));
    if (port !== undefined) return this.toService(port, request, reply);

    const path = normalPath(written);
    const owner = registry.at(path.slice(0, path.lastIndexOf("/")));
    // An operation may be a stop, which its service still takes.
    if (this.runtime.closing && !(owner && request.method === "POST")) throw this.runtime.closed();
    if (path === "/") {
      allow(READING, request, reply, "/");
      return void reply.redirect(linkTo(request, DIRECTORY_PATH) + (/\?.*/.exec(request.url)?.[0] ?? ""));
    }
    if (path === OPENAPI_PATH) {
      allow(READING, request, reply, path);
      const mayRead = (at: string): boolean => request.caller.roleAt(at) !== undefined;
      return sendPieces(reply, "json", openApiPieces(this.runtime, mayRead, linkTo(request, "/")));
    }
    // First, so that a refusal does not tell what is there.
    demand(request.caller, path, "get");
    const isFile = written.toLowerCase().startsWith(FILES_PREFIX) && !(owner && request.method === "POST");
    if (isFile && this.files !== undefined) {
      allow(READING, request, reply, "A file");
      demand(request.caller, FILES_PREFIX, "get");
      return sendFile(this.files, written.slice(FILES_PREFIX.length), reply);
    }
    if (this.toRuns(path, request, reply)) return undefined;
    if (owner === undefined) throw this.noService(path, request);
    demand(request.caller, owner.path, "get");
    const name = this.operationAt(owner, path, request);
    allow(["POST"], request, reply, `${owner.path}/${name}`);
    return this.toOperation(new Exchange(this.runtime, request, reply, owner), name);
  }

  /** Answers a request for an action's runs, or for one of them. Returns false for any other request. */
  private toRuns(path: string, request: FastifyRequest, reply: FastifyReply): boolean {
    const [, servicePath = "", name = "", id] = RUNS_PATH.exec(path) ?? [];
    const port = this.runtime.registry.at(servicePath);
    const action = port && actionNamed(port, name);
    if (port === undefined || action === undefined || (id === undefined && request.method === "POST")) return false;
    demand(request.caller, port.path, "get");
    allow([...READING, id === undefined ? "POST" : "DELETE"], request, reply, path);
    const exchange = new Exchange(this.runtime, request, reply, port);
    if (id === undefined) listRuns(exchange, action);
    else serveRun(exchange, action, id);
    return true;
  }

  private toService(port: ServicePort, request: FastifyRequest, reply: FastifyReply): Promise<void> | undefined {
    demand(request.caller, port.path, "get");
    allow(METHODS, request, reply, port.path);
    const exchange = new Exchange(this.runtime, request, reply, port);
    switch (request.method) {
      case "POST": {
        // For an operation whose own path is taken by another service.
        const name = parameterOf(request, "operation");
        if (name !== undefined) return this.toOperation(exchange, operationName(port, name), ["format", "operation"]);
        // A form on a stylesheet's page posts to that page's URL.
        exchange.allowParameters(["format", "operation", "view"]);
        return isSoap(request) ? serveSoap(exchange, this.subscribers) : writeState(exchange, false);
      }
      case "PUT":
        return this.toOperation(exchange, "replace");
      case "DELETE":
        return this.toOperation(exchange, "drop");
      default:
        if (parameterOf(request, "view") !== undefined) return sendStyledPage(exchange);
        if (parameterOf(request, "describe") !== undefined) {
          const description = { ...describeContract(exchange.contract), Path: port.path };
          return sendPieces(reply, "json", jsonPieces(ContractDescription, description));
        }
        return exchange.format === "events" ? this.streams.serve(exchange) : readState(exchange);
    }
  }

  private toOperation(exchange: Exchange, name: string, parameters = ["format"]): Promise<void> {
    if (isSoap(exchange.request)) return serveSoap(exchange, this.subscribers, name);
    if (name === "subscribe") return this.streams.serve(exchange);
    exchange.allowParameters(parameters);
    if (name === "get") return readState(exchange);
    return name === "replace" ? writeState(exchange, true) : runOperation(exchange, name);
  }

  private operationAt(owner: ServicePort, path: string, request: FastifyRequest): string {
    try {
      return operationName(owner, path.slice(owner.path.length + 1));
    } catch (error) {
      throw request.method === "POST" ? error : this.noService(path, request);
    }
  }

  private noService(path: string, { caller }: FastifyRequest): Refusal {
    const paths = this.runtime.registry.listed().flatMap((port) => (caller.roleAt(port.path) ? port.path : []));
    const candidates = paths.slice(0, MAX_HINT_CANDIDATES);
    const below = paths.find((each) => each.startsWith(`${path}/`));
    const hint = didYouMean(below ?? path, below === undefined ? candidates : [below]);
    const advice =
      hint ?? didYouMean(path.slice(0, path.lastIndexOf("/")), candidates) ?? `${DIRECTORY_PATH} lists them all`;
    return new Refusal(404, "DestinationUnreachable", `There is no service at ${show(path)}; ${advice}`);
  }
}
