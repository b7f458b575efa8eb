/**
 * A node's HTTP server. Every request passes the origin check and authentication before its body is read. Failures are
 * faults.
 */
import type { AddressInfo } from "node:net";
import Fastify, { type FastifyInstance } from "fastify";
import type { Runtime } from "../dss/instance/runtime.js";
import { serveTcp, type TcpServer } from "../link/tcp-server.js";
import { callerOf, unknownCaller } from "./access/callers.js";
import { Cors } from "./access/cors.js";
import { loadSecurity, type Security } from "./access/security.js";
import { addSessionRoutes } from "./access/session.js";
import { addressOf, listenError, type ListenOptions } from "./address.js";
import { Connections } from "./connections.js";
import { addConsoleRoutes } from "./console-files.js";
import { EventStreams } from "./events.js";
import { refuseMalformed } from "./faults.js";
import type { FileAccess } from "./files.js";
import { MAX_BODY_BYTES, MAX_HEADER_BYTES, MAX_SENDING_MS } from "./limits.js";
import { addMonitoringRoutes, HEALTH_PATH, type MonitoringHooks } from "./monitoring/routes.js";
import { OriginCheck } from "./origin-check.js";
import { SESSION_PATH } from "./pages/page.js";
import { answerPlainGets } from "./plain-get.js";
import { parsePublicUrl } from "./proxy/public-url.js";
import { ReverseProxy } from "./proxy/reverse-proxy.js";
import { Router, sendFault } from "./routes.js";
import { Subscribers } from "./soap/subscribers.js";
import { acceptLinks, type AcceptViewer } from "./upgrade.js";

export type { FileAccess, ListenOptions };

export interface HttpServer {
  /** Such as http://127.0.0.1:50000, with no final slash. */
  readonly url: string;
  /** Such as dssp.tcp://127.0.0.1:50001, if a TCP port was asked for. */
  readonly tcpUrl?: string;
  /** Ends event streams and idle connections at once. Answers under way get the node's `stopTimeout` and a second. */
  close(): Promise<void>;
}

/** So that the fault of a handler which the node gives up on still reaches its caller. */
const LAST_ANSWER_MS = 1000;
/** How often Node looks for requests that are late. Its own 30 s would stretch the limit by half. */
const SWEEP_MS = 2000;
const MAX_TIMER_MS = 2 ** 31 - 1;
const IN_THE_CLEAR = "Tokens and data cross the network unencrypted. Give the node a certificate and a key for TLS.";

/** Contracts check and write the bodies. Left to itself, fastify would spend 30 ms of start-up loading its own means. */
function noCompiler(): never {
  throw new Error("No route of a node has a fastify schema");
}

function createApp(
  originCheck: OriginCheck,
  proxy: ReverseProxy,
  router: Router,
  { authenticator, tls }: Security,
): FastifyInstance {
  const http = { maxHeaderSize: MAX_HEADER_BYTES, requireHostHeader: false, connectionsCheckingInterval: SWEEP_MS };
  const app = Fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: MAX_SENDING_MS,
    ...(tls === undefined ? { http } : { https: { ...http, ...tls } }),
    return503OnClosing: false,
    frameworkErrors: sendFault,
    clientErrorHandler: refuseMalformed,
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
  });
  app.decorate("reverseProxy", proxy);
  app.decorateRequest("caller");
  app.addHook("onRequest", (request, reply, done) => {
    const refusal = originCheck.check(request.raw) ?? proxy.inspect(request.raw);
    if (refusal !== undefined) return done(refusal);
    const basePath = proxy.basePathOf(request.raw);
    // From this a client learns which part of a service's URL is the node's.
    if (basePath) reply.raw.setHeader("dss-base-path", basePath);
    if (originCheck.cors.prepare(request.raw, reply.raw)) return void reply.hijack();
    const caller = callerOf(authenticator, request.raw);
    if (caller !== undefined) request.caller = caller;
    const signsIn = caller === undefined && request.method === "POST" && request.routeOptions.url === SESSION_PATH;
    const probes = caller === undefined && request.routeOptions.url === HEALTH_PATH;
    done(
      caller !== undefined || signsIn || probes
        ? undefined
        : unknownCaller(request.headers.authorization !== undefined),
    );
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_request, bytes, done) => done(null, bytes));
  app.setErrorHandler(sendFault);
  addSessionRoutes(app, authenticator);
  app.all("/*", router.handle);
  // Only a method that fastify does not know can miss the route above.
  app.setNotFoundHandler(router.handle);
  return app;
}

/** Listens, and puts the URL first in the runtime's origins. Rejects with an error that names cause and fix. */
export async function serve(
  runtime: Runtime,
  options: ListenOptions & MonitoringHooks & { files?: FileAccess; acceptViewer?: AcceptViewer },
  loaded?: Security,
): Promise<HttpServer> {
  const security = loaded ?? (await loadSecurity(options, runtime.root));
  const { authenticator, tls } = security;
  const address = addressOf(options, !authenticator.isOpen);
  const publicUrl = options.publicUrl === undefined ? undefined : parsePublicUrl(options.publicUrl);
  const { tcpPort } = options;
  const tcpAddress =
    tcpPort === undefined ? undefined : addressOf({ ...options, port: tcpPort }, !authenticator.isOpen);
  const warnings = [...security.warnings, ...(address.isLoopback || security.tls ? [] : [IN_THE_CLEAR])];
  const warn = (message: string): void => runtime.host.log({ level: "warning", source: "/", message });
  warnings.forEach(warn);
  const proxy = new ReverseProxy(publicUrl, authenticator.isOpen ? warn : undefined);
  const streams = new EventStreams();
  const subscribers = new Subscribers(runtime);
  const originCheck = new OriginCheck(address.names, !address.isLoopback, publicUrl, new Cors(options.allowOrigins));
  const router = new Router(runtime, streams, subscribers, options.files);
  const app = createApp(originCheck, proxy, router, security);
  addConsoleRoutes(app, runtime);
  addMonitoringRoutes(app, runtime, options, router.handle);
  answerPlainGets(app, runtime, { originCheck, proxy, authenticator });
  const connections = new Connections(app.server);
  const links = acceptLinks(app.server, runtime, {
    originCheck: { check: (request) => originCheck.check(request) ?? proxy.inspect(request) },
    viewers: options.acceptViewer && { accept: options.acceptViewer, authenticator },
    authenticatorFor: (request) => ({
      admit: (token) => (token === undefined ? callerOf(authenticator, request) : authenticator.admit(token)),
    }),
  });
  try {
    await app.listen({ port: address.port, host: address.ip });
  } catch (error) {
    await app.close();
    throw listenError(error, address);
  }
  const { port } = app.server.address() as AddressInfo;
  const direct = address.names.map((name) => `${security.tls ? "https" : "http"}://${name}:${port}`);
  const origins = publicUrl === undefined ? direct : [publicUrl.href, ...direct];
  runtime.origins.unshift(...origins);
  let tcp: TcpServer | undefined;
  try {
    tcp = tcpAddress && (await serveTcp(runtime, { ...tcpAddress, authenticator, tls }));
  } catch (error) {
    await close();
    throw listenError(error, tcpAddress!);
  }

  async function close(): Promise<void> {
    streams.close();
    await Promise.all([links.close(), tcp?.close()]);
    await connections.drain(Math.min(runtime.stopTimeout + LAST_ANSWER_MS, MAX_TIMER_MS));
    subscribers.close();
    await app.close();
    for (const origin of origins) runtime.origins.splice(runtime.origins.indexOf(origin), 1);
  }
  let closed: Promise<void> | undefined;
  return { url: direct[0]!, tcpUrl: tcp?.url, close: () => (closed ??= close()) };
}
