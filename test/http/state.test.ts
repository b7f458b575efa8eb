import { describe, expect, test } from "vitest";
import { FORM_BODY, JSON_BODY, served, XML_BODY } from "./support.js";

describe("reading state", () => {
  test("Accept chooses the format by its q-values, and ?format= overrides it", async () => {
    const { http } = await served();
    const typeOf = async (accept: string, query = "") =>
      (await http("GET", `/rover${query}`, undefined, { accept })).headers["content-type"]!.split(";")[0];
    expect(await typeOf("*/*")).toBe("application/json");
    expect(await typeOf("image/png")).toBe("application/json");
    expect(await typeOf("text/xml; charset=utf-8")).toBe("application/xml");
    expect(await typeOf("application/json;q=0.5, application/xml")).toBe("application/xml");
    expect(await typeOf("application/xml;q=0, text/html;q=0.1, */*;q=0.2")).toBe("application/json");
    expect(await typeOf("text/html", "?format=XML")).toBe("application/xml");
    expect((await http("GET", "/rover?format=yaml")).json.reason).toContain('not "yaml"');
  });

  test("a path is found in any case and with a final slash, and / leads to the directory", async () => {
    const { http, url } = await served();
    expect((await http("GET", "/ROVER/")).json).toMatchObject({ Interval: 1000, Odometer: "0" });
    const directory: any = await (await fetch(url)).json();
    expect(directory.RecordList).toContainEqual({
      Contract: expect.stringContaining("rover"),
      Service: `${url}/rover`,
    });
  });

  test("HEAD gives the headers of GET and no body", async () => {
    const { http } = await served();
    const [head, get] = [await http("HEAD", "/rover"), await http("GET", "/rover")];
    expect(head.text).toBe("");
    expect(head.headers).toMatchObject({ etag: get.headers.etag, "content-length": String(get.text.length) });
  });

  test("If-None-Match gives 304 until the state changes, and only for the same format", async () => {
    const { http, rover } = await served();
    const cached = { "if-none-match": `"other", W/${(await http("GET", "/rover")).headers.etag}` };
    expect(await http("GET", "/rover", undefined, cached)).toMatchObject({ status: 304, text: "" });
    expect((await http("GET", "/rover?format=xml", undefined, cached)).status).toBe(200);
    await rover.addCount();
    expect((await http("GET", "/rover", undefined, cached)).status).toBe(200);
  });
});

describe("changing state", () => {
  const json = '{"Interval":200,"Name":"Zoë","Pose":{"Y":2}}';
  const xml = "<RoverState><Interval>200</Interval><Name>Zoë</Name><Pose><Y>2</Y></Pose></RoverState>";
  test.each([
    ["JSON", json, JSON_BODY],
    ["JSON with no content type", json, {}],
    ["JSON that curl labels as a form", json, FORM_BODY],
    ["JSON with a byte-order mark", `\ufeff${json}\r\n`, FORM_BODY],
    ["JSON in UTF-16", Buffer.from(`\ufeff${json}`, "utf16le"), JSON_BODY],
    [
      "JSON in declared Latin-1",
      Buffer.from(json, "latin1"),
      { "content-type": "application/json; charset=ISO-8859-1" },
    ],
    ["XML", xml, XML_BODY],
    ["XML in UTF-16 with no content type", Buffer.from(`\ufeff${xml}`, "utf16le"), {}],
    ["a form", "Interval=+200&Name=Zo%C3%AB&Pose.Y=2\n", FORM_BODY],
  ])("POST of %s sets the given fields, keeps the rest and answers with the state", async (_, body, headers) => {
    const { http, rover } = await served();
    const before = await rover.get();
    await rover.replace({ ...before, Count: 7, Pose: { X: 1, Y: 0 } });
    const answer = await http("POST", "/rover", body, headers);
    const changed = { Interval: 200, Name: "Zoë", Count: 7, Pose: { X: 1, Y: 2 } };
    expect(answer).toMatchObject({ status: 200, json: changed });
    expect(await rover.get()).toEqual({ ...before, ...changed });
  });

  test("posts of different fields at the same time all take effect", async () => {
    const { http, rover } = await served();
    await Promise.all([
      http("POST", "/rover", "<RoverState><Pose><X>1</X></Pose></RoverState>"),
      http("POST", "/rover", "Pose.Y=2"),
      ...Array.from({ length: 10 }, () => http("POST", "/rover/addCount")),
    ]);
    expect(await rover.get()).toMatchObject({ Pose: { X: 1, Y: 2 }, Count: 10 });
  });

  test("a form gives lists, flags, unions and absent values", async () => {
    const { http } = await served();
    const post = async (form: string) => (await http("POST", "/rover", form, FORM_BODY)).json;
    expect((await post("Tags=a&Tags=007")).Tags).toEqual(["a", "007"]);
    expect((await post("Tags[]=one")).Tags).toEqual(["one"]);
    expect((await post('Tags=["x","y"]')).Tags).toEqual(["x", "y"]);
    expect((await post("Tags=")).Tags).toEqual([]);
    expect((await post("Wheels[0].Name=A&Wheels.0.Radius=.5")).Wheels).toEqual([{ Name: "A", Radius: 0.5 }]);
    expect(await post("Lights=rear&Enabled=False&Mode=drive&Odometer=9007199254740993&Pose.X=-INF")).toMatchObject({
      Lights: ["Rear"],
      Enabled: false,
      Mode: "Drive",
      Odometer: "9007199254740993",
      Pose: { X: "-INF" },
    });
    expect(await post("Load.$type=Box&Load.Side=2&Note=hi")).toMatchObject({ Load: { Side: 2 }, Note: "hi" });
    expect(Object.keys(await post("Load=&Note="))).not.toEqual(expect.arrayContaining(["Note"]));
  });

  test.each([
    ['{"Intervall":1}', 'did you mean "Interval"?'],
    ['{"Count":5,"Interval":0}', "Interval"],
    ['{"Interval":"soon"}', "Interval: expected a whole number"],
    ['{"__proto__":{"Count":1}}', "__proto__"],
    ["{Interval:200}", "double quotes"],
    ["{“Interval”:200}", "curly"],
    ["[]", "expected an object"],
    ["", "The body is empty"],
    ["Count=5&Pose.X=1,5", "Pose.X: expected a number"],
    ["Count=1&Count=2", "Count: is given more than once"],
    ["Count.X=1", "Count: has no parts"],
    ["constructor=1", 'no field "constructor"'],
    ["Tags[999999999]=a", "Tags: has no item 0"],
    ['Pose={"X":1},"Count":5', "Pose: The JSON is not valid"],
    ["Name=100%", "%25"],
    ["Name", "has no value"],
    ["<RoverState>\n<Cont>1</Cont></RoverState>", 'Line 2: RoverState has no field "Cont"'],
    ["<RoverState><Count>1</RoverState>", "Line 1"],
    ["<!DOCTYPE a><RoverState/>", "DOCTYPE"],
    [Buffer.from('{"Name":"Zoë"}', "latin1"), "UTF-8"],
  ])("POST of %s is a 400 that says why and changes nothing", async (body, reason) => {
    const { http, rover } = await served();
    const before = await rover.get();
    expect(await http("POST", "/rover", body)).toMatchObject({
      status: 400,
      json: { code: "Sender", subcode: "MessageNotSupported", reason: expect.stringContaining(reason) },
    });
    expect(await rover.get()).toEqual(before);
  });

  test.each(["json", "xml"])("PUT takes back what GET gave as %s", async (format) => {
    const { http, rover } = await served();
    await http("POST", "/rover", '{"Pose":{"X":-0,"Y":"NaN"},"Tags":[" a\\r\\n"],"Load":{"$type":"Ball","Radius":1}}');
    const [before, { text }] = [await rover.get(), await http("GET", `/rover?format=${format}`)];
    await http("POST", "/rover", "Count=9&Note=later");
    expect((await http("PUT", "/rover", text)).status).toBe(200);
    expect(await rover.get()).toEqual(before);
  });

  test("PUT names a missing field that has no default", async () => {
    const { http } = await served();
    expect((await http("PUT", "/rover", '{"Interval":5}')).json.reason).toContain("Count: is missing");
  });

  test("of several writers with the same If-Match exactly one wins", async () => {
    const { http, rover } = await served();
    const headers = { "if-match": (await http("GET", "/rover?format=xml")).headers.etag! };
    const answers = await Promise.all([1, 2, 3].map((Count) => http("POST", "/rover", `Count=${Count}`, headers)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412]);
    const winner = answers.find(({ status }) => status === 200)!;
    expect((await rover.get()).Count).toBe(winner.json.Count);
    expect((await http("GET", "/rover", undefined, headers)).status).toBe(412);
    expect((await http("POST", "/rover", "Count=4", { "if-match": winner.headers.etag! })).status).toBe(200);
    expect((await http("POST", "/rover", "Count=5", { "if-match": "*" })).status).toBe(200);
  });

  test("DELETE drops a service, but not under a condition that cannot be kept", async () => {
    const { http } = await served();
    expect((await http("DELETE", "/rover", undefined, { "if-match": '"old"' })).status).toBe(400);
    expect((await http("DELETE", "/rover", undefined, JSON_BODY)).status).toBe(204);
    expect((await http("GET", "/rover")).status).toBe(404);
  });

  test("the directory can be neither changed nor dropped", async () => {
    const { http } = await served();
    const refused = { status: 405, headers: { allow: "GET, HEAD" }, json: { subcode: "ActionNotSupported" } };
    expect(await http("POST", "/directory", '{"RecordList":[]}')).toMatchObject(refused);
    expect(await http("DELETE", "/directory")).toMatchObject(refused);
  });
});
