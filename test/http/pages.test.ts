import { expect, test } from "vitest";
import { BROWSER, FORM_BODY, served } from "./support.js";

const FROM_A_PAGE = { ...BROWSER, ...FORM_BODY };
const MARKUP = `"'></textarea><script>alert(1)</script>`;

test("the directory links to each service, under a policy that allows no inline script", async () => {
  const { http } = await served();
  const { text, headers } = await http("GET", "/directory", undefined, BROWSER);
  expect(text).toContain('<a href="/rover">/rover</a></td><td>A small rover');
  expect(headers["content-security-policy"]).toMatch(/^default-src 'none'/);
  expect(headers["content-security-policy"]).not.toContain("unsafe");
});

test("users' text stays text in a state, a response and a fault", async () => {
  const { http, rover } = await served();
  const Wheels = [{ Name: MARKUP, Radius: 1 }];
  await rover.replace({ ...(await rover.get()), Name: MARKUP, Note: `\n${MARKUP}`, Tags: [MARKUP], Wheels });
  const pages = [
    await http("GET", "/rover", undefined, BROWSER),
    await http("POST", "/rover?operation=echo", `Text=${encodeURIComponent(MARKUP)}`, FROM_A_PAGE),
    await http("POST", "/rover", `Count=${encodeURIComponent(MARKUP)}`, FROM_A_PAGE),
    await http("GET", "/%3Cscript%3Ealert(1)", undefined, BROWSER),
  ];
  for (const { text, headers } of pages) {
    expect(headers["content-type"]).toContain("text/html");
    expect(text).toContain("&#60;script&#62;alert");
    expect(text).not.toContain("<script>alert");
  }
});

test("a form that succeeds leads back to the page, and one that is refused keeps what was typed", async () => {
  const { http, rover } = await served();
  const done = { status: 303, headers: { location: "/rover#done" } };
  expect(await http("POST", "/rover", "Count=3", FROM_A_PAGE)).toMatchObject(done);
  expect(await http("POST", "/rover?operation=addCount", "", FROM_A_PAGE)).toMatchObject(done);
  const { status, text } = await http("POST", "/rover", "Interval=soon&Name=Typed", FROM_A_PAGE);
  expect(status).toBe(400);
  expect(text).toMatch(/role="alert".*Interval: expected a whole number[^]*value="soon"[^]*value="Typed"/);
  expect(await rover.get()).toMatchObject({ Count: 4, Name: "Rover" });
});

test("a page stays small when the state is large", async () => {
  const { http, rover } = await served();
  const Wheels = Array.from({ length: 5000 }, (_, Radius) => ({ Name: "Wheel", Radius }));
  await rover.replace({ ...(await rover.get()), Wheels, Name: "x".repeat(1e6) });
  const { text } = await http("GET", "/rover", undefined, BROWSER);
  expect(text).toContain("The last 200 of 5000");
  expect(text.length).toBeLessThan(40_000);
});

test("a state that cannot be set has no Save button", async () => {
  const { http } = await served();
  expect((await http("GET", "/rover", undefined, BROWSER)).text).toContain(">Save<");
  for (const path of ["/console/output", "/mountpoint", "/contractdirectory"]) {
    const { status, text } = await http("GET", path, undefined, BROWSER);
    expect([status, text.includes(">Save<")]).toEqual([200, false]);
  }
});
