/** A start or a restart. It is one exclusive task at the head of the queue, so requests wait for it. */
import { ownTask, type Call } from "../../call/call.js";
import { Fault } from "../../contract/fault.js";
import { createJob } from "../../service/definition.js";
import type { Self } from "../../service/service-types.js";
import type { Incarnation } from "../incarnation.js";
import type { TaskSelf } from "../task-self.js";

const DEFAULT_START_TIMEOUT = 30_000;

async function start(self: TaskSelf, call: Call, before: Promise<unknown> | undefined): Promise<void> {
  const { incarnation } = self;
  const { instance } = incarnation;
  const { options } = instance.definition;
  await before;
  await instance.environment.prepare(incarnation, call);
  if (incarnation.ended !== undefined) throw incarnation.ended;
  if (instance.events.active) instance.events.emit({ type: "prepared", instance });
  incarnation.locals = options.locals?.() ?? {};
  if (options.start === undefined) return;

  const timeout = options.startTimeout ?? DEFAULT_START_TIMEOUT;
  const giveUp = (): void =>
    call.fail(new Fault("ResponseTimeout", `start did not finish within its startTimeout of ${timeout / 1000} s`));
  const timer = incarnation.own(instance.environment.setTimer(timeout, giveUp, { kind: "startTimeout" }));
  try {
    await options.start(self);
  } finally {
    timer.cancel();
  }
}

/** The start holds the lock while it waits for `before`. */
export function queueStart(incarnation: Incarnation, done: (fault?: Fault) => void, before?: Promise<unknown>): Call {
  const call = ownTask(done);
  const run = (self: Self): Promise<void> => start(self as TaskSelf, call, before);
  incarnation.instance.mailbox.accept(call, createJob({ name: "start", behavior: "exclusive", queue: "first", run }));
  return call;
}
