/** A SCPI instrument from a table of its queries and set commands. */
import type { Service } from "dsshost";
import { deviceService } from "../device-service.js";
import { failedWrite, lineKind, type Protocol } from "../line/line-driver.js";
import { compileTable, need, needInteger, within } from "../table.js";
import type { DeviceContract, DeviceOptions, NamesWhere } from "../table.js";
import { Session } from "./session.js";
import { compileParameter, FIELD_OPTIONS, isCommand, type ScpiField } from "./values.js";

type ScpiFields = Readonly<Record<string, ScpiField>>;

/** The table of a `scpiDevice`, and its instrument's quirks. */
export interface ScpiOptions<F extends ScpiFields> extends DeviceOptions<F> {
  /** What ends a command. Default "\n". */
  readonly terminator?: "\n" | "\r\n";
  /** The query that takes one entry from the error queue, or false if there is none. Default "SYST:ERR?". */
  readonly errorQuery?: string | false;
  /** What the answer to `*IDN?` must match. Default: a name and three more parts, with commas between them. */
  readonly identity?: RegExp;
  /** The length of the longest answer. Default 16 MiB. */
  readonly maxAnswerBytes?: number;
}

interface ValueByType {
  bool: boolean;
  string: string;
  numbers: number[];
  bytes: Uint8Array;
}
type ValueOfField<Field> = Field extends { values: readonly (infer Word)[] }
  ? Word
  : Field extends { type: infer Name extends keyof ValueByType }
    ? ValueByType[Name]
    : number;
type ValuesOf<F> = { -readonly [Name in keyof F]: ValueOfField<F[Name]> };

/** Makes a contract and its service for an instrument that speaks SCPI over a raw socket or a serial port. */
export function scpiDevice<const F extends ScpiFields>(
  options: ScpiOptions<F>,
): Service<DeviceContract<ValuesOf<F>, NamesWhere<F, { set: string }>>> {
  const known = { device: ["terminator", "errorQuery", "identity", "maxAnswerBytes"], field: FIELD_OPTIONS };
  const parameters = compileTable(options, known, compileParameter);
  const { terminator = "\n", errorQuery = "SYST:ERR?", identity, maxAnswerBytes = 16 * 2 ** 20 } = options;
  within(options.id, () => {
    need(terminator === "\n" || terminator === "\r\n", 'terminator is "\\n" or "\\r\\n"');
    need(
      errorQuery === false || (isCommand(errorQuery) && errorQuery.includes("?")),
      "errorQuery is a query, or false",
    );
    need(identity === undefined || identity instanceof RegExp, "identity is a regular expression");
    needInteger("maxAnswerBytes", maxAnswerBytes, 256, 2 ** 30);
  });

  function protocolFor(): Protocol {
    const session = new Session({ terminator, errorQuery, identity });
    const queried = [...parameters].filter(([, { query }]) => query !== undefined);
    const steps = queried.map(([name, { query, parse, poll }]): Protocol["steps"][number] => ({
      names: [name],
      isOnDemand: poll === false,
      read: async (line) => ({ [name]: await session.query(line, query!, parse) }),
    }));
    // Without a polled field, nothing else would notice that the instrument has gone.
    if (steps.every((step) => step.isOnDemand))
      steps.push({ names: [], read: (line) => session.synchronize(line).then(() => ({})) });
    return {
      steps,
      maxAnswerBytes,
      skipsLateAnswers: true,
      greet: (line) => session.synchronize(line),
      // This also takes away the older errors, which are not the command's.
      probe: (line) => (errorQuery === false ? session.synchronize(line) : session.takeErrors(line)),
      prepare(values) {
        const names = [...parameters.keys()].filter((name) => name in values);
        const commands = names.map((name) => parameters.get(name)!.command(values[name]));
        return async (line) => {
          for (const [index, command] of commands.entries()) {
            await session.set(line, command).catch((error: unknown) => {
              throw failedWrite(names, index, error);
            });
          }
        };
      },
    };
  }

  return deviceService(options, {
    ...lineKind(parameters, { port: 5025 }, protocolFor),
    defaultTimeout: 2000,
  }) as never;
}
