/**
 * Steps 2 to 4 of an incarnation's end, which a restart, a drop and a shutdown share: interrupt, unwind, and `stop`.
 * Nothing here throws, and every step has a deadline.
 */
import type { Call } from "../../call/call.js";
import { Deadline } from "../../call/deadline.js";
import { Fault, messageOf } from "../../contract/fault.js";
import { Incarnation } from "../incarnation.js";
import type { Instance } from "../instance.js";
import { saveIfChanged } from "../persistence.js";
import { relayOf } from "../relay.js";
import { TaskSelf } from "../task-self.js";
import { runStopHook } from "./stop-context.js";

/** How long interrupted tasks get for their `catch` and `finally` blocks. */
export const UNWIND_MS = 500;
/** The time that the `stop` hook gets even after the deadline has passed: motors must still be stopped. */
export const STOP_GRACE_MS = 500;
/** Enough microtasks for a rejection to reach the `finally` of an async function that the runtime did not start. */
const UNWIND_MICROTASKS = 24;

export async function stopAll(instances: Iterable<Instance> | undefined, deadline: Deadline): Promise<void> {
  await Promise.all([...(instances ?? [])].map((instance) => instance.stop(deadline)));
}

/** Step 2. Tasks that hold the lock lose it, and their callers are told. */
export function interrupt(incarnation: Incarnation, reason: Fault): void {
  if (incarnation.instance.mailbox.heldExclusively) incarnation.isTorn = true;
  incarnation.interrupt(reason);
}

async function yieldMicrotasks(): Promise<void> {
  for (let i = 0; i < UNWIND_MICROTASKS; i++) await Promise.resolve();
}

async function untilIdle(incarnation: Incarnation): Promise<void> {
  while (incarnation.tasks > 0) {
    await new Promise<void>((resolve) => (incarnation.onIdle = resolve));
    await yieldMicrotasks();
  }
}

/** Step 3. Waits for the interrupted tasks and for the requests that they make, then seals the incarnation. */
export async function unwind(incarnation: Incarnation): Promise<void> {
  const { environment, runtime, definition } = incarnation.instance;
  if (!runtime.isScoped) return incarnation.seal();
  await yieldMicrotasks();
  // A proxy's tasks only wait for the real service, which unwinds where it runs.
  if (incarnation.tasks > 0 && relayOf(definition.options) === undefined) {
    const deadline = new Deadline(runtime.clock, UNWIND_MS);
    await environment.waitUntil(deadline, untilIdle(incarnation));
    deadline.cancel();
  }
  incarnation.seal();
}

function copyOfState({ instance, state }: Incarnation): unknown {
  try {
    return instance.definition.facets[0]!.state.copy(state);
  } catch {
    // A state that breaks its type cannot be copied, and `stop` must run all the same.
    return state;
  }
}

/** Creates the incarnation of the `stop` hook, which can still send, sleep, save and notify. */
function stopRunOf(ended: Incarnation): Incarnation {
  const { instance, state, locals } = ended;
  const last = (ended.stopRun = Object.assign(new Incarnation(instance), { state, locals, isStopRun: true }));
  // A task that is still running may hold a part of the state, so `stop` gets the copy. Otherwise `stop` gets the
  // original, which the locals may refer to.
  if (instance.definition.options.stop !== undefined && instance.runtime.isScoped)
    (ended.tasks > 0 ? last : ended).state = copyOfState(ended);
  if (instance.incarnation === ended) instance.incarnation = last;
  return last;
}

async function runStop(last: Incarnation, deadline: Deadline, task: Call | undefined): Promise<void> {
  const { instance } = last;
  const { stop } = instance.definition.options;
  if (stop === undefined) return;
  try {
    const hook = (): unknown => stop(new TaskSelf(last, task));
    if (await runStopHook(last, hook, (stopping) => deadline.allows(stopping, STOP_GRACE_MS))) return;
    const unanswered = last.watchdog.outstandingOf(last).map((call) => call.label);
    instance.log.warning(
      `stop did not finish in time${unanswered.length > 0 ? `: it waits for ${unanswered[0]}` : ""}`,
    );
    if (instance.events.active) instance.events.emit({ type: "drained", instance, inTime: false });
  } catch (error) {
    instance.log.error(`stop failed: ${messageOf(error)}`, error);
  }
}

/** Step 4. Runs the `stop` hook of a sealed incarnation, saves if asked to, and drops its child services. */
export async function cleanUp(
  ended: Incarnation,
  deadline: Deadline,
  options: { task?: Call; save: boolean },
): Promise<void> {
  const { instance } = ended;
  const relay = relayOf(instance.definition.options);
  if (relay?.stop !== undefined) await relay.stop(instance, deadline, ended.ended);
  if (ended.hasStarted && (instance.definition.options.stop !== undefined || options.save)) {
    const last = stopRunOf(ended);
    await runStop(last, deadline, options.task);
    try {
      if (options.save) saveIfChanged(last);
    } catch (error) {
      instance.log.error(`The state cannot be saved: ${messageOf(error)}`, error);
    }
    // What `stop` has requested is its last word, so that is not cancelled.
    last.close(new Fault("OperationCancelled", `${instance.path} has stopped`));
    await stopAll(last.children, deadline);
  }
  await stopAll(ended.children, deadline);
}
