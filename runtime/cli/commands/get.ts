import { atPath, show, type Path } from "../../data/error.js";
import { didYouMean, listed } from "../../data/messages.js";
import { command, UsageError } from "../command.js";
import { serviceAt } from "../remote/address.js";
import { printAnswer } from "../remote/answer.js";
import { NODE_OPTIONS } from "../remote/options.js";
import { membersOf } from "../remote/remote-node.js";

function whyMissing(value: unknown, step: string): string {
  if (Array.isArray(value)) return `There is no item ${step} in a list of ${value.length}, numbered from 0`;
  const names = Object.keys(membersOf(value));
  const hint = didYouMean(step, names) ?? (names.length === 0 ? "it has no fields" : `there are ${listed(names)}`);
  return `There is no field ${show(step)}, or it is absent now; ${hint}`;
}

/** `field` is such as `Wheels[0].Radius`. */
function partOf(state: unknown, field: string): unknown {
  let value = state;
  let place: Path = [];
  for (const step of field.split(/[.[\]]/).filter(Boolean)) {
    const members = membersOf(value);
    if (!Object.keys(members).includes(step)) throw new Error(atPath(place, whyMissing(value, step)));
    place = [...place, Array.isArray(value) ? Number(step) : step];
    value = members[step];
  }
  return value;
}

export default command({
  operands: "SERVICE [FIELD]",
  options: NODE_OPTIONS,
  takesServicePaths: true,
  run({ options, operands: [service, field = "", ...more] }) {
    if (field.includes("=")) throw new UsageError('To change a field, use "dsshost set".');
    if (more.length > 0) throw new UsageError("Name one service, and at most one of its fields.");
    const { node, path } = serviceAt(service, options);
    const part = node.ask(path).then((state) => partOf(state, field));
    return printAnswer(part, options);
  },
});
