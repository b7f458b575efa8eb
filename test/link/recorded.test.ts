import { readFileSync } from "node:fs";
import net from "node:net";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { BinaryReader } from "../../runtime/data/msgpack/reader.js";
import { Inbox } from "../../runtime/link/inbox.js";
import { launch, repository } from "../e2e/support.js";
import { eventually } from "../support.js";
import { converse, readRecording, type Line } from "./recording.js";
import { Probe } from "./services/probe.js";
import { connected, listeningNode, rawServer } from "./support.js";
import { PING } from "./wire.js";

/** Says one side's lines, each when the other side has said all that came before. Later fields may be added. */
async function play(side: Line["from"], socket: net.Socket) {
  const heard: unknown[] = [];
  const inbox = new Inbox((frame) => frame[0] === PING || heard.push(frame) > 0);
  socket.on("data", (bytes) => inbox.push(bytes));
  for (const { from, bytes } of readRecording("link-v1.txt")) {
    if (from === side) socket.write(bytes);
    else {
      const recorded = new BinaryReader().read(bytes, 4) as unknown[];
      await eventually(() => expect(heard).not.toHaveLength(0));
      expect((heard.shift() as unknown[]).slice(0, recorded.length)).toEqual(recorded);
    }
  }
  socket.end();
}

it("a node answers a recorded caller of version 1 as it did then", async () => {
  const far = await listeningNode();
  const own = await far.node.create(Probe, { path: "/far" });
  const socket = net.connect(far.ports.tcpPort, "127.0.0.1");
  onTestFinished(() => void socket.destroy());
  await play("caller", socket);
  expect((await own.get()).Count).toBe(2);
});

it("a client understands a recorded node of version 1, and asks as it did then", async () => {
  let playing: Promise<void> | undefined;
  const server = await rawServer((socket) => (playing = play("callee", socket)));
  const connection = await connected(`dssp.tcp://127.0.0.1:${server.port}`);
  await Promise.all([converse(connection), playing]);
});

it("the client in the protocol's description works", async () => {
  const far = await listeningNode();
  const [, code] = /^```js\n([^]*?)^```/m.exec(readFileSync(path.join(repository, "docs/link-protocol.md"), "utf8"))!;
  const args = ["--input-type=module", "-e", code!, "example", `${far.ports.tcpPort}`];
  const { stdout } = await launch(process.execPath, args, { cwd: repository }).ended;
  expect(stdout).toContain(`${far.url}/constructor`);
});
