/** Calls an operation that may be an action, and follows or cancels an action's runs. */
import { IncomingMessage } from "node:http";
import { UsageError } from "../command.js";
import type { Address } from "./address.js";
import { linesOf } from "./event-stream.js";
import { ProgressDisplay } from "./progress-display.js";
import { membersOf, Refused, Unreachable, type RemoteNode, type Request } from "./remote-node.js";

type Run = Record<string, unknown>;

/** A plain operation answers with JSON, and an action with a stream of its run. */
const EITHER = "application/json, text/event-stream";

async function* runsIn(stream: IncomingMessage, node: RemoteNode): AsyncGenerator<Run> {
  for await (const line of linesOf(stream, node)) {
    if (!line.startsWith("data: ")) continue;
    let run: Run;
    try {
      run = membersOf(JSON.parse(line.slice("data: ".length)));
    } catch {
      throw node.stranger();
    }
    if (typeof run.Status !== "string") throw node.stranger();
    yield run;
  }
}

function outcomeOf({ Status, Response, Fault }: Run): unknown {
  if (Status === "succeeded") return Response;
  const { subcode, reason } = membersOf(Fault);
  throw new Refused(`${String(subcode)}: ${String(reason)}`, 200, membersOf(Fault));
}

/** Shows a run's progress, and gives its response. With `ownsRun`, Ctrl-C cancels the run. */
async function follow(stream: IncomingMessage, node: RemoteNode, ownsRun: boolean): Promise<unknown> {
  const display = new ProgressDisplay();
  let path: string | undefined;
  // The stream then ends with the cancellation, which shows that the node has heard. To hang up cancels the run too.
  const cancel = (): void => {
    if (path === undefined) stream.destroy();
    else node.ask(path, { method: "DELETE" }).catch(() => stream.destroy());
  };
  if (ownsRun) process.once("SIGINT", cancel);
  try {
    for await (const run of runsIn(stream, node)) {
      path = node.pathOf(String(run.Url));
      if (run.Status !== "running") return outcomeOf(run);
      if (run.Progress !== undefined) display.show(run.Progress, run.Fraction);
    }
  } catch (error) {
    if (!(error instanceof Unreachable)) throw error;
    const fate = ownsRun ? "The node cancels the action when it notices." : "The action may still be running.";
    throw new Unreachable(`${error.message} ${fate}`, { cause: error });
  } finally {
    process.off("SIGINT", cancel);
    display.clear();
  }
  throw node.stranger();
}

/** Sends a request and gives its answer. An action shows its progress meanwhile, unless it is detached. */
export async function callOperation({ node, path }: Address, request: Request): Promise<unknown> {
  const answer = await node.askOrStream(path, request, EITHER);
  return answer instanceof IncomingMessage ? follow(answer, node, true) : answer;
}

/** The runs that the user means: the one with `id`, or else those under way. */
async function chosenRuns({ node, path }: Address, action: string, id: string | undefined): Promise<Run[]> {
  const listing = await node.ask(`${path}/${action}`).catch((error: unknown) => {
    throw error instanceof Refused && error.status === 405 ? new UsageError(`${path} ${action} is no action.`) : error;
  });
  const { Runs } = membersOf(listing);
  if (!Array.isArray(Runs)) throw node.stranger();
  const runs = Runs.map(membersOf).filter(({ Id, Status }) => (id === undefined ? Status === "running" : Id === id));
  if (runs.length > 0) return runs;
  throw new Error(id === undefined ? `${path} ${action} is not running.` : `${path} ${action} has no run ${id}.`);
}

/** Follows a run that another client has started, and gives its response. Ctrl-C leaves it running. */
export async function followRun(address: Address, action: string, id: string | undefined): Promise<unknown> {
  const runs = await chosenRuns(address, action, id);
  if (runs.length > 1) {
    throw new UsageError(`${action} has several runs. Choose one with --run: ${runs.map(({ Id }) => Id).join(", ")}`);
  }
  return follow(await address.node.subscribe(address.node.pathOf(String(runs[0]!.Url)), {}), address.node, false);
}

/** Cancels the runs, and gives them as they then are. */
export async function cancelRuns(address: Address, action: string, id: string | undefined): Promise<unknown> {
  const runs = await chosenRuns(address, action, id);
  return {
    Runs: await Promise.all(
      runs.map(({ Url }) => address.node.ask(address.node.pathOf(String(Url)), { method: "DELETE" })),
    ),
  };
}
