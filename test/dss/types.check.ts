// Compiled by test/package/types.test.ts, never run. Each @ts-expect-error is a mistake that must not compile.
import { contract, createNode, offer, op, partner, service, t } from "dsshost";

const Empty = t.struct("Empty", {});
const Lamp = contract({
  id: "http://example.org/2026/12/lamp.html",
  state: t.struct("LampState", { On: t.bool() }),
  operations: { blink: op.update(Empty), burntOut: op.event(t.struct("BurntOut", { Hours: t.int() })) },
});
const Counter = contract({
  id: "http://example.org/2026/12/counter.html",
  state: t.struct("CounterState", {
    Count: t.int(),
    Step: t.int({ default: 1 }),
    Log: t.list(t.int()),
    Lamp: Lamp.state,
  }),
  operations: {
    increment: op.update(t.struct("IncrementRequest", { By: t.int() })),
    peek: op.query(Empty, t.struct("PeekResponse", { Count: t.int() })),
  },
});

const counterService = service(Counter, {
  partners: { Lamp: partner(Lamp, "UseExistingOrCreate"), Spare: partner(Lamp, "UseExisting", { optional: true }) },
  locals: () => ({ ticks: 0 }),
  start(self) {
    self.every(1000, (self) => self.port.post.increment({ By: self.state.Step + self.locals.ticks++ }));
    self.observe(self.partners.Lamp.subscribe(), (self, { op, body }) => {
      if (op === "burntOut") self.state.Count = body.Hours;
    });
    // @ts-expect-error a spawned task is outside the lock
    self.spawn((self) => (self.state.Count = 1));
    // @ts-expect-error an optional partner may be absent
    self.partners.Spare.post.blink();
    // @ts-expect-error no such partner
    void self.partners.Motor;
    // @ts-expect-error the body must fit the operation
    self.notify("increment", { Hours: 1 });
  },
  handlers: {
    async increment(self, { By }) {
      self.state.Count += By;
      await self.partners.Lamp.blink({});
    },
    peek(self) {
      // @ts-expect-error a query is concurrent
      self.state.Count = 1;
      // @ts-expect-error and cannot change what is nested either
      self.state.Log.push(1);
      return { Count: self.state.Count };
    },
  },
});

service(Counter, {
  handlers: {
    increment: {
      behavior: "concurrent",
      // @ts-expect-error declared concurrent
      run: (self) => self.state.Count++,
    },
    peek: { behavior: "exclusive", run: (self) => ({ Count: ++self.state.Count }) },
  },
});

service(Counter, {
  offers: [offer(Lamp, { field: "Lamp", rename: { blink: "flash" } })],
  handlers: {
    increment: { queue: "latest", run: (self, { By }) => (self.state.Count += By) },
    peek: (self) => self.defer(Promise.resolve({ Count: 1 })),
    flash: (self) => self.notify("burntOut", { Hours: 1 }),
  },
});

// @ts-expect-error a handler is missing
service(Counter, { handlers: { increment() {} } });
// @ts-expect-error the offered contract's handler is missing
service(Counter, { offers: [Lamp], handlers: { increment() {}, peek: () => ({ Count: 1 }) } });
// @ts-expect-error the response has a wrong field
service(Counter, { handlers: { increment() {}, peek: () => ({ Total: 1 }) } });

const node = await createNode({ services: [counterService] });
const counter = await node.create(Counter);
export const count: number = (await counter.peek()).Count + (await counter.get()).Step;
// @ts-expect-error a wrong field
await counter.increment({ by: 2 });
// @ts-expect-error the body is required
await counter.increment();
// @ts-expect-error an event cannot be requested
await node.client(Lamp, "/lamp").burntOut({ Hours: 1 });
// @ts-expect-error no such operation to filter by
counter.subscribe({ operations: ["decrement"] });
