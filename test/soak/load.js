// The load that each node puts on itself and on the others, and the books that it keeps of it.
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Fault } from "dsshost";
import { Camera, camera, Echo, Relay, Tally } from "./services.js";

export const books = {
  sent: 0,
  settled: 0,
  slowestMs: 0,
  faults: {},
  notifications: 0,
  gaps: 0,
  /** By the name of the node that keeps the tally. */
  increments: {},
  wrong: [],
};
const EXPECTED_FAULTS = ["DestinationUnreachable", "ResponseTimeout", "OperationCancelled"];
const noteWrong = (what) => books.wrong.length < 20 && books.wrong.push(what);

async function request(send, check = () => true) {
  const start = performance.now();
  books.sent++;
  try {
    if (!check(await send())) noteWrong(`A wrong answer to ${send}`);
    return true;
  } catch (error) {
    if (!(error instanceof Fault && EXPECTED_FAULTS.includes(error.subcode))) noteWrong(`${send}: ${error}`);
    books.faults[error.subcode] = (books.faults[error.subcode] ?? 0) + 1;
    return false;
  } finally {
    books.settled++;
    books.slowestMs = Math.max(books.slowestMs, performance.now() - start);
  }
}

function echoOf(client, Ms = 0, options = undefined) {
  const Text = `request ${books.sent}`;
  return request(
    () => client.echo({ Text, Ms }, options),
    (answer) => answer.Text === Text,
  );
}

async function increment(name, client) {
  const account = (books.increments[name] ??= { sent: 0, acknowledged: 0 });
  account.sent++;
  if (await request(() => client.increment({}))) account.acknowledged++;
}

/** Between one snapshot and the next gap, frames must come with no hole and no repeat. */
async function follow(client, { pauseMs = 0, frames = Infinity }, signal) {
  let last;
  try {
    for await (const { op, body } of client.subscribe()) {
      books.notifications++;
      if (op === "gap") books.gaps++;
      if (op === "frame" && body.Number !== last + 1) noteWrong(`Frame ${body.Number} came after ${last}`);
      last = body.Number;
      if (signal.aborted || --frames === 0) return;
      if (pauseMs > 0) await sleep(pauseMs);
    }
  } catch (error) {
    if (!EXPECTED_FAULTS.includes(error.subcode)) noteWrong(`A subscription ended with ${error}`);
  }
}

async function neverRead(url, signal) {
  const { hostname, host, port } = new URL(url);
  const socket = connect(port, hostname).on("error", () => {});
  socket.pause().write(`GET /camera HTTP/1.1\r\nHost: ${host}\r\nAccept: text/event-stream\r\n\r\n`);
  await sleep(20_000, undefined, { signal }).catch(() => {});
  socket.destroy();
}

async function getOverHttp(url) {
  const answer = await fetch(`${url}/tally`).catch(() => undefined);
  if (answer?.ok === false && answer.status !== 404) noteWrong(`GET /tally gave ${answer.status}`);
  await answer?.arrayBuffer().catch(() => {});
}

async function createAndDrop(node, signal) {
  const created = await node.create(camera);
  await follow(created, { frames: 2 }, signal);
  await request(() => created.drop());
}

/** Goes on until the signal. Resolves when the last request has settled and the last subscriber has left. */
export async function applyLoad(node, others, signal) {
  const every = async (ms, work) => {
    while (!signal.aborted) await Promise.all([work(), sleep(ms)]);
  };
  const burst = (size, work) => () => Promise.all(Array.from({ length: size }, work));
  const [local, relay] = [node.client(Echo, "/echo"), node.client(Relay, "/relay")];
  const loops = [
    every(
      10,
      burst(100, () => echoOf(local)),
    ),
    every(
      10,
      burst(10, () => echoOf(relay)),
    ),
    every(50, () => echoOf(relay, 200, { timeout: 20 })),
    every(50, () => echoOf(relay, 200, { signal: AbortSignal.timeout(20) })),
    every(20, () => createAndDrop(node, signal)),
  ];
  for (const { name, url, tcpUrl } of others) {
    for (const origin of [url, tcpUrl]) {
      const [echo, tally] = [node.client(Echo, `${origin}/echo`), node.client(Tally, `${origin}/tally`)];
      loops.push(
        every(
          10,
          burst(10, () => echoOf(echo)),
        ),
        every(100, () => increment(name, tally)),
      );
    }
    loops.push(every(50, () => getOverHttp(url)));
    loops.push(every(100, () => follow(node.client(Camera, `${tcpUrl}/camera`), {}, signal)));
    loops.push(every(100, () => follow(node.client(Camera, `${url}/camera`), { pauseMs: 50 }, signal)));
    loops.push(every(100, () => follow(node.client(Camera, `${url}/camera`), { frames: 3 }, signal)));
    loops.push(every(100, () => neverRead(url, signal)));
  }
  loops.push(follow(node.client(Camera, "/camera"), { pauseMs: 50 }, signal));
  await Promise.all(loops);
}
