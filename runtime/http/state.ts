/** Reads and changes a service's state. A change is one request, so no other writer can come between its parts. */
import { toJson } from "../data/json.js";
import { xmlPieces } from "../data/xml/write.js";
import { stateNamespace } from "../dss/contract/contract.js";
import { Fault } from "../dss/contract/fault.js";
import { MERGE, STALE_STATE } from "../dss/contract/standard.js";
import { sendNothing, sendPieces, writeLargeStateJson, writeStateJson } from "./answers.js";
import { bodyOf, fieldsOf, type Body } from "./bodies.js";
import { unlessSlow } from "./console-page.js";
import type { Exchange } from "./exchange.js";
import { badRequest } from "./faults.js";
import { sendMedia } from "./media.js";
import { answerForm, sendServicePage } from "./pages/service-page.js";
import { encodeState, isLarge } from "./slices/long-text.js";
import { entityTag, isCached, requiredTags, tagAt } from "./tags.js";
import { warnOf } from "./warnings.js";
import { mayNameButton, withoutButton } from "./xslt/submit-buttons.js";

async function sendState(exchange: Exchange, state: unknown, isConditional: boolean): Promise<void> {
  const { contract, format, request, reply } = exchange;
  const json = isLarge(contract.state, state)
    ? await encodeState(contract.state, state, reply.raw)
    : toJson(contract.state, state);
  const tag = typeof json === "string" ? tagAt(exchange.port, json) : json.tag;
  const etag = entityTag(tag, format);
  if (isConditional) {
    if (requiredTags(request.headers["if-match"])?.includes(tag) === false) {
      throw new Fault("OperationFailed", STALE_STATE, { code: "Sender" });
    }
    if (format !== "html" && isCached(request.headers["if-none-match"], etag)) {
      return sendNothing(reply.header("etag", etag), 304);
    }
  }
  if (format === "html") return sendServicePage(exchange, state);
  if (format === "xml") {
    const xml = xmlPieces(contract.state, state, { namespace: stateNamespace(contract), declaration: true });
    await sendPieces(reply, "xml", xml, etag);
  } else if (typeof json === "string") writeStateJson(reply.hijack().raw, json, tag);
  else writeLargeStateJson(reply.hijack().raw, json.chunks, tag);
}

export async function readState(exchange: Exchange): Promise<void> {
  if (exchange.mediaType !== undefined) return sendMedia(exchange, exchange.mediaType);
  const asked = exchange.read();
  const state = await (exchange.format === "html" ? unlessSlow(asked) : asked);
  if (state === undefined) await sendServicePage(exchange, undefined);
  else await sendState(exchange, state, true);
}

async function merge(exchange: Exchange, body: Body, Whole: boolean): Promise<void> {
  const { contract, request } = exchange;
  if (body.kind === "empty" && Object.keys(contract.state.fields).length > 0) {
    throw badRequest(`The body is empty. Send ${Whole ? "the state" : "the fields to set"} as JSON, XML or a form.`);
  }
  // This state only tells the XML reader what may be left out. None of it is written back.
  const onto = body.kind === "xml" && !Whole ? await exchange.ask("get") : undefined;
  const Json = fieldsOf(body, contract.state, stateNamespace(contract), onto);
  await exchange.ask(MERGE, { Json, Whole, IfMatch: requiredTags(request.headers["if-match"]) });
}

/** Sets the given fields, or with `whole` all of them, and answers with the state as it is afterwards. */
export async function writeState(exchange: Exchange, whole: boolean): Promise<void> {
  exchange.demand("replace");
  exchange.refusePreconditions("if-none-match");
  const sent = bodyOf(exchange.request, exchange.port.instance.definition.hasSecrets);
  const body = mayNameButton(exchange, sent, exchange.contract.state)
    ? await withoutButton(exchange, sent, exchange.contract.state)
    : sent;
  const warnings = warnOf(body, exchange.contract.state, exchange.reply);
  if (exchange.format === "html" && body.kind === "form") {
    return answerForm(exchange, { operation: "replace", entered: body.form, warnings }, () =>
      merge(exchange, body, whole),
    );
  }
  await merge(exchange, body, whole);
  try {
    await sendState(exchange, await exchange.ask("get"), false);
  } catch {
    // The change was made, and a fault would say that it was not.
    sendNothing(exchange.reply, 204);
  }
}
