import fc from "fast-check";
import { expect, it } from "vitest";
import { Fifo } from "../../runtime/ccr/fifo.js";
import { ReadWriteLock } from "../../runtime/ccr/read-write-lock.js";

const runs = { seed: 2026, numRuns: 50 };

it("a fifo behaves as an array does", () => {
  const steps = fc.array(fc.option(fc.nat(), { freq: 3 }), { maxLength: 60, size: "max" });
  const property = fc.property(steps, (items) => {
    const [fifo, model] = [new Fifo<number>(), [] as number[]];
    for (const item of items) {
      if (item === null) expect(fifo.shift()).toBe(model.shift());
      else for (const line of [fifo, model]) line.push(item);
    }
    expect([fifo.toArray(), fifo.peek(), fifo.length]).toEqual([model, model[0], model.length]);
  });
  fc.assert(property, runs);
});

it("a turnstile's line keeps its order through joins at either end and withdrawals", () => {
  const steps = fc.array(fc.tuple(fc.constantFrom("back", "front", "leave"), fc.nat()), { maxLength: 30, size: "max" });
  const property = fc.property(steps, (script) => {
    const [lock, model] = [new ReadWriteLock<any>(), [] as any[]];
    for (const [id, [action, n]] of script.entries()) {
      const waiter = { id, exclusive: false };
      if (action === "back") {
        lock.join(waiter);
        model.push(waiter);
      } else if (action === "front") {
        lock.joinAtFront(waiter);
        model.unshift(waiter);
      } else if (model.length > 0) lock.withdraw(model.splice(n % model.length, 1)[0]);
    }
    expect([...lock.waiting()].map(({ id }) => id)).toEqual(model.map(({ id }) => id));
    expect(lock.length).toBe(model.length);
  });
  fc.assert(property, runs);
});
