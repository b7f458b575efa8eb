import { choice, gather, Interleave, join, joinItems, Port, receive, type Cancellable } from "dsshost/ccr";
import fc from "fast-check";
import { expect, it } from "vitest";
import { drain, rig } from "./rig.js";

const runs = { seed: 2026, numRuns: 300 };
const portIndex = fc.nat(2);
const threePorts = () => [new Port<number>(), new Port<number>(), new Port<number>()];

const branch = fc.oneof(
  fc.record({ kind: fc.constant("receive"), port: portIndex, divisor: fc.integer({ min: 1, max: 3 }) }),
  fc.record({ kind: fc.constant("join"), ports: fc.array(portIndex, { minLength: 1, maxLength: 3 }) }),
  fc.record({ kind: fc.constantFrom("items", "gather"), port: portIndex, count: fc.integer({ min: 1, max: 3 }) }),
);

function build(spec: any, ports: Port<number>[], done: (items: number[]) => void) {
  const port = ports[spec.port]!;
  if (spec.kind === "receive") return receive(port, (n) => done([n]), { when: (n) => n % spec.divisor === 0 });
  if (spec.kind === "join")
    return join(
      spec.ports.map((i: number) => ports[i]),
      (items) => done(items as number[]),
    );
  if (spec.kind === "items") return joinItems(port, spec.count, done);
  const results = { success: port, fault: ports[(spec.port + 1) % 3]! };
  return gather(results, spec.count, ({ successes, faults }) => done([...successes, ...faults]));
}

/** Items are numbered in the order of posting, so the model is one sorted list. */
type Item = { n: number; port: number };
function match(spec: any, free: Item[]): Item[] | undefined {
  if (spec.kind === "gather") {
    const first = free.filter(({ port }) => port !== (spec.port + 2) % 3).slice(0, spec.count);
    if (first.length < spec.count) return undefined;
    return [...first.filter(({ port }) => port === spec.port), ...first.filter(({ port }) => port !== spec.port)];
  }
  const found: Item[] = [];
  for (const port of spec.ports ?? Array(spec.count ?? 1).fill(spec.port)) {
    found.push(free.find((item) => item.port === port && item.n % (spec.divisor ?? 1) === 0 && !found.includes(item))!);
  }
  return found.every(Boolean) ? found : undefined;
}

it("choices and joins take what a simple model takes, and cancelling loses nothing", async () => {
  const step = fc.oneof(
    { weight: 6, arbitrary: fc.record({ post: portIndex }) },
    { weight: 2, arbitrary: fc.record({ branches: fc.array(branch, { minLength: 1, maxLength: 3 }) }) },
    fc.record({ branches: fc.tuple(branch), repeat: fc.constant(true) }),
    fc.record({ cancel: fc.nat(3) }),
    fc.record({ run: fc.constant(true) }),
  );
  const property = fc.asyncProperty(fc.array(step, { maxLength: 50, size: "max" }), async (steps: any[]) => {
    const { queue, settle, log, note, errors } = rig();
    const ports = threePorts();
    const arbiters: { id: number; branches: any[]; repeat?: boolean; live: boolean; real: Cancellable }[] = [];
    const expected: unknown[] = [];
    let free: Item[] = [];
    let waiting: { id: number; index: number; items: Item[] }[] = [];

    const fireAll = (candidates: typeof arbiters) => {
      for (const arbiter of candidates) {
        while (arbiter.live) {
          const last = (items: Item[]) => Math.max(...items.map(({ n }) => n));
          const [best] = arbiter.branches
            .map((spec, index) => ({ id: arbiter.id, index, items: match(spec, free)! }))
            .filter(({ items }) => items)
            .sort((a, b) => last(a.items) - last(b.items));
          if (!best) break;
          waiting.push(best);
          free = free.filter((item) => !best.items.includes(item));
          arbiter.live = arbiter.repeat === true;
        }
      }
    };

    for (const [n, step] of [...steps, { run: true }].entries()) {
      if ("post" in step) {
        ports[step.post]!.post(n);
        free.push({ n, port: step.post });
      } else if ("branches" in step) {
        const made = step.branches.map((spec: any, i: number) => build(spec, ports, (items) => note([n, i, items])));
        const real = (step.repeat ? made[0].repeat() : choice(...made)).activate(queue);
        arbiters.push({ ...step, id: n, live: true, real });
      } else if ("cancel" in step) {
        const arbiter = arbiters.at(-1 - step.cancel);
        if (!arbiter) continue;
        arbiter.real.cancel();
        arbiter.live = false;
        free.push(...waiting.filter(({ id }) => id === arbiter.id).flatMap(({ items }) => items));
        free.sort((a, b) => a.n - b.n);
        waiting = waiting.filter(({ id }) => id !== arbiter.id);
      } else {
        await settle();
        expected.push(...waiting.splice(0).map(({ id, index, items }) => [id, index, items.map(({ n }) => n)]));
      }
      fireAll(arbiters);
    }
    const left = ports.map((_, i) => free.filter(({ port }) => port === i).map(({ n }) => n));
    expect([log, ports.map(drain), errors, queue.depth]).toEqual([expected, left, [], 0]);
  });
  await fc.assert(property, runs);
});

it("an interleave starts what a simple reader-writer model starts", async () => {
  const kinds = ["read", "read", "write", "write", "stop"] as const;
  const step = fc.oneof(
    { weight: 20, arbitrary: fc.record({ post: fc.nat(3) }) },
    { weight: 14, arbitrary: fc.record({ finish: fc.nat(3), fails: fc.boolean() }) },
    fc.record({ post: fc.constant(4) }),
    fc.record({ cancel: fc.boolean() }),
  );
  const script = fc.array(step, { maxLength: 40, size: "max" });
  const property = fc.asyncProperty(script, fc.nat(8), async (steps: any[], activateAt) => {
    const { queue, settle, log, errors } = rig();
    const ports = kinds.map(() => new Port<number>());
    const finishers = new Map<number, (fails: boolean) => void>();
    const on = (i: number) =>
      receive(ports[i]!, (n) => {
        log.push(n);
        return new Promise<void>((resolve, reject) => finishers.set(n, (fails) => (fails ? reject(n) : resolve())));
      });
    const interleave = new Interleave({ concurrent: [on(0).repeat()], exclusive: [on(2).repeat()] });
    interleave.combineWith({ concurrent: [on(1).repeat()], exclusive: [on(3).repeat()], teardown: [on(4)] });

    const [line, inside]: [Item[], Item[]] = [[], []];
    const [started, failed]: [number[], number[]] = [[], []];
    let running: Cancellable | undefined;
    let ended = false;
    const reads = ({ port }: Item) => kinds[port] === "read";

    for (const [n, step] of steps.entries()) {
      if (n === activateAt) running = interleave.activate(queue);
      if ("post" in step) {
        ports[step.post]!.post(n);
        line.push({ n, port: step.post });
      } else if ("finish" in step && inside.length > 0) {
        const [done] = inside.splice(step.finish % inside.length, 1);
        finishers.get(done!.n)!(step.fails);
        if (step.fails) failed.push(done!.n);
      } else if (step.cancel && running) {
        running.cancel();
        ended = true;
      }
      while (running && !ended && line[0] && (inside.length === 0 || [...inside, line[0]].every(reads))) {
        const next = line.shift()!;
        inside.push(next);
        started.push(next.n);
        ended = kinds[next.port] === "stop";
      }
      await settle();
      expect(log.join()).toBe(started.join());
    }
    queue.close();
    const left = ports.map((_, i) => line.filter(({ port }) => port === i).map(({ n }) => n));
    expect([ports.map(drain), errors, queue.depth]).toEqual([left, failed, 0]);
  });
  await fc.assert(property, { ...runs, numRuns: 150 });
});
