import { expect, test } from "vitest";
import { eventually } from "../support.js";
import { served } from "./support.js";

/** Each message of an event stream, read only when asked for. */
async function* messages(response: Response) {
  let pending = "";
  for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
    const parts = (pending + text).split("\n\n");
    pending = parts.pop()!;
    for (const part of parts.filter((part) => part !== ":")) {
      yield { event: /^event: (.*)/m.exec(part)?.[1], ...JSON.parse(/^data: (.*)/m.exec(part)![1]!) };
    }
  }
}

const subscribe = async (url: string) => messages(await fetch(url, { headers: { accept: "text/event-stream" } }));

test("a stream gives the state, then each change in order, and ends when the service is dropped", async () => {
  const { url, rover } = await served();
  const stream = await subscribe(`${url}/rover`);
  await rover.addCount({ By: 2 });
  await rover.rename({ Name: "two\n\ndata: lines" });
  await rover.drop();
  const heard = [];
  for await (const message of stream) heard.push(message);
  expect(heard).toMatchObject([
    { op: "replace", body: { Count: 0 } },
    { op: "addCount", body: { By: 2 }, seq: heard[0].seq + 1 },
    { op: "rename", body: { Name: "two\n\ndata: lines" }, seq: heard[0].seq + 2 },
    { event: "end" },
  ]);
});

test("operations filters the changes, and count ends the stream", async () => {
  const { url, rover } = await served();
  const stream = await subscribe(`${url}/rover?operations=RENAME&count=1`);
  await rover.addCount();
  await rover.rename({ Name: "A" });
  const heard = [];
  for await (const { op, event } of stream) heard.push(op ?? event);
  expect(heard).toEqual(["replace", "rename", "end"]);
});

test.each(["operations=renam", "count=many", "cont=1"])(
  "a subscription with %s gets an ordinary fault",
  async (query) => {
    const { http } = await served();
    const { status, json } = await http("GET", `/rover?format=events&${query}`);
    expect([status < 500 && status >= 400, json.code]).toEqual([true, "Sender"]);
  },
);

test("a client that stops reading slows nobody, and then hears of a gap and the present state", async () => {
  const { url, rover } = await served();
  const stream = await subscribe(`${url}/rover?buffer=4`);
  const filler = "x".repeat(100_000);
  for (let i = 0; i < 200; i++) await rover.rename({ Name: filler });
  await rover.rename({ Name: "last" });
  const heard = [];
  for await (const { op, body } of stream) {
    heard.push(op);
    if (body?.Name === "last") break;
  }
  expect(heard.length).toBeLessThan(200);
  expect(heard[heard.indexOf("gap") + 1]).toBe("replace");
  expect(heard).toContain("gap");
});

test("a client that hangs up leaves no subscription", async () => {
  const { url, node } = await served();
  const stream = await subscribe(`${url}/rover`);
  await stream.next();
  const { announcer } = node.runtime.registry.at("/rover")!.instance;
  expect(announcer!.hasSubscribers).toBe(true);
  await stream.return();
  await eventually(() => expect(announcer!.hasSubscribers).toBe(false));
});

test("closing the server ends a stream with a fault", async () => {
  const { url, server } = await served();
  const stream = await subscribe(`${url}/rover`);
  await stream.next();
  await server.close();
  expect((await stream.next()).value).toMatchObject({ event: "fault", subcode: "DestinationUnreachable" });
});
