/** The process's standard streams. A closed one is no crash, and what was written reaches a slow reader whole. */
import { Console } from "node:console";
import { logsToJournal } from "./systemd/journal.js";

/** A reader of the log that has stalled must not keep a stopped node alive. */
const LOG_FLUSH_MS = 2000;

let outputFailure: Error | undefined;

export function guardStreams(): void {
  process.stderr.on("error", () => {});
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // A reader that leaves, as `head` does, has all that it wants. A full disk is another matter.
    if (error.code !== "EPIPE") outputFailure ??= error;
  });
}

/** Control codes, and what else breaks a line or turns its direction round. */
const UNPRINTABLE = /[^\P{Cc}\n\t]|[\u2028-\u202e\u2066-\u2069]/gu;

const hex = (character: string, digits: number): string => character.charCodeAt(0).toString(16).padStart(digits, "0");

/** Text from a file or from a service must not move the cursor. */
export const printable = (text: string): string =>
  text.replace(UNPRINTABLE, (c) => (c < "\u0100" ? `\\x${hex(c, 2)}` : `\\u${hex(c, 4)}`));

/** The same for JSON or source code, whose strings keep their meaning. `JSON.stringify` lets some codes through. */
export const printableCode = (code: string): string => code.replace(UNPRINTABLE, (c) => `\\u${hex(c, 4)}`);

/** For a cell or a name, which must not forge a line of its own. */
export const oneLine = (text: string): string => printable(text).replaceAll("\n", "\\n").replaceAll("\t", "\\t");

export function print(text: string): void {
  process.stdout.write(text);
}

/** Waits for a slow reader, so that an endless output takes bounded memory. False once nobody reads any more. */
export const printPaced = (text: string): Promise<boolean> =>
  new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));

/** For a command that loads users' modules: what they print is no part of its output. */
export function divertConsole(): void {
  globalThis.console = new Console(process.stderr);
}

export function complain(message: string): void {
  const text = `dsshost: ${printable(message)}`;
  // Without a priority, the reason for an exit would be missing from `journalctl -p err`.
  process.stderr.write(`${logsToJournal() ? text.replace(/^/gm, "<3>") : text}\n`);
}

const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
  new Promise((resolve) => stream.write("", () => setImmediate(resolve)));

/** Ends the process even though a user's module may have left a timer or a socket open. */
export async function exit(code: number): Promise<never> {
  await flushed(process.stdout);
  if (outputFailure !== undefined) complain(`The output could not be written: ${outputFailure.message}`);
  await Promise.race([flushed(process.stderr), new Promise((resolve) => setTimeout(resolve, LOG_FLUSH_MS))]);
  process.exit(outputFailure === undefined ? code : code || 1);
}
