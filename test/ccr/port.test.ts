import { gather, joinItems, Port, PortFullError, PortSet, receive } from "dsshost/ccr";
import { describe, expect, it } from "vitest";
import { drain, fail, post, rig } from "./rig.js";

describe("a port", () => {
  it("gives its items in order, and counts them", () => {
    const port = new Port<number | undefined>();
    post(port, 1, undefined, 3);
    expect(port.itemCount).toBe(3);
    expect(drain(port)).toEqual([1, undefined, 3]);
    expect([port.itemCount, port.test()]).toEqual([0, undefined]);
  });

  it("never runs a handler inside post or activate", async () => {
    const { queue, log, note, settle } = rig();
    const port = new Port<number>();
    port.post(1);
    receive(port, note).repeat().activate(queue);
    port.post(2);
    expect(log).toEqual([]);
    await settle();
    expect(log).toEqual([1, 2]);
  });

  it("keeps the items that a predicate refuses in place", async () => {
    const { queue, log, note, settle } = rig();
    const port = new Port<number>();
    post(port, 1, 2, 3, 4);
    receive(port, note, { when: (n) => n % 2 === 0 })
      .repeat()
      .activate(queue);
    post(port, 5, 6);
    await settle();
    expect(log).toEqual([2, 4, 6]);
    expect(drain(port)).toEqual([1, 3, 5]);
  });

  it("asks a predicate once about each item of a backlog", () => {
    const { queue } = rig();
    const port = new Port<number>();
    let asked = 0;
    for (let n = 0; n < 1000; n++) port.post(n);
    receive(port, { when: (n) => (asked++, n >= 500) })
      .repeat()
      .activate(queue);
    port.post(0);
    expect(asked).toBe(1001);
  });

  it("reports a predicate's error, spares the poster, and keeps the item", async () => {
    const { queue, log, note, errors, settle } = rig();
    const port = new Port<number>();
    receive(port, note, { when: (n) => n !== 1 || fail("odd") })
      .repeat()
      .activate(queue);
    post(port, 1, 2);
    await settle();
    expect([log, drain(port), errors]).toEqual([[2], [1], [new Error("odd")]]);
  });

  it("does not deliver an item that a predicate took for itself", async () => {
    const { queue, log, note, settle } = rig();
    const port = new Port<number>();
    receive(port, note, { when: (n) => n === 2 || port.test() === 1 })
      .repeat()
      .activate(queue);
    post(port, 1, 2);
    await settle();
    expect([log, port.itemCount]).toEqual([[2], 0]);
  });
});

describe("a port with a limit", () => {
  it("refuses to pile up items that nobody receives, and says so", () => {
    const port = new Port<number>({ limit: 2 });
    post(port, 1, 2);
    expect(() => port.post(3)).toThrow(PortFullError);
    expect(() => port.post(3)).toThrow(/limit of 2. No receiver is waiting/);
    expect(drain(port)).toEqual([1, 2]);
  });

  it("counts an item until its handler starts", async () => {
    const { queue, settle, log, note } = rig();
    const port = new Port<number>({ limit: 1 });
    receive(port, note).repeat().activate(queue);
    port.post(1);
    expect(() => port.post(2)).toThrow(/Post more slowly/);
    await settle();
    port.post(3);
    await settle();
    expect(log).toEqual([1, 3]);
  });

  it("can discard its oldest item instead, and counts that", () => {
    const port = new Port<number>({ limit: 2, whenFull: "discardOldest" });
    post(port, 1, 2, 3, 4, 5);
    expect([drain(port), port.discardCount]).toEqual([[4, 5], 3]);
  });

  it("never discards an item that a one-shot receiver has accepted", async () => {
    const port = new Port<number>({ limit: 1, whenFull: "discardOldest" });
    const first = receive(port).wait();
    post(port, 1, 2, 3);
    expect([await first, drain(port)]).toEqual([1, [3]]);
  });

  it("rejects settings that cannot work", () => {
    expect(() => new Port({ limit: 0 })).toThrow(/limit must be a whole number, 1 or more, but is 0/);
    expect(() => new Port({ limit: 1, whenFull: "drop" as any })).toThrow(/"throw" or "discardOldest"/);
    expect(() => new Port({ whenFull: "discardOldest" })).toThrow(/needs a limit/);
    expect(() => joinItems(new Port({ limit: 2 }), 3)).toThrow(/3 items can never end/);
  });
});

describe("a port set", () => {
  const make = () => new PortSet({ success: new Port<number>(), fault: new Port<string>() });

  it("tests its oldest item, whichever port holds it", () => {
    const set = make();
    set.post("fault", "a");
    set.post("success", 1);
    set.ports.fault.post("b");
    expect(set.itemCount).toBe(3);
    expect([set.test(), set.test(), set.test(), set.test()]).toEqual([
      { name: "fault", item: "a" },
      { name: "success", item: 1 },
      { name: "fault", item: "b" },
      undefined,
    ]);
  });

  it("runs handlers in the order of arrival across its ports", async () => {
    const { queue, log, note, settle } = rig();
    const set = make();
    set.post("fault", "a");
    set.post("success", 1);
    set.post("fault", "b");
    set.receive({ success: note, fault: note }).repeat().activate(queue);
    set.post("fault", "c");
    set.post("success", 2);
    await settle();
    expect(log).toEqual(["a", 1, "b", "c", 2]);
  });

  it("is a choice when awaited", async () => {
    const set = make();
    set.post("fault", "no");
    set.post("success", 1);
    expect(await set.receive({ success: (n) => n, fault: (text) => text.toUpperCase() })).toBe("NO");
    expect(set.itemCount).toBe(1);
  });

  it("gathers successes and faults", async () => {
    const set = make();
    post(set.ports.success, 1, 2);
    post(set.ports.fault, "a", "b");
    expect(await gather(set.ports, 3)).toEqual({ successes: [1, 2], faults: ["a"] });
    expect(drain(set.ports.fault)).toEqual(["b"]);
  });

  it("names what is wrong with a post or a handler", () => {
    expect(() => make().post("toString" as any, 1)).toThrow(/No port is named "toString"; there are: success, fault/);
    expect(() => make().receive({ success() {} } as any)).toThrow(/"fault" has no handler/);
    expect(() => receive(make() as any)).toThrow(/ports of a PortSet are in its `ports`/);
  });
});
