/**
 * Keeps a service's secrets out of free text, where no declaration marks them: its log entries and its faults. A library
 * that cannot connect often quotes the URL that it was given.
 */
import { atPath } from "../../../data/error.js";
import { MASK } from "../../../data/fields/mask.js";
import { holdsSecrets } from "../../../data/fields/options.js";
import { pathOfMask, scrub, secretsIn } from "../../../data/fields/secrets.js";
import type { Call } from "../../call/call.js";
import { Fault } from "../../contract/fault.js";
import type { Shape } from "../../contract/operation.js";
import { MERGE } from "../../contract/standard.js";
import type { LogSink } from "../../service/log.js";
import type { Instance } from "../instance.js";

const MAX_CAUSES = 5;
const MAX_RECENT = 32;

/** The secrets of each service's latest requests, oldest first. A handler may pass them on to tasks of its own. */
const recentSecrets = new WeakMap<Instance, readonly string[]>();

/** Keeps a request's secrets out of what the service's timers, updates and other tasks write later. */
export function rememberSecrets(instance: Instance, request: Shape, body: unknown): void {
  const secrets = secretsIn(request.type, body);
  const others = recentSecrets.get(instance)?.filter((secret) => !secrets.includes(secret)) ?? [];
  recentSecrets.set(instance, [...others, ...secrets].slice(-MAX_RECENT));
}

/** The secrets of the service's state, of its latest requests, and of the request that it is handling. */
function secretsOf(instance: Instance, call: Call | undefined): string[] {
  const { definition, incarnation } = instance;
  const known = [...secretsIn(definition.contract.state, incarnation?.state), ...(recentSecrets.get(instance) ?? [])];
  if (call?.operation?.request === undefined) return known;
  if (call.operation.name !== MERGE) return [...known, ...secretsIn(call.operation.request.type, call.body)];
  try {
    const fields: unknown = JSON.parse((call.body as { Json: string }).Json);
    return [...known, ...definition.facets.flatMap(({ ownType }) => secretsIn(ownType, fields))];
  } catch {
    // No handler has seen text that is not JSON.
    return known;
  }
}

/** The error itself if it quotes no secret, and otherwise a copy that does not. */
function scrubbed(error: unknown, secrets: readonly string[], depth = 0): unknown {
  if (secrets.length === 0) return error;
  if (typeof error === "string") return scrub(error, secrets);
  if (!(error instanceof Error)) return error;
  const message = scrub(String(error.message), secrets);
  const stack = error.stack && scrub(String(error.stack), secrets);
  const cause = depth < MAX_CAUSES ? scrubbed(error.cause, secrets, depth + 1) : undefined;
  if (message === error.message && stack === error.stack && cause === error.cause) return error;
  if (error instanceof Fault)
    return Object.assign(new Fault(error.subcode, message, { code: error.code, cause }), { stack });
  return Object.assign(new Error(message, { cause }), { name: error.name, stack });
}

/** What a task of the service has thrown, fit to be shown to others. */
export const withoutSecrets = (instance: Instance, error: unknown, call?: Call): unknown =>
  instance.definition.hasSecrets ? scrubbed(error, secretsOf(instance, call)) : error;

/** The node's log as the service writes to it. */
export function logSinkOf(instance: Instance, call?: Call): LogSink {
  const { log } = instance.runtime.host;
  if (!instance.definition.hasSecrets) return log;
  return (entry) => {
    const secrets = secretsOf(instance, call);
    log({ ...entry, message: scrub(entry.message, secrets), error: scrubbed(entry.error, secrets) });
  };
}

/** Only a replace knows which secret a mask stands for. A handler would store the stars in its place. */
export function refuseMasks({ runtime }: Instance, request: Shape, body: unknown): void {
  const path = holdsSecrets(request.type) && !runtime.takesMasks ? pathOfMask(request.type, body) : undefined;
  if (path === undefined) return;
  const problem = `${MASK} keeps a secret only in the state; send this operation the secret itself`;
  throw new Fault("MessageNotSupported", atPath(path, problem));
}
