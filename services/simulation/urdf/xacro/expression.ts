/** Parses and evaluates the part of Python that xacro files use. It has no statements, loops or imports. */
import { isTrue, itemAt, itemsOf, memberOf, numberOf, OPERATORS, type Value } from "./values.js";

/** A parsed expression. It is lazy, so that the branch which is not taken may name what does not exist. */
type Thunk = () => Value;

const MAX_TOKENS = 1000;
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[\p{L}_][\p{L}\d_]*|'[^']*'|"[^"]*"|\*\*|\/\/|[=!<>]=|\S/gu;
const COMPARISONS = ["==", "!=", "<", "<=", ">", ">=", "in", "is", "not"];

class Parser {
  private at = 0;

  constructor(
    private readonly tokens: readonly string[],
    private readonly lookUp: (name: string) => Value,
  ) {}

  whole(): Thunk {
    const parsed = this.conditional();
    if (this.at < this.tokens.length) throw this.unexpected();
    return parsed;
  }

  private unexpected(): Error {
    const token = this.tokens[this.at];
    return new Error(token === undefined ? "it ends too early" : `"${token}" is not expected there`);
  }

  private take(...wanted: string[]): string | undefined {
    return wanted.includes(this.tokens[this.at]!) ? this.tokens[this.at++] : undefined;
  }

  private expect(wanted: string): string {
    if (!this.take(wanted)) throw this.unexpected();
    return wanted;
  }

  private conditional(): Thunk {
    const first = this.logical("or", () => this.logical("and", () => this.negation()));
    if (!this.take("if")) return first;
    const condition = this.conditional();
    this.expect("else");
    const second = this.conditional();
    return () => (isTrue(condition()) ? first() : second());
  }

  private logical(word: "or" | "and", operand: () => Thunk): Thunk {
    const left = operand();
    if (!this.take(word)) return left;
    const right = this.logical(word, operand);
    return () => {
      const value = left();
      return isTrue(value) === (word === "or") ? value : right();
    };
  }

  private negation(): Thunk {
    if (!this.take("not")) return this.comparison();
    const operand = this.negation();
    return () => !isTrue(operand());
  }

  /** Comparisons chain, as in `0 < x < 1`. */
  private comparison(): Thunk {
    const sum = (): Thunk => this.binary(["+", "-"], () => this.binary(["*", "/", "//", "%"], () => this.signed()));
    const first = sum();
    const rest: [string, Thunk][] = [];
    for (let word; (word = this.take(...COMPARISONS));) {
      if (word === "not") word += ` ${this.expect("in")}`;
      else if (word === "is" && this.take("not")) word = "is not";
      rest.push([word, sum()]);
    }
    if (rest.length === 0) return first;
    return () => {
      let left = first();
      return rest.every(([word, right]) => OPERATORS[word]!(left, (left = right())));
    };
  }

  private binary(signs: string[], operand: () => Thunk): Thunk {
    let result = operand();
    for (let sign; (sign = this.take(...signs));) {
      const [operator, left, right] = [OPERATORS[sign]!, result, operand()];
      result = () => operator(left(), right());
    }
    return result;
  }

  private signed(): Thunk {
    const sign = this.take("-", "+");
    const operand = sign ? this.signed() : this.postfix();
    if (sign) return () => (sign === "-" ? -1 : 1) * numberOf(operand());
    if (!this.take("**")) return operand;
    const exponent = this.signed();
    return () => OPERATORS["**"]!(operand(), exponent());
  }

  private postfix(): Thunk {
    let result = this.atom();
    for (let mark; (mark = this.take(".", "[", "("));) {
      const [subject, name = ""] = [result, mark === "." ? this.tokens[this.at++] : ""];
      if (mark === ".") result = () => memberOf(subject(), name);
      else result = mark === "[" ? this.subscript(subject) : this.call(subject);
    }
    return result;
  }

  private subscript(subject: Thunk): Thunk {
    const bound = () => ([":", "]"].includes(this.tokens[this.at]!) ? undefined : this.conditional());
    const [from, isSlice, to] = [bound(), this.take(":"), bound()];
    this.expect("]");
    return () => {
      const whole = subject();
      if (!isSlice) return itemAt(whole, from?.() ?? null);
      return (typeof whole === "string" ? whole : itemsOf(whole)).slice(from && numberOf(from()), to && numberOf(to()));
    };
  }

  private call(subject: Thunk): Thunk {
    const given = this.list(")", () => {
      const name = this.tokens[this.at + 1] === "=" ? this.tokens[(this.at += 2) - 2] : undefined;
      return { name, value: this.conditional() };
    });
    return () => {
      const callee = subject();
      if (typeof callee !== "function") throw new Error("it calls what is not a function");
      const args = given.filter(({ name }) => name === undefined).map(({ value }) => value());
      return callee(args, new Map(given.flatMap(({ name, value }) => (name ? [[name, value()]] : []))));
    };
  }

  private list<T>(end: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.take(end)) {
      items.push(item());
      if (this.tokens[this.at] !== end) this.expect(",");
    }
    return items;
  }

  private atom(): Thunk {
    const bracket = this.take("(", "[");
    if (bracket) {
      const items = this.list(bracket === "(" ? ")" : "]", () => this.conditional());
      const isGroup = bracket === "(" && items.length === 1 && this.tokens[this.at - 2] !== ",";
      return isGroup ? items[0]! : () => items.map((item) => item());
    }
    const token = this.tokens[this.at] ?? "";
    if (!/^([\p{L}\d_]|\.\d|['"].)/su.test(token)) throw this.unexpected();
    this.at++;
    if (/^['"]/.test(token)) return () => token.slice(1, -1);
    return /^[\d.]/.test(token) ? () => Number(token) : () => this.lookUp(token);
  }
}

/** `lookUp` gives the value of a name, or throws. */
export function evaluate(expression: string, lookUp: (name: string) => Value): Value {
  const tokens = expression.match(TOKEN) ?? [];
  if (tokens.length > MAX_TOKENS) throw new Error(`it has more than ${MAX_TOKENS} tokens`);
  return new Parser(tokens, lookUp).whole()();
}
