import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { eventually, faultOf } from "../support.js";
import halverInWorker, { Halver, halver } from "./services/halver.js";
import { listeningNode, realNode, record } from "./support.js";

describe.each([
  ["over TCP", halver(), "tcpUrl"],
  ["over WebSocket", halver(), "url"],
  ["in a worker", halverInWorker, "tcpUrl"],
] as const)("a service %s", (_, service, which) => {
  async function setUp() {
    const [near, far] = await Promise.all([realNode(), listeningNode()]);
    await far.node.create(service, { path: "/halver" });
    const client = near.client(Halver, `${far[which]}/halver`);
    const feed = record(client.subscribe());
    await eventually(() => expect(feed.heard).toHaveLength(1));
    const { saver } = far.node.runtime.registry.at("/halver")!.instance;
    return { client, feed, saver: saver!, page: `${far.url.replace(/^ws/, "http")}/halver` };
  }

  it("shows a failed handler's change, control characters included, to every reader and in its file", async () => {
    const { client, feed, saver, page } = await setUp();
    const Text = "\x1B[31m\uD800";
    expect((await faultOf(client.noteAndThrow({ Text }))).reason).toBe("refused");
    expect(readFileSync(saver.store.location, "utf8")).toContain(">_x001B_[31m_xD800_</Note>");
    expect((await client.get()).Note).toBe(Text);
    await eventually(() => expect(feed.heard.map(({ body }) => body.Note)).toEqual(["", Text]));
    expect(await (await fetch(`${page}?format=xml`)).text()).toContain(">_x001B_[31m_xD800_</Note>");
  });

  it("is blamed for a broken state by every reader, none of whom disturbs it or its subscriber", async () => {
    const { client, feed, saver, page } = await setUp();
    const words = "state of /halver breaks its own type: Half";
    const blame = { code: "Receiver", reason: expect.stringContaining(words) };
    expect(await faultOf(client.add())).toMatchObject(blame);
    expect(saver.lastFailure).toContain(words);
    expect(await faultOf(client.get())).toMatchObject(blame);
    expect(await record(client.subscribe()).ended).toMatchObject(blame);
    const post = (body: object) =>
      fetch(page, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
    const reads = ["json", "xml", "html", "events"].map((format) => fetch(`${page}?format=${format}`));
    for (const response of await Promise.all([...reads, post({ Note: "unrelated" })])) {
      expect([response.status, await response.text()]).toEqual([500, expect.stringContaining(words)]);
    }
    expect(await client.sum()).toEqual({ Sum: 1 });
    expect(await (await post({ Half: 7 })).json()).toEqual({ Sum: 1, Half: 7, Note: "" });
    expect(saver.lastFailure).toBeUndefined();
    await eventually(() => expect(feed.ops().slice(0, 2)).toEqual(["replace", "add"]));
    await eventually(() => expect(feed.heard.at(-1).body.Half).toBe(7));
  });
});
