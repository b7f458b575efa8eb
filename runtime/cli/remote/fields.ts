/** A request's body from the command line. Values stay text here: the node reads each by its field's declared type. */
import { MAX_BODY_BYTES } from "../../http/limits.js";
import { UsageError } from "../command.js";
import type { Request } from "./remote-node.js";

const isWhole = (word: string): boolean => word === "-" || word.trimStart().startsWith("{");

async function standardInput(): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Error(`The input is over the limit of ${MAX_BODY_BYTES / 2 ** 20} MB.`);
    chunks.push(chunk);
  }
  const input = Buffer.concat(chunks);
  // The command before it in a pipe has failed, and the operation must not run with its defaults.
  if (input.toString().trim() === "") throw new Error("The standard input is empty, so nothing was sent.");
  return input;
}

function pairIn(word: string): [string, string] {
  const at = word.indexOf("=");
  if (at > 0) return [word.slice(0, at), word.slice(at + 1)];
  throw new UsageError(`"${word}" is not Field=value. Put no blank around the =, and quote a value that holds one.`);
}

/** `Field=value` words, one JSON object, or `-` for JSON or XML on the standard input. */
export async function bodyFrom(words: readonly string[]): Promise<Request["body"]> {
  const whole = words.find(isWhole);
  if (whole === undefined) {
    return { type: "application/x-www-form-urlencoded", content: new URLSearchParams(words.map(pairIn)).toString() };
  }
  if (words.length > 1) throw new UsageError("Give either Field=value words or one whole body, with JSON in quotes.");
  if (whole !== "-") return { type: "application/json", content: whole };
  const content = await standardInput();
  // The first visible character, after any byte-order mark and the zeros of UTF-16.
  const isXml = content.find((byte) => byte > 0x20 && byte < 0x7f) === "<".charCodeAt(0);
  return { type: isXml ? "application/xml" : "application/json", content };
}
