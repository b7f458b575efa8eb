import type { FastifyReply, FastifyRequest } from "fastify";
import { show } from "../data/error.js";
import { didYouMean } from "../data/messages.js";
import { withoutDefaultTimeout } from "../dss/call/action-run.js";
import { Call } from "../dss/call/call.js";
import { EMPTY_BODY, send } from "../dss/call/send.js";
import type { Target } from "../dss/call/target.js";
import type { RequestOptions } from "../dss/contract/client-types.js";
import { operationsOf, type Contract } from "../dss/contract/contract.js";
import { Fault } from "../dss/contract/fault.js";
import type { Operation } from "../dss/contract/operation.js";
import { runOf } from "../dss/instance/actions/runs.js";
import { LocalRoute } from "../dss/instance/local-route.js";
import type { Runtime } from "../dss/instance/runtime.js";
import type { ServicePort } from "../dss/instance/service-port.js";
import { permits } from "../link/grant.js";
import { demand } from "./access/callers.js";
import { badRequest } from "./faults.js";
import { formPairs } from "./form.js";
import { afterTransit } from "./late-requests.js";
import { acceptedFormat, chosenMedia, namedFormat, type Format } from "./negotiate.js";

const NO_MEDIA: readonly string[] = [];
/** After this much silence, TCP begins to probe the caller of an action. */
const KEEP_ALIVE_MS = 1000;

export function parameterOf(request: FastifyRequest, name: string): string | undefined {
  const value = (request.query as Record<string, string | string[] | undefined>)[name];
  if (Array.isArray(value)) throw badRequest(`The URL gives ${name} more than once. Keep one.`);
  return value;
}

export function formatOf(request: FastifyRequest, media = NO_MEDIA): Format {
  const named = parameterOf(request, "format");
  return named === undefined ? acceptedFormat(request.headers.accept) : namedFormat(named, media);
}

/** A trace's context is for the handler to pass on, whether or not this node is traced. */
function traceHeaders({
  traceparent,
  tracestate,
}: Record<string, string | undefined>): Record<string, string> | undefined {
  return traceparent === undefined ? undefined : { traceparent, ...(tracestate && { tracestate }) };
}

function timeoutIn(header: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^(\d+(\.\d+)?|Infinity)$/.test(text)) return Number(text);
  throw badRequest(`${header} is a number of milliseconds, such as 5000, or Infinity, not ${show(text)}`);
}

function optionsOf({ headers }: FastifyRequest): RequestOptions | undefined {
  const { "dss-timeout": timeout, "dss-headers": given } = headers as Record<string, string | undefined>;
  const trace = traceHeaders(headers as Record<string, string | undefined>);
  if (timeout === undefined && given === undefined && trace === undefined) return undefined;
  return {
    timeout: timeoutIn("Dss-Timeout", timeout),
    headers: given === undefined ? trace : { ...trace, ...Object.fromEntries(formPairs(given)) },
  };
}

/** One HTTP request to one service. When the caller hangs up, whatever was asked on its behalf is cancelled. */
export class Exchange {
  readonly contract: Contract;
  readonly format: Format;
  /** The media types that the service offers besides the standard formats. */
  readonly media: readonly string[] = NO_MEDIA;
  /** The one of them that is asked for. */
  readonly mediaType: string | undefined = undefined;
  readonly target: Target;
  private readonly options: RequestOptions | undefined;

  constructor(
    readonly runtime: Runtime,
    readonly request: FastifyRequest,
    readonly reply: FastifyReply,
    readonly port: ServicePort,
  ) {
    this.contract = port.facet.contract;
    const { media } = port.instance.definition.options;
    if (media !== undefined && (request.method === "GET" || request.method === "HEAD")) {
      this.media = Object.keys(media);
      this.mediaType = chosenMedia(this.media, parameterOf(request, "format"), request.headers.accept);
    }
    this.format = this.mediaType === undefined ? formatOf(request, this.media) : "json";
    this.target = new LocalRoute(runtime, port.path, undefined, true);
    this.options = optionsOf(request);
  }

  may(verb: string): boolean {
    return permits(this.request.caller, this.port.path, verb);
  }

  /** Throws a 403 unless the caller may use the verb on this service. */
  demand(verb: string): void {
    demand(this.request.caller, this.port.path, verb);
  }

  /** The state. A Get that finds its service idle is over too soon to be worth cancelling. */
  read(): Promise<unknown> {
    const get = operationsOf(this.contract).get("get")!;
    const isPlain = this.options === undefined && !this.runtime.closing && this.may("get");
    return (isPlain ? this.port.tryFastPath(get, EMPTY_BODY, undefined) : undefined) ?? this.perform(get, undefined);
  }

  /** Sends one of the contract's operations. */
  ask(name: string, body?: unknown): Promise<unknown> {
    return this.perform(operationsOf(this.contract).get(name)!, body);
  }

  /** `prepare` is given the call of an action before that is sent. */
  perform(operation: Operation, body: unknown, prepare?: (call: Call) => void): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.demand(operation.verb);
      operation.pathsRead?.(body).forEach((path) => demand(this.request.caller, path, "get"));
      const given = operation.verb === "action" ? this.prepareAction() : this.options;
      const sent = this.request.headers["dss-sent"] as string | undefined;
      const options = sent === undefined ? given : afterTransit(given, sent, `${this.port.path} ${operation.name}`);
      const call = new Call(operation, resolve, reject);
      const cancel = (): void => {
        if (!call.settled && !runOf(call)?.isDetached)
          call.abandon(new Fault("OperationCancelled", `The caller of ${call.label} hung up`));
      };
      if (this.request.raw.socket.destroyed) return cancel();
      this.reply.raw.on("close", cancel);
      prepare?.(call);
      send(call, this.target, this.runtime.watchdog, body, options);
    });
  }

  /** Watches the connection for a caller that vanishes, and returns the options of an action's request. */
  private prepareAction(): RequestOptions {
    const { headers, raw } = this.request;
    raw.socket.setKeepAlive(true, KEEP_ALIVE_MS);
    const own = timeoutIn("Dss-Action-Timeout", headers["dss-action-timeout"] as string | undefined);
    return withoutDefaultTimeout({ ...this.options, timeout: own ?? this.options?.timeout });
  }

  /** For requests where a parameter that is passed over would change the outcome in silence. */
  allowParameters(known: readonly string[]): void {
    const unknown = Object.keys(this.request.query as object).find((name) => !known.includes(name));
    if (unknown === undefined) return;
    const hint = didYouMean(unknown, known) ?? `it takes ${known.join(", ")}. Fields go in the body.`;
    throw badRequest(`This request has no parameter ${show(unknown)}; ${hint}`);
  }

  refusePreconditions(...names: ("if-match" | "if-none-match")[]): void {
    const given = names.find((name) => this.request.headers[name] !== undefined);
    if (given !== undefined) throw badRequest(`This request cannot honour ${given}. Leave the header out.`);
  }
}
