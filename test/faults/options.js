import { parseArgs } from "node:util";

/** Reads the command line: a whole number for each name in `defaults`, the `flags`, and any other words. */
export function countsIn(defaults, flags = []) {
  const options = Object.fromEntries([
    ...Object.entries(defaults).map(([name, value]) => [name, { type: "string", default: String(value) }]),
    ...flags.map((name) => [name, { type: "boolean" }]),
  ]);
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  for (const name of Object.keys(defaults)) {
    if (!/^[1-9]\d{0,14}$/.test(values[name])) {
      console.error(`--${name} takes a whole number from 1 up, not "${values[name]}"`);
      process.exit(2);
    }
    values[name] = Number(values[name]);
  }
  return { ...values, words: positionals };
}
