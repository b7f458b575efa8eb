/** Reads a subscription's server-sent events. It reads no faster than its caller, so the node sees a slow one. */
import type { IncomingMessage } from "node:http";
import { MAX_ANSWER, membersOf, Unreachable, type RemoteNode } from "./remote-node.js";

/** A node sends a comment every 15 s. */
const SILENCE_MS = 35_000;

export interface Notification {
  readonly op: string;
  readonly body: unknown;
  readonly seq: unknown;
}

/** The lines of a stream of events. Its end is thrown as `Unreachable`, since a last event says when it is over. */
export async function* linesOf(stream: IncomingMessage, { origin }: RemoteNode): AsyncGenerator<string> {
  let problem = "hung up";
  const giveUp = (): void => {
    problem = `has been silent for ${SILENCE_MS / 1000} s`;
    stream.destroy();
  };
  let silence = setTimeout(giveUp, SILENCE_MS);
  let unfinished = "";
  try {
    for await (const text of stream.setEncoding("utf8") as AsyncIterable<string>) {
      // Time spent waiting for our own reader is not the node's silence.
      clearTimeout(silence);
      const lines = text.split("\n");
      lines[0] = unfinished + lines[0]!;
      unfinished = lines.pop()!;
      if (unfinished.length > MAX_ANSWER) {
        problem = `sent a notification over the limit of ${MAX_ANSWER / 2 ** 20} MB`;
        break;
      }
      yield* lines;
      silence = setTimeout(giveUp, SILENCE_MS);
    }
  } catch {
    // However the stream broke off, `problem` says it better.
  } finally {
    clearTimeout(silence);
  }
  throw new Unreachable(`${origin} ${problem}.`);
}

/** Returns if the subscription ends in good order. A fault or a broken stream is thrown as `Unreachable`. */
export async function* notificationsIn(stream: IncomingMessage, node: RemoteNode): AsyncGenerator<Notification> {
  let isFault = false;
  for await (const line of linesOf(stream, node)) {
    if (line === "event: end") return;
    isFault ||= line === "event: fault";
    if (!line.startsWith("data: ")) continue;
    let data: unknown;
    try {
      data = JSON.parse(line.slice("data: ".length));
    } catch {
      throw node.stranger();
    }
    const { op, body, seq, subcode, reason } = membersOf(data);
    if (isFault) throw new Unreachable(`${String(subcode)}: ${String(reason)}`);
    if (typeof op !== "string") throw node.stranger();
    yield { op, body, seq };
  }
}
