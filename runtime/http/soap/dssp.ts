/** DSSP over SOAP. The Action gives the verb and the body's name the operation; the answer is the HTTP response. */
import type { FastifyReply, FastifyRequest } from "fastify";
import { show } from "../../data/error.js";
import { didYouMean, listed } from "../../data/messages.js";
import { t } from "../../data/t.js";
import type { Type, ValueOf } from "../../data/type.js";
import { xmlPieces } from "../../data/xml/write.js";
import { operationsOf, stateNamespace, type Contract } from "../../dss/contract/contract.js";
import { Fault } from "../../dss/contract/fault.js";
import type { Operation } from "../../dss/contract/operation.js";
import { DSSP_NAMESPACE, MERGE } from "../../dss/contract/standard.js";
import type { XmlElement } from "../../xml/tree.js";
import { headersFor } from "../answers.js";
import { bodyOf, valueOf } from "../bodies.js";
import type { Exchange } from "../exchange.js";
import { badRequest, faultFrom, Refusal } from "../faults.js";
import { encodePieces } from "../slices/long-text.js";
import { namespaceOf, spellingIn } from "../operations.js";
import {
  actionOf,
  element,
  OWN_NAMESPACE,
  ProtocolFault,
  readEnvelope,
  SOAP_TYPE,
  titled,
  verbOf,
  writeEnvelope,
  writeFault,
  type Envelope,
} from "./envelope.js";
import type { Subscribers } from "./subscribers.js";

const HEADERS = headersFor(`${SOAP_TYPE}; charset=utf-8`);

const SubscribeRequest = t.struct("SubscribeRequest", {
  Subscriber: t.string({ maxLength: 2048 }),
  TypeFilter: t.list(t.string(), { default: [] }),
  NotificationCount: t.int({ default: 0, minimum: 0 }),
  Expiration: t.optional(t.dateTime()),
});
const DeleteSubscription = t.struct("DeleteSubscription", { SubscriptionId: t.string() });

export const isSoap = ({ method, headers }: FastifyRequest): boolean =>
  method === "POST" && headers["content-type"]?.toLowerCase().startsWith(SOAP_TYPE) === true;

export function sendSoapFault(reply: FastifyReply, fault: Fault, now = Date.now(), relatesTo?: string): void {
  const isSenders = fault.code === "Sender" && !(fault instanceof ProtocolFault);
  const status = fault instanceof Refusal ? fault.status : isSenders ? 400 : 500;
  void reply
    .code(status)
    .headers(HEADERS)
    .send(writeFault(fault, now, relatesTo));
}

function read<T extends Type>(type: T, payload: XmlElement | undefined, namespace: string): ValueOf<T> {
  return valueOf(payload === undefined ? { kind: "empty" } : { kind: "xml", root: payload }, type, namespace);
}

const namespaceFor = (contract: Contract, { name }: Operation): string =>
  name === "get" || name === "replace" ? stateNamespace(contract) : namespaceOf(contract, name);

function operationFor({ contract, port }: Exchange, verb: string, { operation: named, payload }: Envelope): Operation {
  // DSSP has no verb for an action, and Submit is its verb for work.
  const hasVerb = (each: Operation): boolean => (each.verb === "action" ? "submit" : each.verb) === verb;
  const ofVerb = [...operationsOf(contract).values()].filter((each) => hasVerb(each) && each.name !== MERGE);
  const offered = ofVerb.filter(({ name }) => named === undefined || name.toLowerCase() === named.toLowerCase());
  if (offered.length === 0) {
    throw new Fault(
      "ActionNotSupported",
      `${port.path} has no ${titled(verb)} operation${named ? ` ${show(named)}` : ""}`,
    );
  }
  // A service record goes by several names.
  const isFree =
    verb === "create" ? offered.length === 1 : payload === undefined && ["get", "lookup", "drop"].includes(verb);
  const alike = offered.filter(({ request }) => isFree || request.type.name === payload?.local);
  const exact = alike.filter(
    (each) => (each.request.type.namespace ?? namespaceFor(contract, each)) === payload?.namespace,
  );
  const [operation, rival] = exact.length > 0 ? exact : alike;
  if (operation === undefined) {
    const names = [...new Set(offered.map(({ request }) => request.type.name))];
    const hint = didYouMean(payload?.local, names) ?? `it takes ${listed(names)}`;
    throw badRequest(
      `${port.path} has no ${titled(verb)} with ${payload ? `the body ${show(payload.local)}` : "an empty Body"}; ${hint}`,
    );
  }
  if (rival === undefined) return operation;
  const header = `<Operation xmlns="${OWN_NAMESPACE}">${operation.name}</Operation>`;
  throw badRequest(`That could be ${listed(alike.map(({ name }) => name))}. Say which in a header, such as ${header}`);
}

/** The original's records have empty lists at every level, and prefixes on the names of partners. */
function plainRecord(record: XmlElement): XmlElement {
  const isEmptyList = ({ local, children }: XmlElement): boolean =>
    /^(Alias|Partner)List$/.test(local) && children.length === 0;
  const text = record.local === "Name" ? record.text.replace(/^[^:]*:/, "") : record.text;
  return {
    ...record,
    text: text.trim(),
    children: record.children.filter((child) => !isEmptyList(child)).map(plainRecord),
  };
}

async function subscribe(
  exchange: Exchange,
  payload: XmlElement | undefined,
  subscribers: Subscribers,
): Promise<string> {
  const { contract, port, runtime } = exchange;
  const { Subscriber, TypeFilter, NotificationCount, Expiration } = read(SubscribeRequest, payload, DSSP_NAMESPACE);
  const url = URL.canParse(Subscriber) ? new URL(Subscriber) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol) || url.username !== "" || url.password !== "") {
    throw badRequest("Subscriber is an http:// or https:// URL with no user name or password.");
  }
  // .NET writes the year 1 for a date that was never set.
  const expiresAt = Expiration === undefined || Expiration.getUTCFullYear() <= 1 ? undefined : Expiration.getTime();
  if (expiresAt !== undefined && expiresAt <= runtime.clock.now()) throw badRequest("Expiration has passed already.");
  const known = [...operationsOf(contract).values()];
  const operations = TypeFilter.map((each) => each.trim()).flatMap((wanted) => {
    const byBody = known.filter(({ request }) => request.type.name === wanted).map(({ name }) => name);
    return spellingIn(Object.keys(contract.operations), wanted) ?? (byBody.length > 0 ? byBody : wanted);
  });
  const options = { operations: operations.length > 0 ? operations : undefined, count: NotificationCount || undefined };
  const id = await subscribers.add(port, { url, options, expiresAt });
  const fields = element("d:SubscriptionManager", port.uri) + element("d:SubscriptionId", id);
  return `<d:SubscribeResponse>${fields}</d:SubscribeResponse>`;
}

/** Gives the answer's body. */
async function perform(
  exchange: Exchange,
  verb: string,
  envelope: Envelope,
  subscribers: Subscribers,
): Promise<string> {
  const { contract, port } = exchange;
  const { payload, replyTo } = envelope;
  // The node would dial out for a subscriber, and a viewer may not make it do that.
  exchange.demand(verb === "subscribe" ? "insert" : verb);
  if (replyTo !== undefined && !replyTo.endsWith("/anonymous")) {
    throw badRequest("The answer is the HTTP response, and cannot be sent elsewhere. Leave ReplyTo out.");
  }
  if (verb === "subscribe") return subscribe(exchange, payload, subscribers);
  const nothing = `<d:Default${titled(verb)}Response />`;
  if (verb === "delete" && payload?.local === DeleteSubscription.name && payload.namespace === DSSP_NAMESPACE) {
    subscribers.remove(port, read(DeleteSubscription, payload, DSSP_NAMESPACE).SubscriptionId.trim());
    return nothing;
  }
  const operation = operationFor(exchange, verb, envelope);
  const namespace = namespaceFor(contract, operation);
  const isRecord = verb === "create" && payload?.namespace === DSSP_NAMESPACE;
  const response = await exchange.perform(
    operation,
    read(operation.request.type, isRecord ? plainRecord(payload) : payload, namespace),
  );
  if (operation.response === undefined) return nothing;
  const xml = xmlPieces(operation.response.type, response, { namespace });
  return Buffer.concat(await encodePieces(xml, exchange.reply.raw)).toString();
}

/** `operation` is the one that the URL names, if it does. */
export async function serveSoap(exchange: Exchange, subscribers: Subscribers, operation?: string): Promise<void> {
  const { request, reply, runtime } = exchange;
  let relatesTo: string | undefined;
  try {
    exchange.refusePreconditions("if-match", "if-none-match");
    const body = bodyOf(request, exchange.port.instance.definition.hasSecrets);
    if (body.kind !== "xml") throw badRequest("The body is empty. Send a SOAP 1.2 envelope.");
    const envelope = readEnvelope(body.root);
    relatesTo = envelope.messageId;
    const verb = verbOf(envelope.action ?? /;\s*action="?([^\s";]+)/i.exec(request.headers["content-type"]!)?.[1]);
    const answer = await perform(
      exchange,
      verb,
      { ...envelope, operation: operation ?? envelope.operation },
      subscribers,
    );
    const headers = [element("wsa:RelatesTo", relatesTo)];
    void reply.headers(HEADERS).send(writeEnvelope(actionOf(verb, "Response"), runtime.clock.now(), headers, answer));
  } catch (error) {
    sendSoapFault(reply, faultFrom(error), runtime.clock.now(), relatesTo);
  }
}
