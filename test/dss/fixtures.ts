import { contract, op, service, t, type Client, type Contract, type SubscribeOptions } from "dsshost";

export const id = (name: string) => `http://example.org/2026/12/${name}.html`;
export const Empty = t.struct("Empty", {});
export const Wait = t.struct("Wait", { Ms: t.int({ default: 0 }), Tag: t.string({ default: "" }) });

export const Counter = contract({
  id: id("counter"),
  state: t.struct("CounterState", {
    Count: t.int(),
    Step: t.int({ default: 1, minimum: 1 }),
    Tags: t.list(t.string()),
  }),
  operations: {
    increment: op.update(t.struct("IncrementRequest", { By: t.int() })),
    tag: op.insert(t.struct("TagRequest", { Tags: t.list(t.string()) })),
    write: op.update(Wait),
    read: op.query(Wait, t.struct("ReadResponse", { Count: t.int() })),
    explode: op.update(Empty),
  },
});

/** A counter whose slow operations note in `trace` when they begin and end. */
export function counterService(settings = {}, trace: string[] = []) {
  return service(Counter, {
    ...settings,
    handlers: {
      increment: (self, { By }) => (self.state.Count += By),
      tag(self, body) {
        self.state.Tags = body.Tags;
        body.Tags.push("added by the handler");
      },
      async write(self, { Ms, Tag }) {
        trace.push(`+${Tag}`);
        self.state.Count++;
        await self.sleep(Ms);
        self.state.Count++;
        trace.push(`-${Tag}`);
      },
      async read(self, { Ms, Tag }) {
        trace.push(`+${Tag}`);
        await self.sleep(Ms);
        trace.push(`-${Tag}`);
        return { Count: self.state.Count };
      },
      explode() {
        throw new Error("boom");
      },
    },
  });
}

export function listen<C extends Contract>(client: Client<C>, options?: SubscribeOptions) {
  const heard: any[] = [];
  const outcome: { ended?: unknown } = {};
  const subscription = client.subscribe(options as any).subscribe({
    next: (notification) => heard.push(notification),
    error: (error) => (outcome.ended = error),
    complete: () => (outcome.ended = "complete"),
  });
  return { heard, outcome, subscription, ops: () => heard.map(({ op }) => op) };
}
