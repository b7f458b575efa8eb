import { contract, service, t } from "dsshost";
import { describe, expect, test } from "vitest";
import { eventually, gate } from "../support.js";
import { BROWSER, Rover, served } from "./support.js";

describe("operations", () => {
  test("are found in any case, take defaults, and answer 204 or with their response", async () => {
    const { http, rover } = await served();
    expect((await http("POST", "/rover/ADDCOUNT")).status).toBe(204);
    await http("POST", "/rover?operation=addcount", "By=4");
    expect((await rover.get()).Count).toBe(5);
    expect((await http("POST", "/rover/echo", "<EchoRequest><Text>007</Text></EchoRequest>")).json.Text).toBe("007");
    expect((await http("POST", "/rover/echo?format=xml", "Text=a%3Cb")).text).toContain("<Text>a&lt;b</Text>");
    expect((await http("POST", "/rover/lookup")).json.Contract).toBe(Rover.id);
  });

  test.each([
    ["POST", "/rover/adCount", 404, 'did you mean "addCount"?'],
    ["POST", "/rover/bumped", 404, "that is an event"],
    ["POST", "/rover/$merge", 404, "has no operation"],
    ["GET", "/rover/addCount", 405, "takes POST"],
    ["PATCH", "/rover", 405, "not PATCH"],
    ["GET", "/rovr", 404, 'did you mean "/rover"?'],
    ["POST", "/rover/rename", 400, "Name: is missing"],
    ["POST", "/rover/addCount?By=2", 400, "Fields go in the body"],
    ["POST", "/rover/fail", 500, "It broke"],
    ["GET", "/rover%", 400, "%25"],
  ])("%s %s is a %i that says why", async (method, path, status, reason) => {
    const { http } = await served();
    expect(await http(method, path)).toMatchObject({ status, json: { reason: expect.stringContaining(reason) } });
  });

  test("each subcode has a fitting status", async () => {
    const { http } = await served();
    const statuses = { UnknownEntry: 404, DuplicateEntry: 409, InsufficientResources: 503, Deadlock: 508 };
    for (const [subcode, status] of Object.entries(statuses)) {
      expect(await http("POST", "/rover/fail", `Subcode=${subcode}`)).toMatchObject({ status, json: { subcode } });
    }
  });

  test("a service sees the headers in Dss-Headers and no others", async () => {
    const { http } = await served();
    const { json } = await http("POST", "/rover/headers", "", { "dss-headers": "trace=a%26b", "x-other": "1" });
    expect(JSON.parse(json.Json)).toEqual({ trace: "a&b" });
  });

  test("Dss-Timeout is the request's deadline", async () => {
    const { http, clock, holding } = await served();
    const answer = http("POST", "/rover/hold", "", { "dss-timeout": "250" });
    await holding.opened;
    await clock.advance(250);
    expect(await answer).toMatchObject({ status: 504, json: { subcode: "ResponseTimeout" } });
  });

  test("a caller that hangs up fires the handler's signal", async () => {
    const { raw, holding, cancelled } = await served();
    const socket = raw("POST /rover/hold HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n");
    await holding.opened;
    socket.destroy();
    await expect(cancelled.opened).resolves.toMatchObject({ target: { reason: { subcode: "OperationCancelled" } } });
  });

  test("closing the server lets an answer under way go out, and waits for no idle socket", async () => {
    const { http, raw, server, holding, release } = await served();
    raw("GET /rov");
    const answer = http("POST", "/rover/hold");
    await holding.opened;
    const closed = server.close();
    release.open();
    expect((await answer).status).toBe(204);
    await closed;
  });
});

describe("media", () => {
  const Camera = contract({
    id: "http://example.org/2026/12/camera.html",
    state: t.struct("CameraState", { Frame: t.int() }),
  });

  async function withCamera(replace = async () => {}) {
    const rig = await served();
    const cameraService = service(Camera, {
      media: { "image/png": (self) => Uint8Array.of(65, 48 + self.state.Frame), "text/csv": () => "a,é" },
      handlers: {
        async replace(self, state) {
          await replace();
          self.state = state;
        },
      },
    });
    return { ...rig, camera: await rig.node.create(cameraService) };
  }

  test("is chosen by ?format= or Accept, and the state stays the default", async () => {
    const { http } = await withCamera();
    const png = { text: "A0", headers: { "content-type": "image/png", "cache-control": "no-store" } };
    expect(await http("GET", "/camera?format=PNG")).toMatchObject(png);
    expect(await http("GET", "/camera", undefined, { accept: "image/webp,image/*,*/*;q=0.8" })).toMatchObject(png);
    expect((await http("GET", "/camera?format=csv")).text).toBe("a,é");
    expect((await http("GET", "/camera", undefined, { accept: "*/*" })).json).toEqual({ Frame: 0 });
    expect((await http("GET", "/camera", undefined, BROWSER)).text).toContain('<img src="/camera?format=png"');
    expect((await http("GET", "/camera?format=gif")).json.reason).toContain("png, csv");
    expect((await http("GET", "/rover?format=png")).status).toBe(400);
  });

  test("waits for an exclusive handler, like any other reader", async () => {
    const release = gate();
    const { http, camera, node } = await withCamera(() => release.opened);
    const replaced = camera.replace({ Frame: 7 });
    const frame = http("GET", "/camera?format=png");
    await eventually(() => expect(node.runtime.registry.at("/camera")!.instance.mailbox.load).toBe(2));
    release.open();
    await replaced;
    expect((await frame).text).toBe("A7");
  });

  test("a key that is no media type is refused where it is written", () => {
    expect(() => service(Camera, { media: { png: () => "" } })).toThrow('"png" does not fit');
  });
});
