/** The frame around every page. A page needs no script, and its policy lets nothing run that a user's text holds. */
import { hash } from "node:crypto";
import { STATUS_CODES } from "node:http";
import type { FastifyReply } from "fastify";
import { DIRECTORY_PATH } from "../dss/directory-contract.js";
import type { Fault } from "../dss/fault.js";
import { headersFor } from "./answers.js";
import { Markup, markup, type Content } from "./markup.js";
import { PAGE_STYLE } from "./page-style.js";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "connect-src 'self'",
  `style-src 'self' 'sha256-${hash("sha256", PAGE_STYLE, "base64")}'`,
  "img-src 'self' data: blob:",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join("; ");
const HEADERS = headersFor("text/html; charset=utf-8", POLICY);

export function sendPage(reply: FastifyReply, title: string, content: Content, head?: Content): void {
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
<header><b>dsshost</b><a href="${DIRECTORY_PATH}">Services</a><a href="/console/output">Log</a></header>
<main>
<h1>${title}</h1>
${content}
</main>
</div>
</body>
</html>
`;
  void reply.headers(HEADERS).send(page.source);
}

export const faultNotice = ({ subcode, reason }: Fault): Markup =>
  markup`<p class="card fault" role="alert"><b>${subcode}.</b> ${reason}</p>`;

export function sendFaultPage(reply: FastifyReply, fault: Fault): void {
  sendPage(reply, STATUS_CODES[reply.statusCode] ?? "Fault", faultNotice(fault));
}
