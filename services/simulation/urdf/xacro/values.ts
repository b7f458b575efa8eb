/** The values of xacro's expressions, with Python's meaning. None of them gives access to a JavaScript object. */

export type Value = number | string | boolean | null | readonly Value[] | Dictionary | Builtin;
export type Dictionary = ReadonlyMap<Value, Value>;
export type Builtin = (args: readonly Value[], named: Dictionary) => Value;

/** The most characters in a text, and the most items in a list. */
export const MAX_LENGTH = 100_000;

export const isList = (value: Value): value is readonly Value[] => Array.isArray(value);
export const isDictionary = (value: Value): value is Dictionary => value instanceof Map;

export function bounded<T extends { readonly length: number }>(value: T): T {
  if (value.length > MAX_LENGTH) throw new Error(`a value is longer than the limit of ${MAX_LENGTH}`);
  return value;
}

export function textOf(value: Value): string {
  if (typeof value === "boolean") return value ? "True" : "False";
  if (value === null) return "None";
  if (typeof value === "function") throw new Error("a function is not a value: call it");
  if (typeof value !== "object") return `${value}`;
  const shown = (item: Value): string => (typeof item === "string" ? `'${item}'` : textOf(item));
  let text = "";
  for (const [key, item] of value.entries()) {
    text = bounded(`${text}${text && ", "}${isList(value) ? "" : `${shown(key)}: `}${shown(item)}`);
  }
  return isList(value) ? `[${text}]` : `{${text}}`;
}

/** Reads the text of a property or a parameter as a number or a boolean where it can. */
export function literal(value: Value): Value {
  if (typeof value !== "string") return value;
  if (/^'[^']*'$/.test(value)) return value.slice(1, -1);
  if (/^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i.test(value)) return Number(value);
  return /^([Tt]rue|[Ff]alse)$/.test(value) ? /^t/i.test(value) : value;
}

export function numberOf(value: Value | undefined): number {
  if (typeof value === "number" || typeof value === "boolean") return Number(value);
  throw new Error(`expected a number, but got ${value === undefined ? "nothing" : `"${textOf(value)}"`}`);
}

export function itemsOf(value: Value): readonly Value[] {
  if (typeof value === "string") return [...value];
  if (isDictionary(value)) return [...value.keys()];
  if (isList(value)) return value;
  throw new Error(`${textOf(value)} has no items`);
}

export const isTrue = (value: Value): boolean =>
  typeof value === "object" && value !== null ? itemsOf(value).length > 0 : Boolean(value);

const isNumeric = (value: Value): boolean => typeof value === "number" || typeof value === "boolean";

const equal = (a: Value, b: Value): boolean =>
  isNumeric(a) && isNumeric(b) ? Number(a) === Number(b) : typeof a === typeof b && textOf(a) === textOf(b);

const contains = (whole: Value, part: Value): boolean =>
  typeof whole === "string" ? whole.includes(textOf(part)) : itemsOf(whole).some((item) => equal(item, part));

function divisor(value: Value): number {
  if (numberOf(value) === 0) throw new Error("it divides by zero");
  return numberOf(value);
}

function add(a: Value, b: Value): Value {
  if (typeof a === "string" && typeof b === "string") return bounded(a + b);
  return isList(a) && isList(b) ? bounded([...a, ...b]) : numberOf(a) + numberOf(b);
}

/** Python's `text % values`, for `%s`, `%d` and `%f` with a width and a precision. */
function formatted(text: string, values: readonly Value[]): string {
  let [used, length] = [0, 0];
  const result = text.replace(/%(0?)(\d{0,2})(?:\.(\d\d?))?(.?)/g, (all, zero, width, digits = "6", kind) => {
    if (all === "%%") return "%";
    if (!/[sdif]/.test(kind as string)) throw new Error(`the format "${all}" is not supported`);
    const value = values[used++];
    if (value === undefined) throw new Error("its format needs more values");
    const piece =
      kind === "s"
        ? textOf(value)
        : kind === "f"
          ? numberOf(value).toFixed(Number(digits))
          : `${Math.trunc(numberOf(value))}`;
    bounded({ length: (length += piece.length) });
    const sign = zero && piece.startsWith("-") ? "-" : "";
    return sign + piece.slice(sign.length).padStart(Number(width) - sign.length, zero ? "0" : " ");
  });
  if (used < values.length) throw new Error("its format needs fewer values");
  return bounded(result);
}

function joined(parts: readonly string[], separator: string): string {
  bounded({ length: parts.reduce((sum, part) => sum + part.length + separator.length, 0) });
  return parts.join(separator);
}

export const OPERATORS: Readonly<Record<string, (a: Value, b: Value) => Value>> = {
  "+": add,
  "-": (a, b) => numberOf(a) - numberOf(b),
  "*": (a, b) => numberOf(a) * numberOf(b),
  "/": (a, b) => numberOf(a) / divisor(b),
  "//": (a, b) => Math.floor(numberOf(a) / divisor(b)),
  "%": (a, b) =>
    typeof a === "string"
      ? formatted(a, isList(b) ? b : [b])
      : numberOf(a) - Math.floor(numberOf(a) / divisor(b)) * numberOf(b),
  "**": (a, b) => numberOf(a) ** numberOf(b),
  "==": equal,
  "!=": (a, b) => !equal(a, b),
  is: equal,
  "is not": (a, b) => !equal(a, b),
  "<": (a, b) => numberOf(a) < numberOf(b),
  "<=": (a, b) => numberOf(a) <= numberOf(b),
  ">": (a, b) => numberOf(a) > numberOf(b),
  ">=": (a, b) => numberOf(a) >= numberOf(b),
  in: (a, b) => contains(b, a),
  "not in": (a, b) => !contains(b, a),
};

export function itemAt(whole: Value, key: Value): Value {
  const item = isDictionary(whole) ? whole.get(key) : itemsOf(whole).at(numberOf(key));
  if (item === undefined) throw new Error(`there is no item "${textOf(key)}"`);
  return item;
}

function stripped(text: string, marks: string): string {
  const isKept = (character: string): boolean => !marks.includes(character);
  const characters = [...text];
  return characters.slice(Math.max(0, characters.findIndex(isKept)), characters.findLastIndex(isKept) + 1).join("");
}

/** A dictionary's entry, or one of a few methods. */
export function memberOf(whole: Value, name: string): Value {
  if (isDictionary(whole)) {
    if (whole.has(name)) return whole.get(name)!;
    if (name === "get") return ([key = null, fallback = null]) => whole.get(key) ?? fallback;
    if (name === "keys" || name === "values") return () => [...whole[name]()];
  } else if (typeof whole === "string") {
    if (name === "split") return ([by]) => (by ? whole.split(textOf(by)) : whole.split(/\s+/).filter(Boolean));
    if (name === "join") return ([parts = null]) => joined(itemsOf(parts).map(textOf), whole);
    if (name === "replace") return ([old = "", by = ""]) => joined(whole.split(textOf(old)), textOf(by));
    if (name === "find") return ([part = ""]) => whole.indexOf(textOf(part));
    if (name === "strip") return ([marks]) => (marks === undefined ? whole.trim() : stripped(whole, textOf(marks)));
    if (name === "lower") return () => whole.toLowerCase();
    if (name === "upper") return () => whole.toUpperCase();
    if (name === "startswith") return ([start = ""]) => whole.startsWith(textOf(start));
    if (name === "endswith") return ([end = ""]) => whole.endsWith(textOf(end));
  }
  throw new Error(`"${name}" is not a member that can be used`);
}

const numeric =
  (work: (...numbers: number[]) => number): Builtin =>
  (args) =>
    work(...(args.length === 1 && isList(args[0]!) ? args[0] : args).map(numberOf));

const UNCHANGED = "sin cos tan asin acos atan atan2 sinh cosh tanh sqrt exp log10 log2 floor ceil trunc pow hypot";

const MATH = new Map<Value, Value>([
  ...UNCHANGED.split(" ").map((name): [Value, Value] => [
    name,
    numeric((...numbers) => Math[name as "hypot"](...numbers)),
  ]),
  ["pi", Math.PI],
  ["tau", 2 * Math.PI],
  ["e", Math.E],
  ["inf", Infinity],
  ["fabs", numeric(Math.abs)],
  ["log", numeric((value, base = Math.E) => Math.log(value) / Math.log(base))],
  ["copysign", numeric((value, sign) => Math.abs(value) * (sign < 0 ? -1 : 1))],
  ["radians", numeric((degrees) => (degrees * Math.PI) / 180)],
  ["degrees", numeric((radians) => (radians * 180) / Math.PI)],
]);

const PYTHON = new Map<Value, Value>([
  ["True", true],
  ["False", false],
  ["None", null],
  ["abs", numeric(Math.abs)],
  ["min", numeric(Math.min)],
  ["max", numeric(Math.max)],
  ["sum", numeric((...numbers) => numbers.reduce((sum, each) => sum + each, 0))],
  ["round", numeric((value, digits = 0) => Math.round(value * 10 ** digits) / 10 ** digits)],
  ["float", ([value = 0]) => numberOf(literal(value))],
  ["int", ([value = 0]) => Math.trunc(numberOf(literal(value)))],
  ["str", ([value = ""]) => textOf(value)],
  ["bool", ([value = false]) => isTrue(value)],
  ["len", ([value = null]) => itemsOf(value).length],
  ["list", ([value = []]) => itemsOf(value)],
  ["dict", (_, named) => named],
]);

/** All that an expression can name besides properties. */
export const BUILTINS: Dictionary = new Map<Value, Value>([...MATH, ...PYTHON, ["math", MATH], ["python", PYTHON]]);
