/** Asks a node for the description of one of its services. */
import { fromJson } from "../../data/json.js";
import { messageOf } from "../../dss/fault.js";
import { ContractDescription } from "../../host/describe.js";

const TIMEOUT_MS = 10_000;

export async function describeRunning(url: URL, token: string | undefined): Promise<ContractDescription> {
  const response = await fetch(`${url.origin}/diagnostics/describe`, {
    method: "POST",
    headers: { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) },
    body: JSON.stringify({ Path: url.pathname }),
    // A token goes only where the user sent it.
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: unknown) => {
    throw new Error(
      `${url.origin} does not answer: ${messageOf((error as Error).cause ?? error)}. Is the node running?`,
    );
  });
  const answer: unknown = await response.json().catch(() => undefined);
  if (response.status === 401) throw new Error(`${url.origin} wants a valid token. Set DSS_TOKEN, or give --token.`);
  const { Contract, reason } = (answer ?? {}) as { Contract?: unknown; reason?: unknown };
  if (response.ok && typeof Contract === "string") {
    return fromJson(ContractDescription, answer, { lenient: true }) as ContractDescription;
  }
  if (typeof reason === "string") throw new Error(`${url.href}: ${reason}`);
  throw new Error(`${url.origin} answered with ${response.status}, and not as a dsshost node does. Check the port.`);
}
