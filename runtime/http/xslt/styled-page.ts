/** `GET /path?view`: the state through the service's stylesheet. No script runs there, and only the console frames it. */
import { fileURLToPath } from "node:url";
import { xmlPieces } from "../../data/xml/write.js";
import { stateNamespace } from "../../dss/contract/contract.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { headersFor } from "../answers.js";
import type { Exchange } from "../exchange.js";
import { Refusal } from "../faults.js";
import { withLinks } from "../proxy/links.js";
import { encodePieces } from "../slices/long-text.js";
import { Renderer } from "./renderer.js";

const POLICY = [
  "default-src 'none'",
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data:",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'self'",
  "sandbox allow-same-origin allow-forms allow-top-navigation-by-user-activation",
].join("; ");
const HEADERS = headersFor("text/html; charset=utf-8", POLICY);

const renderer = new Renderer();

/** A view belongs to a service's own path, not to those of the contracts that it offers. */
export function viewOf(port: ServicePort | undefined): string | undefined {
  const view = port?.instance.path === port?.path ? port?.instance.definition.options.view : undefined;
  return view && fileURLToPath(view);
}

export const isStylesheet = (view: string | undefined): view is string => /\.xslt?$/i.test(view ?? "");

/** The HTML that the service's stylesheet makes of its present state. */
export async function renderStyledPage(exchange: Exchange): Promise<string> {
  const { contract, port } = exchange;
  const file = viewOf(port);
  if (!isStylesheet(file)) throw new Refusal(404, "UnknownEntry", `${port.path} has no stylesheet as its view.`);
  const xml = xmlPieces(contract.state, await exchange.ask("get"), { namespace: stateNamespace(contract) });
  const state = Buffer.concat(await encodePieces(xml, exchange.reply.raw)).toString();
  return renderer.render({ file, servicePath: port.path, state });
}

export async function sendStyledPage(exchange: Exchange): Promise<void> {
  const page = await renderStyledPage(exchange);
  void exchange.reply.headers(HEADERS).send(withLinks(exchange.request, page));
}
