import { fromJson } from "../../data/json.js";
import { ContractDescription } from "../../host/describe.js";
import { withNodeRoot, type Address } from "./address.js";
import { jsonBody, membersOf } from "./remote-node.js";

export async function describeRunning(address: Address): Promise<ContractDescription> {
  const { node, path } = await withNodeRoot(address);
  const answer = await node.ask("/diagnostics/describe", { body: jsonBody({ Path: path }) });
  if (typeof membersOf(answer).Contract !== "string") throw node.stranger();
  return fromJson(ContractDescription, answer, { lenient: true }) as ContractDescription;
}
