/** Starts actions, and lists, shows, follows and cancels their runs. */
import { show } from "../../data/error.js";
import { setProgressListener } from "../../dss/call/progress.js";
import { operationsOf } from "../../dss/contract/contract.js";
import { Fault } from "../../dss/contract/fault.js";
import type { Operation } from "../../dss/contract/operation.js";
import { runOf, runsOf, type Run } from "../../dss/instance/actions/runs.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { sendJson } from "../answers.js";
import type { Exchange } from "../exchange.js";
import { linkTo } from "../proxy/links.js";
import { runJson, runPath } from "./run-json.js";
import { streamRun } from "./run-stream.js";

/** The action of a service that has this name in any case, if there is one. */
export const actionNamed = ({ facet }: ServicePort, wanted: string): Operation | undefined =>
  [...operationsOf(facet.contract).values()].find(
    ({ name, verb }) => verb === "action" && name.toLowerCase() === wanted.toLowerCase(),
  );

/** A client that does not know whether an operation is an action names both JSON and events. */
const wantsEvents = ({ format, request }: Exchange): boolean =>
  format === "events" || /text\/event-stream(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(request.headers.accept ?? "");

const wantsDetached = ({ request }: Exchange): boolean =>
  /(^|,)\s*respond-async\s*($|[,;])/i.test(String(request.headers.prefer ?? ""));

/** Whether a request of an action is to be answered with its run, and not with its response alone. */
export const wantsRun = (exchange: Exchange): boolean => wantsDetached(exchange) || wantsEvents(exchange);

/**
 * Requests an action, and answers once the service has accepted it, so that a refusal is an ordinary fault. A detached
 * run belongs to its caller until then.
 */
export async function startRun(exchange: Exchange, operation: Operation, body: unknown): Promise<void> {
  const { reply } = exchange;
  const isDetached = wantsDetached(exchange);
  let run: Run | undefined;
  await new Promise<unknown>((resolve, reject) => {
    const ended = exchange.perform(operation, body, (call) =>
      setProgressListener(call, () => {
        if (run !== undefined) return;
        run = runOf(call)!;
        run.isDetached = isDetached;
        // A stream begins at once, or it would miss the reports that the handler makes before its first wait.
        if (!isDetached) streamRun(exchange, operation, run);
        resolve(undefined);
      }),
    );
    const unaccepted = `${exchange.port.path} ${operation.name} has ended, but the node that ran it knows no actions`;
    ended.then(() => reject(new Fault("OperationFailed", unaccepted)), reject);
  });
  if (!isDetached) return;
  reply.code(202).headers({
    location: linkTo(exchange.request, encodeURI(runPath(exchange, operation, run!))),
    "preference-applied": "respond-async",
  });
  sendJson(reply, runJson(exchange, operation, run!));
}

function runsOfAction({ port }: Exchange, operation: Operation): Run[] {
  const { name } = port.routes.get(operation.name)!;
  return runsOf(port.instance).filter((run) => run.name === name);
}

/** Answers a GET of an action's path with its runs, oldest first. */
export function listRuns(exchange: Exchange, operation: Operation): void {
  const runs = runsOfAction(exchange, operation).sort((a, b) => a.startedAt.getTime() - b.startedAt.getTime());
  sendJson(exchange.reply, `{"Runs":[${runs.map((run) => runJson(exchange, operation, run)).join(",")}]}`);
}

/** Answers a GET or a DELETE of a run's path. */
export function serveRun(exchange: Exchange, operation: Operation, id: string): void {
  const { request, reply, port } = exchange;
  const cancels = request.method === "DELETE";
  if (cancels) exchange.demand(operation.verb);
  const run = runsOfAction(exchange, operation).find((each) => each.id === id);
  if (run === undefined) {
    const advice = `It may have ended. GET ${port.path}/${operation.name} lists the runs.`;
    throw new Fault("UnknownEntry", `${port.path} ${operation.name} has no run ${show(id)}. ${advice}`);
  }
  if (cancels) run.cancel("on request");
  if (!cancels && wantsEvents(exchange)) streamRun(exchange, operation, run);
  else sendJson(reply, runJson(exchange, operation, run));
}
