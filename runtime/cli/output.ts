/** The process's standard streams. A closed one is no crash, and what was written reaches a slow reader whole. */
import { Console } from "node:console";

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

/** Text from a file must not move the cursor. */
export const printable = (text: string): string =>
  text.replace(/[^\P{Cc}\n\t]/gu, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, "0")}`);

export function print(text: string): void {
  process.stdout.write(text);
}

/** For a command that loads users' modules: what they print is no part of its output. */
export function divertConsole(): void {
  globalThis.console = new Console(process.stderr);
}

export function complain(message: string): void {
  process.stderr.write(`dsshost: ${printable(message)}\n`);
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
