/** A run of an action as HTTP shows it. */
import { toJson } from "../../data/json.js";
import { t } from "../../data/t.js";
import { declarationOf, type Type } from "../../data/type.js";
import type { AnyStruct } from "../../dss/contract/any-struct.js";
import type { Operation } from "../../dss/contract/operation.js";
import { RUN_STATUSES, type Run } from "../../dss/instance/actions/runs.js";
import type { Exchange } from "../exchange.js";
import { basePathOf } from "../proxy/links.js";

const RunStatus = t.enum("RunStatus", RUN_STATUSES);
const RunFault = t.struct("RunFault", { code: t.string(), subcode: t.string(), reason: t.string() });
const types = new WeakMap<Operation, AnyStruct>();

/** The type of an action's runs. */
export function runType(operation: Operation): AnyStruct {
  const { progress, response } = operation;
  let type = types.get(operation);
  if (type === undefined) {
    type = t.struct("Run", {
      Id: t.string(),
      Url: t.string({ description: "The path to GET, to follow as server-sent events, and to DELETE." }),
      Status: RunStatus,
      Detached: t.bool({ description: "Whether it goes on without its caller." }),
      StartedAt: t.dateTime(),
      Fraction: t.optional(t.double(), { description: "How far it is, from 0 to 1, if its progress tells." }),
      ...(progress && { Progress: t.optional(progress.type, { description: "The newest report." }) }),
      ...(response && { Response: t.optional(response.type) }),
      Fault: t.optional(RunFault),
    });
    types.set(operation, type);
  }
  return type;
}

/** What a report says of how far the work is: `Done` of `Total`, `Percent`, `Fraction`, or `Done` of its maximum. */
function fractionOf(type: Type, report: unknown): number | undefined {
  const { Done, Total, Percent, Fraction } = report as Record<string, unknown>;
  const done = (declarationOf(type) as { fields?: Record<string, { maximum?: unknown }> }).fields?.Done;
  const pairs = [
    [Done, Total],
    [Percent, 100],
    [Fraction, 1],
    [Done, done?.maximum],
  ];
  const isNumber = (value: unknown): boolean => typeof value === "number" || typeof value === "bigint";
  const pair = pairs.find((each) => each.every(isNumber));
  const fraction = pair && Number(pair[0]) / Number(pair[1]);
  return Number.isFinite(fraction) ? Math.min(1, Math.max(0, fraction!)) : undefined;
}

/** The path of a run, below that of its action. */
export const runPath = ({ port }: Exchange, { name }: Operation, { id }: Run): string => `${port.path}/${name}/${id}`;

/** The run as JSON text. Only a caller who may request the action is shown its response. */
export function runJson(exchange: Exchange, operation: Operation, run: Run): string {
  return toJson(runType(operation), {
    Id: run.id,
    Url: basePathOf(exchange.request) + runPath(exchange, operation, run),
    Status: run.status,
    Detached: run.isDetached,
    StartedAt: run.startedAt,
    Fraction: run.progress === undefined ? undefined : fractionOf(operation.progress!.type, run.progress),
    Progress: run.progress,
    Response: exchange.may(operation.verb) ? run.response : undefined,
    Fault: run.fault?.toJSON(),
  });
}
