import type { Arguments, OptionTable } from "./options.js";

export const EXIT = { clean: 0, failure: 1, usage: 2 } as const;
export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

/** The command line is wrong. The message names the mistake and the likely fix. */
export class UsageError extends Error {}

/** What a file in commands/ exports by default. Its help is made from this. */
export interface Command<Table extends OptionTable = OptionTable> {
  /** What follows the options, such as "FILE…". */
  readonly operands: string;
  readonly options: Table;
  /** Its operands are services' paths, so `/counter` is no mistyped option. */
  readonly takesServicePaths?: true;
  /** An error that it throws is shown without its stack, and fails the command. `words` are as typed. */
  run(this: void, given: Arguments<Table>, words?: readonly string[]): Promise<ExitCode>;
}

export const command = <Table extends OptionTable>(definition: Command<Table>): Command<Table> => definition;
