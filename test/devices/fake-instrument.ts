/** A power supply that speaks SCPI, written from the standard. It works through its commands in order. */
import type { Duplex } from "node:stream";
import { serve } from "./fake-modbus.js";

export const IDENTITY = "Example,PS-1,0001,1.0";
export const TRACE = Buffer.from("a\n#1\n\r\0\n");

export function instrument() {
  const settings = new Map([
    ["VOLT", "+1.500000E+00"],
    ["OUTP", "0"],
    ["FUNC", "SIN"],
    ["DISP:TEXT", '""'],
  ]);
  const fake = {
    settings,
    commands: [] as string[],
    errors: [] as string[],
    before: (_command: string): unknown => undefined,
    attach,
  };

  function execute(command: string): string | Buffer | undefined {
    const [, header = "", value = ""] = /^(\S+) ?(.*)$/.exec(command) ?? [];
    if (header === "*IDN?") return IDENTITY;
    if (header === "SYST:ERR?") return fake.errors.shift() ?? '+0,"No error"';
    if (header === "MEAS:CURR?") return "2.5E-01";
    if (header === "TRAC?") return Buffer.concat([Buffer.from(`#1${TRACE.length}`), TRACE]);
    if (header.endsWith("?") && settings.has(header.slice(0, -1))) return settings.get(header.slice(0, -1));
    if (!settings.has(header)) fake.errors.push('-113,"Undefined header"');
    else if (header === "VOLT" && !(Number(value) <= 30)) fake.errors.push('-222,"Data out of range"');
    else settings.set(header, { ON: "1", OFF: "0", SQUare: "SQU" }[value] ?? value);
    return undefined;
  }

  function attach(stream: Duplex) {
    let [rest, working] = ["", Promise.resolve()];
    stream.on("data", (bytes: Buffer) => {
      const commands = (rest + bytes.toString()).split(/\r?\n|;/);
      rest = commands.pop()!;
      for (const command of commands) {
        fake.commands.push(command);
        working = working.then(async () => {
          await fake.before(command);
          const answer = execute(command);
          if (answer !== undefined) stream.write(Buffer.concat([Buffer.from(answer), Buffer.from("\n")]));
        });
      }
    });
  }
  return fake;
}

export async function tcpInstrument() {
  const fake = instrument();
  return Object.assign(fake, await serve(fake.attach));
}
