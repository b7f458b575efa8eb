/** Turns a message on a command topic into a request, and its outcome into a reply. */
import { Fault, type RequestOptions } from "dsshost";
import { messageOf } from "../../robotics/tasks.js";
import type { BridgeTask } from "./publisher.js";
import { MAX_PAYLOAD_BYTES, type Message, type Session } from "./session.js";
import { topicProblem } from "./settings.js";

export interface Command {
  readonly path: string;
  /** PREFIX/PATH. */
  readonly base: string;
  /** Undefined on the topic that sets fields. */
  readonly operation: string | undefined;
  readonly isAllowed: boolean;
}

function textOf({ payload }: Message): string {
  if (payload.length > MAX_PAYLOAD_BYTES) {
    throw new Fault("MessageNotSupported", `A command has at most ${MAX_PAYLOAD_BYTES} bytes`);
  }
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(payload);
  } catch {
    throw new Fault("MessageNotSupported", "A command is JSON in UTF-8");
  }
}

/** The caller is lost with the session, so its waiting requests and its actions end then. */
function optionsOf({ properties }: Message, { signal }: Session): RequestOptions {
  const { messageExpiryInterval: seconds, userProperties = {} } = properties ?? {};
  const headers = Object.fromEntries(Object.entries(userProperties).map(([name, value]) => [name, String(value)]));
  return { signal, headers, timeout: seconds === undefined ? undefined : 1000 * Math.max(seconds, 1) };
}

/** A request's limits count from its arrival, and so miss the time that it spent in a stalled broker or socket. */
function refuseIfLate({ timeout = Infinity, headers }: RequestOptions, session: Session): void {
  const [, holdFor] = Object.entries(headers ?? {}).find(([name]) => name.toLowerCase() === "holdfor") ?? [];
  const [limit, lag] = [Math.min(timeout, Number(holdFor) || Infinity), Math.round(session.lag())];
  if (lag <= limit) return;
  throw new Fault("ResponseTimeout", `It did not run: the connection lags by ${lag} ms, and it holds for ${limit} ms`);
}

/** Sends the request before it returns, so that commands keep their order. */
async function run(task: BridgeTask, session: Session, command: Command, message: Message): Promise<string> {
  const { path, operation, isAllowed } = command;
  if (!isAllowed) throw new Fault("ActionNotSupported", `${path} is exposed without Commands`);
  if (message.retain)
    throw new Fault("MessageNotSupported", "A retained command never runs. Publish it without retain");
  const [client, json, options] = [task.jsonClient(path), textOf(message), optionsOf(message, session)];
  refuseIfLate(options, session);
  if (operation === undefined) return client.set(json, options).then(() => "{}");
  // An empty replace would reset each field.
  const isEmpty = json.trim() === "" && operation.toLowerCase() !== "replace";
  return (await client.call(operation, isEmpty ? "{}" : json, options)) ?? "{}";
}

export interface Outcome {
  readonly fault: Fault | undefined;
  readonly isReplyDropped: boolean;
}

/** `isOwn` tells the bridge's topics, to which a caller must not have it publish under its name. */
export async function serve(
  task: BridgeTask,
  session: Session,
  command: Command,
  message: Message,
  isOwn: (topic: string) => boolean,
): Promise<Outcome> {
  const { responseTopic, correlationData } = message.properties ?? {};
  const mayReply = responseTopic !== undefined && topicProblem(responseTopic) === undefined && !isOwn(responseTopic);
  let [reply, fault] = ["", undefined as Fault | undefined];
  try {
    if (responseTopic !== undefined && !mayReply) {
      throw new Fault("MessageNotSupported", "The response topic is not valid, or is one of the bridge's own");
    }
    reply = await run(task, session, command, message);
  } catch (error) {
    fault = error instanceof Fault ? error : new Fault("OperationFailed", messageOf(error));
    reply = JSON.stringify(fault);
    session.post(`${command.base}/fault`, JSON.stringify({ topic: message.topic, ...fault.toJSON() }));
  }
  const properties = {
    ...(correlationData && { correlationData }),
    userProperties: { status: fault ? "fault" : "ok" },
  };
  return { fault, isReplyDropped: mayReply && !session.post(responseTopic, reply, properties) };
}
