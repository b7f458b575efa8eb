import { onTestFinished, vi } from "vitest";
import { readArguments } from "../../runtime/cli/arguments.js";
import type { Command } from "../../runtime/cli/command.js";

/** Runs a subcommand in this process, which saves a second, and gives what it prints. */
export async function perform(command: Command<any>, ...words: string[]) {
  const { console } = globalThis;
  onTestFinished(() => void (globalThis.console = console));
  let printed = "";
  const write = vi.spyOn(process.stdout, "write").mockImplementation((text, done: any) => {
    printed += String(text);
    done?.();
    return true;
  });
  try {
    await command.run(readArguments(words, command.options, command));
    return printed;
  } finally {
    write.mockRestore();
  }
}
