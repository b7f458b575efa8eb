/** The `dsshost` command. It always ends the process, with 0, 1 for a failure or 2 for a wrong command line. */
import { messageOf } from "../dss/contract/fault.js";
import { version } from "../host/installation.js";
import { readArguments } from "./arguments.js";
import { EXIT, UsageError, type ExitCode } from "./command.js";
import { helpText } from "./help.js";
import { complain, exit, guardStreams, print } from "./output.js";
import { RUN, SUBCOMMANDS, type CommandEntry } from "./subcommands.js";

const ALWAYS = {
  help: { aliases: ["?"], help: "Print this help" },
  version: { help: "Print the version" },
} as const;

async function perform(invocation: string, entry: CommandEntry, words: readonly string[]): Promise<ExitCode> {
  const { operands, options, takesServicePaths, run } = (await entry.load()).default;
  const table = { ...options, ...ALWAYS };
  // Alone, -h can only be a call for help: as the original's hostname option it needs a value.
  const given = readArguments(words.length === 1 && words[0] === "-h" ? ["--help"] : words, table, {
    takesServicePaths,
  });
  if (given.options.help) print(helpText(invocation, entry.summary, { operands, options: table }));
  else if (given.options.version) print(`${version()}\n`);
  else return run(given, words);
  return EXIT.clean;
}

/** Node would end in silence, as when a module's top-level `await` waits for what never comes. */
const stranded = (): Promise<never> =>
  new Promise((_, reject) => {
    const reason = "Nothing is left that could finish the work. Does a module await something that never comes?";
    process.once("beforeExit", () => reject(new Error(reason)));
  });

/** Runs one command to the end of the process. `invocation` is what its help and its messages call it. */
export async function runProgram(invocation: string, entry: CommandEntry, words: readonly string[]): Promise<never> {
  guardStreams();
  try {
    return await exit(await Promise.race([perform(invocation, entry, words), stranded()]));
  } catch (error) {
    const isUsage = error instanceof UsageError;
    complain(isUsage ? `${error.message}\nRun "${invocation} --help" for the options.` : messageOf(error));
    return exit(isUsage ? EXIT.usage : EXIT.failure);
  }
}

export function main(words: readonly string[]): Promise<never> {
  const name = words[0]?.toLowerCase() ?? "";
  const subcommand = SUBCOMMANDS.get(name);
  return subcommand ? runProgram(`dsshost ${name}`, subcommand, words.slice(1)) : runProgram("dsshost", RUN, words);
}
