import { command, UsageError } from "../command.js";
import { text } from "../options.js";
import { callOperation, cancelRuns, followRun } from "../remote/action.js";
import { serviceAt, type Address } from "../remote/address.js";
import { printAnswer } from "../remote/answer.js";
import { describeRunning } from "../remote/description.js";
import { bodyFrom } from "../remote/fields.js";
import { NODE_OPTIONS } from "../remote/options.js";

async function missingOperation(address: Address): Promise<UsageError> {
  // The names are a courtesy, and a token may have no role at /diagnostics.
  const description = await describeRunning(address).catch(() => undefined);
  const ask = "Name an operation after the service";
  if (description === undefined) return new UsageError(`${ask}, as in "dsshost call /counter increment By=2".`);
  const own = description.Operations.filter(({ Verb }) => Verb !== "event").map(({ Name }) => Name);
  const names = [...own, "get", "replace", "lookup", "drop"].join(", ");
  const info = `dsshost info ${address.node.origin}${address.path}`;
  return new UsageError(`${ask}. ${address.path} has ${names}. "${info}" shows their fields.`);
}

export default command({
  operands: "SERVICE OPERATION [Field=value… | JSON | -]",
  options: {
    ...NODE_OPTIONS,
    detach: { help: "Start an action that goes on without this command, and print its run" },
    follow: { help: "Show the progress of an action that is running, and print its answer" },
    cancel: { help: "Cancel an action that is running" },
    run: { value: text("ID", "the Id of a run"), help: "The run for --follow or --cancel" },
  },
  takesServicePaths: true,
  async run({ options, operands: [service, operation, ...fields] }) {
    const address = serviceAt(service, options);
    if (operation === undefined || /[={]|^-$/.test(operation)) throw await missingOperation(address);
    if (operation.toLowerCase() === "subscribe") throw new UsageError('To subscribe, use "dsshost watch".');
    const { detach, follow, cancel, run, timeout } = options;
    if ([detach, follow, cancel].filter(Boolean).length > 1) {
      throw new UsageError("Give one of --detach, --follow and --cancel.");
    }
    if (follow || cancel) {
      if (fields.length > 0) throw new UsageError("--follow and --cancel start nothing, so they take no fields.");
      return printAnswer((follow ? followRun : cancelRuns)(address, operation, run), options);
    }
    if (run !== undefined) throw new UsageError("--run goes with --follow or --cancel.");
    const headers = {
      ...(timeout === undefined && { "dss-action-timeout": "Infinity" }),
      ...(detach && { prefer: "respond-async" }),
    };
    // Not as a path below the service's, which another service may have.
    const request = { query: { operation }, body: await bodyFrom(fields), changes: true, headers };
    return printAnswer(callOperation(address, request), options);
  },
});
