/** Gives a manifest's parameters their values, and puts those into text that has been parsed, so a value stays text. */
import { nearest } from "../data/nearest.js";
import type { XmlElement } from "../xml/tree.js";
import { attributesOf, strictChildren } from "./directives.js";
import { didYouMean, fatal, warning, type ManifestProblem } from "./problems.js";

/** Arguments that repeat a parameter would otherwise double a value at each include. */
export const MAX_VALUE_LENGTH = 65_536;

/** Text with its parameters replaced. */
export interface Expanded {
  readonly text: string;
  /** The text for a field that takes JSON, if it differs: a value between quotes is escaped, and so stays text. */
  readonly json?: string;
  /** The environment variables that may have gone into it. No message shows such text. */
  readonly variables: readonly string[];
  /** Whether a part of it only stands in for a value that is not known. */
  readonly isStandIn: boolean;
}

/**
 * Where values may come from. `local` reads the environment. `remote` is a load for a caller, who must not read it.
 * `draft` does not read it either, and tolerates a missing value, for a manifest that is edited or packed.
 */
export type ParameterMode = "local" | "remote" | "draft";

/** What a manifest's parameters are filled from. */
export interface ParameterContext {
  /** From the command line or from an include's arguments. */
  readonly given: ReadonlyMap<string, Expanded>;
  /** Whether the environment is read. */
  readonly mode: ParameterMode;
}

/** One `<Parameter>`. */
export interface ParameterEntry {
  readonly name: string;
  readonly line: number;
  /** The environment variable that it names. */
  readonly variable?: string;
  /** The parameters that its default refers to. */
  readonly uses: readonly string[];
  /** Whether nothing gave it a value. The cure depends on who asked for the manifest, so that one reports it. */
  readonly isMissing: boolean;
}

const NAME = /^[\p{L}_][\p{L}\p{N}_.-]*$/u;
const REFERENCE = /\$\$\{|\$\{([^{}]*)(\}?)/g;

/** Text that holds no parameter. */
export const literal = (text: string): Expanded => ({ text, variables: [], isStandIn: false });

/** Puts the values in for the references, in their order, and escapes those that stand inside a JSON string. */
function asJson(written: string, values: readonly Expanded[]): string {
  let [next, isQuoted] = [0, false];
  return written.replace(new RegExp(`${REFERENCE.source}|\\\\[\\\\"]|"`, "g"), (match, name: string | undefined) => {
    if (match === '"') isQuoted = !isQuoted;
    if (name === undefined) return match === "$${" ? "${" : match;
    const { text, json = text } = values[next++]!;
    return isQuoted ? JSON.stringify(text).slice(1, -1) : json;
  });
}

/** The names of the parameters that a text refers to. */
export const namesIn = (written: string): string[] =>
  [...written.matchAll(REFERENCE)].flatMap(([, name]) => name?.trim() ?? []);

/** The parameters of one manifest, as it is loaded or included once. */
export class Parameters {
  readonly entries: ParameterEntry[] = [];
  private readonly values = new Map<string, Expanded>();

  /** `lists` are the `<Parameters>` elements. Without any, text stays as it is written. */
  constructor(
    private readonly lists: readonly XmlElement[],
    private readonly context: ParameterContext,
    private readonly problems: ManifestProblem[],
  ) {
    for (const list of lists) for (const element of strictChildren(list, "Parameter", problems)) this.declare(element);
  }

  /** For a `<Set>` or an `<Argument>`. */
  expand(written: string, line: number): Expanded {
    if (!written.includes("${")) return literal(written);
    if (this.lists.length === 0) {
      const hint = 'Declare it in <Parameters> with <Parameter Name="…"/> if it should be.';
      this.problems.push(warning(line, `\${…} is not replaced, since this manifest has no <Parameters>. ${hint}`));
      return literal(written);
    }
    const used: Expanded[] = [];
    let length = written.length;
    const text = written.replace(REFERENCE, (reference, name: string | undefined, end: string) => {
      if (name === undefined) return "${";
      const value = (end && this.values.get(name.trim())) || this.unknown(end && name.trim(), line);
      used.push(value);
      length += value.text.length - reference.length;
      return length > MAX_VALUE_LENGTH ? "" : value.text;
    });
    const isTooLong = length > MAX_VALUE_LENGTH;
    if (isTooLong) {
      const cause = `With its parameters this text has more than ${MAX_VALUE_LENGTH} characters, which is the limit.`;
      this.problems.push(fatal(line, `${cause} Put long values in a state file.`));
    }
    return {
      text: isTooLong ? "" : text,
      json: isTooLong ? undefined : asJson(written, used),
      variables: [...new Set(used.flatMap(({ variables }) => variables))],
      isStandIn: isTooLong || used.some(({ isStandIn }) => isStandIn),
    };
  }

  /** For a path, a name or an address. Those appear in the directory and the log, so none may be from the environment. */
  expandVisible(written: string, line: number): string {
    const { text, variables } = this.expand(written, line);
    if (variables.length === 0) return text;
    const cause = `${written} would show the environment variable ${variables[0]} in pages and logs.`;
    this.problems.push(fatal(line, `${cause} Use it in a <Set> only, or give the value with --param.`));
    return written;
  }

  private unknown(name: string, line: number): Expanded {
    const cause = NAME.test(name)
      ? `There is no parameter ${name}.${didYouMean(nearest(name, [...this.values.keys()]))} Declare it in <Parameters>`
      : "A ${ is not followed by a name and a }. Write ${Name}";
    this.problems.push(fatal(line, `${cause}, or write $\${ for the text \${.`));
    return { ...literal("unknown"), isStandIn: true };
  }

  private declare(element: XmlElement): void {
    const { line } = element;
    const refuse = (message: string): void => void this.problems.push(fatal(line, message));
    const attributes = attributesOf(element, ["Name", "Default", "Env"], this.problems);
    const name = attributes.Name?.trim() ?? "";
    const variable = attributes.Env?.trim();
    if (!NAME.test(name)) return refuse('A parameter needs a name of letters, digits and _ . -, as in Name="Host".');
    if (this.values.has(name)) {
      const first = this.entries.find((entry) => entry.name === name)!;
      return refuse(`The parameter ${name} was declared on line ${first.line} already. Keep one.`);
    }
    if (element.text.trim() !== "" || element.children.length > 0) {
      refuse(`<Parameter> has no content. Write the value of ${name} as Default="…".`);
    }
    if (variable !== undefined && !/^[a-z_]\w*$/i.test(variable)) {
      refuse(`Env takes the bare name of an environment variable, as in Env="OVEN_PASSWORD".`);
    }
    const fallback = attributes.Default === undefined ? undefined : this.expand(attributes.Default, line);
    const value =
      this.context.given.get(name) ??
      (variable === undefined ? fallback : this.fromEnvironment(variable, fallback, line));
    this.values.set(name, value ?? { text: name, variables: variable ? [variable] : [], isStandIn: true });
    this.entries.push({
      name,
      line,
      variable,
      uses: namesIn(attributes.Default ?? ""),
      isMissing: value === undefined,
    });
  }

  /** The default counts as from the variable too, so that a manifest is right or wrong on every machine alike. */
  private fromEnvironment(variable: string, fallback: Expanded | undefined, line: number): Expanded | undefined {
    const { mode } = this.context;
    if (mode === "remote") {
      const cause = `A manifest that is loaded through /manifestloader cannot read the environment (${variable}).`;
      this.problems.push(fatal(line, `${cause} Name it on the command line, or load it with node.load().`));
    }
    const text = mode === "local" && Object.hasOwn(process.env, variable) ? process.env[variable] : undefined;
    if (text) return { text, variables: [variable], isStandIn: false };
    if (fallback !== undefined) return { ...fallback, variables: [variable, ...fallback.variables] };
    return mode === "local" ? undefined : { text: variable, variables: [variable], isStandIn: true };
  }
}
