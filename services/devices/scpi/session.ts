/**
 * The dialogue with one instrument. Answers have no ids, but come in order. So after a query that got none, the session
 * asks `*IDN?` and skips all before that answer.
 */
import { Fault } from "dsshost";
import { NoAnswer, type AnswerParser, type Line } from "../line/line.js";
import type { Answer } from "./values.js";

const NEWLINE = 0x0a;
const MAX_ERRORS = 32;
const MAX_QUOTED = 60;
/** How long the line stays silent for the answers to earlier `*IDN?` queries, which follow the first at once. */
const SETTLE_MS = 250;
/** Maker, model, serial number and version. A list of numbers, a string and an error do not match. */
const IDENTITY = /^(?=[^,]*[A-Za-z]{2})[^,"#]+(,[^,]*){3,}$/;
/** The standard asks for `0,"No error"`. Some instruments leave out the comma, the text or the number. */
const ERROR_ENTRY = /^([+-]?\d+(\s*(,|$)|\s+["A-Z])|"?no errors?\b)/i;

export interface Dialect {
  readonly terminator: string;
  readonly errorQuery: string | false;
  readonly identity: RegExp | undefined;
}

/** Cuts off the first line or binary block. A block's bytes are counted, since they may hold newlines. */
function firstAnswer(received: Buffer): { answer: Answer; length: number } | undefined {
  const [, width, digits = ""] = /^#([1-9])(\d*)/.exec(received.toString("latin1", 0, 11)) ?? [];
  if (width !== undefined && digits.length >= Number(width)) {
    const start = 2 + Number(width);
    const end = start + Number(digits.slice(0, Number(width)));
    if (received.length < end) return undefined;
    return { answer: new Uint8Array(received.subarray(start, end)), length: end + Number(received[end] === NEWLINE) };
  }
  const end = received.indexOf(NEWLINE);
  return end < 0 ? undefined : { answer: received.toString("utf8", 0, end).trim(), length: end + 1 };
}

/** Skips the answers that `parse` does not take. If it takes none, the error quotes the last, followed by `hint`. */
async function request<T>(line: Line, text: string, parse: (answer: Answer) => T | undefined, hint = ""): Promise<T> {
  let skipped: Answer = "";
  const parseBytes: AnswerParser<T> = (received) => {
    const { answer, length } = firstAnswer(received) ?? {};
    if (answer === undefined || length === undefined) return undefined;
    const value = parse(answer);
    if (value !== undefined) return { value, length };
    if (answer !== "") skipped = answer;
    return { skip: length };
  };
  return line.request(text, parseBytes).catch((error: unknown) => {
    if (!(error instanceof NoAnswer) || skipped === "") throw error;
    const shown = typeof skipped === "string" ? JSON.stringify(skipped.slice(0, MAX_QUOTED)) : "a binary block";
    throw new NoAnswer(`${error.message}, only ${shown}${hint}`, { cause: error });
  });
}

export class Session {
  private identity: string | undefined = undefined;
  /** Another identity that the last `*IDN?` brought. If it comes again, the instrument has been exchanged. */
  private candidate: string | undefined = undefined;
  private isUnsettled = false;
  /** Whether an empty line may be the ending of the last block, and so no answer. */
  private followsBlock = false;

  constructor(private readonly dialect: Dialect) {}

  /** Returns once every earlier query has been answered or never will be. */
  async synchronize(line: Line): Promise<void> {
    const { identity, candidate, isUnsettled, dialect } = this;
    this.isUnsettled = true;
    const recognize = (answer: Answer): string | undefined => {
      if (typeof answer !== "string" || answer.search(dialect.identity ?? IDENTITY) < 0) return undefined;
      if (identity === undefined || answer === identity || answer === candidate) return answer;
      this.candidate = answer;
      return undefined;
    };
    const hint = identity === undefined ? ", which does not match the option identity" : "";
    this.identity = await request(line, `*IDN?${dialect.terminator}`, recognize, hint);
    if (isUnsettled) await line.pause(SETTLE_MS);
    [this.isUnsettled, this.candidate] = [false, undefined];
  }

  /** A query that the instrument does not know gets no answer, and the reason waits in the error queue. */
  async query(line: Line, text: string, parse: (answer: Answer) => unknown): Promise<unknown> {
    try {
      return await this.ask(line, text, parse);
    } catch (error) {
      if (!(error instanceof NoAnswer)) throw error;
      await this.synchronize(line);
      throw new Fault("OperationFailed", (await this.takeErrors(line)) || `${text}: ${error.message}`);
    }
  }

  /** Sends a set command, and faults with the errors that it causes. Call `takeErrors` before the first. */
  async set(line: Line, command: Buffer): Promise<void> {
    line.send(Buffer.concat([command, Buffer.from(this.dialect.terminator)]));
    if (this.dialect.errorQuery === false) return this.synchronize(line);
    const errors = await this.takeErrors(line);
    if (errors !== "") throw new Fault("OperationFailed", errors);
  }

  /** Empties the error queue, and gives what was in it. */
  async takeErrors(line: Line): Promise<string> {
    const { errorQuery } = this.dialect;
    const entry = (answer: Answer) => (typeof answer === "string" && ERROR_ENTRY.test(answer) ? answer : undefined);
    const errors: string[] = [];
    while (errorQuery !== false && errors.length < MAX_ERRORS) {
      const text = await this.ask(line, errorQuery, entry);
      if (!parseInt(text)) break;
      errors.push(text);
    }
    return errors.join("; ");
  }

  private ask<T>(line: Line, text: string, parse: (answer: Answer) => T | undefined): Promise<T> {
    const asksIdentity = text.toUpperCase() === "*IDN?";
    const parseOwn = (answer: Answer): T | undefined => {
      const isLeftOver = (answer === "" && this.followsBlock) || (answer === this.identity && !asksIdentity);
      this.followsBlock = typeof answer !== "string";
      return isLeftOver ? undefined : parse(answer);
    };
    return request(line, text + this.dialect.terminator, parseOwn);
  }
}
