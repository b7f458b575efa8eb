/** Says who sent an HTTP request, by its bearer token or else its cookie. A token in a URL counts for nothing. */
import type { IncomingMessage } from "node:http";
import { permits } from "../../link/grant.js";
import { Refusal } from "../faults.js";
import type { Caller, TokenAuthenticator } from "./token-authenticator.js";

declare module "fastify" {
  interface FastifyRequest {
    /** Set before any route runs. Only the sign-in route is reached without one. */
    caller: Caller;
  }
}

/** Browsers share cookies among the ports of a host, so each node's has its own name. */
export const cookieName = ({ socket }: IncomingMessage): string => `dsshost-${socket.localPort}`;

export function callerOf(authenticator: TokenAuthenticator, request: IncomingMessage): Caller | undefined {
  if (authenticator.isOpen) return authenticator.admit(undefined);
  const { authorization = "", cookie = "" } = request.headers;
  const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
  if (token !== undefined) return authenticator.admit(token);
  const ticket = new RegExp(`(?:^|; *)${cookieName(request)}=([^;]*)`).exec(cookie)?.[1];
  return ticket === undefined ? undefined : authenticator.redeem(ticket, request.socket.localPort!);
}

export const unknownCaller = (hasShownToken: boolean): Refusal =>
  new Refusal(
    401,
    "ActionNotSupported",
    hasShownToken
      ? "The token is not one of this node's."
      : "This node needs a token. Send it in the header Authorization: Bearer <token>.",
  );

/** Throws a 403 unless the caller may use that verb there. */
export function demand(caller: Caller, servicePath: string, verb: string): void {
  if (permits(caller, servicePath, verb)) return;
  const reason =
    caller.roleAt(servicePath) === undefined
      ? `This token gives no access to ${servicePath.slice(0, 200)}.`
      : `This token is a viewer's at ${servicePath}, and this request needs an operator's.`;
  throw new Refusal(403, "ActionNotSupported", reason);
}
