/** Finds and runs a contract's operations. */
import { show } from "../data/error.js";
import { toJson } from "../data/json.js";
import { jsonPieces } from "../data/json-pieces.js";
import { didYouMean, listed } from "../data/messages.js";
import { xmlPieces } from "../data/xml/write.js";
import { operationsOf, type Contract } from "../dss/contract/contract.js";
import type { Operation } from "../dss/contract/operation.js";
import { MERGE } from "../dss/contract/standard.js";
import type { ServicePort } from "../dss/instance/service-port.js";
import { startRun, wantsRun } from "./actions/routes.js";
import { sendJson, sendNothing, sendPieces } from "./answers.js";
import { bodyOf, FORM, valueOf } from "./bodies.js";
import type { Exchange } from "./exchange.js";
import { Refusal } from "./faults.js";
import { answerForm } from "./pages/service-page.js";
import { isLarge } from "./slices/long-text.js";
import { warnOf } from "./warnings.js";
import { mayNameButton, withoutButton } from "./xslt/submit-buttons.js";

/** The declared spelling of a name in any case. */
export const spellingIn = (names: readonly string[], name: string): string | undefined =>
  names.find((each) => each.toLowerCase() === name.toLowerCase());

/** The name of something that can be requested, "subscribe" included, or a 404 with a hint. */
export function operationName({ path, facet }: ServicePort, wanted: string): string {
  const requestable = [...operationsOf(facet.contract).values()].filter(({ verb }) => verb !== "event");
  const names = [...requestable.map(({ name }) => name).filter((name) => name !== MERGE), "subscribe"];
  const name = spellingIn(names, wanted);
  if (name !== undefined) return name;
  const isEvent = spellingIn(Object.keys(facet.contract.operations), wanted) !== undefined;
  const hint = isEvent
    ? "that is an event, so subscribe to it"
    : (didYouMean(wanted, names) ?? `it has ${listed(names)}`);
  throw new Refusal(404, "ActionNotSupported", `${path} has no operation ${show(wanted)}; ${hint}`);
}

/** An inherited operation keeps the XML namespace of the contract that declared it. */
export const namespaceOf = ({ id, extends: base }: Contract, name: string): string =>
  base !== undefined && Object.hasOwn(base.operations, name) ? namespaceOf(base, name) : id;

async function sendResponse(
  { contract, format, reply }: Exchange,
  { name, response }: Operation,
  value: unknown,
): Promise<void> {
  if (response === undefined) return sendNothing(reply, 204);
  if (format === "xml") {
    const namespace = namespaceOf(contract, name);
    return sendPieces(reply, "xml", xmlPieces(response.type, value, { namespace, declaration: true }));
  }
  if (isLarge(response.type, value)) return sendPieces(reply, "json", jsonPieces(response.type, value));
  sendJson(reply, toJson(response.type, value));
}

export async function runOperation(exchange: Exchange, name: string): Promise<void> {
  const { contract, request } = exchange;
  const operation = operationsOf(contract).get(name)!;
  exchange.demand(operation.verb);
  exchange.refusePreconditions("if-match", "if-none-match");
  const sent = bodyOf(request, exchange.port.instance.definition.hasSecrets);
  const body = mayNameButton(exchange, sent, operation.request.type)
    ? await withoutButton(exchange, sent, operation.request.type)
    : sent;
  const warnings = warnOf(body, operation.request.type, exchange.reply);
  const read = (): unknown => valueOf(body, operation.request.type, namespaceOf(contract, name));
  const perform = (): Promise<unknown> => exchange.ask(name, read());
  if (operation.verb === "action" && wantsRun(exchange)) return startRun(exchange, operation, read());
  const isForm =
    request.headers["content-type"]?.startsWith(FORM) === true && body.kind !== "json" && body.kind !== "xml";
  if (exchange.format !== "html" || !isForm || name === "drop")
    return sendResponse(exchange, operation, await perform());
  return answerForm(
    exchange,
    { operation: name, entered: body.kind === "form" ? body.form : new Map(), warnings },
    async () => {
      const response = await perform();
      return operation.response && toJson(operation.response.type, response);
    },
  );
}
