/** The frame around every page. A page needs no script, and its policy lets nothing run that a user's text holds. */
import { hash } from "node:crypto";
import { STATUS_CODES } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { DIRECTORY_PATH } from "../../dss/contract/directory-contract.js";
import type { Fault } from "../../dss/contract/fault.js";
import { headersFor } from "../answers.js";
import { withLinks } from "../proxy/links.js";
import { Markup, markup, type Content } from "./markup.js";
import { PAGE_STYLE } from "./page-style.js";

export const SESSION_PATH = "/.session";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "connect-src 'self'",
  `style-src 'self' 'sha256-${hash("sha256", PAGE_STYLE, "base64")}'`,
  "img-src 'self' data: blob:",
  "frame-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join("; ");
const HEADERS = headersFor("text/html; charset=utf-8", POLICY);

export function sendPage(reply: FastifyReply, title: string, content: Content, head?: Content): void {
  // A request that the origin check has refused has no caller.
  const { caller, headers } = reply.request as Partial<FastifyRequest>;
  const signOut =
    caller?.isAnyone === false &&
    headers?.authorization === undefined &&
    markup`<form method="post" action="${SESSION_PATH}">${caller.name} <button name="SignOut" value="true">Sign out</button></form>`;
  const page = markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · dsshost</title>
<link rel="icon" href="data:,">
<style>${new Markup(PAGE_STYLE)}</style>
${head}</head>
<body>
<div id="plain" class="plain">
<header><b>dsshost</b><a href="${DIRECTORY_PATH}">Services</a><a href="/console/output">Log</a>${signOut}</header>
<main>
<h1>${title}</h1>
${content}
</main>
</div>
</body>
</html>
`;
  void reply.headers(HEADERS).send(withLinks(reply.request, page.source));
}

export const faultNotice = ({ subcode, reason }: Fault): Markup =>
  markup`<p class="card fault" role="alert"><b>${subcode}.</b> ${reason}</p>`;

export function sendSignInPage(reply: FastifyReply, next: string, problem?: string): void {
  sendPage(reply.header("www-authenticate", "Bearer"), "Sign in", [
    problem !== undefined && markup`<p class="card fault" role="alert">${problem}</p>`,
    markup`<form class="card" method="post" action="${SESSION_PATH}"><input type="hidden" name="Next" value="${next}">
<div class="field"><label for="token">Token</label><div><input type="password" id="token" name="Token" required autofocus>
<small>Whoever started this node gave it one.</small></div></div><button>Sign in</button></form>`,
  ]);
}

export function sendFaultPage(reply: FastifyReply, fault: Fault): void {
  sendPage(reply, STATUS_CODES[reply.statusCode] ?? "Fault", faultNotice(fault));
}
