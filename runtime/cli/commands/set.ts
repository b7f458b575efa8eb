/** Changes the given fields and keeps the rest, in one request, so that no other writer can come between. */
import { command, UsageError } from "../command.js";
import { serviceAt } from "../remote/address.js";
import { printAnswer } from "../remote/answer.js";
import { bodyFrom } from "../remote/fields.js";
import { NODE_OPTIONS } from "../remote/options.js";

export default command({
  operands: "SERVICE (Field=value… | JSON | -)",
  options: NODE_OPTIONS,
  takesServicePaths: true,
  async run({ options, operands: [service, ...fields] }) {
    const { node, path } = serviceAt(service, options);
    if (fields.length === 0) throw new UsageError(`Say what to set, as in "dsshost set ${path} Field=value".`);
    return printAnswer(node.ask(path, { body: await bodyFrom(fields), changes: true }), options);
  },
});
