/** Signs browsers in and out, and tells a caller its roles. No service's path can begin with a dot. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { t } from "../../data/t.js";
import type { ValueOf } from "../../data/type.js";
import { sendJson, sendNothing } from "../answers.js";
import { bodyOf, valueOf } from "../bodies.js";
import { formatOf, parameterOf } from "../exchange.js";
import { badRequest } from "../faults.js";
import { clockReading } from "../late-requests.js";
import { SESSION_PATH, sendSignInPage } from "../pages/page.js";
import { basePathOf, linkTo } from "../proxy/links.js";
import { cookieName, unknownCaller } from "./callers.js";
import type { Caller, TokenAuthenticator } from "./token-authenticator.js";

const LIFETIME_SECONDS = 30 * 24 * 3600;
/** All that a stranger can make the node read. */
const MAX_BYTES = 8192;

const SignIn = t.struct("SignIn", {
  Token: t.string({ default: "" }),
  Next: t.string({ default: "/" }),
  SignOut: t.bool({ default: false }),
});

function setCookie(request: FastifyRequest, reply: FastifyReply, ticket: string): void {
  const { raw, protocol, headers } = request;
  // These headers tell of TLS that a proxy has ended.
  const isTls =
    protocol === "https" || headers.origin?.startsWith("https:") || headers["x-forwarded-proto"] === "https";
  const secure = isTls ? "; Secure" : "";
  const seconds = ticket === "" ? 0 : LIFETIME_SECONDS;
  reply.header(
    "set-cookie",
    `${cookieName(raw)}=${ticket}; Max-Age=${seconds}; Path=${basePathOf(request)}/; HttpOnly; SameSite=Strict${secure}`,
  );
}

function signInOf(request: FastifyRequest): ValueOf<typeof SignIn> {
  try {
    return valueOf(bodyOf(request), SignIn, "") as ValueOf<typeof SignIn>;
  } catch {
    // The reader's own message could quote the token.
    throw badRequest('Send {"Token": "…"} as JSON, or Token=… as a URL-encoded form.');
  }
}

export function addSessionRoutes(app: FastifyInstance, authenticator: TokenAuthenticator): void {
  function describe(caller: Caller, request: FastifyRequest, reply: FastifyReply): void {
    const role = caller.roleAt(parameterOf(request, "path") ?? "/") ?? "none";
    const rules = caller.rules.map(({ path, role = "none" }) => ({ path, role }));
    const publicUrl = app.reverseProxy.publicUrl?.href;
    reply.header("dss-clock", clockReading());
    sendJson(reply, JSON.stringify({ secured: !authenticator.isOpen, name: caller.name, role, rules, publicUrl }));
  }

  app.get(SESSION_PATH, (request, reply) => describe(request.caller, request, reply));

  app.post(SESSION_PATH, { bodyLimit: MAX_BYTES }, (request, reply) => {
    const { Token, Next, SignOut } = signInOf(request);
    const isPage = formatOf(request) === "html";
    // Only a path of this node, so that a link to the sign-in cannot lead elsewhere.
    const next = /^\/(?![/\\])[!-~]*$/.test(Next) ? Next : "/";
    if (SignOut) {
      setCookie(request, reply, "");
      return isPage ? void reply.redirect(linkTo(request, next), 303) : sendNothing(reply, 204);
    }
    const token = Token.trim();
    const caller = authenticator.admit(token);
    if (caller === undefined && !isPage) throw unknownCaller(true);
    if (caller === undefined) return sendSignInPage(reply.code(401), next, unknownCaller(true).reason);
    const expiresAt = Date.now() + LIFETIME_SECONDS * 1000;
    if (!authenticator.isOpen)
      setCookie(request, reply, authenticator.ticketFor(token, request.socket.localPort!, expiresAt));
    return isPage ? void reply.redirect(linkTo(request, next), 303) : describe(caller, request, reply);
  });
}
