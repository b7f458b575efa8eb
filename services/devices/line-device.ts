/** A device with a protocol of the user's own. */
import { Fault, type Service, type Type, type ValueOf } from "dsshost";
import { deviceService } from "./device-service.js";
import { ignoreRefusal, lineKind } from "./line/line-driver.js";
import type { Line } from "./line/line.js";
import type { UrlDefaults } from "./line/url.js";
import { watched } from "./line/watchdog.js";
import { compileTable, need, needOneOf } from "./table.js";
import type { DeviceContract, DeviceOptions, FieldOptions, NamesWhere, Values } from "./table.js";

/** One value of a `lineDevice`. */
export interface LineField extends FieldOptions {
  /** Such as `t.double()`. */
  readonly type: Type;
  /** Whether a request may set it. */
  readonly writable?: boolean;
}

type LineFields = Readonly<Record<string, LineField>>;
type ValuesOf<F extends LineFields> = { -readonly [Name in keyof F]: ValueOf<F[Name]["type"]> };
type Writable<F> = NamesWhere<F, { writable: true }>;

/** The table and the protocol of a `lineDevice`. */
export interface LineDeviceOptions<F extends LineFields> extends DeviceOptions<F> {
  /** The TCP port and the baud rate for a URL that names none. */
  readonly defaults?: Pick<UrlDefaults, "port" | "baud">;
  /** Runs first on a line that has been opened, and again after a request without an answer. */
  readonly greet?: (line: Line) => unknown;
  /** Reads the fields. One that it leaves out has no reading. */
  readonly read: (line: Line) => Promise<Partial<ValuesOf<NoInfer<F>>>>;
  /** Writes the fields that are given. What it throws is the caller's fault. */
  readonly write?: (line: Line, values: Partial<Pick<ValuesOf<NoInfer<F>>, Writable<NoInfer<F>>>>) => unknown;
}

const JS_TYPES: Partial<Record<Type["kind"], string>> = {
  ...{ int: "number", float: "number", double: "number" },
  ...{ long: "bigint", bool: "boolean", string: "string", enum: "string" },
};

/** Makes a contract and its service from a table of fields and two functions that read and write them. */
export function lineDevice<const F extends LineFields>(
  options: LineDeviceOptions<F>,
): Service<DeviceContract<ValuesOf<F>, Writable<F>>> {
  const known = { device: ["defaults", "greet", "read", "write"], field: ["type", "writable"] };
  const columns = compileTable(options, known, (field) => {
    need(typeof field.type?.kind === "string", "type is a type such as t.double()");
    needOneOf("writable", field.writable, [true, false]);
    need(!field.writable || typeof options.write === "function", "a writable field needs the function write");
    return { ...field, writable: field.writable ?? false };
  });
  need(typeof options.read === "function", `${options.id}: it needs the function read`);

  async function read(line: Line): Promise<Values> {
    const values: Values = (await watched("read", line, options.read)) ?? {};
    for (const [name, value] of Object.entries(values)) {
      const kind = columns.get(name)?.type.kind;
      if (kind === undefined) throw new Fault("OperationFailed", `read gave ${name}, which is not in fields`);
      const fits = typeof value === (JS_TYPES[kind] ?? typeof value) && (kind !== "int" || Number.isInteger(value));
      if (value !== undefined && !fits) throw new Fault("OperationFailed", `read gave no ${kind} for ${name}`);
    }
    return values;
  }

  const kind = lineKind(columns, options.defaults ?? {}, () => ({
    greet: (line) => options.greet && watched("greet", line, options.greet),
    probe: (line) => read(line).catch(ignoreRefusal),
    steps: [{ names: [...columns.keys()], read }],
    prepare: (values) => (line) => watched("write", line, (line) => options.write!(line, values as never)),
  }));
  return deviceService(options, { ...kind, defaultTimeout: 1000 }) as never;
}
