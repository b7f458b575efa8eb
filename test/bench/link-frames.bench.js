// Each receiver asks for a frame whenever one has come whole, with four under way, and gets it as bytes of its own.
import assert from "node:assert/strict";
import net from "node:net";
import { createNode } from "dsshost";
import { Camera, FRAME_BYTES, startPeer } from "./link-parts.js";
import { compare } from "./measure.js";

const [FRAMES, UNDER_WAY] = [400, 4];
let onFrame;

function framesPerSecond(ask) {
  const start = performance.now();
  let received = 0;
  for (let i = 0; i < UNDER_WAY; i++) ask();
  return new Promise((resolve) => {
    onFrame = (pixels) => {
      assert(pixels.length === FRAME_BYTES && pixels.at(-1) === 7);
      if (++received === FRAMES) resolve(FRAMES / ((performance.now() - start) / 1000));
      else if (received + UNDER_WAY <= FRAMES) ask();
    };
  });
}

const [ours, bare] = await Promise.all([startPeer("dsshost"), startPeer("bare")]);
const node = await createNode({ log: { stream: false } });
const camera = node.client(Camera, `${ours.tcpUrl}/camera`);
await new Promise((subscribed) => {
  camera.subscribe().subscribe(({ op, body }) => (op === "replace" ? subscribed() : onFrame(body.Pixels)));
});

const socket = net.connect({ host: "127.0.0.1", port: bare.port, noDelay: true });
let frame = Buffer.allocUnsafe(4 + FRAME_BYTES);
let filled = 0;
socket.on("data", (chunk) => {
  for (let at = 0; at < chunk.length;) {
    const copied = chunk.copy(frame, filled, at);
    at += copied;
    if ((filled += copied) < frame.length) continue;
    onFrame(frame.subarray(4));
    [frame, filled] = [Buffer.allocUnsafe(frame.length), 0];
  }
});

await compare(
  "1 MiB frames to a subscriber in another process",
  ["dsshost", () => framesPerSecond(() => camera.post.shoot())],
  ["a bare socket", () => framesPerSecond(() => socket.write("?"))],
  { atLeast: 0.6 },
);
socket.destroy();
await node.close();
ours.stop();
bare.stop();
