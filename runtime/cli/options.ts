/** How a command declares its options. The table gives their types, their parsing and their help. */
import { nearest } from "../data/nearest.js";

/** One kind of option value. */
export interface ValueKind<Value> {
  /** Stands for the value in the help. */
  readonly placeholder: string;
  /** Completes "--option takes …". */
  readonly expected: string;
  /** The words that it may be, for hints. */
  readonly choices?: readonly string[];
  /** Undefined if the text is not such a value. */
  read(text: string): Value | undefined;
}

export interface Option {
  readonly help: string;
  /** Other names, in lower case. */
  readonly aliases?: readonly string[];
  /** Without one, the option is a switch. */
  readonly value?: ValueKind<unknown>;
  /** Collects every value. Otherwise the last one wins. */
  readonly repeatable?: true;
}

/** Options by their long name, in lower case. */
export type OptionTable = Readonly<Record<string, Option>>;

type Given<Declared> = Declared extends { readonly value: ValueKind<infer Value> }
  ? Declared extends { readonly repeatable: true }
    ? Value[]
    : Value | undefined
  : boolean;

export interface Arguments<Table extends OptionTable> {
  readonly options: { readonly [Name in keyof Table]: Given<Table[Name]> };
  readonly operands: readonly string[];
}

export const didYouMean = (word: string, candidates: Iterable<string>, prefix = ""): string => {
  const meant = nearest(word, candidates);
  return meant === undefined ? "" : ` Did you mean ${prefix}${meant}?`;
};

export const text = (placeholder: string, expected: string): ValueKind<string> => ({
  placeholder,
  expected,
  read: (given) => given,
});

export const oneOf = <const Word extends string>(placeholder: string, choices: readonly Word[]): ValueKind<Word> => ({
  placeholder,
  expected: `one of ${choices.join(", ")}`,
  choices,
  read: (given) => choices.find((choice) => choice === given.toLowerCase()),
});

export const portNumber: ValueKind<number> = {
  placeholder: "N",
  expected: "a port number from 0 to 65535",
  read: (given) => (/^\d+$/.test(given) && Number(given) <= 65_535 ? Number(given) : undefined),
};

const MILLISECONDS_IN: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** In milliseconds. A bare number is refused, since some would mean seconds and others milliseconds. */
export const duration: ValueKind<number> = {
  placeholder: "TIME",
  expected: "a number with a unit, such as 500ms, 60s, 1.5m, 2h or 1d",
  read(given) {
    const [, amount, unit] = /^(\d{1,12}(?:\.\d*)?|\.\d+) ?(ms|s|m|h|d)$/.exec(given.toLowerCase()) ?? [];
    return unit === undefined ? undefined : Number(amount) * MILLISECONDS_IN[unit]!;
  },
};
