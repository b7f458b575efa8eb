import { request, type IncomingHttpHeaders } from "node:http";
import { connect } from "node:net";
import { contract, Fault, op, service, t, type FaultSubcode, type ListenOptions, type NodeOptions } from "dsshost";
import { onTestFinished } from "vitest";
import { gate, testNode } from "../support.js";

const Wheel = t.struct("Wheel", { Name: t.string(), Radius: t.double({ unit: "m" }) });
const Shape = t.union("Shape", [t.struct("Ball", { Radius: t.double() }), t.struct("Box", { Side: t.double() })]);
const Nothing = t.struct("Nothing", {});

export const Rover = contract({
  id: "http://example.org/2026/12/rover.html",
  description: "A small rover that counts its readings.",
  state: t.struct("RoverState", {
    Interval: t.int({ default: 1000, minimum: 1, unit: "ms", description: "The time between two readings." }),
    Count: t.int(),
    Name: t.string({ default: "Rover" }),
    Enabled: t.bool({ default: true }),
    Mode: t.enum("Mode", ["Idle", "Drive"]),
    Lights: t.flags("Lights", ["Front", "Rear"], { default: ["Front"] }),
    Pose: t.struct("Pose", { X: t.double({ unit: "m" }), Y: t.double({ unit: "m" }) }),
    Tags: t.list(t.string()),
    Wheels: t.list(Wheel, { default: [{ Name: "Left", Radius: 0.1 }] }),
    Odometer: t.long(),
    Note: t.optional(t.string()),
    Load: t.optional(Shape),
  }),
  operations: {
    addCount: op.update(t.struct("AddCountRequest", { By: t.int({ default: 1 }) }), { description: "Counts on." }),
    rename: op.update(t.struct("RenameRequest", { Name: t.string() })),
    echo: op.query(t.struct("EchoRequest", { Text: t.string() }), t.struct("EchoResponse", { Text: t.string() })),
    headers: op.query(Nothing, t.struct("HeadersResponse", { Json: t.string() })),
    fail: op.submit(t.struct("FailRequest", { Subcode: t.optional(t.string()) })),
    hold: op.submit(Nothing),
    bumped: op.event(Nothing),
  },
});

/** A node with a rover at /rover, served on a free port. `hold` runs until `release` opens or its caller gives up. */
export async function served(options: ListenOptions = {}, nodeOptions: NodeOptions = {}) {
  const [holding, release, cancelled] = [gate(), gate(), gate()];
  const { node, clock, root } = await testNode(nodeOptions);
  const roverService = service(Rover, {
    path: "/rover",
    handlers: {
      addCount: (self, { By }) => void (self.state.Count += By),
      rename: (self, { Name }) => void (self.state.Name = Name),
      echo: (_, body) => body,
      headers: (self) => ({ Json: JSON.stringify(self.headers) }),
      fail(_, { Subcode }) {
        throw Subcode === undefined ? new Error("It broke") : new Fault(Subcode as FaultSubcode, "As asked");
      },
      async hold(self) {
        self.signal.addEventListener("abort", cancelled.open);
        holding.open();
        await Promise.race([release.opened, cancelled.opened]);
      },
    },
  });
  const rover = await node.create(roverService);
  await node.listen({ port: 0, ...options });
  const server = await node["server"]!;
  const port = Number(new URL(server.url).port);

  /** Unlike fetch, it sends exactly the headers and the path that it is given. */
  const http = (method: string, path: string, body?: string | Buffer, headers: Record<string, string> = {}) =>
    new Promise<{ status: number; headers: IncomingHttpHeaders; text: string; json: any }>((resolve, reject) => {
      const sent = request({ host: "127.0.0.1", port, method, path, headers, agent: false }, (response) => {
        response.toArray().then((chunks) => {
          const text = Buffer.concat(chunks).toString();
          const isJson = text !== "" && response.headers["content-type"]?.includes("json");
          resolve({ status: response.statusCode!, headers: response.headers, text, json: isJson && JSON.parse(text) });
        }, reject);
      });
      sent.on("error", reject).end(body);
    });

  /** A socket that has sent `text`, and reads nothing until asked. */
  function raw(text: string) {
    const socket = connect(port, "127.0.0.1").on("error", () => {});
    onTestFinished(() => void socket.destroy());
    socket.write(text);
    return socket;
  }
  return {
    node,
    clock,
    root,
    rover,
    roverService,
    server,
    url: server.url,
    port,
    http,
    raw,
    holding,
    release,
    cancelled,
  };
}

export const JSON_BODY = { "content-type": "application/json" };
export const XML_BODY = { "content-type": "application/xml" };
export const FORM_BODY = { "content-type": "application/x-www-form-urlencoded" };
export const BROWSER = { accept: "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8" };
