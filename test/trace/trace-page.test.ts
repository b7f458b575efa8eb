import { Diagnostics } from "dsshost";
import { describe, expect, test } from "vitest";
import { noChromium, useBrowser } from "../console/browser.js";
import { burner } from "../fixtures/recording/kiln.js";
import { eventually, testNode } from "../support.js";
import { twoNodeShop } from "../record/shop.js";

describe.skipIf(noChromium)("the trace page", () => {
  const open = useBrowser();

  test("draws a request and all that it caused on two nodes, with its times, and then a fault", async () => {
    const { url, farUrl, buy } = await twoNodeShop();
    const page = await open(`${url}/diagnostics#trace`);
    await page.getByText("Tracing is on").waitFor();
    const steps = () =>
      page
        .locator(".sequence [role=listitem]")
        .evaluateAll((all) => all.map((each) => each.getAttribute("aria-label")!));
    const time = String.raw`[\d.]+ [µm]?s`;

    await buy("nail");
    await eventually(async () => expect((await steps()).length).toBe(6));
    const [first, second, ...rest] = await steps();
    expect(first).toMatch(new RegExp(`^outside to /shop: request buy, queued ${time} · ran ${time}$`));
    expect(second).toMatch(
      new RegExp(`^/shop to ${farUrl}/stock: request take, queued ${time} · ran ${time} · link ${time}$`),
    );
    expect(rest.map((each) => each.split(",")[0]).sort()).toEqual([
      "/audit to /audit: request note",
      "/shop to outside: answer",
      `${farUrl}/stock to /audit: notification take`,
      `${farUrl}/stock to /shop: answer`,
    ]);

    await buy("<img src=x>");
    await eventually(async () =>
      expect((await steps()).at(-1)).toBe(
        "/shop to outside: fault UnknownEntry, UnknownEntry: There is no <img src=x>",
      ),
    );
    await page.getByLabel("Which trace").selectOption({ index: 2 });
    await eventually(async () => expect((await steps()).length).toBe(6));
  });
});

test("trace gives what is new since a cursor, what has not finished, and a count of what it could not keep", async () => {
  const { node, clock } = await testNode();
  const heater: any = await node.create(burner);
  const diagnostics = await node.find(Diagnostics);
  const read = async (after?: { Node: string; Next: number }) =>
    (await diagnostics.trace({ Cursors: after ? [{ Node: after.Node, Next: after.Next }] : [] })).Nodes[0]!;
  const first = await read();
  const slow = heater.measure({ Takes: 50 });
  await clock.advance(20);
  const second = await read(first);
  expect(second.Spans).toMatchObject([
    { Service: "/burner", Operation: "measure", Queued: 0, Ran: 20, Finished: false },
  ]);
  await clock.runUntil(slow);
  for (let i = 0; i < 2010; i++) await heater.setHeat({ Value: 1 });
  const third = await read(second);
  expect([third.Spans.length, third.Missed, (await read(third)).Spans.length]).toEqual([2000, 11, 0]);
});
