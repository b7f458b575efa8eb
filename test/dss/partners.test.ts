import { contract, partner, service, t, type Contract, type PartnerPolicy } from "dsshost";
import { describe, expect, it } from "vitest";
import { faultOf, testNode } from "../support.js";
import { Counter, counterService, id } from "./fixtures.js";

const state = t.struct("UserState", { Partner: t.string() });
const [A, B] = [contract({ id: id("a"), state }), contract({ id: id("b"), state })];

const needing = (own: Contract<typeof state>, other: Contract, policy: PartnerPolicy, optional = false) =>
  service(own, {
    multiple: true,
    partners: { Other: partner(other, policy, { optional }) },
    start: (self) => (self.state.Partner = self.partners.Other?.uri ?? "none"),
  });

const setUp = () => testNode({ services: [counterService({ multiple: true })] });
const partnerOf = async (user: Promise<{ get(): Promise<{ Partner: string }> }>) => (await (await user).get()).Partner;

describe("a partner", () => {
  it("with UseExistingOrCreate is created once for all who ask", async () => {
    const { node } = await setUp();
    const user = needing(A, Counter, "UseExistingOrCreate");
    const uris = await Promise.all([1, 2, 3].map(() => partnerOf(node.create(user))));
    expect(new Set(uris)).toEqual(new Set([(await node.find(Counter)).uri]));
  });

  it("with CreateAlways is private, and is dropped with its owner", async () => {
    const { node } = await setUp();
    const existing = await node.create(Counter);
    const user = await node.create(needing(A, Counter, "CreateAlways"));
    const { Partner } = await user.get();
    expect(Partner).toMatch(/^\/counter\/[0-9a-f-]{36}$/);
    expect(Partner).not.toBe(existing.uri);
    expect((await user.lookup()).PartnerList).toEqual([{ Name: "Other", Contract: Counter.id, Service: Partner }]);
    await user.drop();
    expect((await faultOf(node.client(Counter, Partner).get())).subcode).toBe("DestinationUnreachable");
  });

  it.each(["UseExisting", "UseExistingOrCreate"] as const)("with %s warns of all that fit", async (policy) => {
    const { node, logged } = await setUp();
    for (const path of ["/a", "/b", "/c"]) await node.create(Counter, { path });
    expect(await partnerOf(node.create(needing(A, Counter, policy), { partners: { Other: "/b" } }))).toBe("/b");
    await node.create(needing(A, Counter, "CreateAlways")).then((user) => user.drop());
    expect(logged("warning")).toEqual([]);
    expect(await partnerOf(node.create(needing(A, Counter, policy)))).toBe("/a");
    expect(logged("warning")).toEqual([expect.stringMatching(/Other is \/a, but .* \/b, \/c would fit too/)]);
  });

  it("warns once of a second that comes later, but not of a private one or after its own end", async () => {
    const { node, logged } = await setUp();
    await node.create(Counter, { path: "/a" });
    await node.create(needing(A, Counter, "UseExisting"));
    await node.create(needing(A, Counter, "UseExisting")).then((user) => user.drop());
    await node.create(needing(B, Counter, "CreateAlways"));
    expect(logged("warning")).toEqual([]);
    for (const path of ["/b", "/c"]) await node.create(Counter, { path });
    expect(logged("warning")).toEqual([expect.stringMatching(/Other is \/a, but .* and \/b would fit too/)]);
  });

  it("with UseExisting is waited for", async () => {
    const { node, clock } = await setUp();
    const bound = partnerOf(node.create(needing(A, Counter, "UseExisting")));
    await clock.advance(9000);
    expect((await node.create(Counter)).uri).toBe(await bound);
  });

  it("that is missing is named at once and given up after 10 s", async () => {
    const { node, clock, logged } = await setUp();
    const failure = faultOf(node.create(needing(A, Counter, "UseExisting")));
    await clock.advance(250);
    expect(logged("warning")).toEqual([expect.stringMatching(/Other.*counter\.html/)]);
    expect(await clock.runUntil(failure)).toMatchObject({
      subcode: "UnknownEntry",
      reason: expect.stringMatching(/Other.*counter/),
    });
    expect(clock.elapsed()).toBe(10_000);
    expect(node.runtime.registry.listed(A.id)).toEqual([]);
  });

  it("with UsePartnerListEntry must be named, and must fit", async () => {
    const { node } = await setUp();
    const counter = await node.create(Counter);
    const user = needing(A, Counter, "UsePartnerListEntry");
    expect((await faultOf(node.create(user))).reason).toMatch(/Partner Other: nothing names it/);
    expect((await faultOf(node.create(user, { partners: { Other: "/directory" } }))).reason).toMatch(/does not offer/);
    expect(await partnerOf(node.create(user, { partners: { Other: counter } }))).toBe(counter.uri);
  });

  it.each(["UseExisting", "UsePartnerListEntry"] as const)(
    "that is optional under %s delays nobody",
    async (policy) => {
      const { node } = await setUp();
      expect(await partnerOf(node.create(needing(A, Counter, policy, true)))).toBe("none");
    },
  );

  it("that fails to start fails its dependant with the cause", async () => {
    const start = () => Promise.reject(new Error("no such device"));
    const { node } = await testNode({ services: [counterService({ start })] });
    const { reason } = await faultOf(node.create(needing(A, Counter, "UseExistingOrCreate")));
    expect(reason).toMatch(/Partner Other: \/counter failed to start: no such device/);
  });

  it("can be found at run time, each exactly once, whether it came before or after", async () => {
    const { node, clock } = await setUp();
    const seen: string[] = [];
    const watcher = service(B, {
      start: (self) => self.observe(self.discover(Counter), (_, { type, uri }) => seen.push(`${type} ${uri}`)),
    });
    const early = await node.create(Counter, { path: "/early" });
    await Promise.all([
      node.create(Counter, { path: "/racing" }),
      node.create(watcher),
      node.create(Counter, { path: "/late" }),
    ]);
    await clock.advance(0);
    await early.drop();
    await clock.advance(0);
    expect(seen.toSorted()).toEqual(["found /early", "found /late", "found /racing", "lost /early"]);
  });
});

describe("a cycle of starts", () => {
  it.each(["UseExistingOrCreate", "CreateAlways"] as const)("under %s faults with Deadlock at once", async (policy) => {
    const { node } = await testNode({ services: [needing(A, B, policy), needing(B, A, policy)] });
    const { subcode, reason } = await faultOf(node.create(A));
    expect(subcode).toBe("Deadlock");
    expect(reason).toMatch(/Deadlock:.*\/a.*\/b|Deadlock:.*\/b.*\/a/);
  });

  it("under UseExisting faults both", async () => {
    const { node } = await testNode();
    const users = [needing(A, B, "UseExisting"), needing(B, A, "UseExisting")];
    const faults = await Promise.all(users.map((user) => faultOf(node.create(user))));
    expect(faults.map((fault) => fault.subcode)).toEqual(["Deadlock", "Deadlock"]);
  });

  it("is broken at an optional partner", async () => {
    const { node } = await testNode();
    const users = [needing(A, B, "UseExisting", true), needing(B, A, "UseExisting")];
    const bound = await Promise.all(users.map((user) => partnerOf(node.create(user))));
    expect(bound).toEqual(["none", expect.stringMatching(/^\/a\//)]);
  });

  it("is bound when the services name each other", async () => {
    const { node } = await testNode();
    const a = node.create(needing(A, B, "UseExisting"), { path: "/a", partners: { Other: "/b" } });
    const b = node.create(needing(B, A, "UseExisting"), { path: "/b", partners: { Other: "/a" } });
    expect([await partnerOf(a), await partnerOf(b)]).toEqual(["/b", "/a"]);
  });

  it("of one service that asks itself is named", async () => {
    const { node } = await testNode();
    const fault = await faultOf(node.create(service(A, { start: (self) => self.port.get() })));
    expect(fault).toMatchObject({ subcode: "Deadlock", reason: expect.stringContaining("/a start waits for /a get") });
  });
});
