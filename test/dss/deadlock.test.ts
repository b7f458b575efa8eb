import { contract, op, service, t, type ReadingSelf } from "dsshost";
import { describe, expect, it } from "vitest";
import { faultOf, testNode } from "../support.js";
import { Empty, id } from "./fixtures.js";

const Route = t.struct("Route", { Hops: t.list(t.string()), Ms: t.int({ default: 0 }) });
const Relay = contract({
  id: id("relay"),
  state: Empty,
  operations: { write: op.update(Route), read: op.query(Route), later: op.update(Route), tell: op.update(Route) },
});

/** Each hop is "path operation". The request waits for the rest of its route. */
async function pass(self: ReadingSelf<typeof Relay>, { Hops: [hop, ...Hops], Ms }: { Hops: string[]; Ms: number }) {
  if (Ms > 0) await self.sleep(Ms);
  if (hop === undefined) return;
  const [path, operation] = hop.split(" ") as [string, "write" | "drop"];
  const next = self.client(Relay, path);
  await (operation === "drop" ? next.drop() : next[operation]({ Hops }));
}

const relay = service(Relay, {
  handlers: {
    write: pass,
    read: pass,
    later: (self, route) => self.defer(pass(self, route)),
    async tell(self, { Ms }) {
      self.port.post.write({ Hops: [] });
      await self.sleep(Ms);
    },
  },
});

async function setUp() {
  const parts = await testNode();
  const [a, b] = await Promise.all(["/a", "/b", "/c"].map((path) => parts.node.create(relay, { path })));
  return { ...parts, a: a!, b: b! };
}

describe("a wait that can never end faults at once and names everyone", () => {
  it.each([
    [["/a write"], "/a write waits for /a write"],
    [["/a read"], "/a write waits for /a read"],
    [["/b write", "/a write"], "/a write waits for /b write waits for /a write"],
    [["/b read", "/c later", "/a read"], "/a write waits for /b read waits for /c later waits for /a read"],
    [["/a drop"], "/a write waits for /a drop"],
  ])("%j", async (Hops, names) => {
    const { a, clock } = await setUp();
    expect(await faultOf(a.write({ Hops }))).toMatchObject({
      subcode: "Deadlock",
      reason: expect.stringContaining(names),
    });
    expect(clock.elapsed()).toBe(0);
  });

  it("a reader that calls its own writer", async () => {
    const { a } = await setUp();
    expect((await faultOf(a.read({ Hops: ["/a write"] }))).subcode).toBe("Deadlock");
    await a.write({ Hops: [] });
  });

  it("two chains that cross: one faults and the other finishes", async () => {
    const { a, b, clock } = await setUp();
    const crossing = [a.write({ Hops: ["/b write"], Ms: 5 }), b.write({ Hops: ["/a read"], Ms: 7 })];
    const [first, second] = await clock.runUntil(Promise.allSettled(crossing));
    expect(first!.status).toBe("fulfilled");
    expect(second).toMatchObject({
      reason: { subcode: "Deadlock", reason: expect.stringMatching(/\/a write.*\/b write.*\/a read/) },
    });
    expect(clock.elapsed()).toBe(7);
  });
});

describe("what only looks like a deadlock works", () => {
  it("a reader calls a reader of its own service while a writer waits", async () => {
    const { a, clock } = await setUp();
    const order: string[] = [];
    const read = a.read({ Hops: ["/b read", "/a read", "/a read"], Ms: 5 }).then(() => order.push("read"));
    const write = a.write({ Hops: [] }).then(() => order.push("write"));
    await clock.runUntil(Promise.all([read, write]));
    expect(order).toEqual(["read", "write"]);
  });

  it("a deferred call to itself, and a one-way post to itself", async () => {
    const { a, clock, logged } = await setUp();
    await clock.runUntil(Promise.all([a.later({ Hops: ["/a write"] }), a.tell({ Hops: [], Ms: 5 })]));
    await a.get();
    expect(logged("error")).toEqual([]);
  });

  it("many chains that merely queue for one service", async () => {
    const { a, b, clock } = await setUp();
    b.post.write({ Hops: [], Ms: 50 });
    await clock.runUntil(Promise.all(Array.from({ length: 500 }, () => a.read({ Hops: ["/b write"] }))));
    expect(clock.elapsed()).toBe(50);
  });
});
