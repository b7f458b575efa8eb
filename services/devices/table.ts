/** What all tables of fields have in common: their options, their checks and the contract that they make. */
import { contract, op, t, type Contract, type OperationDeclaration, type StructType, type Type } from "dsshost";
import { DeviceStatistics } from "./line/line.js";

/** The options of every device. */
export interface DeviceOptions<Fields> {
  /** The contract's identifier, a URI. Its last word names the state: `urn:lab:oven` has an `OvenState`. */
  readonly id: string;
  /** Shown on the device's page. */
  readonly description?: string;
  /** Default: the identifier's last word. */
  readonly path?: string;
  /** The device's values, by the names that they have in the state. */
  readonly fields: Fields;
  /** The default of the state's `Url`. */
  readonly url?: string;
  /** The default of the state's `PollingInterval`, in milliseconds. Default 1000. */
  readonly pollingInterval?: number;
  /** The default of the state's `Timeout`: how many milliseconds an answer may take. */
  readonly timeout?: number;
  /** A state file for the settings, as for any service. Readings and written values are never in it. */
  readonly initialState?: { readonly file?: string; readonly optional?: boolean };
  /** When the settings are saved, as for any service. */
  readonly persist?: "onChange" | "manual";
  /** A page of its own, as for any service. */
  readonly view?: URL;
}

/** The options of every field. */
export interface FieldOptions {
  /** Shown beside the value, such as "°C". */
  readonly unit?: string;
  /** Shown on the device's page. */
  readonly description?: string;
  /** The least number that may be written. A reading may be less. */
  readonly minimum?: number;
  /** The greatest number that may be written. A reading may be more. */
  readonly maximum?: number;
}

/** One field as the base needs it. */
export interface Column extends FieldOptions {
  readonly type: Type;
  readonly writable: boolean;
}

export type Values = Record<string, unknown>;

const DEVICE_OPTIONS = "id description path fields url pollingInterval timeout initialState persist view".split(" ");
const FIELD_OPTIONS = ["unit", "description", "minimum", "maximum"];
const REPORTED = { readOnly: true, transient: true } as const;
const DAY_MS = 86_400_000;

const commonFields = (url: string, pollingInterval: number, timeout: number) => ({
  Url: t.string({ default: url, description: "Where the device is" }),
  PollingInterval: t.int({ default: pollingInterval, minimum: 1, maximum: DAY_MS, unit: "ms" }),
  Timeout: t.int({ default: timeout, minimum: 1, maximum: DAY_MS, unit: "ms", description: "For one answer" }),
  Connected: t.bool({ default: false, ...REPORTED }),
  Status: t.string({ default: "", description: "Why there is no connection, or no reading", ...REPORTED }),
  LastReading: t.optional(t.dateTime(), { description: "When the values were read", ...REPORTED }),
  Statistics: t.field(DeviceStatistics, { default: {}, ...REPORTED }),
});

/** Any device's contract, with its own fields left out. */
export type AnyDevice = DeviceContract<None, never>;
export type CommonFields = ReturnType<typeof commonFields>;
type Optionals<V> = { [Name in keyof V]: Type<V[Name] | undefined> & { readonly kind: "optional" } };
type None = NonNullable<unknown>;

/**
 * The contract of a device whose fields hold the values `V`. A field is absent until it has been read. `write` sets
 * the fields named by `Writable`, and `read` polls at once.
 */
export type DeviceContract<V, Writable extends keyof V, Settings extends Record<string, Type> = None> = Contract<
  StructType<Optionals<V> & CommonFields & Settings>,
  {
    write: OperationDeclaration<"update", StructType<Optionals<Pick<V, Writable>>>, undefined>;
    read: OperationDeclaration<"query", StructType<None>, StructType<Optionals<V>>>;
  }
>;

/** The names of the fields that match `Condition`. */
export type NamesWhere<Fields, Condition> = {
  [Name in keyof Fields]: Fields[Name] extends Condition ? Name : never;
}[keyof Fields];

/** Throws a TypeError unless the condition holds. */
export function need(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new TypeError(problem);
}

/** Refuses a value that is given and is not one of the choices. */
export function needOneOf(name: string, value: unknown, choices: readonly unknown[]): void {
  const fits = value === undefined || choices.includes(value);
  need(
    fits,
    `${name} is one of ${choices.join(", ")}, not ${typeof value === "string" ? `"${value}"` : String(value)}`,
  );
}

/** Refuses a value that is given and is not a whole number in the range. */
export function needInteger(name: string, value: number | undefined, least: number, most: number): void {
  const fits = value === undefined || (Number.isInteger(value) && value >= least && value <= most);
  need(fits, `${name} is a whole number from ${least} to ${most}, not ${JSON.stringify(value)}`);
}

function refuseUnknown(options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  need(unknown === undefined, `there is no option "${unknown}"; there are ${known.join(", ")}`);
}

/** Puts `where` before the message of what `check` throws. */
export function within<T>(where: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new TypeError(`${where}: ${(error as Error).message}`, { cause: error });
  }
}

/** Checks what all tables share, and compiles each field. Modules run without a type check, so nothing is assumed. */
export function compileTable<Field extends FieldOptions, Compiled>(
  options: DeviceOptions<Readonly<Record<string, Field>>>,
  known: { readonly device: readonly string[]; readonly field: readonly string[] },
  compile: (field: Field, name: string) => Compiled,
): Map<string, Compiled> {
  need(typeof options?.id === "string", "A device needs an id, such as urn:lab:oven");
  return within(options.id, () => {
    refuseUnknown(options, [...DEVICE_OPTIONS, ...known.device]);
    needInteger("pollingInterval", options.pollingInterval, 1, DAY_MS);
    needInteger("timeout", options.timeout, 1, DAY_MS);
    const entries = Object.entries(options.fields ?? {});
    need(entries.length > 0, "it needs at least one field in fields");
    const compileOne = (name: string, field: Field): Compiled => {
      need(/^[A-Za-z]\w*$/.test(name), "a field's name is a letter, then letters, digits or _");
      need(!(name in Object.prototype), "every object has a member of this name");
      need(typeof field === "object" && field !== null, "a field is an object of options");
      refuseUnknown(field, [...known.field, ...FIELD_OPTIONS]);
      const { minimum = -Infinity, maximum = Infinity } = field;
      need(typeof minimum === "number" && typeof maximum === "number", "minimum and maximum are numbers");
      need(minimum <= maximum, "minimum is above maximum");
      return compile(field, name);
    };
    return new Map(entries.map(([name, field]) => [name, within(name, () => compileOne(name, field))]));
  });
}

/** The type of a written value. Its limits are in the contract, so that forms and other programs know them. */
function limited({ type, minimum, maximum }: Column): Type {
  if ((minimum ?? maximum) === undefined || !["int", "float", "double"].includes(type.kind)) return type;
  const { kind, unit, description, ...own } = type as Type & FieldOptions;
  const bounds = {
    minimum: Math.max(minimum ?? -Infinity, own.minimum ?? -Infinity),
    maximum: Math.min(maximum ?? Infinity, own.maximum ?? Infinity),
  };
  if (kind === "int") [bounds.minimum, bounds.maximum] = [Math.ceil(bounds.minimum), Math.floor(bounds.maximum)];
  const widest = kind === "int" ? 2 ** 31 - 1 : Number.MAX_VALUE;
  const given = Object.entries(bounds).filter(([, bound]) => Math.abs(bound) <= widest);
  return t[kind as "double"]({
    ...Object.fromEntries(given),
    ...(unit && { unit }),
    ...(description && { description }),
  });
}

const optionals = (columns: Iterable<[string, Column]>, extra: (column: Column) => object = () => ({})) =>
  Object.fromEntries(
    [...columns].map(([name, column]) => {
      const { type, unit = type.unit, description = type.description } = column;
      return [name, t.optional(type, { ...(unit && { unit }), ...(description && { description }), ...extra(column) })];
    }),
  );

export function contractOf(
  options: DeviceOptions<unknown>,
  columns: ReadonlyMap<string, Column>,
  settings: Record<string, Type>,
  defaultTimeout: number,
): AnyDevice {
  const { id, description, url = "", pollingInterval = 1000, timeout = defaultTimeout } = options;
  const { Url, ...common } = commonFields(url, pollingInterval, timeout);
  const own = { Url, ...settings, ...common };
  for (const [name, { type, minimum, maximum }] of columns) {
    need(!(name in own), `${id}: ${name}: every device has a field of this name`);
    const isNumber = ["int", "long", "float", "double"].includes(type.kind);
    need(isNumber || (minimum ?? maximum) === undefined, `${id}: ${name}: only a number has a minimum or a maximum`);
  }
  const words = /([A-Za-z][\w-]*?)(\.html)?\W*$/.exec(id)?.[1] ?? "device";
  const name = words.replace(/(?:^|[-_]+)(\w?)/g, (_, letter: string) => letter.toUpperCase());
  // Writable fields are transient too, or a saved setpoint would look like a reading at the next start.
  const readings = optionals(columns, ({ writable }) => (writable ? { transient: true } : REPORTED));
  const writable = optionals(
    [...columns]
      .filter(([, column]) => column.writable)
      .map(([name, column]) => [name, { ...column, type: within(`${id}: ${name}`, () => limited(column)) }]),
  );
  return contract({
    id,
    description,
    state: t.struct(`${name}State`, { ...readings, ...own }),
    operations: {
      write: op.update(t.struct("WriteRequest", writable), {
        description: "Writes the fields that are given, and answers when the device has taken them",
      }),
      read: op.query(t.struct("ReadRequest", {}), t.struct("ReadResponse", optionals(columns)), {
        description: "Reads the device now",
      }),
    },
  });
}
