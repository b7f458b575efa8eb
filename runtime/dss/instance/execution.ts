/**
 * Runs an admitted call's handler and sends the response. This is the hot path, so it allocates as little as it can,
 * and keeps the rarer cases in functions of their own, which lets V8 inline the rest.
 */
import type { Call } from "../call/call.js";
import { asFault, Fault, messageOf } from "../contract/fault.js";
import { jobOf, type Mailbox } from "../queue/mailbox.js";
import type { Incarnation } from "./incarnation.js";
import { saveAfterFailure, saveAfterTask } from "./persistence.js";
import { readableCopy } from "./state/broken-state.js";
import { withoutSecrets } from "./state/secrets.js";
import { TaskSelf } from "./task-self.js";

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === "object" && value !== null && typeof (value as PromiseLike<unknown>).then === "function";

const mailboxOf = (call: Call): Mailbox => call.owner as Mailbox;

/** Whether the call is a request whose handler may change the state. */
function mayChangeState(call: Call): boolean {
  const { operation } = jobOf(call);
  return operation !== undefined && (call.exclusive || operation.changesState);
}

export function execute(incarnation: Incarnation, call: Call): void {
  const { instance } = incarnation;
  const job = jobOf(call);
  const self = new TaskSelf(incarnation, call);
  let result: unknown;
  try {
    if (instance.announcer !== undefined || !call.exclusive || instance.events.active) prepareAnnouncement(self, call);
    result = job.run(self, call.body);
  } catch (error) {
    return fail(self, call, error);
  }
  if (isThenable(result)) awaitResult(self, call, result);
  else succeed(self, call, result);
}

function prepareAnnouncement(self: TaskSelf, call: Call): void {
  const { instance } = self.incarnation;
  const job = jobOf(call);
  // The body is copied for subscribers. Only an exclusive task may skip the copy, because no new subscription can
  // begin while it runs.
  if (
    job.announces === "request" &&
    (instance.announcer?.hasSubscribers || !call.exclusive || instance.events.active)
  ) {
    self.announcement = job.operation!.request.publicCopy(call.body);
  }
  if (instance.announcer?.hasSubscribers && mayChangeState(call)) self.baseline = instance.announcer.baseline();
}

function awaitResult(self: TaskSelf, call: Call, result: PromiseLike<unknown>): void {
  const { incarnation } = self;
  const { lockTimeout } = incarnation.instance.definition.options;
  mailboxOf(call).track(call);
  if (lockTimeout !== undefined) limitLock(self, call, lockTimeout);
  incarnation.tasks++;
  Promise.resolve(result).then(
    (value) => (succeed(self, call, value), incarnation.endTask()),
    (error: unknown) => (fail(self, call, error), incarnation.endTask()),
  );
}

/** Restarts the service if the task holds the lock for too long. A start has a timeout of its own. */
function limitLock(self: TaskSelf, call: Call, ms: number): void {
  const { incarnation, deferred } = self;
  const { instance } = incarnation;
  const { name, behavior } = jobOf(call);
  const holdsLock = call.stage === "running" && behavior !== "independent" && deferred === undefined;
  if (!holdsLock || !incarnation.hasStarted || incarnation.ended !== undefined) return;
  const reason = `it held the lock for longer than the lockTimeout of ${ms / 1000} s`;
  const expire = (): void => instance.fail(incarnation, name, new Fault("ResponseTimeout", reason));
  self.lockTimer = incarnation.own(instance.environment.setTimer(ms, expire, { kind: "lockTimeout", ms }));
}

function emitChange({ incarnation, announcement: body }: TaskSelf, call: Call): void {
  const { announces, name, operation } = jobOf(call);
  if (announces === "state") incarnation.instance.events.announce(incarnation.instance, call);
  else if (body !== undefined)
    incarnation.instance.events.announce(incarnation.instance, call, { op: name, body, shape: operation!.request });
}

/**
 * Brings the store and the subscribers up to date with whatever a failed request changed. Nothing is rolled back, since
 * hardware may have acted on the change.
 */
function reconcile(self: TaskSelf, call: Call, holdsLock: boolean): void {
  const { incarnation } = self;
  const { instance } = incarnation;
  if (!mayChangeState(call) || incarnation.ended !== undefined || !instance.runtime.isScoped) return;
  if (instance.savesOnChange) self.saving = saveAfterFailure(incarnation, holdsLock) ?? self.saving;
  if (instance.announcer?.hasSubscribers) instance.announcer.afterFailure(self.baseline, holdsLock);
}

/** Saves and announces what the task changed, then releases the lock. Repeated calls do nothing. */
export function release(self: TaskSelf, succeeded: boolean): void {
  const { call, incarnation } = self;
  if (call?.stage !== "running") return;
  const { instance } = incarnation;
  self.lockTimer?.cancel();
  if (!succeeded || instance.announcer !== undefined || instance.savesOnChange || instance.events.active) {
    publish(self, call, succeeded);
  }
  mailboxOf(call).release(call);
}

function publish(self: TaskSelf, call: Call, succeeded: boolean): void {
  const { incarnation } = self;
  const { instance } = incarnation;
  const job = jobOf(call);
  // After a restart, the subscribers follow the next incarnation.
  const announcer = incarnation === instance.incarnation ? instance.announcer : undefined;
  if (!succeeded && call.exclusive && job.operation === undefined) incarnation.isTorn = true;
  if (instance.events.active && succeeded) emitChange(self, call);
  if (announcer === undefined && !instance.savesOnChange) return;
  try {
    if (succeeded && instance.savesOnChange && (call.exclusive || job.operation?.changesState)) {
      if (!(incarnation.isTorn && incarnation.ended !== undefined)) self.saving = saveAfterTask(incarnation, job);
    } else if (instance.savesOnChange) self.saving = instance.saver!.beforeReading;
    if (!succeeded) reconcile(self, call, call.exclusive);
    else if (announcer?.hasSubscribers) {
      if (job.announces === "state") announcer.wholeState(true);
      else if (self.announcement !== undefined) announcer.change(job.name, self.announcement);
    }
    if (call.exclusive) announcer?.commit();
  } catch (error) {
    const reason = `${job.name} left a state that cannot be saved or announced: ${messageOf(error)}`;
    instance.log.error(reason, error);
    call.fail(new Fault("OperationFailed", reason));
  }
}

function succeed(self: TaskSelf, call: Call, result: unknown): void {
  const { deferred } = self;
  if (deferred !== undefined && result === undefined) {
    self.deferred = undefined;
    return awaitResult(self, call, deferred);
  }
  const { operation } = jobOf(call);
  const wasReleased = call.stage !== "running";
  release(self, true);
  let response: unknown;
  if (operation?.response !== undefined) {
    try {
      if (operation.verb === "get") response = readableCopy(self.incarnation.instance, operation.response, result);
      else {
        const problem = operation.response.check(result);
        if (problem !== undefined) throw new TypeError(`The response is not valid: ${problem}`);
        response = operation.response.publicCopy(result);
      }
    } catch (error) {
      return wasReleased ? fail(self, call, error) : sendFault(self, call, error);
    }
  }
  mailboxOf(call).forget(call);
  if (self.saving === undefined || operation === undefined) call.succeed(response);
  else answerOnceSaved(self.saving, call, response);
}

function answerOnceSaved(saving: Promise<void>, call: Call, response: unknown): void {
  saving.then(
    () => call.succeed(response),
    (error: unknown) => call.fail(asFault(error)),
  );
}

function fail(self: TaskSelf, call: Call, error: unknown): void {
  if (call.stage === "running") release(self, false);
  else reconcile(self, call, false);
  sendFault(self, call, error);
}

function sendFault(self: TaskSelf, call: Call, error: unknown): void {
  const { instance } = self.incarnation;
  mailboxOf(call).forget(call);
  error = withoutSecrets(instance, error, call);
  // A fault is an answer that the handler chose. Anything else is a bug, and its author needs the stack.
  const isBug = !(error instanceof Fault) && !(call.settled && (error as Error | undefined)?.name === "AbortError");
  if (isBug && jobOf(call).operation !== undefined) {
    self.log.error(`${jobOf(call).name} failed: ${messageOf(error)}`, error);
  }
  // A fault, such as DuplicateEntry, also reveals the state, so it waits for pending saves to a shared store.
  const shared = jobOf(call).operation && instance.saver?.beforeReading;
  const own = jobOf(call).operation && instance.runtime.isScoped ? self.saving : undefined;
  const send = (): void => call.fail(asFault(error));
  // The caller hears of the handler's failure even if the save fails too. The saver reports its own.
  const saving = own && shared ? Promise.allSettled([own, shared]) : (own ?? shared);
  if (saving === undefined) send();
  else void saving.then(send, send);
}
