import { Deadline } from "../../call/deadline.js";
import type { Instance } from "../instance.js";
import type { Runtime } from "../runtime.js";
import { requestFailSafe } from "./fail-safe.js";

/**
 * Stops each instance as soon as all of its dependants have stopped. A dependency cycle is broken at its newest member.
 */
export function stopInOrder(runtime: Runtime, instances: Instance[], deadline: Deadline): Promise<void> {
  const users = new Map(instances.map((instance) => [instance, 0]));
  const usedBy = (instance: Instance): Instance[] =>
    [...(instance.uses ?? [])]
      .flatMap((path) => runtime.registry.at(path)?.instance ?? [])
      .filter((used) => used !== instance && users.has(used));
  const needs = new Map(instances.map((instance) => [instance, usedBy(instance)]));
  for (const used of [...needs.values()].flat()) users.set(used, users.get(used)! + 1);

  return new Promise((resolve) => {
    const notBegun = [...instances];
    let stopping = 0;
    const begin = (instance: Instance): void => {
      users.delete(instance);
      stopping++;
      void instance.stop(deadline).then(() => {
        stopping--;
        for (const used of needs.get(instance)!) {
          const count = users.get(used);
          if (count === 1) begin(used);
          else if (count !== undefined) users.set(used, count - 1);
        }
        breakCycleOrFinish();
      });
    };
    const breakCycleOrFinish = (): void => {
      while (stopping === 0) {
        const newest = notBegun.pop();
        if (newest === undefined) return resolve();
        if (users.has(newest)) begin(newest);
      }
    };
    for (const instance of instances.toReversed()) if (users.get(instance) === 0) begin(instance);
    breakCycleOrFinish();
  });
}

/** Stops every service: dependants before their partners, and the permanent ones, which serve the rest, last. */
export async function shutDown(runtime: Runtime, timeout: number): Promise<void> {
  const deadline = new Deadline(runtime.clock, timeout);
  const { instances } = runtime.registry;
  // A drive stops only after its pilots, which may take seconds, and its motors must not run for that long.
  for (const instance of instances) requestFailSafe(instance);
  // A drop that is under way has a longer deadline of its own.
  for (const instance of instances) instance.teardown?.deadline.limitTo(deadline);
  const ordinary = [...instances].filter((instance) => !instance.definition.options.permanent);
  await stopInOrder(runtime, ordinary, deadline);
  await stopInOrder(runtime, [...instances], deadline);
  deadline.cancel();
}
