/** When a service's state is loaded and saved. */
import { holding } from "../../ccr/clock.js";
import { conform } from "../../data/conform.js";
import { defaultValue } from "../../data/defaults.js";
import { equal } from "../../data/equal.js";
import { holdsMaps, holdsSecrets, holdsTransient } from "../../data/fields/options.js";
import type { Type } from "../../data/type.js";
import { ownTask, type Call } from "../call/call.js";
import { Fault, messageOf } from "../contract/fault.js";
import { createJob, type Job } from "../service/definition.js";
import { applyOverrides, undoOf } from "../service/overrides.js";
import type { Incarnation } from "./incarnation.js";
import type { Instance } from "./instance.js";
import { whyUnsavable } from "./state/broken-state.js";

const shapeOf = (instance: Instance) => instance.definition.facets[0]!.state;

function freshState(instance: Instance): unknown {
  const shape = shapeOf(instance);
  const defaults = defaultValue(shape.type) as object;
  if (instance.plan.state === undefined) return defaults;
  const state = { ...defaults, ...instance.plan.state };
  const problem = shape.check(state);
  if (problem !== undefined) throw new Fault("MessageNotSupported", `The initial state is wrong: ${problem}`);
  return shape.copy(state);
}

/** Throws a fault without a cause: the mistake is in the user's file, so a logged stack would not help. */
function refuseFile(error: unknown): never {
  throw new Fault("OperationFailed", messageOf(error));
}

/** A store has no transient fields, and a map that has come from another thread has gained a prototype. */
const completed = (type: Type, loaded: unknown): unknown =>
  holdsTransient(type) || holdsMaps(type) ? conform(type, loaded) : loaded;

export async function loadState(instance: Instance): Promise<unknown> {
  const { saver, definition, runtime } = instance;
  await saver?.settled;
  const loaded = saver && (await holding(runtime.clock, saver.store.load().catch(refuseFile)));
  const { initialState } = definition.options;
  if (loaded === undefined && initialState !== undefined && !initialState.optional && !instance.plan.state) {
    const problem = saver
      ? `${saver.store.location} does not exist. Create it`
      : "none is named. Name one in the manifest";
    throw new Fault("UnknownEntry", `It needs a state file, and ${problem}, or declare initialState as optional.`);
  }
  const { type } = shapeOf(instance);
  const stored = loaded === undefined ? freshState(instance) : completed(type, loaded);
  const overrides = instance.plan.overrides?.(type) ?? [];
  const state = applyOverrides(type, stored, overrides);
  // The overridden values are no part of the live state, so nothing changes them.
  saver?.startFrom(definition.saved.copy(state), undoOf(type, stored, overrides));
  return (instance.firstStart && instance.plan.resumed) ?? state;
}

/** The caller must be sure that no exclusive task is half done. */
export function saveNow(incarnation: Incarnation): Promise<void> {
  const { instance } = incarnation;
  const state = incarnation.currentState();
  const shape = instance.definition.saved;
  if (shape.hasKinds(state) || !instance.runtime.isScoped) return instance.saver!.save(shape.copy(state));
  return instance.saver!.refuse(whyUnsavable(instance, state)!);
}

/** The save that follows a task under `persist: "onChange"`. A change to transient fields alone costs no write. */
export function saveAfterTask(incarnation: Incarnation, { operation }: Job): Promise<void> | undefined {
  const { instance } = incarnation;
  const [saver, { type }] = [instance.saver!, shapeOf(instance)];
  if (!holdsTransient(type) || differs(incarnation, saver.latest)) return saveNow(incarnation);
  // The service's own tasks leave a failed save to the saver's timer.
  if (operation === undefined) return undefined;
  // A replay sees only masks. It could not tell whether a secret has changed, and so whether a save was due.
  const maySetSecret = holdsSecrets(operation.verb === "replace" ? type : operation.request.type);
  return maySetSecret || saver.lastFailure !== undefined ? saveNow(incarnation) : saver.pending;
}

/** Whether the state differs from any of `copies`. A state that breaks its type differs from all. */
function differs(incarnation: Incarnation, ...copies: unknown[]): boolean {
  const shape = incarnation.instance.definition.saved;
  const state = incarnation.currentState();
  return !shape.hasKinds(state) || copies.some((copy) => copy === undefined || !equal(shape.type, copy, state));
}

export function isUnsaved(incarnation: Incarnation): boolean {
  const { saver } = incarnation.instance;
  // A write that is under way may be about to replace the stored state with another.
  return saver !== undefined && differs(incarnation, ...new Set([saver.stored, saver.latest]));
}

/** Saves what a failed request has changed. Returns the save, unless it is already known that none is needed. */
export function saveAfterFailure(incarnation: Incarnation, holdsLock: boolean): Promise<void> | undefined {
  const { instance, mailbox } = incarnation;
  const save = (): Promise<void> | undefined => {
    try {
      return differs(incarnation, instance.saver!.latest) ? saveNow(incarnation) : undefined;
    } catch (error) {
      return instance.saver!.refuse(error);
    }
  };
  if (holdsLock || !mailbox.heldExclusively) return save();
  // The holder of the lock may have saved the change by then, and that write may still be under way.
  return betweenTasks(incarnation, () => save() ?? instance.saver!.settled)[1];
}

export function saveIfChanged(incarnation: Incarnation): void {
  if (isUnsaved(incarnation)) void saveNow(incarnation);
}

/** Queues `save` as a task of its own, and gives its outcome. */
function betweenTasks(incarnation: Incarnation, save: () => Promise<void> | void): [Call, Promise<void>] {
  let call!: Call;
  const saved = new Promise<void>((resolve, reject) => {
    const run = (): void => resolve(incarnation.isSealed ? Promise.reject(incarnation.ended!) : save());
    call = ownTask((fault) => fault && reject(fault));
    incarnation.mailbox.accept(call, createJob({ name: "saveState", behavior: "concurrent", run }));
  });
  saved.catch(() => {});
  return [call, saved];
}

/**
 * Saves once the exclusive task that holds the lock has ended. That task may be the one that awaits the save, through
 * the `self` of another task, so the wait has a deadline. The save stays queued after the deadline.
 */
function saveAfterLock(incarnation: Incarnation): Promise<void> {
  const { instance, mailbox } = incarnation;
  // A holder is tracked from its first `await`. An untracked holder is therefore the code that is running now.
  if (!mailbox.holders.some((holder) => holder.exclusive)) {
    void betweenTasks(incarnation, () => saveIfChanged(incarnation));
    return saveNow(incarnation);
  }
  const [task, saved] = betweenTasks(incarnation, () => (wait.succeed(undefined), saveNow(incarnation)));
  let giveUp: (fault: Fault) => void;
  const wait = ownTask((fault) => fault && giveUp(fault));
  const hint = "If that task awaits this save, it must call saveState on its own self.";
  wait.owner = {
    label: () => `${instance.path} saveState`,
    delay: () => `${mailbox.delay(task)}. ${hint}`,
    abandon() {},
  };
  instance.runtime.watchdog.watch(wait);
  return new Promise((resolve, reject) => {
    giveUp = (fault) => (instance.log.error(fault.reason), reject(fault));
    void saved.then(resolve, reject).finally(() => wait.succeed(undefined));
  });
}

/** `self.saveState()`. Failures are logged, so the promise may be ignored. */
export function saveState(incarnation: Incarnation, task: Call | undefined): Promise<void> {
  const { instance } = incarnation;
  let saving: Promise<void>;
  if (incarnation.isSealed) {
    saving = incarnation.mayRefuse() ? Promise.reject(incarnation.ended!) : new Promise(() => {});
  } else if (instance.saver === undefined) {
    const reason = "saveState() has no file to write. Name one in initialState or in the manifest.";
    instance.log.error(reason);
    saving = Promise.reject(new Fault("OperationFailed", reason));
  } else {
    const holdsLock = task?.exclusive === true && task.stage === "running";
    // During a restart the next incarnation's start holds the lock, which does not guard this incarnation's state.
    const isLocked = incarnation.mailbox.heldExclusively && incarnation === instance.incarnation;
    saving = holdsLock || !isLocked ? saveNow(incarnation) : saveAfterLock(incarnation);
  }
  saving.catch(() => {});
  return saving;
}
