import { EXIT, type ExitCode } from "../command.js";
import { print, printable } from "../output.js";
import type { NodeOptions } from "./options.js";
import { Refused } from "./remote-node.js";
import { jsonText, treeText } from "./value-text.js";

/** Prints an answer if there is one. For a script there always is: the answer, `null`, or the fault. */
export async function printAnswer(asked: Promise<unknown>, { json }: NodeOptions): Promise<ExitCode> {
  const answer = await asked.catch((error: unknown) => {
    if (json && error instanceof Refused) print(`${jsonText(error.fault)}\n`);
    throw error;
  });
  if (json) print(`${jsonText(answer ?? null)}\n`);
  else if (answer !== undefined) print(`${typeof answer === "string" ? printable(answer) : treeText(answer)}\n`);
  return EXIT.clean;
}
