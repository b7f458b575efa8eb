/** Turns the text of a record's `<Set>` elements into values of the service's state. */
import { fieldNamed, holdsSecrets, isSecret } from "../data/fields/options.js";
import { fromJson } from "../data/json.js";
import { expectation } from "../data/messages.js";
import { nearest } from "../data/nearest.js";
import { problemWith } from "../data/problem.js";
import { ambiguityIn, parseScalar } from "../data/scalar-text.js";
import { declarationOf, type Declaration, type Type } from "../data/type.js";
import { withoutOptional } from "../data/xml/layout.js";
import { Fault, messageOf } from "../dss/contract/fault.js";
import type { Override } from "../dss/service/overrides.js";
import type { Assignment } from "./directives.js";
import { didYouMean, fatal, isError, placeOf, warning, type ManifestProblem } from "./problems.js";

/** What a record's `<State>` comes to for one state type. */
export interface ResolvedSets {
  readonly overrides: Override[];
  readonly problems: ManifestProblem[];
  /** The texts that are from the environment or for a secret field. */
  readonly concealed: string[];
}

const takesJson = ({ kind }: Declaration): boolean => ["list", "map", "struct", "union"].includes(kind);

/** The fields on the way to the one that a dotted name means, and their present names. */
function fieldsAlong(state: Type, dotted: string): { path: string[]; fields: Declaration[] } {
  let declaration = declarationOf(state);
  const path = dotted.split(".");
  const fields = path.map((name, depth) => {
    const outer = withoutOptional(declaration);
    if (outer.kind !== "struct") {
      throw new Error(`${path.slice(0, depth).join(".")} has no fields of its own. Set it as a whole.`);
    }
    const present = fieldNamed(outer, name);
    if (present !== undefined) return (declaration = outer.fields[(path[depth] = present)]!);
    const names = Object.keys(outer.fields);
    const known = names.length === 0 ? " It has none, so remove this <Set>." : ` Name one of ${names.join(", ")}.`;
    throw new Error(`${outer.name} has no field ${name}.${didYouMean(nearest(name, names)) || known}`);
  });
  return { path, fields };
}

/** What a `<Set>` names, by its present name. Undefined if there is no such field. */
export function targetOf({ name }: Assignment, state: Type): { name: string; isSecret: boolean } | undefined {
  try {
    const { path, fields } = fieldsAlong(state, name);
    return { name: path.join("."), isSecret: fields.some(isSecret) || holdsSecrets(fields.at(-1)!) };
  } catch {
    return undefined;
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('expected JSON, such as [1, 2] or {"X": 1}');
  }
}

function valueOf(field: Declaration, { text, json = text }: Assignment["value"]): unknown {
  const inner = withoutOptional(field);
  if (field !== inner && text === "") return undefined;
  const value = takesJson(inner) ? fromJson(inner, parseJson(json)) : parseScalar(inner, text);
  const problem = problemWith(field, value);
  if (problem !== undefined) throw new Error(problem);
  return value;
}

function resolveSet({ name, line, value, references }: Assignment, state: Type, resolved: ResolvedSets): void {
  const { path, fields } = fieldsAlong(state, name);
  const field = fields.at(-1)!;
  if (value.isStandIn) return;
  const isConcealed = value.variables.length > 0 || fields.some(isSecret) || holdsSecrets(field);
  if (isConcealed) resolved.concealed.push(value.text);
  const source = references.length === 0 ? "" : ` from ${references.join(" and ")}`;
  try {
    resolved.overrides.push({ path, value: valueOf(field, value) });
    const ambiguity = ambiguityIn(field, value.text);
    const doubt = isConcealed
      ? "its value is ambiguous, and the .000 is read as a fraction; write digits only"
      : ambiguity;
    if (ambiguity !== undefined) resolved.problems.push(warning(line, `${name}${source}: ${doubt}.`));
  } catch (failure) {
    const cause = isConcealed
      ? `expected ${expectation(withoutOptional(field))} within the field's limits, and the value is not shown`
      : messageOf(failure);
    const origin =
      value.variables.length > 0 ? `the environment variable ${value.variables.join(" or ")}` : "the value";
    resolved.problems.push(fatal(line, `${name}${source}: ${cause}. Correct ${origin}.`));
  }
}

/** Every problem among the result's is fatal or a warning. */
export function resolveSets(sets: readonly Assignment[], state: Type): ResolvedSets {
  const resolved: ResolvedSets = { overrides: [], problems: [], concealed: [] };
  const names = sets.map((set) => targetOf(set, state)?.name ?? set.name);
  for (const [at, set] of sets.entries()) {
    try {
      const first = sets[names.indexOf(names[at]!)]!;
      if (first !== set)
        throw new Error(`${set.name} was given on line ${first.line} already, as ${first.name}. Keep one.`);
      const whole = sets.find((_, other) => names[at]!.startsWith(`${names[other]}.`));
      if (whole) throw new Error(`${set.name} is a part of ${whole.name}, which line ${whole.line} sets. Keep one.`);
      resolveSet(set, state, resolved);
    } catch (failure) {
      resolved.problems.push(fatal(set.line, messageOf(failure)));
    }
  }
  return resolved;
}

/** For a plan. The text is read again at each start, since a reload may have changed the state's type. */
export const overridesFor =
  (sets: readonly Assignment[], file: string) =>
  (state: Type): Override[] => {
    const { overrides, problems } = resolveSets(sets, state);
    const errors = problems.filter(isError).map(({ line, message }) => `${placeOf(file, line)}: ${message}`);
    if (errors.length > 0) throw new Fault("MessageNotSupported", errors.join("\n"));
    return overrides;
  };
