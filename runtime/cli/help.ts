import type { Command } from "./command.js";
import type { Option } from "./options.js";
import { SUBCOMMANDS } from "./subcommands.js";

/** Lines whose cells are aligned. */
export function columns(rows: readonly (readonly string[])[], indent = "  "): string {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  const lineOf = (row: readonly string[]): string => row.map((cell, column) => cell.padEnd(widths[column]!)).join("  ");
  return rows.map((row) => (indent + lineOf(row)).trimEnd()).join("\n");
}

function spellings(name: string, { aliases = [], value }: Option): string {
  const names = [name, ...aliases].map((each) => (each.length === 1 ? `-${each}` : `--${each}`)).join(", ");
  return value === undefined ? names : `${names} ${value.placeholder}`;
}

/** `invocation` is "dsshost", or that and a subcommand. */
export function helpText(invocation: string, summary: string, { operands, options }: Omit<Command, "run">): string {
  const optionRows = Object.entries(options).map(([name, option]) => [spellings(name, option), option.help] as const);
  const commandRows = [...SUBCOMMANDS].map(([name, entry]) => [name, entry.summary] as const);
  const sections = [
    `Usage: ${invocation} [options] ${operands}`,
    summary,
    `Options:\n${columns(optionRows)}`,
    ...(invocation === "dsshost" ? [`Commands, each with its own --help:\n${columns(commandRows)}`] : []),
    "An option may start with /, - or --, and its value may follow a colon, = or a blank.\n" +
      "@FILE reads more arguments from a file.",
  ];
  return `${sections.join("\n\n")}\n`;
}
