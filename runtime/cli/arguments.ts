/**
 * Reads a command line. `/p:1`, `-p:1`, `-p 1`, `--port 1` and `--port=1` are the same, in any letter case. `@file`
 * stands for the words in that file, and all that follows `--` is an operand. Every mistake is a `UsageError`.
 */
import { existsSync } from "node:fs";
import { readArgumentFile } from "./argument-file.js";
import { UsageError } from "./command.js";
import { didYouMean, type Arguments, type OptionTable, type ValueKind } from "./options.js";

const MAX_NESTING_DEPTH = 8;
const MAX_FILES = 100;
/** Word processors turn a hyphen into a dash, and commands get copied out of them. */
const OPTION = /^(--|[-/–—])(\?|[a-z][a-z\d-]*)(?:[:=](.*))?$/is;
/** Some shells, and programs that start others without one, leave the quotes in. */
const QUOTED = /^(?:"(.*)"|'(.*)'|[“”](.*)[“”])$/s;

interface Word {
  readonly text: string;
  /** Where it stands, if in a file: "node.args:3". */
  readonly place?: string;
  /** How many files lead to it. */
  readonly depth: number;
}

const unquoted = (text: string): string => QUOTED.exec(text)?.slice(1).join("") ?? text;

const mistake = ({ place }: Word, message: string): UsageError =>
  new UsageError(place === undefined ? message : `${place}: ${message}`);

class Reader {
  readonly options: Record<string, unknown> = {};
  readonly operands: string[] = [];
  private readonly longNames = new Map<string, string>();
  /** The next word is the last. */
  private unread: Word[];
  private filesRead = 0;

  constructor(
    words: readonly string[],
    private readonly table: OptionTable,
    private readonly takesServicePaths: boolean,
  ) {
    this.unread = words.map((text) => ({ text, depth: 0 })).reverse();
    for (const [name, { aliases = [], value, repeatable }] of Object.entries(table)) {
      for (const spelling of [name, ...aliases]) this.longNames.set(spelling, name);
      this.options[name] = value === undefined ? false : repeatable && [];
    }
  }

  readAll(): void {
    let onlyOperands = false;
    for (let word = this.unread.pop(); word !== undefined; word = this.unread.pop()) {
      if (onlyOperands) this.readOperand(word);
      else if (word.text === "--") onlyOperands = true;
      else if (word.text.startsWith("@")) this.readFile(word);
      else if (this.isOption(word.text)) this.readOption(word);
      else this.readOperand(word);
    }
  }

  /** A word with a leading slash is a path, unless it has the shape of an option and is known or names no file. */
  private isOption(text: string): boolean {
    const [, , spelling, attached] = OPTION.exec(text) ?? [];
    if (!text.startsWith("/")) return spelling !== undefined || /^-\D/.test(text);
    if (spelling === undefined) return false;
    const name = this.longNames.get(spelling.toLowerCase());
    if (!this.takesServicePaths) return name !== undefined || !existsSync(text);
    return attached !== undefined || (name !== undefined && this.table[name]!.value === undefined);
  }

  private readOperand(word: Word): void {
    const operand = unquoted(word.text);
    if (operand === "") throw mistake(word, "One of the arguments is empty. Is a variable not set?");
    this.operands.push(operand);
  }

  private readFile(word: Word): void {
    const file = unquoted(word.text.slice(1));
    if (file === "") throw mistake(word, "@ needs the name of a file straight after it, as in @node.args.");
    if (word.depth >= MAX_NESTING_DEPTH || ++this.filesRead > MAX_FILES) {
      const limits = `${MAX_NESTING_DEPTH} deep and ${MAX_FILES} in all`;
      throw mistake(word, `Argument files may be nested ${limits}. Does ${file} include itself?`);
    }
    const depth = word.depth + 1;
    const words = readArgumentFile(file).map(({ text, line }) => ({ text, place: `${file}:${line}`, depth }));
    this.unread = this.unread.concat(words.reverse());
  }

  private readOption(word: Word): void {
    const [, prefix = "", spelling = word.text, attached] = OPTION.exec(word.text) ?? [];
    const typed = prefix + spelling;
    const name = this.longNames.get(spelling.toLowerCase());
    if (name === undefined) throw mistake(word, `There is no option ${typed}.${this.hintFor(spelling)}`);
    const { value: kind, repeatable } = this.table[name]!;
    if (kind === undefined) {
      if (attached !== undefined) throw mistake(word, `${typed} takes no value.`);
      this.options[name] = true;
      return;
    }
    const value = this.valueOf(word, typed, kind, unquoted(attached ?? this.separateValue()));
    if (repeatable) (this.options[name] as unknown[]).push(value);
    else this.options[name] = value;
  }

  /** Empty if an option comes next. `--root /root` names a folder, and `-d @scope/name` a package. */
  private separateValue(): string {
    const next = this.unread.at(-1)?.text;
    if (next === undefined) return "";
    const isPath = next.startsWith("/") && !/[:=]/.test(next);
    return !isPath && this.isOption(next) ? "" : this.unread.pop()!.text;
  }

  private valueOf(word: Word, typed: string, kind: ValueKind<unknown>, given: string): unknown {
    if (given === "") throw mistake(word, `${typed} needs a value: ${kind.expected}.`);
    const value = kind.read(given);
    if (value !== undefined) return value;
    throw mistake(word, `${typed} takes ${kind.expected}, not "${given}".${didYouMean(given, kind.choices ?? [])}`);
  }

  private hintFor(spelling: string): string {
    const [, name = "", digits] = /^([a-z]+)(\d+)$/i.exec(spelling) ?? [];
    const joined = this.longNames.get(name.toLowerCase());
    if (joined !== undefined && this.table[joined]!.value !== undefined) return ` Did you mean --${joined} ${digits}?`;
    return didYouMean(spelling, this.longNames.keys(), "--");
  }
}

export function readArguments<Table extends OptionTable>(
  words: readonly string[],
  table: Table,
  { takesServicePaths = false } = {},
): Arguments<Table> {
  const reader = new Reader(words, table, takesServicePaths);
  reader.readAll();
  return { options: reader.options as Arguments<Table>["options"], operands: reader.operands };
}
